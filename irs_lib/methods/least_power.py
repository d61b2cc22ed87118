"""`least_power`: the transmit power that a method needs to give every user a target SINR.

Inside this file the noise is 1, and a power P is held as ln P.
"""

from typing import Any

import numpy as np

from irs_lib.methods.method import Curve, Method
from irs_lib.methods.solve import checked_problem, warn_of_failed_solves
from irs_lib.methods.table import MethodLike, as_method
from irs_lib.model.arrays import abs2, hermitian, single_blas_thread
from irs_lib.model.channels import MAX_SNR_DB, Channels, at_powers, check_channels, noise_in_force, warn_of_empty_draws
from irs_lib.model.checks import real_number
from irs_lib.model.objectives import MAX_TARGET_DB
from irs_lib.model.rates import signal_and_interference
from irs_lib.optimum.balanced_sinr import balance
from irs_lib.optimum.bound import bound_limits, upper_bound
from irs_lib.optimum.power_search import search_power

__all__ = ["least_power"]

DB = np.log(10) / 10  # one decibel in ln P
MAX_ROUNDS = 5
SETTLED = 0.5 * DB  # phases that were chosen this near to the power that they need are not chosen again
RETRY = 10 * DB  # after a round that did not reach the target, the next runs at a power higher by this much
EXACT_TOLERANCE = 1e-6
CEILING_MARGIN = 1e-8  # in ln γ, so that rounding cannot reach a target that lies exactly on the SINR's ceiling
MAX_EXACT_STEPS = 100
FLOOR_TOLERANCE = 0.01 * DB
MAX_FLOOR_STEPS = 20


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
    phases becomes the next estimate, and the best of a few such rounds counts. A precoder of the method's own is
    only scaled. The answer is infinite where interference, or a user with no path, puts the target out of reach.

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
    power_dbm, failed_solves = solve_least_power(channels, curve, sinr_db, noise_dbm, seed, phase_bits)
    warn_of_failed_solves(curve.name, failed_solves)
    return power_dbm


def solve_least_power(
    channels: Channels, method: Any, sinr_db: float, noise_dbm: float, seed: int = 0, phase_bits: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """`least_power` for a `Method` or the bound, without its warnings: dBm `[T]`, and the failed solves `[T]`."""
    log_target = DB * real_number("sinr_db", sinr_db, -MAX_TARGET_DB, MAX_TARGET_DB)
    noise_dbm = real_number("noise_dbm", noise_dbm)
    problem = checked_problem(channels, seed, phase_bits)
    method.check_sizes(channels.num_antennas, channels.num_elements, channels.num_users, problem.phase_bits)

    lowest, highest = _power_range(channels.peak_gain(), log_target)
    with single_blas_thread():
        if method.function is upper_bound:
            log_power = _floor(channels, method, log_target, lowest, highest, problem.phase_bits)
            failed_solves = np.zeros(len(channels), int)
        else:
            method.check_options(problem.phase_bits)
            log_power, failed_solves = _rounds(channels, method, log_target, lowest, highest, seed, problem.phase_bits)
    return noise_dbm + log_power / DB, failed_solves


def _rounds(
    channels: Channels,
    method: Method,
    log_target: float,
    lowest: np.ndarray,
    highest: np.ndarray,
    seed: int,
    phase_bits: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The least ln P `[T]` over the rounds, and their failed solves `[T]`."""
    best = np.full(len(channels), np.inf)
    failed_solves = np.zeros(len(channels), int)
    # The first estimate serves each user without interference, at its mean gain under random phases.
    mean_gain = abs2(channels.direct).sum(1) + (abs2(channels.bs_irs).sum(1)[:, None] @ abs2(channels.irs_ue))[:, 0]
    active = np.flatnonzero(lowest < highest)
    estimate = _power_range(mean_gain, log_target)[0][active]
    for _ in range(MAX_ROUNDS):
        if not active.size:
            break
        estimate = np.minimum(estimate, highest[active])
        scaled = at_powers(channels, active, np.exp(estimate))
        design = method.run(checked_problem(scaled, seed, phase_bits))
        effective = scaled.effective(design.reflection)
        failed_solves[active] += np.asarray(design.failed_solves, int)
        if design.precoder is None:
            change, unsettled = exact_log_power(effective, log_target, highest[active] - estimate)
            failed_solves[active] += unsettled
        else:
            change = _log_power_of_scaled(effective, design.precoder, log_target)
        best[active] = np.minimum(best[active], estimate + change)
        going_on = np.abs(change) > SETTLED
        estimate = (estimate + np.where(np.isfinite(change), change, RETRY))[going_on]
        active = active[going_on]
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


def _log_power_of_scaled(effective: np.ndarray, precoder: np.ndarray, log_target: float) -> np.ndarray:
    """ln ‖aW‖² `[T]` for the least a that reaches the target: 1 / a² = min_k (signal_k / γ − interference_k)."""
    signal, interference = signal_and_interference(abs2(hermitian(effective) @ precoder))
    margin = (signal * np.exp(-log_target) - interference).min(1)
    reachable = margin > 0
    log_power = np.full(len(margin), np.inf)
    log_power[reachable] = np.log(abs2(precoder[reachable]).sum((1, 2)) / margin[reachable])
    return log_power


def _floor(
    channels: Channels, bound: Curve, log_target: float, lowest: np.ndarray, highest: np.ndarray, phase_bits: int | None
) -> np.ndarray:
    """An ln P `[T]` that nothing can undercut. It is valid even if the search runs out of steps."""
    if "power_dbm" in bound.options:
        raise ValueError("power_dbm has no meaning here, since least_power finds the power")
    options = {"progress": False} | bound.options

    def log_sinr_at(draws: np.ndarray, log_power: np.ndarray) -> np.ndarray:
        rate = upper_bound(at_powers(channels, draws, np.exp(log_power)), 0, 0, phase_bits=phase_bits, **options)
        return np.log(np.expm1(rate * np.log(2)))

    return search_power(log_sinr_at, log_target, lowest, highest, FLOOR_TOLERANCE, MAX_FLOOR_STEPS)[0]


def _power_range(gains: np.ndarray, log_target: float) -> tuple[np.ndarray, np.ndarray]:
    """For gains `[T, K]`, the ln P that the target needs without interference, and the most that doubles resolve."""
    with np.errstate(divide="ignore", over="ignore"):  # a user with no path needs an infinite power
        lowest = log_target + np.log((1 / gains).sum(1))
    highest = (MAX_SNR_DB - 1) * DB - np.log(np.maximum(gains.max(1), np.finfo(float).tiny))
    return lowest, highest
