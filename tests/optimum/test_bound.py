"""Each inequality of the bound, and its behaviour on batches, large sizes and degenerate channels."""

import tracemalloc

import numpy as np
import pytest
from hard_cases import DEGENERATE, at_snr, exhaustive_rate
from helpers import gaussian

import irs_lib as irs
from irs_lib.model.max_min import max_min_sinr
from irs_lib.optimum import bound, reach
from irs_lib.optimum.antennas import error_sum_bound, zero_forcing_bound
from irs_lib.optimum.certificates import largest_norm


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("size", [3, 600])  # the Gram matrix of the rows, and of the columns in three blocks
def test_the_reach_is_the_top_eigenvalue_of_the_literal_matrix(size, real, monkeypatch):
    monkeypatch.setattr(reach, "BLOCK_ENTRIES", 1)
    rng = np.random.default_rng(size)
    bs_irs, irs_ue, direct = gaussian(rng, 3, size), gaussian(rng, size, 2), gaussian(rng, 3, 2)
    paths = np.array([np.outer(bs_irs[:, n], irs_ue[n]).ravel() for n in range(size)] + [direct.ravel()])
    gram, factor = paths.conj() @ paths.T, gaussian(rng, size + 1, 2)
    gram, factor = (gram.real, factor.real) if real else (gram, factor)
    weights, links = np.linalg.norm(gram @ factor, axis=1), (bs_irs[None], irs_ue[None], direct[None])
    expected = np.sqrt(np.linalg.eigvalsh(gram / np.sqrt(np.outer(weights, weights)))[-1] * weights.sum())
    np.testing.assert_allclose(reach.best_weights(*links, factor[None])[0], weights)
    assert reach.reach(*links, weights[None], real)[0] == pytest.approx(expected)
    assert real or largest_norm(paths, weights) == pytest.approx(expected)


@pytest.mark.parametrize(("antennas", "users"), [(4, 2), (3, 3), (2, 4)])
def test_the_antennas_side_holds_for_good_and_bad_test_matrices(antennas, users):
    # With a dead surface nothing is relaxed, so the inequalities are at their sharpest.
    rng, trials = np.random.default_rng(users), 200
    direct = gaussian(rng, trials, antennas, users) * 10 ** rng.uniform(-1, 2, (trials, 1, 1))
    channels = irs.Channels(np.zeros((trials, antennas, 1)), np.zeros((trials, 1, users)), direct)
    best, noise = max_min_sinr(direct), gaussian(rng, trials, antennas, antennas)
    good = np.linalg.inv(np.eye(antennas) + direct @ direct.conj().mT / users)
    for test in (good, noise @ noise.conj().mT):
        if users <= antennas:
            assert (best <= zero_forcing_bound(channels, test, np.ones((trials, 2, 1), complex))).all()
        assert (best <= error_sum_bound(channels, test, np.ones((trials, users, 2, 1), complex))).all()


@pytest.mark.parametrize(
    ("antennas", "users", "power_dbm", "share"), [(4, 4, 10, 0.25), (8, 4, 30, 0.4), (2, 3, -10, 0.25)]
)
def test_under_line_of_sight_the_antennas_side_removes_most_of_the_slack(antennas, users, power_dbm, share):
    channels = irs.Scenario(antennas, 100, users, rician_factor=10).draw(2)
    reached = irs.solve(channels, "joint", power_dbm).min_rate
    relaxed = irs.rate(np.array([bound.relax(draw).attained for draw in channels.normalised(power_dbm, -104)]))
    slack = irs.upper_bound(channels, power_dbm) - reached
    assert slack.min() > 0
    assert slack.mean() < share * np.mean(relaxed - reached)


