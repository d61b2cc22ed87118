"""Small operations on stacks of complex matrices and on phases."""

from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

__all__: list[str] = []

BLOCK_ENTRIES = 2**19  # enough work for each call of NumPy to pay, and little enough to stay in the cache


def hermitian(matrix: np.ndarray) -> np.ndarray:
    """Conjugate transpose of the last two axes."""
    return matrix.conj().swapaxes(-1, -2)


def abs2(values: np.ndarray) -> np.ndarray:
    """Squared modulus, entry by entry."""
    return values.real**2 + values.imag**2


def unit_phasor(values: np.ndarray) -> np.ndarray:
    """z / |z|, entry by entry. Zero has no phase, so it is given phase 0."""
    values = np.asarray(values, complex)
    modulus = np.abs(values)
    if not modulus.min(initial=1) > 1e-300:
        values, modulus = np.where(modulus > 1e-300, values, 1), np.where(modulus > 1e-300, modulus, 1)
    return values * (1 / modulus)


def quantise(reflection: np.ndarray, phase_bits: int | None) -> np.ndarray:
    """Round each phase to the nearest multiple of 2π / 2^bits. `None` leaves the phases as they are."""
    if phase_bits is None:
        return reflection
    step_rad = 2 * np.pi / 2**phase_bits
    return np.exp(1j * step_rad * np.round(np.angle(reflection) / step_rad))


def shifted_inverses(gram: np.ndarray, shift: float, max_inflation: float) -> tuple[np.ndarray, np.ndarray]:
    """A⁻¹ for each A = `gram` + `shift` · I, `[T, K, K]`, and the indices of those that are not to be trusted.

    Rounding errors grow by about max_k A_kk (A⁻¹)_kk, which is large only if some columns are nearly dependent.
    """
    shifted = gram + shift * np.eye(gram.shape[1])
    try:
        inverse = np.linalg.inv(shifted)
    except np.linalg.LinAlgError:  # rounding has swallowed the shift of some matrix; the others must not suffer
        inverse, regular = np.full_like(shifted, np.nan), np.linalg.slogdet(shifted)[0] != 0
        inverse[regular] = np.linalg.inv(shifted[regular])
    inflation = shifted.diagonal(0, 1, 2).real * np.abs(inverse.diagonal(0, 1, 2))
    return inverse, np.flatnonzero(~(inflation < max_inflation).all(1))


def blocks(count: int, entries_each: int) -> list[np.ndarray]:
    """The indices 0 … `count` − 1, in runs of about equal length that hold up to `BLOCK_ENTRIES`, or one index."""
    length = max(BLOCK_ENTRIES // entries_each, 1)
    return np.array_split(np.arange(count), -(-count // length)) if count else []


def single_blas_thread() -> Any:
    """A context with one BLAS thread: these matrices are too small for more, and workers must not compete."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
