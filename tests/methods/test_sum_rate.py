"""The weighted sum rate, against WMMSE, water-filling and finite differences."""

import itertools

import numpy as np
import pytest
from helpers import assert_feasible_and_honest, gaussian, random_case

import irs_lib as irs
from irs_lib.optimum.sum_rate import _greedy_start, best_precoder, share_power


def weighted_sum(effective, precoder, weights):
    received = abs(effective.conj().T @ precoder) ** 2
    signal = np.diag(received)
    return weights @ np.log2(1 + signal / (received.sum(1) - signal + 1))


def wmmse(effective, weights, precoder, steps):
    """Weighted MMSE in the downlink, for one draw. It shares nothing with the library's uplink."""
    for _ in range(steps):
        gains = effective.conj().T @ precoder
        receivers = np.diag(gains) / ((abs(gains) ** 2).sum(1) + 1)
        importance = weights / (1 - (receivers.conj() * np.diag(gains)).real)
        loads = importance * abs(receivers) ** 2
        covariance = effective * loads @ effective.conj().T + loads.sum() * np.eye(len(effective))
        precoder = np.linalg.solve(covariance, effective * importance * receivers)
        precoder /= np.linalg.norm(precoder)
    return weighted_sum(effective, precoder, weights)


@pytest.mark.parametrize(("antennas", "users", "snr_db"), [(6, 3, -10), (6, 3, 10), (3, 3, 10), (2, 4, 5)])
def test_the_precoder_agrees_with_wmmse(antennas, users, snr_db):
    rng = np.random.default_rng(0)
    effective = 10 ** (snr_db / 20) * gaussian(rng, 3, antennas, users)
    weights = rng.uniform(0.5, 2, users)
    for channel, precoder in zip(effective, best_precoder(irs.SumRate(weights), effective), strict=True):
        ours = weighted_sum(channel, precoder, weights)
        assert wmmse(channel, weights, precoder, 20) == pytest.approx(ours, rel=1e-7)  # it is a peak
        # WMMSE is local too, so it starts with all users, and with each one switched off.
        starts = [irs.rzf(channel) * served for served in [1, *(1 - np.eye(users))]]
        assert max(wmmse(channel, weights, start, 150) for start in starts) == pytest.approx(ours, rel=1e-3)


@pytest.mark.parametrize("power_dbm", [-10, 5, 40])
def test_orthogonal_users_get_water_filling(power_dbm):
    gains = np.array([9, 4, 1, 0.01])
    weights = np.array([1, 2, 1, 3])
    direct = np.linalg.qr(gaussian(np.random.default_rng(0), 5, 4)).Q * np.sqrt(gains)
    channels = irs.Channels(np.zeros((5, 1)), np.zeros((1, 4)), direct, noise_dbm=0)
    power = 10 ** (power_dbm / 10)
    levels = np.sort(1 / (gains * weights))
    needed = [np.maximum(weights * level - 1 / gains, 0).sum() for level in [*levels, 1e6]]
    shares = np.maximum(weights * np.interp(power, needed, [*levels, 1e6]) - 1 / gains, 0)
    solution = irs.solve(channels, "no-irs", power_dbm, objective=irs.SumRate(weights))
    np.testing.assert_allclose(solution.rates[0], np.log2(1 + shares * gains), atol=1e-3)
    assert solution.sum_rate[0] == pytest.approx(solution.rates.sum())


def test_the_precoder_serves_the_right_users():
    direct = np.array([[2, 0, 2], [3, 3, 3]])
    channels = irs.Channels(np.zeros((2, 1)), np.zeros((1, 3)), direct, noise_dbm=0)
    found = irs.solve(channels, "no-irs", 30, objective=irs.SumRate()).sum_rate[0]
    pair = np.sqrt(1000) * direct[:, :2]
    assert found == pytest.approx(wmmse(pair, np.ones(2), irs.rzf(pair), 200), abs=1e-3)
    assert found == pytest.approx(21.40, abs=0.01)


@pytest.mark.parametrize("snr_db", [-20, 10, 60])
@pytest.mark.parametrize(("antennas", "users"), [(1, 3), (3, 6), (5, 5)])
def test_the_greedy_start_agrees_with_a_literal_loop(antennas, users, snr_db):
    rng = np.random.default_rng(0)
    effective = 10 ** (snr_db / 20) * gaussian(rng, 10, antennas, users) * rng.uniform(0.1, 1, (10, 1, users))
    weights = rng.dirichlet(np.ones(users) * 5)
    gram = effective.conj().mT @ effective
    for each, found in zip(gram, _greedy_start(gram, weights, antennas), strict=True):

        def rate(served, each=each):
            root = np.sqrt(weights[served] / weights[served].sum())
            errors = np.linalg.inv(np.eye(len(served)) + np.outer(root, root) * each[np.ix_(served, served)])
            return -weights[served] @ np.log(np.diag(errors).real)

        met = [[]]
        for _ in range(antennas):
            met.append(max(([*met[-1], user] for user in range(users) if user not in met[-1]), key=rate))
        assert np.flatnonzero(found > 1e-3).tolist() == sorted(max(met[1:], key=rate))


