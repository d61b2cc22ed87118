"""Our two methods: the vote, and joint ascent with its search of the grid."""

import tracemalloc

import numpy as np
import pytest
from helpers import random_case
from scipy.optimize import minimize

import irs_lib as irs
from irs_lib.methods import grid_search
from irs_lib.methods.joint import ascend
from irs_lib.model import arrays
from irs_lib.model.max_min import max_min_sinr


def test_the_vote_follows_its_formula_with_a_gradient_from_finite_differences():
    channels = irs.Scenario(4, 6, 3, direct_loss_db=10).draw(1)
    draw, steps = channels.normalised(30, -104), 1e-5 * np.vstack([np.eye(6), 1j * np.eye(6)])[:, None]
    reflection, tally = np.exp(1j * np.arange(1, 7) ** 2), 0
    for _ in range(4):
        ahead, behind = (np.log(max_min_sinr(draw.effective(reflection + sign * steps)))[:, 0] for sign in (1, -1))
        gradient = (ahead - behind)[:6] + 1j * (ahead - behind)[6:]
        tally = 0.5 * tally + gradient / abs(gradient).mean()
        reflection = tally / abs(tally)
    np.testing.assert_allclose(
        irs.solve(channels, "vote", iterations=4, momentum=0.5).reflection[0], reflection, atol=1e-4
    )


@pytest.mark.parametrize(("phase_bits", "lead", "lag"), [(None, 0.2, 0.02), (1, 0.05, 0.05)])
def test_in_the_papers_setting_the_vote_is_far_above_algorithm_1_and_close_to_joint(phase_bits, lead, lag):
    channels = irs.Scenario().draw(6)
    paper, vote, joint = (
        irs.solve(channels, name, phase_bits=phase_bits).min_rate.mean() for name in ("allocation-rzf", "vote", "joint")
    )
    assert paper + lead < vote < joint < vote + lag


@pytest.mark.parametrize("method", ["vote", "joint"])
def test_real_paths_that_cancel_at_zero_phase_are_lined_up(method):
    channels = irs.Channels([[1, -1]], [[1], [1]])
    assert irs.solve(channels, method, 0, 0).sinr[0, 0] == pytest.approx(4, rel=1e-3)


def test_scipy_finds_nothing_above_the_peak():
    draw = irs.Scenario(3, 6, 3, direct_loss_db=20).draw(1).normalised(0, -104)
    peak, failed = ascend(draw, np.ones(6), 200, 1e-9)

    def loss(phases):
        return -np.log(max_min_sinr(draw.effective(np.exp(1j * phases))))[0]

    assert not failed
    assert loss(np.angle(peak)) - 1e-6 < minimize(loss, np.angle(peak)).fun < loss(np.zeros(6)) - 0.1


@pytest.mark.filterwarnings("ignore::irs_lib.FailedSolveWarning")
@pytest.mark.parametrize("seed", range(6))
def test_joint_cut_short_still_keeps_its_start(seed):
    channels, power_dbm = random_case(seed, trials=20)
    rates = irs.solve(channels, "joint", power_dbm, max_steps=1).min_rate
    assert (rates >= irs.solve(channels, "allocation-rzf", power_dbm).min_rate).all()


@pytest.mark.parametrize(
    ("method", "phase_bits"), [("allocation-rzf", None), ("vote", None), ("joint", None), ("joint", 2)]
)
def test_phases_do_not_depend_on_the_batch_to_the_last_bit(method, phase_bits, monkeypatch):
    channels = irs.Scenario(2, 300, 2).draw(60)  # NumPy treats arrays this large differently
    options = {"restarts": 1} if method == "joint" else {}
    whole = irs.solve(channels, method, phase_bits=phase_bits, **options).reflection
    monkeypatch.setattr(arrays, "BLOCK_ENTRIES", 1)
    np.testing.assert_array_equal(
        irs.solve(channels[-1], method, phase_bits=phase_bits, **options).reflection, whole[-1:]
    )


def test_no_single_flip_improves_one_bit_joint():
    channels = irs.Scenario(3, 16, 3, direct_loss_db=20).draw(5)
    solution = irs.solve(channels, "joint", 0, phase_bits=1)
    flipped = solution.reflection * (1 - 2 * np.eye(16))[:, None]
    best_flip = max_min_sinr(channels.normalised(0, -104).effective(flipped)).max(0)
    assert (best_flip < solution.sinr.min(1) * (1 + 1e-4)).all()


def test_the_grid_search_holds_a_few_copies_of_a_large_draw_and_no_more():
    channels = irs.Scenario(1, 8192, 8).draw(1).normalised(-40, -104)
    first = np.ones((1, 8192), complex)
    tracemalloc.start()
    found = grid_search.search_grid(irs.Problem(channels, 0, 2), first, first, 0)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 10 * channels.irs_ue.nbytes  # a copy for each of the 37 moves scored would be far more
    assert max_min_sinr(channels.effective(found)) > max_min_sinr(channels.effective(first))


def test_a_history_too_large_to_keep_is_refused_at_once():
    channels = irs.Scenario(1, 100_000, 1).draw(1)
    with pytest.raises(ValueError, match=r"4\.47 GiB .* the limit is 1 GiB"):
        irs.solve(channels, iterations=2000, history=True)
    assert len(irs.solve(channels, iterations=2, history=True).history) == 2


@pytest.mark.parametrize("options", [{"iterations": 0}, {"momentum": 1.5}])
def test_the_vote_names_a_bad_option(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        irs.solve(irs.Scenario().draw(1), "vote", **options)
