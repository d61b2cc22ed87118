"""The equal-power precoders of Sec. III-B.

Each maps effective channels E, `[..., M, K]`, to a precoder W of that shape with ‖W‖² = `power_w`.
"""

import numpy as np

from irs_lib.model.arrays import hermitian, shifted_inverses
from irs_lib.model.checks import real_number

__all__ = ["mrt", "rzf", "zf"]

ZF_RANK_TOLERANCE = 1e-10
MAX_INFLATION = 1e3  # of rounding errors by a plain inverse; more would spoil a null at the highest SNR


def checked_channel(effective: np.ndarray, power_w: float, noise_w: float) -> np.ndarray:
    """E as a complex array, once the arguments of a precoder have been checked."""
    real_number("power_w", power_w, least=1e-200)
    real_number("noise_w", noise_w, least=1e-200)
    effective = np.asarray(effective, complex)
    if effective.ndim < 2 or not np.isfinite(effective).all():
        raise ValueError(f"effective must be finite and of shape [..., M, K], got shape {effective.shape}")
    return effective


def unit_columns(matrix: np.ndarray) -> np.ndarray:
    """Scale each column to length 1. A zero column has no direction, so it gets the uniform one."""
    length = np.sqrt(np.vecdot(matrix.mT, matrix.mT).real)[..., None, :]
    return np.divide(matrix, length, out=np.full(matrix.shape, matrix.shape[-2] ** -0.5, complex), where=length > 0)


def regularised_inverse(effective: np.ndarray, regulariser: float) -> np.ndarray:
    """E (EᴴE + regulariser · I)⁻¹. Forming EᴴE squares the condition number, so a hard draw takes the SVD."""
    stack = effective.reshape(-1, *effective.shape[-2:])
    wide = stack.shape[2] > stack.shape[1]  # then the same matrix is (EEᴴ + regulariser · I)⁻¹ E
    gram = stack @ hermitian(stack) if wide else hermitian(stack) @ stack
    inverse, risky = shifted_inverses(gram, regulariser, MAX_INFLATION)
    result = inverse @ stack if wide else stack @ inverse
    if risky.size:
        left, singular, right = np.linalg.svd(stack[risky], full_matrices=False)
        result[risky] = (left * (singular / (singular**2 + regulariser))[:, None]) @ right
    return result.reshape(effective.shape)


def mrt(effective: np.ndarray, power_w: float = 1.0, noise_w: float = 1.0) -> np.ndarray:
    """Maximum-ratio transmission, Eq. (15): w_k = √(P/K) e_k / ‖e_k‖. The noise plays no part."""
    effective = checked_channel(effective, power_w, noise_w)
    return np.sqrt(power_w / effective.shape[-1]) * unit_columns(effective)


def zf(effective: np.ndarray, power_w: float = 1.0, noise_w: float = 1.0) -> np.ndarray:
    """Zero forcing: the directions of E (EᴴE)⁻¹. Raises `ValueError` unless E has rank K."""
    effective = checked_channel(effective, power_w, noise_w)
    num_antennas, num_users = effective.shape[-2:]
    check_zf_sizes(num_antennas, num_users)
    left, singular, right = np.linalg.svd(unit_columns(effective), full_matrices=False)
    if singular.min() < ZF_RANK_TOLERANCE or not effective.any(axis=-2).all():
        raise ValueError(
            "ZF is undefined here: the users' channels are linearly dependent (identical users, a user with "
            "no path, or a link of low rank). Use RZF ('allocation-rzf')."
        )
    return mrt((left / singular[..., None, :]) @ right, power_w)


def rzf(effective: np.ndarray, power_w: float = 1.0, noise_w: float = 1.0) -> np.ndarray:
    """Regularised zero forcing: the directions of E (EᴴE + K σ²B/P · I)⁻¹."""
    effective = checked_channel(effective, power_w, noise_w)
    return mrt(regularised_inverse(effective, effective.shape[-1] * noise_w / power_w), power_w)


def check_zf_sizes(num_antennas: int, num_users: int) -> None:
    """Refuse ZF where it has too few antennas to null with."""
    if num_users > num_antennas:
        raise ValueError(
            f"ZF is undefined for more users than antennas (num_users={num_users}, num_antennas={num_antennas}). "
            "Use RZF ('allocation-rzf'), and leave 'allocation-zf' out of the methods."
        )
