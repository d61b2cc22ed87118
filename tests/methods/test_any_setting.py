"""What the benchmarks promise in any setting: unequal users, blocked links, lines of sight, K > M, any power."""

import numpy as np
import pytest
from helpers import assert_feasible_and_honest, gaussian

import irs_lib as irs

CONVERGED = ["sdr-converged", "path-following-converged"]


def seeds(quick, in_all):
    return [pytest.param(seed, marks=[] if seed < quick else [pytest.mark.long]) for seed in range(in_all)]


def random_setting(seed, trials):
    """Channels, a power in dBm and weights. The four kinds of direct link take turns, and so do low and high power."""
    rng = np.random.default_rng(seed)
    antennas, elements, users = rng.integers([1, 2, 2], [5, 11, 5])
    losses_db = [rng.uniform(0, 40, users), np.inf, rng.choice([0, 20, np.inf], users), 0][seed % 4]
    scenario = irs.Scenario(
        antennas,
        elements,
        users,
        direct_loss_db=np.broadcast_to(losses_db, users).tolist(),
        irs_ue_distance_m=rng.uniform(5, 40, users).tolist(),
        rician_factor=rng.choice([0, 3, 10, np.inf]),
    )
    power_dbm = rng.uniform(15, 45) if seed % 3 == 2 else rng.uniform(-25, 15)
    weights = rng.uniform(0.3, 3, users) if rng.random() < 0.5 else np.ones(users)
    return scenario.draw(trials, seed), power_dbm, weights


def best_user_alone(channels, power_dbm, weights):
    """The highest w_k log₂(1 + ‖e_k‖²) on each draw, by turning one element at a time, from four random starts."""
    rng = np.random.default_rng(0)
    unit = channels.normalised(power_dbm, -104)
    paths = np.einsum("tmn,tnk->ntkm", unit.bs_irs, unit.irs_ue)
    turns = np.exp(1j * np.angle(gaussian(rng, len(paths), 4, *paths.shape[1:3], 1)))
    effective = unit.direct.mT + (turns * paths[:, None]).sum(0)  # [4, T, K, M]
    for _ in range(30):
        for turn, path in zip(turns, paths, strict=True):
            effective -= turn * path
            turn[:] = np.exp(1j * np.angle(np.sum(path.conj() * effective, -1, keepdims=True)))
            effective += turn * path
    return (weights * np.log2(1 + np.sum(abs(effective) ** 2, -1))).max((0, 2))


@pytest.mark.filterwarnings("ignore::irs_lib.FailedSolveWarning")  # the promise holds after a failed solve too
@pytest.mark.parametrize("method", CONVERGED)
@pytest.mark.parametrize("seed", seeds(4, 24))
def test_on_no_draw_is_a_converged_benchmark_below_algorithm_1(method, seed):
    channels, power_dbm, _ = random_setting(seed, trials=1)
    solution = irs.solve(channels, method, power_dbm)
    assert_feasible_and_honest(channels, solution, power_dbm)
    assert (solution.min_rate >= irs.solve(channels, "allocation-rzf", power_dbm).min_rate - 1e-9).all()


@pytest.mark.parametrize("method", ["wmmse", "joint"])
@pytest.mark.parametrize("seed", seeds(8, 40))
def test_on_no_draw_is_the_sum_rate_below_that_of_the_best_user_alone(method, seed):
    channels, power_dbm, weights = random_setting(seed, trials=3)
    objective = irs.SumRate(weights)
    solution = irs.solve(channels, method, power_dbm, objective=objective)
    assert_feasible_and_honest(channels, solution, power_dbm)
    assert (objective.score(solution.sinr) > best_user_alone(channels, power_dbm, weights) - 0.01).all()


@pytest.mark.parametrize("method", ["wmmse", "joint"])
def test_under_a_line_of_sight_at_low_power_they_reach_the_best_user_alone(method):
    channels = irs.Scenario(4, 32, rician_factor=10, direct_loss_db=np.inf).draw(8)
    solution = irs.solve(channels, method, -10, objective=irs.SumRate())
    assert (solution.sum_rate > best_user_alone(channels, -10, 1) - 0.01).all()
