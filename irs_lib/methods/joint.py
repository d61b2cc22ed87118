"""Joint ascent (ours, not the paper's): climb the max-min SINR itself, with the precoder always optimal."""

import numpy as np

from irs_lib.methods.grid_search import search_grid
from irs_lib.methods.iterative import STARTS
from irs_lib.methods.problem import Design, Problem
from irs_lib.methods.vote import count_votes, scattered
from irs_lib.model.arrays import abs2, single_blas_thread
from irs_lib.model.channels import Channels
from irs_lib.model.checks import one_of, real_number, whole_number
from irs_lib.optimum.ascent import NO_SINR, climb
from irs_lib.optimum.balanced_sinr import LOG_SINR_ERROR, balance

OPENING_VOTES = 2  # they make the long turns, for which L-BFGS would need more steps
LONG_CLIMB = 1.0  # in ln t
CANCELLED = 1e-24  # of a user's greatest gain; less is what rounding leaves of zero


def joint(
    problem: Problem, *, start: str = "allocation", max_steps: int = 500, tolerance: float = 1e-5, restarts: int = 8
) -> Design:
    """A few votes, then L-BFGS on ln t. It never ends below its start. With `phase_bits` it goes on to search the grid.

    Args:
        start: Algorithm 1's answer ("allocation"), or "random" phases.
        max_steps: the most L-BFGS steps. Running out of them counts as a failed solve.
        tolerance: stop once the next step promises to raise the SINR by less than this share.
        restarts: the number of randomly dithered roundings that the grid search also starts from.
    """
    max_steps, restarts = whole_number("max_steps", max_steps), whole_number("restarts", restarts, 0, 1000)
    tolerance, begin = real_number("tolerance", tolerance, 0, 1), STARTS[one_of("start", start, STARTS)]
    with single_blas_thread():
        reflection, failed = _ascend_all(problem.channels, begin(problem.continuous()), max_steps, tolerance)
        if problem.phase_bits is not None:
            reflection = search_grid(problem, reflection, begin(problem), restarts)
    return Design(reflection, failed.astype(int))


def ascend(draw: Channels, reflection: np.ndarray, max_steps: int, tolerance: float) -> tuple[np.ndarray, bool]:
    """For one draw, a local maximum φ `[N]` above `reflection`, and whether the optimiser failed to reach it."""
    found, failed = _ascend_all(draw, np.asarray(reflection, complex)[None], max_steps, tolerance)
    return found[0], bool(failed[0])


def _ascend_all(
    channels: Channels, first: np.ndarray, max_steps: int, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The same for every draw: φ `[T, N]` and the failures `[T]`."""
    effective = channels.effective(first)
    to_beat = np.maximum(balance(effective).log_sinr, NO_SINR) + LOG_SINR_ERROR
    # Where a user's paths cancel, there is no slope to follow.
    flat = (abs2(effective).sum(1) < CANCELLED * channels.peak_gain()).any(1, keepdims=True)
    voted, powers = count_votes(channels, np.where(flat, scattered(channels), first), OPENING_VOTES)
    found, log_sinr, failed = _climb_phases(channels, voted, max_steps, tolerance, powers)
    # A vote can lose ground. And where the start lies far below the peak, there are often other peaks.
    # Such draws also climb straight from their start, and keep the higher end.
    again = np.flatnonzero((log_sinr < to_beat) | (log_sinr > to_beat + LONG_CLIMB))
    if again.size:
        second = _climb_phases(channels[again], first[again], max_steps, tolerance)
        higher = second[1] > log_sinr[again] + LOG_SINR_ERROR
        for field, update in zip((found, log_sinr, failed), second, strict=True):
            field[again[higher]] = update[higher]
    return np.where((log_sinr > to_beat)[:, None], found, first), failed


def _climb_phases(
    channels: Channels, first: np.ndarray, max_steps: int, tolerance: float, powers: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    factor = np.append(first, np.ones((len(first), 1)), axis=1)[:, :, None]
    peak, failed = climb(channels, factor, max_steps, tolerance, powers=powers)
    return peak.factor[:, :-1, 0] / peak.factor[:, -1], peak.log_sinr, failed
