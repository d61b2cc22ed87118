"""Geometry of the surface and the base station: where elements and antennas sit, and what that does to the fading.

Antennas are half a wavelength apart along the axis `bs_axis`. Each row of the surface lies along the first letter of
`irs_plane`, and the rows are stacked along the second.
A user receives e_kᴴx, so a line of sight of ℓ wavelengths is exp(+j2πℓ) in H, G and D alike. No carrier frequency is
given, so each path has a random phase, and only the differences in ℓ across the arrays count.
"""

from functools import lru_cache

import numpy as np

from irs_lib.model.placement import length

__all__: list[str] = []

MAX_CORRELATED_ELEMENTS = 8192  # the correlation matrix is dense: 512 MiB at this size
BS_AXES = ("x", "y", "z")
IRS_PLANES = ("yz", "xz", "xy", "zy", "zx", "yx")


def element_positions(num_elements: int, per_row: int, spacing_wavelengths: float) -> np.ndarray:
    """Positions in wavelengths, `[N, 2]`, filled row by row so that a larger surface extends a smaller one."""
    row, column = np.divmod(np.arange(num_elements), per_row)
    return spacing_wavelengths * np.stack([column, row], axis=1)


def steering(positions: np.ndarray, azimuth_rad: np.ndarray, elevation_rad: np.ndarray) -> np.ndarray:
    """Unit-modulus response of the elements `[N, 2]` to plane waves from the directions `[L]`. `[N, L]`."""
    direction = np.stack([np.sin(azimuth_rad) * np.cos(elevation_rad), np.sin(elevation_rad)])
    return np.exp(2j * np.pi * (positions @ direction))


def reflected_sight(
    positions: np.ndarray,
    num_antennas: int,
    num_users: int,
    rng: np.random.Generator,
    links_m: dict | None,
    irs_plane: str = "yz",
    bs_axis: str = "x",
) -> np.ndarray:
    """Plane waves to and from the elements, a row `[h_n, g_n]` each: along the vectors `links_m`, or else at random."""
    ends = 1 + num_users
    if links_m:
        outward = np.vstack([-links_m["bs_irs"], links_m["irs_ue"]])
        outward /= length(outward)[:, None]
        in_plane = outward[:, [BS_AXES.index(axis) for axis in irs_plane]]
        waves = np.exp(2j * np.pi * (rng.random(ends) - positions @ in_plane.T))
        cosine = -outward[0, BS_AXES.index(bs_axis)]
    else:
        azimuth_rad, elevation_rad = rng.uniform(-np.pi / 2, np.pi / 2, ends), rng.uniform(-np.pi / 4, np.pi / 4, ends)
        waves = steering(positions, azimuth_rad, elevation_rad) * np.exp(2j * np.pi * rng.random(ends))
        cosine = -np.sin(rng.uniform(-np.pi / 2, np.pi / 2))
    return np.hstack([np.outer(waves[:, 0], np.exp(-1j * np.pi * cosine * np.arange(num_antennas))), waves[:, 1:]])


def direct_sight(
    num_antennas: int, num_users: int, rng: np.random.Generator, links_m: dict | None, bs_axis: str = "x"
) -> np.ndarray:
    """A plane wave from the antennas to each user, `[M, K]`: along the vectors `links_m`, or else at random."""
    turns, half_turns = rng.random((num_users, 2)).T
    if links_m:
        cosines = links_m["direct"][:, BS_AXES.index(bs_axis)] / length(links_m["direct"])
    else:
        cosines = np.cos(np.pi * half_turns)
    return np.exp(2j * np.pi * (turns - np.outer(np.arange(num_antennas) / 2, cosines)))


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