@pytest.mark.parametrize("snr_db", [-30, 10, 90])
def test_the_gradient_agrees_with_finite_differences(snr_db):
    rng = np.random.default_rng(0)
    effective = 10 ** (snr_db / 20) * gaussian(rng, 2, 3, 4)
    nudge = 1e-4 * 10 ** (snr_db / 20) * gaussian(rng, 2, 3, 4)
    weights = np.array([0.1, 0.2, 0.3, 0.4])
    here = share_power(effective, weights=weights)
    ends = [share_power(effective + sign * nudge, here.powers, weights=weights).log_sinr for sign in (1, -1)]
    slope = np.sum(here.channel_gradient().conj() * nudge, axis=(1, 2)).real
    np.testing.assert_allclose(slope, (ends[0] - ends[1]) / 2, rtol=1e-2)


@pytest.mark.parametrize("seed", range(6))
def test_no_draw_falls_below_the_max_min_precoder_or_below_joints_start(seed):
    channels, power_dbm = random_case(seed, most_elements=10)
    objective = irs.SumRate(np.arange(channels.num_users) + seed % 2 if channels.num_users > 1 else None)
    bits = [None, 1, 2][seed % 3]
    fair = irs.solve(channels, power_dbm=power_dbm, phase_bits=bits)
    start = irs.solve(channels, power_dbm=power_dbm, phase_bits=bits, objective=objective)
    end = irs.solve(channels, "joint", power_dbm, phase_bits=bits, objective=objective)
    np.testing.assert_array_equal(start.reflection, fair.reflection)
    assert (objective.score(fair.sinr) <= objective.score(start.sinr)).all()
    assert (objective.score(start.sinr) <= objective.score(end.sinr)).all()
    assert_feasible_and_honest(channels, end, power_dbm)
    alone = irs.solve(channels[1], "joint", power_dbm, phase_bits=bits, objective=objective)
    np.testing.assert_array_equal(alone.sinr, end.sinr[1:])


@pytest.mark.parametrize("bits", [None, 2])
@pytest.mark.parametrize("method", ["vote", "joint"])
def test_the_phases_follow_the_weights(method, bits):
    channels = irs.Scenario(4, 24, 3, direct_loss_db=20).draw(4)
    objective = irs.SumRate([1, 0, 0])
    fair = irs.solve(channels, method, 0, phase_bits=bits).reflection
    rescored = irs.solve(channels, lambda problem: fair, 0, objective=objective)
    climbed = irs.solve(channels, method, 0, phase_bits=bits, objective=objective)
    assert (climbed.rates[:, 0] > rescored.rates[:, 0] + 0.2).all()


def test_joint_comes_near_to_exhaustive_search():
    channels = irs.Scenario(3, 6, 3, direct_loss_db=30).draw(3)
    objective = irs.SumRate([1, 2, 3])
    signs = np.array(list(itertools.product([1, -1], repeat=6)))
    effective = channels.normalised(10, -104).effective(signs[:, None]).reshape(-1, 3, 3)
    best = objective.score(irs.sinr(effective, best_precoder(objective, effective))).reshape(64, 3).max(0)
    found = objective.score(irs.solve(channels, "joint", 10, phase_bits=1, objective=objective).sinr)
    assert (found <= best * (1 + 1e-9)).all()
    assert (found >= best * 0.97).all()


@pytest.mark.filterwarnings("ignore:.*no fair benchmark")
def test_branch_and_bound_keeps_its_phases():
    channels = irs.Scenario(2, 4, 2).draw(2)
    fair = irs.solve(channels, "branch-and-bound", phase_bits=1)
    summed = irs.solve(channels, "branch-and-bound", phase_bits=1, objective=irs.SumRate([1, 0]))
    np.testing.assert_array_equal(summed.reflection, fair.reflection)


def test_a_user_with_no_path_costs_the_others_nothing():
    effective = gaussian(np.random.default_rng(0), 2, 3, 3) * [10, 10, 0]
    objective = irs.SumRate()
    scores = [
        objective.score(irs.sinr(each, best_precoder(objective, each))) for each in (effective, effective[..., :2])
    ]
    np.testing.assert_allclose(*scores, rtol=1e-8)


@pytest.mark.parametrize("weights", [[1, -1], [0, 0], [], [1, np.nan], [1, np.inf], "12", [[1, 2]], {0: 1, 1: 2}])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="weights"):
        irs.SumRate(weights)


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (irs.SumRate([1, 2]), "each of the 4 users"),
        (irs.LeastPower(10), "irs.least_power"),
        ("sum-rate", r"irs.SumRate\(...\)"),
        (irs.SumRate, r"irs.SumRate\(...\)"),
    ],
)
def test_an_objective_with_no_meaning_is_refused_before_any_work(objective, message):
    with pytest.raises(ValueError, match=message):
        irs.solve(irs.Scenario().draw(1), lambda problem: 1 / 0, objective=objective)


@pytest.mark.filterwarnings("ignore:.*keeps its default")
def test_a_methods_own_option_called_objective_still_reaches_it():
    received = []

    def released(problem, objective="default"):
        received.append(objective)
        return np.ones((1, 100))

    for given in [{}, {"objective": "sum"}, {"objective": None}, {"objective": irs.SumRate()}]:
        irs.solve(irs.Scenario().draw(1), released, **given)
    assert received == ["default", "sum", None, "default"]
