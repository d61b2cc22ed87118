"""`convergence`: the score of each method after every iteration, from one run."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from irs_lib.methods.fairness import warn_of_handicaps
from irs_lib.methods.feasible import feasible
from irs_lib.methods.method import Curve, Method
from irs_lib.methods.problem import Design, Problem
from irs_lib.methods.solve import as_solution, checked_problem, warn_of_failed_solves
from irs_lib.methods.user_errors import showing_users_lines
from irs_lib.model import rates
from irs_lib.model.arrays import single_blas_thread
from irs_lib.model.channels import Channels, EmptyDrawsWarning, check_channels, noise_in_force, warn_of_empty_draws
from irs_lib.model.checks import real_number
from irs_lib.model.estimation import estimate
from irs_lib.model.objectives import MIN_RATE, Objective, SumRate
from irs_lib.optimum.balanced_sinr import balance
from irs_lib.optimum.sum_rate import best_precoder
from irs_lib.study.curves import Bound, CurveLike, as_curves

__all__ = ["convergence"]

POINTS_SCORED_TOGETHER = 200
SAME_SCORE = 1e-5  # a relative difference that the quick scoring of the iterates can cause


@showing_users_lines
def convergence(
    channels: Channels,
    methods: CurveLike | Sequence[CurveLike],
    power_dbm: float = 30.0,
    noise_dbm: float | None = None,
    seed: int = 0,
    phase_bits: int | None = None,
    *,
    objective: Any = MIN_RATE,
    estimation_nmse: float = 0.0,
) -> pd.DataFrame:
    """A row for each method, iteration and draw: `method`, `iteration`, `trial`, and `min_rate` in bit/s/Hz.

    Iteration 0 is the start. Each later point scores the phases that the method would keep if it stopped there, and
    the last one equals what `solve` gives. A draw that stops early holds its last value, up to the method's longest
    run. A method that has no iterations, or the bound, gives a flat line as long as the longest of the others.

    An iteration is one pass of Algorithm 1, one round of a benchmark, one vote, or one step of `joint`, so
    iterations differ greatly in cost. For a method of your own, see `Method` and `Problem.record`.

    Args:
        channels: T draws.
        methods: as in `sweep`. Use `variant` to give one of them other options.
        power_dbm: as in `solve`, like the other arguments. Under a `SumRate` the last column is `sum_rate`, weighted.
        estimation_nmse: as in `sweep`: the phases and the precoder are chosen from an `estimate`, and every point is
            scored on `channels`. A curve may then fall.
    """
    check_channels(channels)
    curves = as_curves(methods)
    noise_dbm = noise_in_force(channels, noise_dbm)
    estimation_nmse = real_number("estimation_nmse", estimation_nmse, least=0)
    known = estimate(channels, estimation_nmse, seed) if estimation_nmse else channels
    problem = checked_problem(known.normalised(power_dbm, noise_dbm), seed, phase_bits, objective)
    problem = replace(problem, estimation_nmse=estimation_nmse)
    truth = channels.normalised(power_dbm, noise_dbm) if estimation_nmse else problem.channels
    for curve in curves:
        if isinstance(curve, Bound) and isinstance(problem.objective, SumRate):
            raise ValueError(f"{curve.name!r} bounds the min-rate, so it has no meaning under SumRate; leave it out")
        curve.check_options(problem.phase_bits, objective=problem.objective)
        curve.check_sizes(channels.num_antennas, channels.num_elements, channels.num_users, problem.phase_bits)
    warn_of_empty_draws(channels)

    scores = {}
    for curve in curves:
        if isinstance(curve, Bound):
            with warnings.catch_warnings(action="ignore", category=EmptyDrawsWarning):
                bound = curve.function(channels, power_dbm, noise_dbm, phase_bits=problem.phase_bits, **curve.options)
            scores[curve.name] = bound[None]
            continue
        warn_of_handicaps(curve, problem)
        trace = _Trace(curve, problem, truth)
        with single_blas_thread():
            design = curve.run(problem.recorded_by(trace.add))
            solution = as_solution(curve, design, known, power_dbm, noise_dbm, problem.objective).scored_on(channels)
            scores[curve.name] = trace.ending_at(problem.objective.score(solution.sinr))
        warn_of_failed_solves(curve.name, solution.failed_solves)

    return scores_as_table(scores, curves, channels.trial_ids, problem.objective)


class _Iterate(NamedTuple):
    """A recorded point of one draw. It holds effective channels in place of φ, since they are small for any N."""

    draw: int
    if_better: bool
    known: np.ndarray
    true: np.ndarray
    precoder: np.ndarray | None


class _Trace:
    """The scores of the points that one method records. Points wait until there are enough to score in a batch."""

    def __init__(self, method: Method, problem: Problem, truth: Channels) -> None:
        self.name = method.name
        self.problem = problem
        self.truth = truth
        self.scores: list[list[float]] = [[] for _ in range(len(truth))]
        self.believed = np.full(len(truth), -np.inf)  # the score of each draw's kept point, on the known channels
        self.waiting: list[_Iterate] = []

    def add(self, point: Design, draws: np.ndarray, if_better: bool) -> None:
        """Take the arguments of `Problem.record`."""
        point = feasible(self.name, point, self.problem, len(draws))
        known = _effective(self.problem.channels, draws, point.reflection)
        true = _effective(self.truth, draws, point.reflection) if self.problem.estimation_nmse else known
        for row, draw in enumerate(draws):
            precoder = None if point.precoder is None else point.precoder[row]
            self.waiting.append(_Iterate(draw, if_better, known[row], true[row], precoder))
        if len(self.waiting) >= POINTS_SCORED_TOGETHER:
            self._score_waiting()

    def ending_at(self, last: np.ndarray) -> np.ndarray:
        """The scores `[iterations + 1, T]`, given the scores `[T]` of the method's answer.

        Where that answer is not the last point recorded, as after a search on the grid, it is one more iteration.
        """
        self._score_waiting()
        for scores, final in zip(self.scores, last, strict=True):
            if scores and abs(scores[-1] - final) <= SAME_SCORE * final:
                scores.pop()
            scores.append(final)
        length = max(map(len, self.scores))
        return np.array([scores + scores[-1:] * (length - len(scores)) for scores in self.scores]).T

    def _score_waiting(self) -> None:
        if not self.waiting:
            return
        for point, believed, score in zip(self.waiting, *self._scores_of(self.waiting), strict=True):
            scores = self.scores[point.draw]
            if point.if_better and believed <= self.believed[point.draw]:
                scores.append(scores[-1])
            else:
                scores.append(score)
                self.believed[point.draw] = believed
        self.waiting = []

    def _scores_of(self, points: list[_Iterate]) -> tuple[np.ndarray, np.ndarray]:
        """Each point's score on the known channels, and on the true ones."""
        objective = self.problem.objective
        known = np.stack([point.known for point in points])
        own = [row for row, point in enumerate(points) if point.precoder is not None]
        if not (own or self.problem.estimation_nmse or isinstance(objective, SumRate)):
            scores = rates.rate(np.exp(balance(known).log_sinr))  # quicker than finding the precoder
            return scores, scores
        precoders = best_precoder(objective, known)
        for row in own:
            precoders[row] = points[row].precoder
        true = np.stack([point.true for point in points])
        return objective.score(rates.sinr(known, precoders)), objective.score(rates.sinr(true, precoders))


