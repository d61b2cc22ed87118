"""The sum of errors: an upper bound that works with the M × M matrix EEᴴ, and also holds for K > M.

It holds for any positive definite test matrix Y, so the choice of Y decides only how tight it is.
The channels have unit power and noise.
"""

import numpy as np

from irs_lib.model.arrays import abs2, hermitian
from irs_lib.model.channels import Channels
from irs_lib.optimum.reach import best_weights, reach
from irs_lib.released import retired_names

__all__ = ["MAX_ERROR_STEPS", "TURN", "error_sum_bound", "tighten_error_sum"]

MAX_ERROR_STEPS = 40  # spent on choosing Y for the sum of errors
TURN = 0.4  # the length of a step along the gradient, for a row of unit length in a user's factor
CANCELLATION_MARGIN = 1e-9  # for K < M the denominator of the sum of errors is a difference, which loses digits


def error_sum_bound(channels: Channels, test: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The SINR `[T]` allowed by the MMSE filters' errors, from any Y ≻ 0 `[T, M, M]`.

    With S = Σ_k q_k e_k e_kᴴ, the mean squared errors of the dual uplink sum to K / (1 + t) = K − M + tr (I + S)⁻¹.
    By Cauchy–Schwarz, (tr Y)² ≤ tr(Y (I + S) Y) tr (I + S)⁻¹. The powers q sum to 1, so

        K / (1 + t) ≥ K − M + (tr Y)² / (‖Y‖² + max_k ‖Y e_k‖²).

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


__getattr__ = retired_names(__name__)
