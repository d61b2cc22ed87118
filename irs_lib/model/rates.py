"""SINR and rate, Eqs. (3) and (4), and the units of power."""

import numpy as np

from irs_lib.model.arrays import abs2, hermitian
from irs_lib.model.checks import real_number

__all__ = ["dbm_to_watts", "min_rate", "rate", "sinr"]


def dbm_to_watts(level_dbm: float, name: str = "level_dbm") -> float:
    """10^((dBm − 30) / 10). `name` is what an error calls the argument."""
    return 10 ** ((real_number(name, level_dbm, -1000, 1000) - 30) / 10)


def signal_and_interference(received_power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split powers `[..., K, K]`, a row a user and a column a beam, into two arrays `[..., K]`."""
    # Masking, not subtracting the signal from the row's sum: that would cancel away a deep null.
    others = 1 - np.eye(received_power.shape[-1])
    return received_power.diagonal(0, -2, -1), (received_power * others).sum(-1)


def sinr(effective: np.ndarray, precoder: np.ndarray, noise_w: float = 1.0) -> np.ndarray:
    """Eq. (3): ``γ_k = |e_kᴴw_k|² / (Σ_{i≠k} |e_kᴴw_i|² + σ²B)``.

    `effective` and `precoder` are `[..., M, K]`; the result is `[..., K]`.
    """
    signal, interference = signal_and_interference(abs2(hermitian(effective) @ precoder))
    return signal / (interference + noise_w)


def rate(sinr: np.ndarray) -> np.ndarray:
    """Eq. (3) per hertz: log₂(1 + γ) in bit/s/Hz, entry by entry."""
    return np.log1p(sinr) / np.log(2)


def min_rate(sinr: np.ndarray) -> np.ndarray:
    """Eq. (4): the worst user's rate in bit/s/Hz, `[..., K]` to `[...]`."""
    return rate(np.min(sinr, -1))
