"""Geometry of a planar surface: where its elements sit, and what that does to the fading."""

from functools import lru_cache

import numpy as np

MAX_CORRELATED_ELEMENTS = 8192  # the correlation matrix is dense: 512 MiB at this size


def element_positions(num_elements: int, per_row: int, spacing_wavelengths: float) -> np.ndarray:
    """Positions in wavelengths, `[N, 2]`, filled row by row so that a larger surface extends a smaller one."""
    row, column = np.divmod(np.arange(num_elements), per_row)
    return spacing_wavelengths * np.stack([column, row], axis=1)


def steering(positions: np.ndarray, azimuth_rad: np.ndarray, elevation_rad: np.ndarray) -> np.ndarray:
    """Unit-modulus response of the elements `[N, 2]` to plane waves from the directions `[L]`. `[N, L]`."""
    direction = np.stack([np.sin(azimuth_rad) * np.cos(elevation_rad), np.sin(elevation_rad)])
    return np.exp(2j * np.pi * (positions @ direction))


@lru_cache(maxsize=2)
def correlation_factor(num_elements: int, per_row: int, spacing_wavelengths: float) -> np.ndarray:
    """L with LLᵀ = R, where R_nm = sinc(2 · distance in wavelengths) is the law of isotropic scattering.

    L is lower triangular, `[N, N]`, so element n mixes only the samples up to n and surfaces stay nested.
    """
    from scipy.spatial.distance import cdist  # slow to import, and seldom needed

    positions = element_positions(num_elements, per_row, spacing_wavelengths)
    white_share = 1e-6  # R is singular to rounding once elements are closer than half a wavelength
    correlation = (1 - white_share) * np.sinc(2 * cdist(positions, positions))
    np.fill_diagonal(correlation, 1)
    return np.linalg.cholesky(correlation)
