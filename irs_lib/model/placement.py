"""Where the users stand: at a point, or uniformly in a level disc or box about it."""

import numpy as np

__all__: list[str] = []

Box = tuple[float, ...] | None  # its full sides in x and y
NODES = 96  # on each axis of a disc or box; enough for six digits even a millimetre from its edge


def link_vectors(places_m: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each link from its start to its end, given the points of "bs", "irs" and "users"."""
    bs, irs, users = places_m["bs"], places_m["irs"], places_m["users"]
    return {"bs_irs": irs - bs, "irs_ue": users - irs, "direct": users - bs}


def length(vectors: np.ndarray) -> np.ndarray:
    """The Euclidean norm over the last axis."""
    return np.hypot.reduce(vectors, axis=-1)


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


def random_offsets(rng: np.random.Generator, count: int, radius_m: float, box_m: Box) -> np.ndarray:
    """(x, y) of points `[count, 2]`, uniform by area in the box, or else the disc, about the origin."""
    uniform = rng.random((count, 2))
    if box_m:
        return (uniform - 0.5) * box_m
    area, turns = uniform.T
    return radius_m * (np.sqrt(area) * [np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)]).T


def nearest_m(centre_m: np.ndarray, radius_m: float, box_m: Box) -> np.ndarray:
    """How near the disc or box about each centre `[..., 3]` comes to the origin, `[...]`."""
    beside_m = length(np.maximum(abs(centre_m[..., :2]) - np.divide(box_m or 0, 2), 0))
    return np.hypot(np.maximum(beside_m - radius_m, 0), centre_m[..., 2])


def spread_gain(centre_m: np.ndarray, radius_m: float, box_m: Box, exponent: float) -> float:
    """The mean of d^−β over the box, or else the disc, about a centre `[3]`, as a multiple of d^−β at that centre."""
    gap_m = float(nearest_m(centre_m, radius_m, box_m))
    if box_m:
        x, x_weights = _nodes(centre_m[0] - box_m[0] / 2, centre_m[0] + box_m[0] / 2, gap_m)
        y, y_weights = _nodes(centre_m[1] - box_m[1] / 2, centre_m[1] + box_m[1] / 2, gap_m)
        level_squared, weights = np.add.outer(x**2, y**2), np.outer(x_weights, y_weights)
    else:  # rings of radius r about a centre c away: d² = (r − c)² + 4rc sin²(angle / 2) + z²
        c = float(length(centre_m[:2]))
        (past, ring_weights), (angle, turn_weights) = (
            _nodes(-c, radius_m - c, gap_m),
            _nodes(0, np.pi, gap_m / radius_m),
        )
        level_squared = past[:, None] ** 2 + 4 * c * np.outer(c + past, np.sin(angle / 2) ** 2)
        weights = np.outer((c + past) * ring_weights, turn_weights)
    squared = (level_squared + centre_m[2] ** 2) / (centre_m @ centre_m)
    return float(np.average(squared ** (-exponent / 2), weights=weights))


def _nodes(low: float, high: float, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss–Legendre nodes and relative weights, crowded within `scale` of zero, where d^−β peaks."""
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    stretched = np.interp(nodes, [-1, 1], np.arcsinh([low / scale, high / scale]))
    return scale * np.sinh(stretched), weights * np.cosh(stretched)