def _effective(channels: Channels, draws: np.ndarray, reflection: np.ndarray) -> np.ndarray:
    """E for one row of `reflection` for each of the `draws`."""
    picked = slice(None) if np.array_equal(draws, np.arange(len(channels))) else draws  # a slice makes no copy
    reflected = reflection[:, :, None] * channels.irs_ue[picked]
    return channels.bs_irs[picked] @ reflected + channels.direct[picked]


def scores_as_table(
    scores: dict[str, np.ndarray], curves: Sequence[Curve], trial_ids: np.ndarray, objective: Objective
) -> pd.DataFrame:
    """The rows for each method's scores `[iterations + 1, T]`. A single row of scores becomes a flat line."""
    longest = max(map(len, scores.values()))
    parts = []
    for name, values in scores.items():
        if len(values) == 1:
            values = values.repeat(longest, axis=0)
        iteration = np.arange(len(values)).repeat(len(trial_ids))
        trial = np.tile(trial_ids, len(values))
        columns = {"method": name, "iteration": iteration, "trial": trial, objective.column: values.ravel()}
        parts.append(pd.DataFrame(columns))
    table = pd.concat(parts, ignore_index=True)
    table.attrs["looks"] = {curve.name: curve.look() for curve in curves}
    if isinstance(objective, SumRate):
        table.attrs["weighted"] = bool(objective.weights)
    return table
