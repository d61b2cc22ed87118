"""The frame of the methods that improve on a start, one draw at a time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from irs_lib.methods.allocation import allocation
from irs_lib.methods.baselines import random_phases
from irs_lib.methods.problem import Design, Problem
from irs_lib.model.arrays import abs2, quantise, single_blas_thread
from irs_lib.model.channels import Channels
from irs_lib.model.checks import one_of
from irs_lib.model.max_min import NO_PATH_GAIN, max_min_sinr
from irs_lib.optimum.bound import FAINT_GAIN

__all__: list[str] = []


def _allocation_start(problem: Problem) -> np.ndarray:
    return allocation(replace(problem)).reflection  # the copy keeps Algorithm 1's iterations out of the record


STARTS = {"random": random_phases, "allocation": _allocation_start}

# From one draw, its first phases `[N]` and its generator, to the phases visited and the number of failed solves.
Improver = Callable[[Channels, np.ndarray, np.random.Generator], tuple[list[np.ndarray], int]]


def improve_each_draw(problem: Problem, start: str, improve: Improver) -> Design:
    """Run `improve` on continuous phases, and keep the best point visited, once it is rounded to any grid.

    The start competes too, so no method ends below it. A draw that starts at SINR 0 is left there. That is a
    failed solve if paths merely cancel, and not if there is a user whom nothing reaches.
    """
    begin = STARTS[one_of("start", start, STARTS)]
    channels = problem.channels
    first = begin(problem.continuous())
    first_on_grid = first if problem.phase_bits is None else begin(problem)
    problem.record(first_on_grid)
    found = first_on_grid.copy()
    rngs = problem.generators()
    heard = is_heard(channels, first)
    failed_solves = (~heard & (channels.peak_gain().min(1) > FAINT_GAIN)).astype(int)
    with single_blas_thread():
        for index in np.flatnonzero(heard):
            draw = channels[index]
            visited, failed_solves[index] = improve(draw, first[index], rngs[index])
            on_grid = quantise(np.stack(visited), problem.phase_bits)
            problem.record(on_grid, draws=np.full(len(on_grid), index), if_better=True)
            found[index] = best_of(draw, on_grid[:, None])[0]
    return Design(best_of(channels, np.stack([first_on_grid, found])), failed_solves)


def is_heard(channels: Channels, reflection: np.ndarray) -> np.ndarray:
    """Whether every user receives something under the phases `[T, N]`. `[T]`."""
    return abs2(channels.effective(reflection)).sum(1).min(1) > NO_PATH_GAIN


def best_of(channels: Channels, candidates: np.ndarray) -> np.ndarray:
    """On each draw, the best of the phases `[C, T, N]` under the max-min precoder. `[T, N]`."""
    best = max_min_sinr(channels.effective(candidates)).argmax(0) if len(candidates) > 1 else 0
    return candidates[best, np.arange(len(channels))]
