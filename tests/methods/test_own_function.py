"""A researcher's own method: a function like those of paper.py, with or without a precoder, or one in a file."""

import pickle
from functools import partial

import numpy as np
import pytest
from helpers import literal_sinr

import irs_lib as irs
from irs_lib import paper
from irs_lib.methods.table import BENCHMARKS, with_readings

CHANNELS = irs.Scenario(4, 6, 2).draw(3)
ONES = np.ones(6)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (paper.algorithm_1, {}),
        (partial(paper.algorithm_1, V=2), {"iterations": 2}),
        (irs.Method("mine", paper.algorithm_1, options={"precoder": paper.mrt}), {"precoder": "mrt"}),
    ],
)
def test_the_papers_function_runs_as_it_stands_from_the_librarys_start(method, options):
    expected = irs.solve(CHANNELS, "allocation-rzf", seed=4, **options)
    np.testing.assert_allclose(irs.solve(CHANNELS, method, seed=4).reflection, expected.reflection, atol=1e-9)


def test_the_papers_sdr_runs_too():
    assert irs.solve(CHANNELS[0], paper.sdr, V=1).min_rate > 10


def test_a_function_may_spoil_its_arguments_and_reuse_its_answer():
    answer = np.empty(6, complex)

    def careless(H, G, D, rng):
        H *= 100
        D[:] = 0
        answer[:] = paper.random_phases(rng, 6)
        return answer

    whole = irs.solve(CHANNELS, careless)
    tidy = irs.solve(CHANNELS, lambda H, G, D, rng: paper.random_phases(rng, 6))
    np.testing.assert_array_equal(whole.sinr, tidy.sinr)
    np.testing.assert_array_equal(irs.solve(CHANNELS[2], careless).sinr, whole.sinr[2:])
    assert not np.allclose(irs.solve(CHANNELS, careless, seed=1).reflection, whole.reflection)


def half_power_mrt(H, G, D, rng):
    return ONES, paper.mrt(H @ G + D) / np.sqrt(2)


def batched_half_power_mrt(problem):
    reflection = np.ones((len(problem.channels), 6))
    return irs.Design(reflection, precoder=irs.mrt(problem.channels.effective(reflection), 0.5))


@pytest.mark.parametrize("method", [half_power_mrt, batched_half_power_mrt])
@pytest.mark.parametrize("arguments", [{}, {"phase_bits": 1}, {"objective": irs.SumRate()}])
def test_an_own_precoder_is_scored_as_it_stands(method, arguments):
    solution = irs.solve(CHANNELS, method, 20, **arguments)
    precoder = irs.mrt(CHANNELS.effective(np.ones((3, 6))), 0.05)
    np.testing.assert_allclose(solution.precoder, precoder)
    np.testing.assert_allclose(solution.sinr, literal_sinr(CHANNELS, np.ones((3, 6)), precoder, 10**-13.4))


def test_a_design_still_unpacks_into_three_and_keeps_its_precoder():
    design = irs.Design(1, 2, precoder=3)
    assert tuple(design) == (1, 2, ())
    assert pickle.loads(pickle.dumps(design._replace(reflection=0))).precoder == 3


def test_one_draws_failed_solves_are_reported():
    with pytest.warns(irs.FailedSolveWarning, match="6 inner"):
        irs.solve(CHANNELS, lambda H, G, D, rng: irs.Design(ONES, failed_solves=2))


def test_a_problem_with_three_required_options_is_no_draw():
    def released(problem, first, second, objective):
        assert (first, second, objective) == (1, 2, "fair")
        return np.ones((len(problem.channels), 6))

    irs.solve(CHANNELS, released, first=1, second=2, objective="fair")


def only_on_the_first_draw(H, G, D, rng):
    return half_power_mrt(H, G, D, rng) if np.allclose(G, CHANNELS.irs_ue[0], atol=0) else ONES


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda H, G, D: ONES, r"four arguments.* it requires \(H, G, D\)"),
        (lambda H, G, D, V=5: ONES, r"it requires \(H, G, D\)"),
        (lambda H, G, D, rng, V: ONES, "have a default"),
        (lambda: ONES, "four arguments"),
        (lambda H, G, D, rng: None, "`return` missing"),
        (lambda H, G, D, rng: np.diag(ONES), r"shape \[N\] = \(6,\), got shape \(6, 6\)"),
        (lambda H, G, D, rng: rng.random(6), "modulus 1"),
        (lambda H, G, D, rng: ONES * np.nan, "NaN"),
        (lambda H, G, D, rng: (ONES, D, 0), "tuple of 3"),
        (lambda H, G, D, rng: (ONES, D.T), r"precoder W .* \[M, K\] = \(4, 2\), got shape \(2, 4\)"),
        (lambda H, G, D, rng: (ONES, D * np.nan), "precoder W that holds NaN"),
        (lambda H, G, D, rng: (ONES, 1.001 * paper.mrt(D)), "too much power: ‖W‖² is 1.002"),
        (only_on_the_first_draw, "on every draw or on none"),
        (lambda problem: irs.Design(np.ones((3, 6)), precoder=np.zeros((4, 2))), r"\[T, M, K\]"),
        (lambda problem: (np.ones((3, 6)), np.zeros((3, 4, 2))), r"irs.Design\(phi, precoder=W\)"),
        (lambda problem: (yield ONES), "problem.record"),
        (np.ones((3, 6)), r"^[^\n]{0,100}phases phi.{0,100}lambda problem[^\n]{0,50}$"),
        ("converged", "sdr-converged and path-following-converged"),
    ],
)
def test_a_bad_method_is_told_the_cause(method, message):
    with pytest.raises(ValueError, match=message):
        irs.solve(CHANNELS, method)


def test_phases_are_not_rounded_under_an_own_precoder():
    with pytest.raises(ValueError, match="multiples of 2π/4 already"):
        irs.solve(CHANNELS, lambda H, G, D, rng: (np.exp(1j * ONES), paper.mrt(D)), phase_bits=2)


def test_converged_stands_for_seven_curves_and_is_no_reading():
    assert with_readings(["converged"]) == [*irs.PAPER_METHODS[:5], "sdr-converged", "path-following-converged"]
    assert "converged" not in BENCHMARKS
