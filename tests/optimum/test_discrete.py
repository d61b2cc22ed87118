"""One- and two-bit surfaces: the real relaxation and branch and bound, against exhaustive search."""

import numpy as np
import pytest
from hard_cases import DEGENERATE, at_snr, exhaustive_rate
from helpers import gaussian

import irs_lib as irs
from irs_lib.methods import branch_and_bound
from irs_lib.methods.branch_and_bound import search
from irs_lib.model.max_min import max_min_sinr

CASES = {
    "usual": ({"num_antennas": 4, "num_users": 3, "direct_loss_db": 25}, 30),
    "low SNR": ({"num_antennas": 3, "num_users": 2, "direct_loss_db": 30}, -30),
    "high SNR": ({"num_antennas": 3, "num_users": 3, "direct_loss_db": 30}, 120),
    "K > M": ({"num_antennas": 2, "num_users": 3, "direct_loss_db": 30}, 10),
    "no direct path": ({"num_antennas": 3, "num_users": 2, "direct_loss_db": np.inf}, 20),
    "line of sight": ({"num_antennas": 3, "num_users": 3, "direct_loss_db": 30, "rician_factor": 10}, 40),
}


@pytest.mark.parametrize(("bits", "size"), [(1, 6), (2, 3)])
@pytest.mark.parametrize("case", CASES)
def test_the_search_equals_exhaustive_search_and_no_bound_is_beaten(case, bits, size):
    fields, power_dbm = CASES[case]
    channels = irs.Scenario(num_elements=size, **fields).draw(2, seed=bits)
    best, folded = exhaustive_rate(channels, power_dbm, 2**bits), channels.normalised(power_dbm, -104)
    # From a poor start, a branch that is closed wrongly shows.
    *_, last = search(folded, bits, np.ones((2, size)), 1e-9, 10_000)
    assert not last.waiting.any()
    np.testing.assert_allclose(irs.rate(max_min_sinr(folded.effective(last.best))), best, rtol=1e-8)
    assert (best <= irs.upper_bound(channels, power_dbm, phase_bits=bits, max_steps=12)).all()  # the lesser of two


@pytest.mark.parametrize(("case", "bits"), [*((case, 1) for case in DEGENERATE), ("paths that cancel", 2)])
def test_degenerate_channels_are_solved_and_bounded(case, bits):
    channels = DEGENERATE[case]
    power_dbm = at_snr(channels, 149 if bits == 1 else 20)
    best = exhaustive_rate(channels, power_dbm, 2**bits)
    solution = irs.solve(channels, "branch-and-bound", power_dbm, phase_bits=bits, tolerance=1e-6)
    np.testing.assert_allclose(solution.min_rate, best, atol=1e-5)
    assert (best <= irs.upper_bound(channels, power_dbm, phase_bits=bits, max_steps=10)).all()


def test_a_draw_does_not_depend_on_its_batch_and_the_tree_is_far_smaller_than_the_grid():
    channels = irs.Scenario(num_elements=20).draw(3).normalised(30, -104)

    def nodes_and_signs(draws, index):
        rounds = list(search(draws, 1, np.ones((len(draws), 20)), 1e-3, 10_000))
        return sum(np.count_nonzero(each.nodes.draw == index) for each in rounds), rounds[-1].best[index].tolist()

    nodes, signs = nodes_and_signs(channels, 1)
    assert (nodes, signs) == nodes_and_signs(channels[1], 0)
    assert 1 < nodes < 200


def test_the_one_bit_bound_is_close_to_joint_also_in_a_sweep():
    table = irs.sweep(irs.Scenario(), ["joint", "upper-bound"], 4, phase_bits=[1, None], jobs=1, progress=False)
    means = table.groupby(["method", "phase_bits"]).min_rate.mean()
    assert 0 < means["upper-bound", 1] - means["joint", 1] < 0.1
    assert means["upper-bound", 1] < means["upper-bound", np.inf] - 0.2


def test_an_unfinished_draw_is_a_failed_solve_and_long_work_shows_progress(capsys, monkeypatch):
    channels = irs.Scenario(num_elements=40).draw(2)
    with pytest.warns(irs.FailedSolveWarning):
        solution = irs.solve(channels, "branch-and-bound", phase_bits=1, max_nodes=2)
    assert solution.failed_solves.tolist() == [1, 1]
    assert (solution.min_rate >= irs.solve(channels, "joint", phase_bits=1).min_rate - 1e-9).all()
    monkeypatch.setattr(branch_and_bound, "QUIET_SECONDS", 0)
    monkeypatch.setenv("IRS_PROGRESS", "bar")
    irs.solve(irs.Channels(*gaussian(np.random.default_rng(0), 3, 2, 2)), "branch-and-bound", -100, -104, phase_bits=1)
    assert "nodes" in capsys.readouterr().err


@pytest.mark.parametrize("bits", [None, 3])
def test_other_resolutions_are_refused_before_any_work(bits):
    with pytest.raises(ValueError, match="needs phase_bits=1 or phase_bits=2"):
        irs.Study(irs.Scenario(), ["joint", "branch-and-bound"], phase_bits=[1, bits])


def test_a_hopeless_size_is_refused_before_any_work():
    with pytest.raises(ValueError, match=r"branch-and-bound.*limit of 256"):
        irs.Study(irs.Scenario(num_elements=1000), "branch-and-bound", phase_bits=1)
