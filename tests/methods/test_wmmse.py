"""WMMSE, against a loop that follows the equations one number at a time, and against joint ascent."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_feasible_and_honest, random_case

import irs_lib as irs

SUM_RATE = irs.SumRate()
CHANNELS = irs.Scenario(3, 8, 2).draw(3)


def literal_wmmse(H, G, D, phi, weights):
    """The phases after each round, until five rounds together gain at most 0.1%. It forms the N × N matrix."""
    (M, N), K = H.shape, len(weights)

    def users(phi, W):
        E = H @ np.diag(phi) @ G + D
        u, gamma = np.zeros(K, complex), np.zeros(K)
        for k in range(K):
            heard = [np.vdot(E[:, k], W[:, i]) for i in range(K)]
            u[k] = heard[k] / (1 + sum(abs(each) ** 2 for each in heard))
            gamma[k] = 1 / (1 - (u[k].conj() * heard[k]).real) - 1
        w = weights * (1 + gamma)
        return E, u, w, w * abs(u) ** 2, np.prod((1 + gamma) ** (weights / weights.sum())) - 1

    W = irs.rzf(H @ np.diag(phi) @ G + D)
    visited = [phi]
    while True:
        before = users(phi, W)[-1]
        for _ in range(5):
            E, u, w, beta, _ = users(phi, W)
            W = np.linalg.inv(E @ np.diag(beta) @ E.conj().T + beta.sum() * np.eye(M)) @ E @ np.diag(w * u)
            W /= np.linalg.norm(W)
            E, u, w, beta, _ = users(phi, W)
            U, v = np.zeros((N, N), complex), np.zeros(N, complex)
            for k, i in np.ndindex(K, K):
                path = G[:, k].conj() * (H.conj().T @ W[:, i])  # user k hears beam i as φᴴ path + direct
                direct = np.vdot(D[:, k], W[:, i])
                U += beta[k] * np.outer(path, path.conj())
                v += path * ((k == i) * w[k] * u[k].conj() - beta[k] * direct.conj())
            top = np.linalg.eigvalsh(U)[-1]
            for _ in range(10):
                phi = np.exp(1j * np.angle(top * phi - U @ phi + v))
            visited.append(phi)
        if users(phi, W)[-1] <= before * 1.001:
            return np.array(visited)


@pytest.mark.parametrize(("sizes", "weights"), [((3, 12, 2), [1, 1]), ((2, 6, 3), [1, 4, 2])])
def test_every_round_agrees_with_a_literal_loop(sizes, weights):
    draw = irs.Scenario(*sizes).draw(1)
    objective = irs.SumRate(weights)
    unit = draw.normalised(-15, -104)
    start = irs.solve(draw, "random").reflection[0]
    visited = literal_wmmse(unit.bs_irs[0], unit.irs_ue[0], unit.direct[0], start, np.array(weights))
    scored = irs.solve(draw[[0] * len(visited)], lambda problem: visited, -15, objective=objective)
    expected = np.maximum.accumulate(objective.score(scored.sinr))

    uneased = irs.variant("wmmse", "uneased", eased_snr=None, second_start=False)
    np.testing.assert_allclose(irs.convergence(draw, uneased, -15, objective=objective).sum_rate, expected, rtol=1e-6)
    assert expected[-1] > expected[0] + 0.1


def test_it_ends_near_joint_ascent_at_every_power_of_fig_2():
    table = irs.sweep(irs.Scenario(), ["wmmse", "joint"], 6, objective=SUM_RATE, power_dbm=range(-20, 41, 10), jobs=1)
    means = table.groupby(["method", "power_dbm"]).sum_rate.mean()
    np.testing.assert_allclose(means["wmmse"], means["joint"], atol=0.1)
    assert not table.failed_solves.any()


def test_it_stalls_at_high_power_unless_it_is_eased():
    channels = irs.Scenario(num_elements=32).draw(3)
    stalled = irs.solve(channels, "wmmse", 40, objective=SUM_RATE, eased_snr=None)
    assert (irs.solve(channels, "wmmse", 40, objective=SUM_RATE).sum_rate > stalled.sum_rate + 1).all()


def test_a_strong_user_does_not_pin_the_phases_of_the_weak_ones():
    channels = irs.Scenario(num_elements=32, direct_loss_db=np.inf, irs_ue_distance_m=[5, 10, 20, 40]).draw(2)
    paper, ours, joint = (
        irs.solve(channels, name, 40, objective=SUM_RATE).sum_rate.mean()
        for name in ("allocation-rzf", "wmmse", "joint")
    )
    assert ours > max(paper + 1, joint - 0.3)


@pytest.mark.long
def test_with_more_users_than_antennas_it_serves_the_strong_ones():
    channels = irs.Scenario(2, 8, 4, direct_loss_db=[0, 20, np.inf, np.inf], irs_ue_distance_m=[30, 30, 5, 30]).draw(4)
    ours, joint = (irs.solve(channels, name, 20, objective=SUM_RATE).sum_rate.mean() for name in ("wmmse", "joint"))
    assert ours > joint - 0.1


@pytest.mark.parametrize("seed", range(4))
def test_its_answer_is_feasible_and_the_same_in_any_batch(seed):
    channels, power_dbm = random_case(seed, most_elements=8)
    power_dbm = min(power_dbm, 0)
    solution = irs.solve(channels, "wmmse", power_dbm, objective=SUM_RATE)
    assert_feasible_and_honest(channels, solution, power_dbm)
    alone = irs.solve(channels[1], "wmmse", power_dbm, objective=SUM_RATE)
    np.testing.assert_allclose(alone.reflection, solution.reflection[1:], atol=1e-9)


def test_with_one_weight_alone_it_serves_that_user_as_well_as_if_there_were_no_other():
    alone = irs.Channels(CHANNELS.bs_irs, CHANNELS.irs_ue[..., 1:], CHANNELS.direct[..., 1:], noise_dbm=-104)
    solution = irs.solve(CHANNELS, "wmmse", 0, objective=irs.SumRate([0, 3]))
    np.testing.assert_allclose(solution.rates[:, 1], irs.solve(alone, "joint", 0).min_rate, atol=0.01)


@pytest.mark.parametrize("phase_bits", [None, 1])
def test_its_curve_rises_from_random_phases_to_its_answer(phase_bits):
    setting = {"power_dbm": 0, "phase_bits": phase_bits, "objective": irs.SumRate([1, 2])}
    table = irs.convergence(CHANNELS, "wmmse", **setting)
    curves = table.pivot(index="iteration", columns="trial", values="sum_rate").to_numpy()
    for method, scores in [("random", curves[0]), ("wmmse", curves[-1])]:
        np.testing.assert_allclose(scores, setting["objective"].score(irs.solve(CHANNELS, method, **setting).sinr))
    assert (np.diff(curves, axis=0) > -1e-9).all()
    assert (curves[-1] > curves[0]).all()


def test_an_empty_draw_and_a_user_with_no_path_harm_no_other():
    keep = np.array([[1, 1], [0, 0], [1, 0]])[:, None]
    channels = replace(CHANNELS, irs_ue=CHANNELS.irs_ue * keep, direct=CHANNELS.direct * keep)
    with pytest.warns(irs.EmptyDrawsWarning):
        ours, joint = (irs.solve(channels, name, 0, objective=SUM_RATE).sum_rate for name in ("wmmse", "joint"))
    np.testing.assert_allclose(ours, joint, atol=0.05)


def test_running_out_of_rounds_is_a_failed_solve():
    with pytest.warns(irs.FailedSolveWarning):
        irs.solve(CHANNELS, "wmmse", 0, objective=SUM_RATE, rounds=5, eased_snr=None)


@pytest.mark.parametrize(
    "call",
    [
        lambda: irs.solve(CHANNELS, "wmmse"),
        lambda: irs.least_power(CHANNELS, "wmmse", 10),
        lambda: irs.convergence(CHANNELS, "wmmse"),
        lambda: irs.Study(CHANNELS, "wmmse"),
        lambda: irs.Study(CHANNELS, "wmmse", objective=irs.LeastPower(10)),
    ],
)
def test_other_objectives_are_refused_before_any_work(call):
    with pytest.raises(ValueError, match=r"needs objective=irs.SumRate\(\)"):
        call()
