"""`least_power`: the transmit power that a method needs to give every user a target SINR.

Inside this file the noise is 1, and a power P is held as ln P.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from irs_lib.methods.fairness import warn_of_handicaps
from irs_lib.methods.method import Curve, Method
from irs_lib.methods.problem import Problem
from irs_lib.methods.solve import checked_problem, warn_of_failed_solves
from irs_lib.methods.table import MethodLike, as_method
from irs_lib.methods.user_errors import showing_users_lines
from irs_lib.model.arrays import abs2, hermitian, single_blas_thread
from irs_lib.model.channels import MAX_SNR_DB, Channels, at_powers, check_channels, noise_in_force, warn_of_empty_draws
from irs_lib.model.checks import real_number
from irs_lib.model.max_min import max_min_sinr
from irs_lib.model.objectives import MAX_TARGET_DB
from irs_lib.model.rates import signal_and_interference, sinr
from irs_lib.optimum.balanced_sinr import balance
from irs_lib.optimum.bound import bound_limits, upper_bound
from irs_lib.optimum.power_search import search_power

__all__ = ["least_power"]

DB = np.log(10) / 10  # one decibel in ln P
MAX_ROUNDS = 5
SETTLED = 0.5 * DB  # phases that were chosen this near to the power that they need are not chosen again
RETRY = 10 * DB  # after a round that did not reach the target, the next runs at a power higher by this much
OPTIMAL = 1e-4  # a precoder whose SINR is within this share of the highest is the max-min precoder
BALANCED = 1e-2  # a precoder whose users' SINRs are within this share of each other has balanced its powers
EXACT_TOLERANCE = 1e-6
CEILING_MARGIN = 1e-8  # in ln γ, so that rounding cannot reach a target that lies exactly on the SINR's ceiling
MAX_EXACT_STEPS = 100
FLOOR_TOLERANCE = 0.01 * DB
MAX_FLOOR_STEPS = 20


@showing_users_lines
def least_power(
    channels: Channels,
    method: MethodLike,
    sinr_db: float,
    noise_dbm: float | None = None,
    seed: int = 0,
    phase_bits: int | None = None,
    **options: Any,
) -> np.ndarray:
    """The least power in dBm, `[T]`, at which `method` gives every user the SINR `sinr_db`.

    A method's phases depend on the power. So the method runs at an estimate of the answer, the exact power for its
    phases becomes the next estimate, and the best of a few such rounds counts. The answer is infinite where
    interference, or a user with no path, puts the target out of reach.

    A precoder of the method's own may have any norm, and is scaled. If it gave all users the same SINR, its beams'
    powers are balanced again. If it was the max-min precoder in every round, the phases alone count.

    Args:
        channels: T draws.
        method: as in `solve`, or "upper-bound" for a power that no phases and no precoder can undercut.
        sinr_db: the target.
        noise_dbm: as in `solve`, like `seed`, `phase_bits` and `options`.
    """
    check_channels(channels)
    if isinstance(method, Curve):
        curve: Curve = method
    elif method is upper_bound or (isinstance(method, str) and method == "upper-bound"):
        curve = Curve("upper-bound", upper_bound, limits=bound_limits)
    else:
        curve = as_method(method)
    curve = curve.with_options(**options)
    noise_dbm = noise_in_force(channels, noise_dbm)
    warn_of_empty_draws(channels)
    sinr_db = real_number("sinr_db", sinr_db, -MAX_TARGET_DB, MAX_TARGET_DB)
    problem = replace(checked_problem(channels, seed, phase_bits), sinr_db=sinr_db)
    if isinstance(curve, Method):
        warn_of_handicaps(curve, problem)
    power_dbm, failed_solves = solve_least_power(problem, curve, real_number("noise_dbm", noise_dbm))
    warn_of_failed_solves(curve.name, failed_solves)
    return power_dbm


def solve_least_power(problem: Problem, method: Any, noise_dbm: float) -> tuple[np.ndarray, np.ndarray]:
    """`least_power` for a `Method` or the bound, without its warnings: dBm `[T]`, and the failed solves `[T]`.

    The problem has a target, and its channels are not yet normalised.
    """
    channels = problem.channels
    method.check_sizes(channels.num_antennas, channels.num_elements, channels.num_users, problem.phase_bits)
    with single_blas_thread():
        if method.function is upper_bound:
            log_power = _floor(problem, method)
            failed_solves = np.zeros(len(channels), int)
        else:
            method.check_options(problem.phase_bits)
            log_power, failed_solves = _rounds(problem, method)
    return noise_dbm + log_power / DB, failed_solves


def returns_precoder(problem: Problem, method: Method) -> bool:
    """Whether the method returns a precoder of its own, in the first round of the first draw that has one."""
    active, estimate, _ = _first_round(problem)
    if not active.size:
        return False
    scaled = at_powers(problem.channels, active[:1], np.exp(estimate[:1]))
    return method.run(replace(problem, channels=scaled)).precoder is not None


def _first_round(problem: Problem) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The draws that may reach the target, a first estimate of their ln P, and the highest ln P `[T]` to try."""
    channels = problem.channels
    lowest, highest = _power_range(channels.peak_gain(), _log_target(problem))
    active = np.flatnonzero(lowest < highest)
    # The estimate serves each user without interference, at its mean gain under random phases.
    mean_gain = abs2(channels.direct).sum(1) + (abs2(channels.bs_irs).sum(1)[:, None] @ abs2(channels.irs_ue))[:, 0]
    estimate, _ = _power_range(mean_gain, _log_target(problem))
    return active, np.minimum(estimate, highest)[active], highest


