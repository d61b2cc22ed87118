"""Joint ascent (ours, not the paper's): climb the max-min SINR itself, with the precoder always optimal."""

from functools import partial

import numpy as np

from irs_lib.methods.grid_search import search_grid
from irs_lib.methods.iterative import STARTS
from irs_lib.methods.problem import Design, Problem
from irs_lib.methods.vote import ITERATIONS, count_votes, scattered
from irs_lib.model.arrays import abs2, single_blas_thread
from irs_lib.model.channels import Channels
from irs_lib.model.checks import one_of, real_number, whole_number
from irs_lib.model.objectives import SumRate
from irs_lib.optimum.ascent import NO_SINR, Point, climb
from irs_lib.optimum.balanced_sinr import LOG_SINR_ERROR
from irs_lib.optimum.one_user import best_user_phases
from irs_lib.optimum.sum_rate import best_score, power_control

__all__ = ["CANCELLED", "LONG_CLIMB", "OPENING_VOTES", "ascend", "joint"]

OPENING_VOTES = 2  # they make the long turns, for which L-BFGS would need more steps
LONG_CLIMB = 1.0  # in ln t
CANCELLED = 1e-24  # of a user's greatest gain; less is what rounding leaves of zero


def joint(
    problem: Problem, *, start: str = "allocation", max_steps: int = 500, tolerance: float = 1e-5, restarts: int = 8
) -> Design:
    """A few votes, then L-BFGS on ln t. It never ends below its start. With `phase_bits` it goes on to search the grid.

    Under a `SumRate` it climbs that objective from the vote's answer and from its start, and keeps the highest peak.
    Where one user alone might do better still, it also climbs from the best phases for a single user.

    Args:
        start: Algorithm 1's answer ("allocation"), or "random" phases.
        max_steps: the most L-BFGS steps. Running out of them counts as a failed solve.
        tolerance: stop once the next step is predicted to raise the SINR by less than this share.
        restarts: the number of randomly dithered roundings that the grid search also starts from.
    """
    max_steps = whole_number("max_steps", max_steps)
    restarts = whole_number("restarts", restarts, 0, 1000)
    tolerance = real_number("tolerance", tolerance, 0, 1)
    begin = STARTS[one_of("start", start, STARTS)]
    with single_blas_thread():
        first = begin(problem.continuous())
        first_on_grid = first if problem.phase_bits is None else begin(problem)
        problem.record(first_on_grid)
        reflection, failed = _ascend_all(problem, first, max_steps, tolerance)
        if problem.phase_bits is not None:
            reflection = search_grid(problem, reflection, first_on_grid, restarts)
        if isinstance(problem.objective, SumRate):
            # The precoder is found afresh for the last phases, and may end on another peak than the ascent did.
            gained = _score(problem, reflection) > _score(problem, first_on_grid) * (1 + LOG_SINR_ERROR)
            reflection = np.where(gained[:, None], reflection, first_on_grid)
    return Design(reflection, failed.astype(int))


def ascend(draw: Channels, reflection: np.ndarray, max_steps: int, tolerance: float) -> tuple[np.ndarray, bool]:
    """For one draw, a local maximum φ `[N]` above `reflection`, and whether the optimiser failed to reach it."""
    found, failed = _ascend_all(Problem(draw), np.asarray(reflection, complex)[None], max_steps, tolerance)
    return found[0], bool(failed[0])


def _ascend_all(problem: Problem, first: np.ndarray, max_steps: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The same for every draw: φ `[T, N]` and the failures `[T]`."""
    channels = problem.channels
    control = power_control(problem.objective, channels.num_users)
    record = partial(problem.record, if_better=True)

    def climb_from(
        start: np.ndarray, draws: np.ndarray, powers: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For these draws, φ and ln t at the peak above `start`, and the failures."""

        def record_step(climbing: np.ndarray, point: Point) -> np.ndarray:
            record(_phases_of(point), draws=draws[climbing])
            return np.zeros(len(climbing), bool)  # no draw is told to stop

        some = channels if len(draws) == len(channels) else channels[draws]
        factor = np.append(start, np.ones((len(start), 1)), axis=1)[:, :, None]
        stop = record_step if problem.recorder else None
        peak, failed = climb(
            some, factor, max_steps, tolerance, powers=powers, stop=stop, stop_every=1, objective=control
        )
        return _phases_of(peak), peak.log_sinr, failed

    effective = channels.effective(first)
    to_beat = np.maximum(control(effective).log_sinr, NO_SINR) + LOG_SINR_ERROR
    for_sum_rate = isinstance(problem.objective, SumRate)
    if for_sum_rate:  # the start tends to fix which users are served, and the vote's own start often chooses better
        voting = power_control(problem.objective, channels.num_users, voting=True)
        voted, powers = count_votes(channels, scattered(channels), ITERATIONS, control=voting, record=record)
    else:
        # Where a user's paths cancel, there is no slope to follow.
        flat = (abs2(effective).sum(1) < CANCELLED * channels.peak_gain()).any(1, keepdims=True)
        voted, powers = count_votes(channels, np.where(flat, scattered(channels), first), OPENING_VOTES, record=record)
    found, log_sinr, failed = climb_from(voted, np.arange(len(channels)), powers)

    def climb_again(draws: np.ndarray, start: np.ndarray) -> None:
        """Climb these draws from another start, and keep the higher end."""
        if draws.size:
            other = climb_from(start, draws)
            higher = other[1] > log_sinr[draws] + LOG_SINR_ERROR
            for field, update in zip((found, log_sinr, failed), other, strict=True):
                field[draws[higher]] = update[higher]

    # A vote can lose ground. And under the sum rate, or where the start lies far below the peak, there are often other
    # peaks. Such draws also climb straight from their start.
    again = np.flatnonzero(for_sum_rate | (log_sinr < to_beat) | (log_sinr > to_beat + LONG_CLIMB))
    climb_again(again, first[again])
    if isinstance(problem.objective, SumRate):
        weights = problem.objective.weights_for(channels.num_users)
        mean_rate = np.log2(1 + np.exp(log_sinr))
        climb_again(*best_user_phases(channels, weights / weights.sum(), mean_rate))
    return np.where((log_sinr > to_beat)[:, None], found, first), failed


def _phases_of(point: Point) -> np.ndarray:
    """φ `[T, N]` from v = [φ; 1], which the ascent knows only up to a common turn."""
    return point.factor[:, :-1, 0] / point.factor[:, -1]


def _score(problem: Problem, reflection: np.ndarray) -> np.ndarray:
    return best_score(problem.objective, problem.channels.effective(reflection))
