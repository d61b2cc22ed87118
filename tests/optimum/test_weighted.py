"""The weighted bound: the inequality against the cone program, and the whole bound against searches for phases."""

from unittest import mock

import cvxpy as cp
import numpy as np
import pytest
from hard_cases import at_snr, exhaustive_rate
from helpers import gaussian, sinr_cones
from scipy.optimize import isotonic_regression

import irs_lib as irs
from irs_lib.model.max_min import max_min_sinr
from irs_lib.optimum import bound, weighted
from irs_lib.optimum.ascent import climb
from irs_lib.optimum.weighted import weighted_bound

SIGHT = {"rician_factor": 10, "direct_loss_db": np.inf}
DISTANCES = {"irs_ue_distance_m": (5, 10, 15, 20)}
PEAK_SNRS_DB = (-60, 0, 20, 60, 140)
HARD = {  # M, K, the other fields of the scenario, and a factor on each user's channel
    "K = 1": (3, 1, SIGHT, 1),
    "K = 2": (3, 2, SIGHT, 1),
    "K = M": (3, 3, SIGHT, 1),
    "K > M": (2, 3, SIGHT, 1),
    "a pure line of sight": (4, 3, SIGHT | {"rician_factor": np.inf}, 1),
    "the same, with a direct link": (4, 3, {"rician_factor": np.inf, "direct_loss_db": 30}, 1),
    "users 60 dB apart": (4, 3, SIGHT, [1, 0.03, 0.001]),
    "a user with no path": (4, 3, SIGHT, [1, 1, 0]),
}


def hard_channels(case, num_elements):
    antennas, users, fields, scale = HARD[case]
    drawn = irs.Scenario(antennas, num_elements, users, **fields).draw(2)
    return irs.Channels(drawn.bs_irs, drawn.irs_ue * scale, drawn.direct * scale, noise_dbm=-104)


def allowed(effective, test, weights):
    return weighted_bound(test, weights, np.linalg.norm(test @ effective * weights[:, None], axis=(1, 2)))


