"""The least power for a target SINR, against a cone program, exhaustive search and published values."""

import itertools
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from helpers import gaussian, sinr_cones

import irs_lib as irs
from irs_lib import paper
from irs_lib.methods.table import as_method

CHANNELS = irs.Scenario(3, 6, 2, direct_loss_db=20).draw(3)


@pytest.mark.parametrize(("antennas", "users", "sinr_db"), [(4, 3, -20), (4, 3, 20), (3, 3, 10), (2, 4, -0.5)])
def test_the_power_for_given_phases_agrees_with_a_cone_program(antennas, users, sinr_db):
    direct = gaussian(np.random.default_rng(0), antennas, users) * np.logspace(0, -1, users)
    precoder = cp.Variable(direct.shape, complex=True)
    cones = sinr_cones(direct.conj().T @ precoder, 10 ** (sinr_db / 20))
    norm = cp.Problem(cp.Minimize(cp.norm(precoder, "fro")), cones).solve("CLARABEL")
    channels = irs.Channels(np.zeros((antennas, 1)), np.zeros((1, users)), direct, noise_dbm=-7)
    assert irs.least_power(channels, "no-irs", sinr_db)[0] == pytest.approx(20 * np.log10(norm) - 7, abs=1e-3)


def test_the_published_powers_of_wu_and_zhang():
    """ICASSP 2019, Fig. 3, at N = 100. Their curves fit the mean of the reciprocal of the power."""
    rng = np.random.default_rng(0)

    def link(distance_m, exponent, *shape):
        return np.sqrt(1e-3 * distance_m**-exponent) * gaussian(rng, 300, *shape)

    links = link(50, 2.2, 5, 100), link(2, 2.8, 100, 1), link(np.hypot(50, 2), 3.4, 5, 1)
    channels = irs.Channels(*links, noise_dbm=-80)
    for bits, published_dbm in [(None, 5.43), (2, 6.24), (1, 8.29)]:
        power_dbm = irs.least_power(channels, "joint", 20, phase_bits=bits, restarts=0)
        assert -10 * np.log10(np.mean(10 ** (-power_dbm / 10))) == pytest.approx(published_dbm, abs=0.3)


@pytest.mark.parametrize(("bits", "sinr_db"), [(1, 0), (1, 20), (2, 10)])
def test_exhaustive_search_never_undercuts_the_floor(bits, sinr_db):
    channels = irs.Scenario(3, 6 // bits, 2, direct_loss_db=30).draw(2)
    grid = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    every = np.array(list(itertools.product(grid, repeat=channels.num_elements)))
    effective = channels.effective(every[:, None]).reshape(-1, 3, 2)
    fixed = irs.Channels(np.zeros((3, 1)), np.zeros((1, 2)), effective, noise_dbm=-104)
    best = irs.least_power(fixed, "no-irs", sinr_db).reshape(len(every), -1).min(0)
    floor = irs.least_power(channels, "upper-bound", sinr_db, phase_bits=bits)
    assert (floor <= best).all()
    assert (floor > best - 2).all()
    assert (best <= irs.least_power(channels, "joint", sinr_db, phase_bits=bits) + 1e-4).all()


def test_the_floor_is_the_power_at_which_the_bound_meets_the_target():
    floor = irs.least_power(CHANNELS[0], irs.upper_bound, 10)[0]
    assert irs.upper_bound(CHANNELS[0], floor)[0] == pytest.approx(np.log2(11), abs=0.01)


@pytest.mark.parametrize("method", ["random", "allocation-rzf", "joint", paper.algorithm_1])
def test_the_best_phases_of_a_method_just_reach_the_target_alone_or_in_a_batch(method):
    chosen = []

    def watched(problem):
        chosen.append(as_method(method).run(problem).reflection)
        return chosen[-1]

    power_dbm = irs.least_power(CHANNELS, method, 10, seed=3)[2]
    assert irs.least_power(CHANNELS[2], watched, 10, seed=3) == power_dbm
    reached = [irs.solve(CHANNELS[2], lambda problem, phi=phi: phi, power_dbm).sinr.min() for phi in chosen]
    assert 10 <= max(reached) < 10.0001


def test_a_target_at_or_above_the_ceiling_is_out_of_reach():
    channels = irs.Scenario(2, 4, 4).draw(3)  # M / (K − M) = 1, which is 0 dB
    assert np.isfinite(irs.least_power(channels, "vote", -0.001)).all()
    assert np.isposinf(irs.least_power(channels, "vote", 0)).all()
    assert np.isposinf(irs.least_power(channels[0], "upper-bound", 1)).all()


def test_an_empty_draw_is_out_of_reach_and_spares_the_others():
    keep = np.array([1, 0, 1])[:, None, None]
    padded = replace(CHANNELS, bs_irs=CHANNELS.bs_irs * keep, direct=CHANNELS.direct * keep)
    with pytest.warns(irs.EmptyDrawsWarning, match="1 of 3"):
        power_dbm = irs.least_power(padded, "allocation-zf", 10)
    np.testing.assert_array_equal(power_dbm, irs.least_power(CHANNELS, "allocation-zf", 10) + np.array([0, np.inf, 0]))


def test_an_own_precoder_is_only_scaled():
    def matched(H, G, D, rng):
        return np.ones(6), paper.mrt(H @ G + D) / 3

    assert np.isposinf(irs.least_power(CHANNELS, matched, 40)).all()
    power_dbm = irs.least_power(CHANNELS, matched, -5)[0]
    assert irs.solve(CHANNELS[0], matched, power_dbm + 20 * np.log10(3)).sinr.min() == pytest.approx(10**-0.5)


def test_failed_solves_and_an_assumed_noise_are_reported():
    with pytest.warns(irs.FailedSolveWarning, match="on 3 of 3 draws"):
        irs.least_power(CHANNELS, lambda H, G, D, rng: irs.Design(np.ones(6), 1), 10)
    with pytest.warns(irs.AssumedNoiseWarning) as caught:
        irs.least_power(irs.Channels(CHANNELS.bs_irs, CHANNELS.irs_ue), "vote", 10)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sinr_db": np.nan}, "sinr_db"),
        ({"sinr_db": [0, 10]}, "sinr_db"),
        ({"power_dbm": 30}, "unknown option of vote 'power_dbm'"),
        ({"phase_bits": 0}, "phase_bits"),
        ({"noise_dbm": "low"}, "noise_dbm"),
        ({"iterations": 0}, "iterations"),
        ({"method": "upper-bound", "max_steps": -1}, "max_steps"),
        ({"method": "upper-bound", "power_dbm": 30}, "power_dbm"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        irs.least_power(CHANNELS, **{"method": "vote", "sinr_db": 10} | arguments)


@pytest.mark.parametrize("sinr_db", [[], [3, 3], np.inf, "10"])
def test_bad_targets_are_refused(sinr_db):
    with pytest.raises(ValueError, match="sinr_db"):
        irs.LeastPower(sinr_db)
