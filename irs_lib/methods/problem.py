"""What every method is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from irs_lib.model.arrays import quantise
from irs_lib.model.channels import Channels
from irs_lib.model.max_min import max_min_sinr
from irs_lib.model.randomness import Stream, generator


@dataclass(frozen=True)
class Problem:
    """The one positional argument of a method.

    Attributes:
        channels: T draws with power and noise folded in, so that both equal 1.
        seed: the seed of the method's own randomness; see `generators`.
        phase_bits: the resolution of the phases, or `None` for continuous ones.
    """

    channels: Channels
    seed: int = 0
    phase_bits: int | None = None

    def generators(self, stream: Stream = Stream.SEARCH) -> list[np.random.Generator]:
        """One generator a draw, each a function of the seed and the draw's number alone."""
        return [generator(self.seed, trial, stream) for trial in self.channels.trial_ids]

    def continuous(self) -> "Problem":
        """The same problem without the phase grid."""
        return replace(self, phase_bits=None)


class Design(NamedTuple):
    """A method's answer: phases `[T, N]`, failed inner solves `[T]`, and any history. Bare phases will also do."""

    reflection: np.ndarray
    failed_solves: np.ndarray | None = None
    history: tuple = ()


def draw_by_draw(problem: Problem, start: np.ndarray, improve: Callable[..., tuple[np.ndarray, int]]) -> Design:
    """Call `improve(draw, reflection [N], rng)` on each draw, from its row of `start` `[T, N]`.

    A draw that starts at SINR 0 has a user whom nothing reaches, and keeps its start.
    """
    reflection, failed_solves = quantise(start, problem.phase_bits).copy(), np.zeros(len(start), int)
    rngs = problem.generators()
    with single_blas_thread():
        for index in np.flatnonzero(max_min_sinr(problem.channels.effective(start)) > 0):
            reflection[index], failed_solves[index] = improve(problem.channels[index], start[index], rngs[index])
    return Design(reflection, failed_solves)


def best_of(channels: Channels, candidates: np.ndarray) -> np.ndarray:
    """On each draw, the best of the phases `[C, T, N]` under the max-min precoder; the first if tied. `[T, N]`."""
    best = max_min_sinr(channels.effective(candidates)).argmax(0)
    return candidates[best, np.arange(channels.trials)]


def single_blas_thread() -> Any:
    """A context with one BLAS thread: these matrices are too small for more, and workers must not compete."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