@pytest.mark.parametrize("phase_bits", [None, 1, 2])
def test_the_sum_of_errors_tightens_the_bound_for_more_users_than_antennas(phase_bits, monkeypatch):
    channels = irs.Scenario(2, 5, 3, rician_factor=10, direct_loss_db=np.inf).draw(4)
    tightened = irs.upper_bound(channels, 10, phase_bits=phase_bits, max_steps=40)
    assert (exhaustive_rate(channels, 10, 2 ** (phase_bits or 2)) <= tightened).all()
    monkeypatch.setattr(bound, "tighten_error_sum", lambda channels, factor, known, max_steps: known)
    assert (irs.upper_bound(channels, 10, phase_bits=phase_bits, max_steps=40) - tightened).max() > 0.05


def test_the_sum_of_errors_survives_rounding_where_it_is_exact():
    # Two orthogonal users of equal gain: each gets half the power, and the best Y makes the inequality an equality.
    gains = np.logspace(-6, 15, 400)
    basis = np.linalg.qr(gaussian(np.random.default_rng(0), 400, 5, 2)).Q
    direct = np.sqrt(gains)[:, None, None] * basis
    channels = irs.Channels(np.zeros((400, 5, 1)), np.zeros((400, 1, 2)), direct)
    test = np.eye(5) - (gains / (2 + gains))[:, None, None] * basis @ basis.conj().mT
    allowed = error_sum_bound(channels, test, np.ones((400, 2, 2, 1), complex))
    assert (allowed * (1 + bound.ROUNDING_MARGIN) >= gains / 2).all()
    moderate = (gains > 0.01) & (gains < 1000)
    np.testing.assert_allclose(allowed[moderate], gains[moderate] / 2, rtol=1e-5)


def test_a_log_gets_no_progress_bar(capsys, monkeypatch):
    monkeypatch.delenv("IRS_PROGRESS", raising=False)
    monkeypatch.setattr(bound, "QUIET_SECONDS", 0)
    irs.upper_bound(irs.Scenario(2, 3, 2).draw(1), max_steps=1)
    assert not capsys.readouterr().err


@pytest.mark.parametrize("case", DEGENERATE)
def test_the_bound_holds_on_degenerate_channels_at_any_snr(case):
    channels = DEGENERATE[case]
    for peak_snr_db in (-100, 30, 149.9):
        power_dbm = at_snr(channels, peak_snr_db)
        assert exhaustive_rate(channels, power_dbm, 4) <= irs.upper_bound(channels, power_dbm, max_steps=12) < 51


def test_with_links_of_rank_one_the_bound_knows_the_ceiling():
    channels = DEGENERATE["rank one"]  # two users share one dimension, so t < 1
    low, high = (irs.upper_bound(channels, at_snr(channels, snr_db))[0] for snr_db in (0, 60))
    assert low < high < 1 + 1e-4


@pytest.mark.parametrize("phase_bits", [None, 2])
def test_a_draw_does_not_depend_on_its_batch(phase_bits):
    channels = irs.Scenario(3, 12, 3, rician_factor=3, direct_loss_db=20).draw(5)
    together = irs.upper_bound(channels, -5, phase_bits=phase_bits, max_steps=20)
    assert together[3] == irs.upper_bound(channels[3], -5, phase_bits=phase_bits, max_steps=20)[0]


def test_a_large_array_needs_far_less_memory_than_its_paths(capsys, monkeypatch):
    channels = irs.Scenario(64, 200, 32).draw(1)
    monkeypatch.setattr(bound, "LARGE_SIDE", 200)
    monkeypatch.setenv("IRS_PROGRESS", "bar")
    tracemalloc.start()
    irs.upper_bound(channels, max_steps=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * 200 * 64 * 32
    assert "upper bound" in capsys.readouterr().err


@pytest.mark.parametrize("sizes", [(256, 5000, 64), (128, 5000, 64)])
def test_sizes_beyond_the_limit_are_refused_at_once(sizes):
    with pytest.raises(ValueError, match=r"the bound's certificate is too large.*the limit is"):
        bound.check_bound_sizes(*sizes)
