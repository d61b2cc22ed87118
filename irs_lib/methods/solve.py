"""`solve`: run one method on a batch of draws, in physical units."""

import warnings
from typing import Any

import numpy as np

from irs_lib.methods.baselines import NoSurface
from irs_lib.methods.method import Method
from irs_lib.methods.problem import Design, Problem
from irs_lib.methods.table import MethodLike, as_method
from irs_lib.model import rates
from irs_lib.model.arrays import quantise
from irs_lib.model.channels import Channels, check_channels, noise_in_force
from irs_lib.model.checks import MAX_PHASE_BITS, whole_number
from irs_lib.model.max_min import max_min_precoder
from irs_lib.model.solution import Solution


class FailedSolveWarning(RuntimeWarning):
    """An inner solve failed, and the method went on from its last good point."""


def solve(
    channels: Channels,
    method: MethodLike = "allocation-rzf",
    power_dbm: float = 30.0,
    noise_dbm: float | None = None,
    seed: int = 0,
    phase_bits: int | None = None,
    **options: Any,
) -> Solution:
    """Choose the phases with `method`, then the max-min precoder for them, and evaluate Eq. (3).

    Args:
        channels: T draws.
        method: a name in `METHODS`, a `Method`, or a function from a `Problem` to phases `[T, N]`.
        power_dbm: the transmit power P.
        noise_dbm: the total noise power σ²B; by default the channels' own, or the paper's −104 if they have none.
        seed: the seed of the method's own randomness.
        phase_bits: restrict the phases to multiples of 2π / 2^bits.
        options: the method's own keyword arguments.
    """
    check_channels(channels)
    noise_dbm = noise_in_force(channels, noise_dbm)
    chosen = as_method(method).with_options(**options)
    chosen.check_sizes(channels.num_antennas, channels.num_elements, channels.num_users)
    if phase_bits is not None:
        phase_bits = whole_number("phase_bits", phase_bits, most=MAX_PHASE_BITS)
    problem = Problem(channels.normalised(power_dbm, noise_dbm), whole_number("seed", seed, 0), phase_bits)

    answer = chosen.function(problem, **chosen.options)
    design = answer if isinstance(answer, Design) else Design(answer)
    reflection = design.reflection if isinstance(design, NoSurface) else _feasible(chosen, design.reflection, problem)
    failed_solves = np.zeros(channels.trials, int) if design.failed_solves is None else np.asarray(design.failed_solves)
    if failed_solves.shape != (channels.trials,):
        raise ValueError(
            f"method {chosen.name!r} must count failed solves for each draw, got shape {failed_solves.shape}"
        )
    if failed_solves.any():
        message = (
            f"{chosen.name}: {failed_solves.sum()} inner solve(s) failed, on {np.count_nonzero(failed_solves)} of "
            f"{channels.trials} draws. Each kept its last good point; see Solution.failed_solves."
        )
        warnings.warn(message, FailedSolveWarning, stacklevel=2)

    power_w, noise_w = rates.dbm_to_watts(power_dbm), rates.dbm_to_watts(noise_dbm)
    effective = channels.effective(reflection)
    precoder = max_min_precoder(effective, power_w, noise_w)
    sinr = rates.sinr(effective, precoder, noise_w)
    return Solution(
        chosen.name, float(power_dbm), float(noise_dbm), reflection, precoder, sinr, failed_solves, design.history
    )


def _feasible(method: Method, answer: Any, problem: Problem) -> np.ndarray:
    """The method's phases, checked and on the grid, so that no method can score with an impossible surface."""
    reflection, shape = np.asarray(answer), (problem.channels.trials, problem.channels.num_elements)
    if reflection.shape != shape or reflection.dtype.kind not in "iufc":
        raise ValueError(
            f"method {method.name!r} must return numbers of shape [T, N] = {shape}, "
            f"got shape {reflection.shape} of type {reflection.dtype}"
        )
    if not np.allclose(np.abs(reflection), 1, rtol=0, atol=1e-6):
        raise ValueError(
            f"method {method.name!r} must return coefficients exp(jθ) of modulus 1, "
            f"got moduli from {np.abs(reflection).min():g} to {np.abs(reflection).max():g}"
        )
    return quantise(reflection.astype(complex), problem.phase_bits)
