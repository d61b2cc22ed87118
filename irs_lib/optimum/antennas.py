"""Bounds from the antennas' side. The M × M matrix EEᴴ remembers that a line of sight sends all reflections one way.

Each inequality holds for any Hermitian test matrix Y. The channels have unit power and noise.
"""

import numpy as np

from irs_lib.model.arrays import abs2, hermitian
from irs_lib.model.channels import Channels
from irs_lib.optimum.ascent import climb
from irs_lib.optimum.balanced_sinr import Balanced, Paths
from irs_lib.optimum.reach import best_weights, reach
from irs_lib.optimum.relaxation import tighten

MAX_ERROR_STEPS = 40
TURN = 0.4  # how far a row of a user's factor moves towards its pull in one step


def zero_forcing_bound(channels: Channels, test: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The SINR `[T]` allowed for K ≤ M, from any Y ≻ 0 `[T, M, M]`. The factor `[T, N + 1, r]` only picks weights.

    No precoder beats zero forcing by more than K − 1: t ≤ K − 1 + 1 / tr Γ⁻¹. And 1 / tr Γ⁻¹ ≤ ‖YE‖² / s², where
    s is the sum of the K smallest eigenvalues of Y. A factor of real type gives the bound for φ_n = ±1.
    """
    links = test @ channels.bs_irs, channels.irs_ue, test @ channels.direct
    longest = reach(*links, best_weights(*links, factor), real=not np.iscomplexobj(factor))
    return channels.num_users - 1 + (longest / np.linalg.eigvalsh(test)[:, : channels.num_users].sum(1)) ** 2


def tighten_zero_forcing(
    channels: Channels, factor: np.ndarray, known: np.ndarray, max_steps: int, tolerance: float, any_gain: bool = False
) -> np.ndarray:
    """The lesser of the SINRs `known` `[T]` and `zero_forcing_bound`, with Y chosen by a climb from `factor`."""
    num_antennas, num_users, bound = channels.num_antennas, channels.num_users, known.copy()
    if not 1 < num_users <= num_antennas:
        return bound

    def objective(stacked: np.ndarray, _: np.ndarray | None = None) -> Balanced:
        test, inverse_gain = _best_test(stacked, num_antennas)
        sinr = num_users - 1 + 1 / inverse_gain
        test = (test / (inverse_gain * np.sqrt(sinr))[:, None, None])[:, None]  # so that d ln t = d ‖YE‖²
        beams = test @ (test @ stacked.reshape(len(stacked), -1, num_antennas, num_users))
        identity = np.tile(np.eye(num_users, dtype=complex), (len(stacked), 1, 1))
        return Balanced(np.log(sinr), identity, beams.reshape(stacked.shape), np.ones((len(stacked), num_users)))

    def certificate(draws: Channels, _: np.ndarray, factor: np.ndarray) -> np.ndarray:
        return zero_forcing_bound(draws, _best_test(Paths.of(draws).effective(factor.mT), num_antennas)[0], factor)

    # On most draws the first steps already show that no Y could beat what is known.
    useful = np.arange(len(channels))
    for steps in (0, min(max_steps, 2)):
        peak, _ = climb(channels[useful], factor, steps, objective=objective)
        below = np.exp(peak.log_sinr) < known[useful]
        useful, factor = useful[below], peak.factor[below]
        if not useful.size:
            return bound
    bound[useful], _ = tighten(
        channels[useful], factor, known[useful], max_steps, tolerance,
        any_gain=any_gain, objective=objective, certificate=certificate,
    )  # fmt: skip
    return bound


def _best_test(stacked: np.ndarray, num_antennas: int) -> tuple[np.ndarray, np.ndarray]:
    """The best Y `[T, M, M]` against r effective channels `[T, rM, K]`, and its s `[T]`, which equals Σ ‖YE‖².

    Y is the inverse of Σ EEᴴ, once the smallest eigenvalues of that are raised to a common level.
    """
    trials, _, num_users = stacked.shape
    wide = stacked.reshape(trials, -1, num_antennas, num_users).swapaxes(1, 2).reshape(trials, num_antennas, -1)
    values, vectors = np.linalg.eigh(wide @ hermitian(wide))
    values = np.maximum(values, 1e-15 * values[:, -1:] + 1e-30)
    level = (values.cumsum(1)[:, -num_users:] / np.arange(1, num_users + 1)).min(1, keepdims=True)
    inverse = 1 / np.maximum(values, level)
    return (vectors * inverse[:, None]) @ hermitian(vectors), inverse[:, -num_users:].sum(1)


def error_sum_bound(channels: Channels, test: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The SINR `[T]` allowed for K ≥ M, from any Y ≻ 0 `[T, M, M]`. The factors `[T, K, N + 1, r]` only pick weights.

    The errors of the uplink sum to K / (1 + t) ≥ K − M + (tr Y)² / (‖Y‖² + max_k ‖Y e_k‖²).
    """
    num_antennas, bs_irs, direct = channels.num_antennas, test @ channels.bs_irs, test @ channels.direct
    longest = np.zeros(len(channels))
    for user in range(channels.num_users):
        links = bs_irs, channels.irs_ue[..., user, None], direct[..., user, None]
        found = reach(*links, best_weights(*links, factors[:, user]), real=not np.iscomplexobj(factors))
        longest = np.maximum(longest, found)
    trace, total = np.trace(test, axis1=1, axis2=2).real, abs2(test).sum((1, 2)) + longest**2
    # Solved for t, with no subtraction that could cancel at low SNR.
    uneven = abs2(test - trace[:, None, None] / num_antennas * np.eye(num_antennas)).sum((1, 2))
    return num_antennas * (uneven + longest**2) / ((channels.num_users - num_antennas) * total + trace**2)


def tighten_error_sum(channels: Channels, factor: np.ndarray, known: np.ndarray, max_steps: int) -> np.ndarray:
    """The lesser of the SINRs `known` `[T]` and `error_sum_bound`, with Y = (I + S)⁻¹ for S = Σ_k q_k e_k e_kᴴ.

    The steps lower tr Y over the powers q and over a factor for each user, which starts as `factor`.
    """
    num_antennas, num_users, bound = channels.num_antennas, channels.num_users, known.copy()
    if num_users < num_antennas or num_users == 1:
        return bound
    draws, powers = np.arange(len(channels)), np.full((len(channels), num_users), 1 / num_users)
    bs_irs, irs_ue, direct = channels.bs_irs[:, None], channels.irs_ue.mT[..., None], channels.direct.mT[..., None]
    factors = factor[:, None].repeat(num_users, axis=1)
    for steps_left in range(min(max_steps, MAX_ERROR_STEPS), -1, -1):
        effective = bs_irs @ np.multiply(irs_ue, factors[:, :, :-1]) + np.multiply(direct, factors[:, :, -1:])
        values, vectors = np.linalg.eigh((powers[..., None, None] * effective @ hermitian(effective)).sum(1))
        errors = 1 / (1 + values.clip(0))
        test = (vectors * errors[:, None]) @ hermitian(vectors)
        # No Y can certify less than these errors allow.
        useful = (values * errors).sum(1) < known[draws] * (num_users - num_antennas + errors.sum(1))
        if not useful.all():
            if not useful.any():
                return bound
            state = draws, powers, bs_irs, irs_ue, direct, factors, effective, test
            draws, powers, bs_irs, irs_ue, direct, factors, effective, test = (each[useful] for each in state)
        if steps_left:
            seen = test[:, None] @ effective
            wanted = test[:, None] @ seen
            reflected = np.multiply(hermitian(bs_irs) @ wanted, irs_ue.conj())
            pull = np.concatenate([reflected, hermitian(direct) @ wanted], axis=2)
            factors = _unit_rows(factors + TURN * _unit_rows(pull if np.iscomplexobj(factor) else pull.real))
            powers = powers * np.sqrt(abs2(seen).sum((2, 3))) + 1e-300
            powers /= powers.sum(1, keepdims=True)
    bound[draws] = np.fmin(known[draws], error_sum_bound(channels[draws], test, factors))
    return bound


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / (np.sqrt(np.vecdot(rows, rows).real)[..., None] + 1e-300)
