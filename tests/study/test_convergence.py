"""Convergence curves, against solves that were stopped early."""

import numpy as np
import pytest

import irs_lib as irs
from irs_lib import paper
from irs_lib.study.study_convergence import convergence_of

CHANNELS = irs.Scenario(3, 6, 2, direct_loss_db=20).draw(5)[[1, 4]]


def curves(table, method):
    """The scores `[iterations + 1, T]`."""
    return table[table.method == method].pivot(index="iteration", columns="trial", values=table.columns[-1]).to_numpy()


@pytest.mark.parametrize("bits", [None, 2])
@pytest.mark.parametrize(
    ("method", "option"),
    [("allocation-rzf", "iterations"), ("vote", "iterations"), ("sdr-eased", "rounds"), ("path-following", "rounds")],
)
def test_each_point_is_what_a_shorter_run_gives(method, option, bits):
    found = curves(irs.convergence(CHANNELS, irs.variant(method, "short", **{option: 3}), 10, None, 2, bits), "short")
    stopped = [irs.solve(CHANNELS, method, 10, None, 2, bits, **{option: count}).min_rate for count in (1, 2, 3)]
    np.testing.assert_allclose(found[1:], stopped, rtol=1e-6)
    if method != "vote":
        np.testing.assert_allclose(found[0], irs.solve(CHANNELS, "random", 10, None, 2, bits).min_rate, rtol=1e-6)


@pytest.mark.parametrize("arguments", [{}, {"phase_bits": 1}, {"objective": irs.SumRate([1, 2])}])
def test_joint_runs_from_algorithm_1_to_its_own_answer(arguments):
    table = irs.convergence(CHANNELS, "joint", **arguments)
    found = curves(table, "joint")
    ends = [irs.solve(CHANNELS, method, **arguments) for method in ("allocation-rzf", "joint")]
    scores = [end.rates @ [1, 2] if "objective" in arguments else end.min_rate for end in ends]
    np.testing.assert_allclose(found[0], scores[0], rtol=1e-6)
    np.testing.assert_allclose(found[-1], scores[1], rtol=1e-12)
    assert len(found) > 4
    assert table.columns[-1] == ("sum_rate" if "objective" in arguments else "min_rate")


def test_a_draw_that_stops_early_holds_its_last_value():
    together = curves(irs.convergence(CHANNELS, "joint"), "joint")
    alone = [curves(irs.convergence(draw, "joint"), "joint")[:, 0] for draw in CHANNELS]
    assert len(alone[0]) != len(alone[1])
    for column, own in zip(together.T, alone, strict=True):
        np.testing.assert_array_equal(column, np.pad(own, (0, len(column) - len(own)), "edge"))


def test_methods_without_iterations_are_flat_lines():
    table = irs.convergence(CHANNELS, ["textbook", "upper-bound", paper.algorithm_1])
    assert list(table.columns) == ["method", "iteration", "trial", "min_rate"]
    assert list(table.method.unique()) == list(table.attrs["looks"])
    assert (len(table.attrs["looks"]), set(table.trial)) == (9, {1, 4})
    np.testing.assert_array_equal(curves(table, "no-irs"), [irs.solve(CHANNELS, "no-irs").min_rate] * 6)
    np.testing.assert_array_equal(curves(table, "upper-bound"), [irs.upper_bound(CHANNELS)] * 6)
    np.testing.assert_allclose(curves(table, "algorithm_1"), [curves(table, "allocation-rzf")[-1]] * 6)


def yielding(H, G, D, rng):
    W = paper.mrt(paper.gaussian(rng, *D.shape))
    phi = np.ones(len(G), complex)
    yield phi
    for _ in range(5):
        d, c = paper.gains(H, G, D, W)
        alpha = paper.weakness(d)
        phi[:] = paper.align(d, c, paper.select(c, alpha, paper.count(alpha, len(G))))
        W = paper.rzf(paper.effective(H, G, D, phi))
        yield phi


def test_a_function_appears_by_yielding_its_iterates():
    table = irs.convergence(CHANNELS, [yielding, "allocation-rzf"])
    found = curves(table, "yielding")
    np.testing.assert_allclose(found[1:], curves(table, "allocation-rzf")[1:])
    np.testing.assert_allclose(found[0], irs.solve(CHANNELS, lambda problem: np.ones((2, 6))).min_rate, rtol=1e-6)
    np.testing.assert_array_equal(found[-1], irs.solve(CHANNELS, yielding).min_rate)


def test_a_yielded_precoder_counts_and_a_returned_answer_comes_last():
    def mine(H, G, D, rng):
        yield np.ones(6), np.zeros(D.shape)
        return np.ones(6)

    found = curves(irs.convergence(CHANNELS, mine), "mine")
    np.testing.assert_array_equal(found, [[0, 0], irs.solve(CHANNELS, lambda problem: np.ones((2, 6))).min_rate])