def _rounds(problem: Problem, method: Method) -> tuple[np.ndarray, np.ndarray]:
    """The least ln P `[T]` over the rounds, and their failed solves `[T]`."""
    trials = len(problem.channels)
    log_target = _log_target(problem)
    with_max_min = np.full(trials, np.inf)
    with_own = np.full(trials, np.inf)
    uses_max_min = np.ones(trials, bool)  # in every round so far
    failed_solves = np.zeros(trials, int)
    active, estimate, highest = _first_round(problem)
    for _ in range(MAX_ROUNDS):
        if not active.size:
            break
        estimate = np.minimum(estimate, highest[active])
        scaled = at_powers(problem.channels, active, np.exp(estimate))
        design = method.run(replace(problem, channels=scaled))
        effective = scaled.effective(design.reflection)
        failed_solves[active] += np.asarray(design.failed_solves, int)

        change = np.empty(len(active))
        if design.precoder is not None:
            norms = np.linalg.norm(design.precoder, axis=(1, 2), keepdims=True)
            precoder = design.precoder / np.where(norms > 0, norms, 1)
            change = _log_power_of_own(effective, precoder, log_target)
            with_own[active] = np.minimum(with_own[active], estimate + change)
            uses_max_min[active] &= sinr(effective, precoder).min(1) >= (1 - OPTIMAL) * max_min_sinr(effective)
        exact = uses_max_min[active]
        draws = active[exact]
        change[exact], unsettled = exact_log_power(effective[exact], log_target, highest[draws] - estimate[exact])
        with_max_min[draws] = np.minimum(with_max_min[draws], (estimate + change)[exact])
        failed_solves[draws] += unsettled

        going_on = np.abs(change) > SETTLED
        estimate = (estimate + np.where(np.isfinite(change), change, RETRY))[going_on]
        active = active[going_on]
    best = np.where(uses_max_min, with_max_min, with_own)
    return np.where(best < highest, best, np.inf), failed_solves


def exact_log_power(effective: np.ndarray, log_target: float, highest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ln P `[T]` at which the max-min SINR of E `[T, M, K]` equals the target, and whether the search failed."""

    def log_sinr_at(draws: np.ndarray, log_power: np.ndarray) -> np.ndarray:
        return balance(effective[draws] * np.exp(log_power / 2)[:, None, None], tolerance=EXACT_TOLERANCE).log_sinr

    lowest, _ = _power_range(abs2(effective).sum(1), log_target)
    log_power, unsettled = search_power(
        log_sinr_at, log_target + CEILING_MARGIN, lowest, highest, EXACT_TOLERANCE, MAX_EXACT_STEPS
    )
    return log_power + EXACT_TOLERANCE, unsettled  # the search ends just short of the target


def _log_power_of_own(effective: np.ndarray, precoder: np.ndarray, log_target: float) -> np.ndarray:
    """The ln P `[T]` at which a W of norm 1 reaches the target. Scaled, 1 / P = min_k (signal_k / γ − interference_k).

    Scaling upsets a balance between users who hear unequal shares of noise, so a balanced W gets new powers.
    """
    received = abs2(hermitian(effective) @ precoder)
    signal, interference = signal_and_interference(received)
    needed = signal * np.exp(-log_target)
    margin = (needed - interference).min(1)
    power = np.divide(1, margin, out=np.full(len(margin), np.inf), where=margin > 0)

    sinrs = signal / (interference + 1)
    for draw in np.flatnonzero(sinrs.min(1) > (1 - BALANCED) * sinrs.max(1)):
        # With beam i's power multiplied by x_i, user k is on target if x_k signal_k / γ − Σ_{i≠k} x_i received_ki = 1.
        system = -received[draw]
        np.fill_diagonal(system, needed[draw])
        if np.linalg.eigvals(system).real.min() > CEILING_MARGIN * needed[draw].min():  # or else no x > 0 solves it
            factors = np.linalg.solve(system, np.ones(len(system)))
            power[draw] = abs2(precoder[draw]).sum(0) @ factors
    return np.log(power)


def _floor(problem: Problem, bound: Curve) -> np.ndarray:
    """An ln P `[T]` that nothing can undercut. It is valid even if the search runs out of steps."""
    if "power_dbm" in bound.options:
        raise ValueError("power_dbm has no meaning here, since least_power finds the power")
    options = {"progress": False} | bound.options

    def log_sinr_at(draws: np.ndarray, log_power: np.ndarray) -> np.ndarray:
        scaled = at_powers(problem.channels, draws, np.exp(log_power))
        rate = upper_bound(scaled, 0, 0, phase_bits=problem.phase_bits, **options)
        return np.log(np.expm1(rate * np.log(2)))

    log_target = _log_target(problem)
    lowest, highest = _power_range(problem.channels.peak_gain(), log_target)
    return search_power(log_sinr_at, log_target, lowest, highest, FLOOR_TOLERANCE, MAX_FLOOR_STEPS)[0]


def _log_target(problem: Problem) -> float:
    assert problem.sinr_db is not None
    return DB * problem.sinr_db


def _power_range(gains: np.ndarray, log_target: float) -> tuple[np.ndarray, np.ndarray]:
    """For gains `[T, K]`, the ln P that the target needs without interference, and the most that doubles resolve."""
    with np.errstate(divide="ignore", over="ignore"):  # a user with no path needs an infinite power
        lowest = log_target + np.log((1 / gains).sum(1))
    highest = (MAX_SNR_DB - 1) * DB - np.log(np.maximum(gains.max(1), np.finfo(float).tiny))
    return lowest, highest
