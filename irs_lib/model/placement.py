"""Where the users stand, in a plane with the base station at the origin and the surface on the x axis."""

import numpy as np
from numpy.typing import ArrayLike


def third_corners(bs_irs_m: float, bs_ue_m: np.ndarray, irs_ue_m: np.ndarray) -> np.ndarray:
    """The points `[K, 2]`, with y ≥ 0, at the distances `[K]` from the base station and from the surface."""
    for user, (direct_m, reflected_m) in enumerate(zip(bs_ue_m, irs_ue_m, strict=True), 1):
        least_m, most_m = abs(bs_irs_m - reflected_m), bs_irs_m + reflected_m
        if not least_m - 1e-9 * most_m <= direct_m <= most_m * (1 + 1e-9):
            raise ValueError(
                f"user {user} has no place, since its distances form no triangle: with bs_irs_distance_m = "
                f"{bs_irs_m:g} and irs_ue_distance_m = {reflected_m:g}, bs_ue_distance_m must be from {least_m:g} to "
                f"{most_m:g}, got {direct_m:g}"
            )
    x = (bs_irs_m**2 + bs_ue_m**2 - irs_ue_m**2) / (2 * bs_irs_m)
    return np.stack([x, np.sqrt(np.maximum(bs_ue_m**2 - x**2, 0))], axis=1)


def in_unit_disc(rng: np.random.Generator, count: int) -> np.ndarray:
    """Points `[count, 2]`, uniform by area."""
    area, turns = rng.random((count, 2)).T
    return (np.sqrt(area) * [np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)]).T


def disc_gain(centre_m: ArrayLike, radius_m: float, exponent: float) -> np.ndarray:
    """The mean of d^−β over a disc of radius R at distance c, as a multiple of c^−β: ₂F₁(β/2, β/2; 2; R²/c²)."""
    from scipy.special import hyp2f1  # slow to import, and seldom needed

    return hyp2f1(exponent / 2, exponent / 2, 2, (radius_m / np.asarray(centre_m)) ** 2)
