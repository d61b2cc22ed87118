"""`solve`: run one method on a batch of draws, in physical units."""

import warnings
from typing import Any

import numpy as np

from irs_lib.methods.fairness import warn_of_handicaps
from irs_lib.methods.method import Method
from irs_lib.methods.problem import Design, Problem
from irs_lib.methods.table import MethodLike, as_method
from irs_lib.methods.user_errors import showing_users_lines
from irs_lib.model import rates
from irs_lib.model.channels import Channels, check_channels, noise_in_force, warn_of_empty_draws
from irs_lib.model.checks import MAX_PHASE_BITS, whole_number
from irs_lib.model.objectives import MIN_RATE, LeastPower, MinRate, Objective, SumRate
from irs_lib.model.solution import Solution
from irs_lib.optimum.sum_rate import best_precoder

__all__ = ["FailedSolveWarning", "solve"]


class FailedSolveWarning(RuntimeWarning):
    """An inner solve failed, and the method went on from its last good point."""


@showing_users_lines
def solve(
    channels: Channels,
    method: MethodLike = "allocation-rzf",
    power_dbm: float = 30.0,
    noise_dbm: float | None = None,
    seed: int = 0,
    phase_bits: int | None = None,
    *,
    objective: Any = MIN_RATE,
    **options: Any,
) -> Solution:
    """Choose the phases with `method`, then the best precoder for them, and evaluate Eq. (3).

    Args:
        channels: T draws.
        method: a method's name, a `Method`, a function of your own (see `Method`), or ``"mine.py:mine"`` for the
            function `mine` in that file.
        power_dbm: the transmit power P.
        noise_dbm: the total noise power σ²B; by default the channels' own, or the paper's −104 if they have none.
        seed: the seed of the method's own randomness.
        phase_bits: restrict the phases to multiples of 2π / 2^bits.
        objective: the paper's min-rate by default, or a `SumRate`. It chooses the precoder, unless the method returns
            its own. "vote", "joint" and "wmmse" also choose their phases for it.
        options: the method's own keyword arguments.
    """
    check_channels(channels)
    chosen = as_method(method)
    if not isinstance(objective, Objective) and chosen.has_option("objective"):
        options["objective"] = objective
        objective = MIN_RATE
    chosen = chosen.with_options(**options)
    noise_dbm = noise_in_force(channels, noise_dbm)
    problem = checked_problem(channels.normalised(power_dbm, noise_dbm), seed, phase_bits, objective)
    chosen.check_sizes(channels.num_antennas, channels.num_elements, channels.num_users)
    warn_of_empty_draws(channels)
    warn_of_handicaps(chosen, problem)

    solution = as_solution(chosen, chosen.run(problem), channels, power_dbm, noise_dbm, problem.objective)
    warn_of_failed_solves(chosen.name, solution.failed_solves)
    return solution


def checked_problem(channels: Channels, seed: int, phase_bits: int | None, objective: Any = MIN_RATE) -> Problem:
    """The `Problem` for normalised channels, once the other arguments have been checked."""
    if phase_bits is not None:
        phase_bits = whole_number("phase_bits", phase_bits, most=MAX_PHASE_BITS)
    if objective is None:
        objective = MIN_RATE
    if isinstance(objective, LeastPower):
        raise ValueError(
            "the objective LeastPower has no meaning at a given power. "
            "Use irs.least_power(channels, method, sinr_db), or irs.sweep."
        )
    if not isinstance(objective, MinRate | SumRate):
        raise ValueError(f"objective must be irs.SumRate(...), or left out for the min-rate; got {objective!r}")
    if isinstance(objective, SumRate):
        objective.weights_for(channels.num_users)
    return Problem(channels, whole_number("seed", seed, 0), phase_bits, objective)


def as_solution(
    method: Method, design: Design, channels: Channels, power_dbm: float, noise_dbm: float, objective: MinRate | SumRate
) -> Solution:
    """A checked design in physical units, with its precoder and its SINRs."""
    power_w = rates.dbm_to_watts(power_dbm)
    noise_w = rates.dbm_to_watts(noise_dbm)
    effective = channels.effective(design.reflection)
    if design.precoder is None:
        precoder = best_precoder(objective, effective, power_w, noise_w)
    else:
        precoder = np.sqrt(power_w) * design.precoder
    return Solution(
        method=method.name,
        power_dbm=float(power_dbm),
        noise_dbm=float(noise_dbm),
        reflection=design.reflection,
        precoder=precoder,
        sinr=rates.sinr(effective, precoder, noise_w),
        failed_solves=np.asarray(design.failed_solves),
        history=design.history,
    )


def warn_of_failed_solves(name: str, failed_solves: np.ndarray) -> None:
    """Warn the caller's caller if any of the counts `[T]` is above zero."""
    if failed_solves.any():
        message = (
            f"{name}: {failed_solves.sum()} inner solve(s) failed, on {np.count_nonzero(failed_solves)} of "
            f"{len(failed_solves)} draws. Each kept its last good point. Solution.failed_solves, or that column of a "
            "sweep, counts them for each draw."
        )
        warnings.warn(message, FailedSolveWarning, stacklevel=3)
