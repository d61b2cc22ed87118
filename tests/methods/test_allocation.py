import numpy as np
import pytest
from helpers import assert_feasible_and_honest, random_case

import irs_lib as irs
from irs_lib import paper
from irs_lib.methods.allocation import random_precoder
from irs_lib.methods.baselines import random_phases


@pytest.mark.parametrize("metric", ["direct", "rate", "sinr"])
@pytest.mark.parametrize("schedule", [["mrt"] * 5, ["zf"] * 5, ["rzf"] * 5, ["mrt", "zf", "rzf"]])
@pytest.mark.parametrize("power_dbm", [-20, 30])
def test_the_stages_of_the_small_file_pick_the_same_elements_and_phases(metric, schedule, power_dbm):
    channels = irs.Scenario(num_elements=37).draw(4, seed=5)
    problem = irs.Problem(channels.normalised(power_dbm, -104), seed=2)
    history = irs.solve(
        channels, "allocation-rzf", power_dbm, seed=2, precoder=schedule, metric=metric, history=True
    ).history
    links = problem.channels.bs_irs, problem.channels.irs_ue, problem.channels.direct
    for t, (H, G, D, phi, W) in enumerate(zip(*links, random_phases(problem), random_precoder(problem), strict=True)):
        for step, precoder in zip(history, schedule, strict=True):
            (d, c), sinr = paper.gains(H, G, D, W), paper.sinr(paper.effective(H, G, D, phi), W)
            alpha = paper.weakness({"direct": d, "sinr": sinr, "rate": np.log2(1 + sinr)}[metric])
            owner = paper.select(c, alpha, paper.count(alpha, len(G)))
            phi = paper.align(d, c, owner)
            W = getattr(paper, precoder)(paper.effective(H, G, D, phi))
            np.testing.assert_array_equal(step.owner[t], owner)
            np.testing.assert_allclose(step.reflection[t], phi, atol=1e-7)


@pytest.mark.parametrize("name", ["mrt", "zf", "rzf"])
def test_each_variant_is_five_iterations_of_its_precoder(name):
    channels = irs.Scenario(num_elements=20).draw(2)
    named, spelled_out = (
        irs.solve(channels, f"allocation-{name}", -20),
        irs.solve(channels, power_dbm=-20, precoder=[name] * 5),
    )
    np.testing.assert_array_equal(named.reflection, spelled_out.reflection)


def test_one_user_meets_the_triangle_inequality_with_equality():
    channels = irs.Scenario(num_users=1).draw(5).normalised(30, -104)
    precoder = random_precoder(irs.Problem(channels))
    direct, cascade = irs.beam_gains(channels, precoder)
    reflection = irs.align_phases(direct, cascade, np.zeros((5, 100), int))
    for t, (H, g, d, w) in enumerate(zip(channels.bs_irs, channels.irs_ue, channels.direct, precoder, strict=True)):
        bound = abs(np.vdot(d, w)) + sum(abs(g[n, 0] * np.vdot(H[:, n], w)) for n in range(100))
        assert abs(np.vdot(H @ np.diag(reflection[t]) @ g + d, w)) == pytest.approx(bound, rel=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_power_modulus_and_one_user_for_each_element(seed):
    channels, power_dbm = random_case(seed)
    precoder, metric = ["mrt", "rzf", "max-min"][seed % 3], ["direct", "rate", "sinr"][seed // 3 % 3]
    solution = irs.solve(channels, power_dbm=power_dbm, precoder=precoder, metric=metric, history=True)
    assert_feasible_and_honest(channels, solution, power_dbm)
    np.testing.assert_allclose(solution.history[-1].min_rate, solution.min_rate, atol=1e-8)
    for step in solution.history:
        assert (step.counts.sum(axis=1) == channels.num_elements).all()
        for owner, counts in zip(step.owner, step.counts, strict=True):
            np.testing.assert_array_equal(np.bincount(owner, minlength=channels.num_users), counts)


@pytest.mark.parametrize(
    ("metric", "counts"),
    [([1, 2, 4], [7, 2, 1]), ([1, 1, 1], [4, 3, 3]), ([5, 0, 0], [0, 5, 5]), ([0, 0, 0], [4, 3, 3])],
)
def test_counts_by_hand(metric, counts):
    assert irs.count_elements(irs.weakness(np.array(metric, float)), 10).tolist() == counts


def test_tied_elements_go_out_in_order():
    owner = irs.select_elements(np.ones((1, 5, 3)), np.array([[0.5, 1, 0.1]]), np.array([[2, 3, 0]]))
    assert owner.tolist() == [[1, 1, 1, 0, 0]]


def test_the_first_precoder_is_used():
    channels = irs.Scenario().draw(30)
    blind, informed = (
        irs.solve(channels, iterations=1, first_precoder=name).min_rate.mean() for name in ("random", "rzf")
    )
    assert informed > blind + 0.3