def random_problems(seed, trials, antennas, users):
    """E, Y and x. Half of the Y and x are arbitrary, and half come from the search, where a fault would show."""
    rng = np.random.default_rng([seed, antennas, users])
    effective = 10 ** rng.uniform(-1.5, 0, (trials, antennas, 1)) * gaussian(rng, trials, antennas, users)
    effective *= 10 ** (rng.uniform(-1, 2, (trials, 1, 1)) + rng.uniform(-0.5, 0.5, (trials, 1, users)))
    dead_surface = irs.Channels(np.zeros((trials, antennas, 1)), np.zeros((trials, 1, users)), effective)
    test, weights, *_ = weighted.choose(dead_surface, np.ones((trials, 2, 1), complex), np.full(trials, np.inf), 15, 0)
    root = gaussian(rng, trials // 2, antennas, antennas)
    test[1::2] = root @ root.conj().mT
    weights[1::2] = 10 ** rng.uniform(-2, 2, (trials // 2, users))
    return effective, test, weights


@pytest.mark.parametrize(("antennas", "users"), [(2, 2), (4, 3), (4, 4)])
def test_the_cone_program_needs_the_whole_power_for_the_sinr_that_the_inequality_allows(antennas, users):
    effective, test, weights = random_problems(0, 8, antennas, users)
    for channel, sinr in zip(effective, allowed(effective, test, weights), strict=True):
        beams = cp.Variable((antennas, users), complex=True)
        gains = channel.conj().T @ beams
        program = cp.Problem(cp.Minimize(cp.norm(beams, "fro")), sinr_cones(gains, sinr**0.5))
        assert program.solve(solver="CLARABEL") >= 1 - 1e-6


@pytest.mark.parametrize(("antennas", "users"), [(3, 1), (2, 2), (5, 2), (3, 3), (6, 4), (5, 5)])
def test_the_best_precoder_never_passes_the_inequality_and_comes_near_it(antennas, users):
    effective, test, weights = random_problems(1, 400, antennas, users)
    ratio = max_min_sinr(effective) / allowed(effective, test, weights)
    assert ratio.max() <= 1 + 1e-9
    assert users == 1 or ratio.max() > 0.95


@pytest.mark.parametrize("gain", [2, 200])
def test_the_case_of_one_line_of_sight_is_exact(gain):
    # Two users share a line of sight of unlimited strength, so t < 1. Each of the others has a direction of its own.
    effective = np.zeros((1, 4, 4))
    effective[0, 0, :2] = 1e4
    effective[0, [1, 2], [2, 3]] = gain**0.5
    sinr = allowed(effective, np.diag([0.0, 1, 1, 1])[None], np.ones((1, 4)))[0]
    assert max_min_sinr(effective)[0] == pytest.approx(1, rel=1e-3)
    assert 3 * sinr**0.5 - sinr**-0.5 == pytest.approx((2 * gain) ** 0.5)  # so t = 1 at a gain of 2


def test_the_pooled_ratios_are_scipys_isotonic_regression():
    rng = np.random.default_rng(0)
    gains, costs = rng.normal(size=(20, 6)), rng.uniform(0.1, 3, (20, 6))
    expected = [isotonic_regression(gain / cost, weights=cost).x for gain, cost in zip(gains, costs, strict=True)]
    np.testing.assert_allclose(weighted._rising_ratios(gains, costs), expected)


@pytest.mark.parametrize(("phase_bits", "size", "levels"), [(None, 3, 6), (1, 6, 2), (2, 3, 4)])
@pytest.mark.parametrize("case", HARD)
def test_exhaustive_search_never_passes_the_bound(case, phase_bits, size, levels):
    channels = hard_channels(case, size)
    for snr_db in PEAK_SNRS_DB:
        power_dbm = at_snr(channels, snr_db)
        found = irs.upper_bound(channels, power_dbm, phase_bits=phase_bits, max_steps=12)
        assert (exhaustive_rate(channels, power_dbm, levels) <= found).all()
        assert np.isfinite(found).all()


@pytest.mark.parametrize("case", HARD)
def test_many_starts_never_pass_the_bound_on_a_large_surface(case):
    channels = hard_channels(case, 64)[0]
    starts = np.exp(2j * np.pi * np.random.default_rng(0).random((12, 65, 1)))
    for snr_db in PEAK_SNRS_DB:
        power_dbm = at_snr(channels, snr_db)
        copies = channels.normalised(power_dbm, -104)[np.zeros(12, int)]
        peaks = climb(copies, starts, 40, 1e-4)[0].factor[..., 0]
        reached = max_min_sinr(copies.effective(peaks[:, :-1] / peaks[:, -1:]))
        assert irs.rate(reached.max()) <= irs.upper_bound(channels, power_dbm, max_steps=30)[0]


@pytest.mark.parametrize(
    ("fields", "power_dbm", "phase_bits", "most"),
    [
        ({}, -15, None, 0.3),
        (DISTANCES, -10, None, 0.6),
        (DISTANCES, 30, None, 0.45),
        (DISTANCES, 10, 1, 1),
        (DISTANCES, 10, 2, 0.8),
    ],
)
def test_under_a_line_of_sight_it_removes_most_of_the_slack(fields, power_dbm, phase_bits, most, monkeypatch):
    channels = irs.Scenario(**SIGHT, **fields).draw(2)
    reached = irs.solve(channels, "joint", power_dbm, phase_bits=phase_bits).min_rate
    assert 0 < np.mean(irs.upper_bound(channels, power_dbm, phase_bits=phase_bits) - reached) < most
    monkeypatch.setattr(bound, "tighten_weighted", lambda channels, factor, known, *_: known)
    assert np.mean(irs.upper_bound(channels, power_dbm, phase_bits=phase_bits) - reached) > 3 * most


def test_a_search_that_has_settled_stops_early_and_loses_little(monkeypatch):
    channels = irs.Scenario(rician_factor=np.inf).draw(4)
    with mock.patch.object(weighted, "_better_test", wraps=weighted._better_test) as rounds:
        found = irs.upper_bound(channels, -20)
    assert rounds.call_count < weighted.MAX_ROUNDS * 2 / 3
    monkeypatch.setattr(weighted, "STEADY_ROUNDS", weighted.MAX_ROUNDS + 2)  # more than any draw can have
    np.testing.assert_allclose(found, irs.upper_bound(channels, -20), atol=0.02)


def test_the_floor_of_least_power_is_close_under_a_line_of_sight():
    channels = irs.Scenario(**SIGHT, **DISTANCES).draw(2)
    gap_db = irs.least_power(channels, "joint", 10) - irs.least_power(channels, "upper-bound", 10)
    assert 0 < gap_db.min() <= gap_db.max() < 2


def test_under_a_pure_line_of_sight_setting_its_direction_aside_is_tighter_still(monkeypatch):
    channels = irs.Scenario(rician_factor=np.inf).draw(2)
    found = irs.upper_bound(channels)
    monkeypatch.setattr(bound, "direction_bound", lambda channels, known: known)
    assert np.mean(irs.upper_bound(channels) - found) > 0.05
