"""Channels of small whole numbers, on which paths cancel exactly, against exhaustive search."""

import numpy as np
import pytest
from hard_cases import exhaustive_rate

import irs_lib as irs
from irs_lib.model.max_min import max_min_sinr
from irs_lib.optimum.balanced_sinr import balance

pytestmark = pytest.mark.filterwarnings("ignore::irs_lib.AssumedNoiseWarning", "ignore::irs_lib.EmptyDrawsWarning")

NOISE_DBM = -104  # as in `exhaustive_rate`
REAL, COMPLEX = [-1, 0, 1], [-1, 0, 1, 1j, -1j]
CANCELLING = irs.Channels([[0, -1, 0]], [[0, 1, 0], [1, 1, -1], [1, -1, 0]], [[0, -1, 1]])
SIGNS_CANCEL = irs.Channels([[-1, 1]], [[1, 1, -1], [1, -1, 1]])
METHODS = ["random", "allocation-mrt", "allocation-rzf", "vote", "joint", "branch-and-bound"]


def integer_channels(seed, entries, trials, antennas, elements, users):
    rng = np.random.default_rng(seed)
    shapes = [(antennas, elements), (elements, users), (antennas, users)]
    return irs.Channels(*(rng.choice(entries, (trials, *shape)) for shape in shapes))


def rates(channels, method, snr_db, bits):
    if method == "upper-bound":
        return irs.upper_bound(channels, NOISE_DBM + snr_db, NOISE_DBM, phase_bits=bits, max_steps=20)
    return irs.solve(channels, method, NOISE_DBM + snr_db, NOISE_DBM, phase_bits=bits).min_rate


@pytest.mark.parametrize("method", ["joint", "branch-and-bound"])
def test_three_users_whose_paths_can_cancel_share_one_antenna(method):
    solution = irs.solve(CANCELLING, method, 60, 0, phase_bits=1)
    assert solution.min_rate == pytest.approx([np.log2(1.5)], abs=1e-6)


@pytest.mark.parametrize("method", ["vote", "joint"])
def test_continuous_phases_serve_everyone_where_any_signs_cancel_someone(method):
    assert irs.solve(SIGNS_CANCEL, method, 60, 0).min_rate == pytest.approx([np.log2(1.5)], abs=1e-5)


def test_any_signs_cancel_one_of_four_users_and_other_phases_serve_them_all():
    channels = irs.Channels([[-1, 1]], [[1, 1, -1, -1], [1, -1, 1, 1]])
    assert irs.solve(channels, "joint", 90, 0, phase_bits=1).min_rate == pytest.approx([0], abs=1e-12)
    channels = irs.Channels([[-1, -1]], [[1, 1, 0, 1], [1, 1, -1, -1]])
    assert irs.solve(channels, "joint", 40, 0).min_rate == pytest.approx([np.log2(4 / 3)], abs=1e-4)


@pytest.mark.parametrize("method", ["sdr-warm", "path-following-warm"])
def test_a_benchmark_that_cannot_leave_a_cancelled_start_says_so(method):
    with pytest.warns(irs.FailedSolveWarning):
        assert irs.solve(SIGNS_CANCEL, method, 60, 0).failed_solves.tolist() == [1]


@pytest.mark.parametrize("snr_db", [0, 60, 120])
@pytest.mark.parametrize("antennas", [1, 2, 3])
def test_the_balance_is_right_from_a_guess_made_before_or_after_paths_cancelled(antennas, snr_db):
    channels = integer_channels(0, COMPLEX, 200, antennas, 1, 3).normalised(snr_db, 0)
    plus, minus = channels.effective(np.exp([[[0]], [[1j * np.pi]]]))  # the second is −1 only up to rounding
    for before, after in [(plus, minus), (minus, plus)]:
        found = balance(after, balance(before).powers)
        np.testing.assert_allclose(np.exp(found.log_sinr), max_min_sinr(after), rtol=1e-5, atol=1e-50)


@pytest.mark.parametrize(
    ("entries", "sizes", "bits", "snr_db"),
    [
        (REAL, (1, 3, 3), 1, 60),
        (REAL, (1, 3, 4), 2, 120),
        (REAL, (2, 4, 2), 1, 0),
        (REAL, (3, 2, 2), 2, 30),
        (COMPLEX, (1, 2, 2), 1, 120),
        (COMPLEX, (1, 3, 3), 2, 90),
        (COMPLEX, (2, 3, 3), 2, 60),
        (COMPLEX, (2, 3, 1), 1, -30),
    ],
)
def test_the_search_reaches_the_optimum_which_no_method_beats_and_no_bound_undercuts(entries, sizes, bits, snr_db):
    channels = integer_channels(1, entries, 40, *sizes)
    best = exhaustive_rate(channels, NOISE_DBM + snr_db, 2**bits)
    found = {method: rates(channels, method, snr_db, bits) for method in METHODS}
    assert [method for method in METHODS if not (found[method] <= best + 1e-9).all()] == []
    np.testing.assert_allclose(2 ** found["branch-and-bound"] - 1, 2**best - 1, rtol=1e-3, atol=1e-14)
    assert (rates(channels, "upper-bound", snr_db, bits) >= best - 1e-14).all()


@pytest.mark.parametrize("method", ["vote", "joint", "branch-and-bound", "upper-bound"])
@pytest.mark.parametrize("bits", [1, 2])
def test_a_draw_gives_the_same_alone_as_beside_degenerate_ones(method, bits):
    rng, links = np.random.default_rng(2), [CANCELLING.bs_irs, CANCELLING.irs_ue, CANCELLING.direct]
    ordinary, unheard = [rng.normal(size=link.shape) for link in links], [0 * link for link in links]
    channels = irs.Channels(*map(np.concatenate, zip(links, ordinary, unheard, strict=True)))
    alone = [rates(draw, method, 60, bits)[0] for draw in channels]
    assert rates(channels, method, 60, bits).tolist() == alone
