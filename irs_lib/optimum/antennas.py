"""Upper bounds that work with the M × M matrix EEᴴ, which has a row for each antenna.

Under a line of sight, every reflection leaves the base station in one direction. The rank relaxation loses that fact,
and these bounds keep it. Each holds for any positive definite test matrix Y, so the choice of Y decides only how
tight it is. The channels have unit power and noise.
"""

import numpy as np

from irs_lib.model.arrays import abs2, hermitian
from irs_lib.model.channels import Channels
from irs_lib.optimum.ascent import climb
from irs_lib.optimum.balanced_sinr import Balanced, Paths
from irs_lib.optimum.reach import best_weights, reach
from irs_lib.optimum.relaxation import tighten

__all__ = [
    "MAX_ERROR_STEPS",
    "TURN",
    "error_sum_bound",
    "tighten_error_sum",
    "tighten_zero_forcing",
    "zero_forcing_bound",
]

MAX_ERROR_STEPS = 40  # spent on choosing Y for the sum of errors
TURN = 0.4  # the length of a step along the gradient, for a row of unit length in a user's factor
CANCELLATION_MARGIN = 1e-9  # for K < M the denominator of the sum of errors is a difference, which loses digits


def zero_forcing_bound(channels: Channels, test: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The SINR `[T]` allowed for K ≤ M, from any Y ≻ 0 `[T, M, M]`. The factor `[T, N + 1, r]` only picks weights.

    No precoder beats zero forcing by more than K − 1: t ≤ K − 1 + 1 / tr Γ⁻¹. And 1 / tr Γ⁻¹ ≤ ‖YE‖² / s², where
    s is the sum of the K smallest eigenvalues of Y. A factor of real type gives the bound for φ_n = ±1.
    """
    links = test @ channels.bs_irs, channels.irs_ue, test @ channels.direct
    norm_bound = reach(*links, best_weights(*links, factor), real=not np.iscomplexobj(factor))
    eigenvalue_sum = np.linalg.eigvalsh(test)[:, : channels.num_users].sum(1)
    return channels.num_users - 1 + (norm_bound / eigenvalue_sum) ** 2


def tighten_zero_forcing(
    channels: Channels, factor: np.ndarray, known: np.ndarray, max_steps: int, tolerance: float, any_gain: bool = False
) -> np.ndarray:
    """The lesser of the SINRs `known` `[T]` and `zero_forcing_bound`, with Y chosen by a climb from `factor`."""
    num_antennas, num_users = channels.num_antennas, channels.num_users
    bound = known.copy()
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
        test = _best_test(Paths.of(draws).effective(factor.mT), num_antennas)[0]
        return zero_forcing_bound(draws, test, factor)

    # No Y gives a bound below a value that the climb reaches. On most draws, two steps already pass `known`.
    useful = np.arange(len(channels))
    for steps in (0, min(max_steps, 2)):
        peak, _ = climb(channels[useful], factor, steps, objective=objective)
        below = np.exp(peak.log_sinr) < known[useful]
        useful = useful[below]
        factor = peak.factor[below]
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
    side_by_side = stacked.reshape(trials, -1, num_antennas, num_users).swapaxes(1, 2).reshape(trials, num_antennas, -1)
    values, vectors = np.linalg.eigh(side_by_side @ hermitian(side_by_side))
    values = np.maximum(values, 1e-15 * values[:, -1:] + 1e-30)
    level = (values.cumsum(1)[:, -num_users:] / np.arange(1, num_users + 1)).min(1, keepdims=True)
    inverse = 1 / np.maximum(values, level)
    return (vectors * inverse[:, None]) @ hermitian(vectors), inverse[:, -num_users:].sum(1)


def error_sum_bound(channels: Channels, test: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The SINR `[T]` allowed by the MMSE filters' errors, from any Y ≻ 0 `[T, M, M]`.

    The mean squared errors of the dual uplink sum to K / (1 + t) ≥ K − M + (tr Y)² / (‖Y‖² + max_k ‖Y e_k‖²).
    For K < M the right side may not be positive, and then the result is infinite.
    The factors `[T, K, N + 1, r]` only pick weights.
    """
    num_antennas, num_users = channels.num_antennas, channels.num_users
    bs_irs = test @ channels.bs_irs
    direct = test @ channels.direct
    norm_bound = np.zeros(len(channels))  # on ‖Y e_k‖, for every user and all phases
    for user in range(num_users):
        links = bs_irs, channels.irs_ue[..., user, None], direct[..., user, None]
        for_user = reach(*links, best_weights(*links, factors[:, user]), real=not np.iscomplexobj(factors))
        norm_bound = np.maximum(norm_bound, for_user)

    # Solved for t. The numerator is M · total − (tr Y)², written so that nothing cancels at low SNR.
    trace = np.trace(test, axis1=1, axis2=2).real
    total = abs2(test).sum((1, 2)) + norm_bound**2
    traceless = test - trace[:, None, None] / num_antennas * np.eye(num_antennas)
    numerator = num_antennas * (abs2(traceless).sum((1, 2)) + norm_bound**2)
    denominator = (num_users - num_antennas) * total + trace**2
    if num_users < num_antennas:
        denominator -= CANCELLATION_MARGIN * trace**2
    return np.divide(numerator, denominator, out=np.full(len(channels), np.inf), where=denominator > 0)


def tighten_error_sum(channels: Channels, factor: np.ndarray, known: np.ndarray, max_steps: int) -> np.ndarray:
    """The lesser of the SINRs `known` `[T]` and `error_sum_bound`, with Y = (I + S)⁻¹ for S = Σ_k q_k e_k e_kᴴ.

    The steps lower tr Y over the uplink powers q, and over a factor for each user, which starts as `factor`.
    """
    num_antennas, num_users = channels.num_antennas, channels.num_users
    bound = known.copy()
    if num_users == 1:
        return bound
    draws = np.arange(len(channels))
    powers = np.full((len(channels), num_users), 1 / num_users)
    # Axis 1 of these arrays is the user.
    bs_irs, irs_ue, direct = channels.bs_irs[:, None], channels.irs_ue.mT[..., None], channels.direct.mT[..., None]
    factors = factor[:, None].repeat(num_users, axis=1)
    for steps_left in range(min(max_steps, MAX_ERROR_STEPS), -1, -1):
        effective = bs_irs @ np.multiply(irs_ue, factors[:, :, :-1]) + np.multiply(direct, factors[:, :, -1:])
        covariance = (powers[..., None, None] * effective @ hermitian(effective)).sum(1)
        values, vectors = np.linalg.eigh(covariance)
        errors = 1 / (1 + values.clip(0))
        test = (vectors * errors[:, None]) @ hermitian(vectors)

        # No Y gives a bound below the t that solves K / (1 + t) = K − M + tr (I + S)⁻¹. Drop a draw once t ≥ `known`.
        useful = (values * errors).sum(1) < known[draws] * (num_users - num_antennas + errors.sum(1))
        if not useful.any():
            return bound
        if not useful.all():
            state = draws, powers, bs_irs, irs_ue, direct, factors, effective, test
            draws, powers, bs_irs, irs_ue, direct, factors, effective, test = (each[useful] for each in state)

        if steps_left:
            filtered = test[:, None] @ effective  # Y e_k
            channel_gradient = test[:, None] @ filtered  # of ‖Y e_k‖², with respect to e_k
            element_gradient = np.multiply(hermitian(bs_irs) @ channel_gradient, irs_ue.conj())
            gradient = np.concatenate([element_gradient, hermitian(direct) @ channel_gradient], axis=2)
            if not np.iscomplexobj(factor):
                gradient = gradient.real
            factors = _unit_rows(factors + TURN * _unit_rows(gradient))
            powers = powers * np.sqrt(abs2(filtered).sum((2, 3))) + 1e-300
            powers /= powers.sum(1, keepdims=True)
    bound[draws] = np.fmin(known[draws], error_sum_bound(channels[draws], test, factors))
    return bound


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / (np.sqrt(np.vecdot(rows, rows).real)[..., None] + 1e-300)
