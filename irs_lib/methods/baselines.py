"""The two baselines of Sec. IV."""

import numpy as np

from irs_lib.methods.problem import Design, Problem
from irs_lib.model.arrays import quantise
from irs_lib.model.randomness import Stream

__all__ = ["NoSurface", "no_irs", "random_phases"]


class NoSurface(Design):
    """The one design whose coefficients are not of modulus 1."""


def no_irs(problem: Problem) -> NoSurface:
    """No surface: φ = 0, `[T, N]`."""
    return NoSurface(np.zeros((problem.channels.trials, problem.channels.num_elements), complex))


def random_phases(problem: Problem) -> np.ndarray:
    """Independent uniform phases, `[T, N]`. Every method with a random start begins from these."""
    turns = np.stack([rng.random(problem.channels.num_elements) for rng in problem.generators(Stream.PHASES)])
    return quantise(np.exp(2j * np.pi * turns), problem.phase_bits)
