"""The vote (ours, not the paper's): Eq. (11) with every user heard on every element. Notebook 09 derives it."""

from collections.abc import Callable

import numpy as np

from irs_lib.methods.problem import Problem
from irs_lib.model.arrays import blocks, quantise, single_blas_thread, unit_phasor
from irs_lib.model.channels import Channels
from irs_lib.model.checks import real_number, whole_number
from irs_lib.optimum.balanced_sinr import Balanced, Paths, balance
from irs_lib.optimum.sum_rate import power_control

__all__ = ["ITERATIONS", "MOMENTUM", "ROUGH_BALANCE", "count_votes", "scattered", "vote"]

ITERATIONS = 10
MOMENTUM = 0.7
ROUGH_BALANCE = 0.3  # the imbalance of ln γ_k that a vote accepts: as a rule, one Newton step on the uplink powers


def vote(problem: Problem, *, iterations: int = ITERATIONS, momentum: float = MOMENTUM) -> np.ndarray:
    """Turn each element to the weighted sum of what all users ask of it. Nothing is random. Returns φ, `[T, N]`.

    The sum is ∇, the gradient of ln t in φ. An iteration sets ``s ← momentum · s + ∇ / mean|∇|`` and ``φ = s / |s|``.
    Under a `SumRate`, it is the gradient of that objective. A vote can lose ground, so it may end below its start.

    Args:
        iterations: the number of votes.
        momentum: the weight left to earlier votes, from 0 to 1. Without it the phases can swing to and fro.
    """
    iterations = whole_number("iterations", iterations, most=10_000)
    momentum = real_number("momentum", momentum, 0, 1)
    channels = problem.channels
    control = power_control(problem.objective, channels.num_users, voting=True)
    first = scattered(channels)
    problem.record(first)
    with single_blas_thread():
        reflection, _ = count_votes(channels, first, iterations, momentum, problem.phase_bits, control, problem.record)
    return reflection


def scattered(channels: Channels) -> np.ndarray:
    """A start without a pattern, `[T, N]`. From φ = 1, real channels would never leave the real axis."""
    return np.tile(np.exp(1j * np.arange(1, channels.num_elements + 1) ** 2), (len(channels), 1))


def count_votes(
    channels: Channels,
    first: np.ndarray,
    iterations: int,
    momentum: float = MOMENTUM,
    phase_bits: int | None = None,
    control: Callable[..., Balanced] = balance,
    record: Callable[..., None] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """φ `[T, N]` after some votes from the phases `first`, and the last uplink powers `[T, K]`.

    `control` finds the uplink powers and the gradient for the objective, and `record` is as in `Problem`.
    """
    trials, size = first.shape
    reflection = np.empty_like(first)
    last_powers = np.empty((trials, channels.num_users))
    for draws in blocks(trials, size * (channels.num_antennas + 4 * channels.num_users)):
        paths = Paths.of(channels, draws)
        columns = np.ones((len(draws), 1, size + 1), complex)  # v = [φ; 1]
        columns[:, 0, :-1] = first[draws]
        tally = np.zeros((len(draws), size), complex)
        powers = None
        for _ in range(iterations):
            balanced = control(paths.effective(columns), powers, ROUGH_BALANCE)
            powers = balanced.powers
            asked = paths.gradient(balanced)[:, 0, :-1]
            tally = momentum * tally + asked * (1 / (np.abs(asked).mean(1, keepdims=True) + 1e-200))
            columns[:, 0, :-1] = quantise(unit_phasor(tally), phase_bits)
            if record:
                record(columns[:, 0, :-1], draws=draws)
        reflection[draws] = columns[:, 0, :-1]
        last_powers[draws] = powers
    return reflection, last_powers