def test_a_batched_method_appears_by_recording():
    def mine(problem):
        for phase in (1, 1j, -1):
            problem.record(np.full((2, 6), phase))
        return np.full((2, 6), -1)

    expected = [irs.solve(CHANNELS, lambda H, G, D, rng, z=z: np.full(6, z)).min_rate for z in (1, 1j, -1)]
    np.testing.assert_allclose(curves(irs.convergence(CHANNELS, mine), "mine"), expected, rtol=1e-6)


def test_failed_solves_are_reported():
    with pytest.warns(irs.FailedSolveWarning):
        irs.convergence(CHANNELS, irs.variant("joint", "hasty", max_steps=1))


def never(problem):
    raise AssertionError("work has begun")


@pytest.mark.parametrize(
    ("methods", "arguments", "message"),
    [
        ([never, "upper-bound"], {"objective": irs.SumRate()}, "no meaning"),
        ([never], {"objective": irs.LeastPower(3)}, "no meaning"),
        ([never, lambda H, G: 0], {}, "four arguments"),
        ([never, never], {}, "twice"),
        ([never], {"power_dbm": [0, 10]}, "power_dbm"),
        (np.ones((2, 6)), {}, "lambda problem"),
    ],
)
def test_what_has_no_meaning_is_refused_before_any_work(methods, arguments, message):
    with pytest.raises(ValueError, match=message):
        irs.convergence(CHANNELS, methods, **arguments)


@pytest.mark.parametrize("setting", [{}, {"objective": irs.SumRate([1, 3]), "phase_bits": 2}])
def test_with_an_estimate_each_point_is_what_a_sweep_gives_on_the_true_channels(setting):
    channels = irs.Scenario(3, 8, 2).draw(3)
    setting = setting | {"power_dbm": 0, "seed": 5, "estimation_nmse": 0.1}
    table = irs.convergence(channels, "allocation-rzf", **setting)
    swept = irs.sweep(channels, "allocation-rzf", iterations=range(1, 6), jobs=1, progress=False, **setting)
    score = table.columns[-1]
    np.testing.assert_allclose(table[score][table.iteration > 0], swept[score], rtol=1e-6)


def test_with_an_estimate_a_method_keeps_the_point_that_only_seems_best():
    channels = irs.Scenario(3, 8, 2).draw(6)
    tried = np.exp(2j * np.pi * np.random.default_rng(0).random((8, 6, 8)))
    solutions = [irs.solve(irs.estimate(channels, 0.3), lambda problem, phi=phi: phi) for phi in tried]
    believed = np.array([each.min_rate for each in solutions])
    true = np.array([each.scored_on(channels).min_rate for each in solutions])
    draws = np.arange(6)

    def searching(problem):
        for phi in tried:
            problem.record(phi, if_better=True)
        return tried[believed.argmax(0), draws]

    expected = np.array([true[believed[:count].argmax(0), draws] for count in range(1, 9)])
    assert (np.diff(expected, axis=0) < 0).any()
    np.testing.assert_allclose(irs.convergence(channels, searching, estimation_nmse=0.3).min_rate, expected.ravel())


def test_a_studys_convergence_holds_each_last_value_and_keeps_only_numbered_methods(tmp_path):
    calls = []

    def counted(H, G, D, rng):
        calls.append("numbered")
        yield from np.exp(1j * rng.uniform(0, 6, (2, len(G))))

    scenario = irs.Scenario(3, 5, 2)
    methods = ["allocation-rzf", irs.Method("counted", counted, version=1)]
    study = irs.Study(scenario, methods, 3, 7, power_dbm=0, phase_bits=2)
    first, second = (convergence_of(study, 1, checkpoint=tmp_path / "kept.sqlite") for _ in range(2))
    assert (len(calls), first.equals(second)) == (3, True)
    unpadded = irs.convergence(scenario.draw(3, 7), methods, 0, seed=7, phase_bits=2)
    assert first.merge(unpadded).equals(unpadded)
    np.testing.assert_allclose(first[first.iteration == 5].min_rate, study.run(1, progress=False).min_rate)

    unnumbered = irs.Study(scenario, irs.Method("counted", counted), 3, 7)
    calls.clear()
    for _ in range(2):
        convergence_of(unnumbered, 1, checkpoint=tmp_path / "kept.sqlite")
    assert len(calls) == 6
    with pytest.raises(ValueError, match="at one point"):
        convergence_of(irs.Study(scenario, methods, power_dbm=[0, 10]))
