"""The simulation setting of Sec. IV, and random channels drawn from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from irs_lib.model import placement, surface
from irs_lib.model.channels import Channels
from irs_lib.model.checks import (
    Later,
    boolean,
    check_sizes,
    one_of,
    or_none,
    point,
    points,
    real_number,
    sides,
    whole_number,
)
from irs_lib.model.randomness import Stream, complex_normal, generator

__all__ = ["DISTANCE_FIELDS", "FIELD_CHECKS", "PER_USER_FIELDS", "POSITION_FIELDS", "PerUser", "Scenario"]

PerUser = float | tuple[float, ...]
PER_USER_FIELDS = ("bs_ue_distance_m", "irs_ue_distance_m", "direct_loss_db")
DISTANCE_FIELDS = {"bs_irs": "bs_irs_distance_m", "irs_ue": "irs_ue_distance_m", "direct": "bs_ue_distance_m"}
POSITION_FIELDS = {"bs": "bs_position_m", "irs": "irs_position_m", "users": "user_positions_m"}


@dataclass(frozen=True)
class Scenario:
    """Sizes, geometry and noise. The defaults are the paper's; the fields from `rician_factor` on are ours.

    A link of length d metres, exponent β and loss L dB at 1 m has mean power 10^(−L/10) d^−β in each entry.
    `bs_ue_distance_m`, `irs_ue_distance_m` and `direct_loss_db` take one number, or a list with one for each user.

    Args:
        rician_factor: line-of-sight power over scattered power (linear) on both links of the surface; `math.inf`
            leaves no scattering. The mean power does not change. Without positions, each draw has new directions.
        correlated: whether the scattered fading is correlated across the surface, by the sinc law.
        element_spacing_wavelengths: the pitch of the planar surface, used by the two options above.
        elements_per_row: the width of the planar surface; more elements add rows.
        direct_loss_db: the direct link's loss at 1 m. `math.inf` blocks it.
        bs_irs_loss_db: the loss at 1 m from the base station to the surface.
        irs_ue_loss_db: the loss at 1 m from the surface to the users.
        irs_ue_rician_factor: a factor of their own for the links from the surface to the users.
        user_spread_m: each draw places each user anew, uniformly in a level disc of this radius about its point.
        bs_position_m: (x, y) or (x, y, z). The three positions replace the three distances, and every line of sight
            follows them.
        irs_position_m: the surface's point.
        user_positions_m: one point for all users, or one for each.
        user_box_m: in place of the disc, a level box with these full sides in x and y. It needs positions.
        bs_ue_rician_factor: the Rician factor of the direct link.
        irs_plane: the plane of the surface, such as "xz". Each row lies along the first letter, and the rows are
            stacked along the second. It needs positions, and matters only to a line of sight.
        bs_axis: the axis along which the antennas lie: "x", "y" or "z". It too needs positions.
    """

    num_antennas: int = 8
    num_elements: int = 100
    num_users: int = 4
    bs_irs_distance_m: float = 100.0
    bs_ue_distance_m: PerUser = 105.0
    irs_ue_distance_m: PerUser = 10.0
    bs_irs_exponent: float = 3.6
    bs_ue_exponent: float = 4.0
    irs_ue_exponent: float = 4.0
    noise_density_dbm_per_hz: float = -174.0
    bandwidth_hz: float = 10e6
    rician_factor: float = 0.0
    correlated: bool = False
    element_spacing_wavelengths: float = 0.25
    elements_per_row: int = 10
    direct_loss_db: PerUser = 0.0
    bs_irs_loss_db: Later[float] = 0.0
    irs_ue_loss_db: Later[float] = 0.0
    irs_ue_rician_factor: Later[float | None] = None
    user_spread_m: Later[float] = 0.0
    bs_position_m: Later[tuple[float, ...] | None] = None
    irs_position_m: Later[tuple[float, ...] | None] = None
    user_positions_m: Later[tuple | None] = None
    user_box_m: Later[placement.Box] = None
    bs_ue_rician_factor: Later[float] = 0.0
    irs_plane: Later[str] = "yz"
    bs_axis: Later[str] = "x"

    def __post_init__(self) -> None:
        for name, check in FIELD_CHECKS.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        check_sizes(1, self.num_antennas, self.num_elements, self.num_users)
        if self.correlated:
            whole_number("num_elements of a correlated surface", self.num_elements, 1, surface.MAX_CORRELATED_ELEMENTS)
        for name in PER_USER_FIELDS:
            if isinstance(values := getattr(self, name), tuple) and len(values) != self.num_users:
                raise ValueError(
                    f"{name} must be one number, or one for each of the num_users = {self.num_users} users, "
                    f"got {len(values)}: {list(values)}"
                )
        self._check_positions()
        self._check_clearance()

    @property
    def noise_dbm(self) -> float:
        """The total noise power σ²B."""
        return self.noise_density_dbm_per_hz + 10 * math.log10(self.bandwidth_hz)

    @property
    def distances_m(self) -> dict[str, Any]:
        """The length of each link, to the users' own points: a number, or `[K]` if users differ."""
        return {link: _plain(placement.length(vector)) for link, vector in self._links_m().items()}

    @property
    def path_gains(self) -> dict[str, Any]:
        """The mean power ε² of one entry of each link, over fading and places: a number, or `[K]` if users differ."""
        gains, region = self._gains_at(self.distances_m), (self.user_spread_m, self.user_box_m)
        if any(region):
            for link, exponent in [("irs_ue", self.irs_ue_exponent), ("direct", self.bs_ue_exponent)]:
                gains[link] *= np.apply_along_axis(placement.spread_gain, -1, self._links_m()[link], *region, exponent)
        return {link: _plain(gain) for link, gain in gains.items()}

    def positions_m(self, trial: int | None = None, seed: int = 0) -> dict[str, np.ndarray]:
        """The points "bs" `[3]`, "irs" `[3]` and "users" `[K, 3]`: on draw `trial`, or else the users' own points.

        Distances give (x, y) only, with the base station at the origin and the surface on the x axis. Those that form
        no triangle are refused.
        """
        if self.bs_position_m:
            bs, irs = np.array(self.bs_position_m), np.array(self.irs_position_m)
            users = np.full((self.num_users, 3), self.user_positions_m)
        else:
            bs, irs = np.zeros(2), np.array([self.bs_irs_distance_m, 0])
            lengths_m = (np.full(self.num_users, each) for each in (self.bs_ue_distance_m, self.irs_ue_distance_m))
            users = placement.third_corners(self.bs_irs_distance_m, *lengths_m)
        if trial is not None:
            (rng,) = generator(whole_number("seed", seed, 0), whole_number("trial", trial, 0), Stream.ANGLES).spawn(1)
            users[:, :2] += placement.random_offsets(rng, self.num_users, self.user_spread_m, self.user_box_m)
        return {"bs": bs, "irs": irs, "users": users}

    def draw(self, trials: int = 200, seed: int = 0, first_trial: int = 0) -> Channels:
        """Draws `first_trial` to `first_trial + trials − 1`.

        Draw t depends on `(seed, t)` alone, and a smaller surface is the first N elements of a larger one.
        """
        trials, seed = whole_number("trials", trials), whole_number("seed", seed, 0)
        check_sizes(trials, self.num_antennas, self.num_elements, self.num_users)
        trial_ids = whole_number("first_trial", first_trial, 0) + np.arange(trials)
        direct, by_element = map(
            np.stack, zip(*(self._fading(seed, trial) for trial in trial_ids.tolist()), strict=True)
        )
        lengths_m = self.distances_m
        if self.user_spread_m or self.user_box_m:
            drawn = [placement.link_vectors(self.positions_m(trial, seed)) for trial in trial_ids.tolist()]
            for link in ("irs_ue", "direct"):
                lengths_m[link] = placement.length(np.stack([each[link] for each in drawn]))[:, None]  # [T, 1, K]
        amplitude = {link: np.sqrt(gain) for link, gain in self._gains_at(lengths_m).items()}
        return Channels(
            bs_irs=amplitude["bs_irs"] * by_element[..., : self.num_antennas].swapaxes(1, 2),
            irs_ue=amplitude["irs_ue"] * by_element[..., self.num_antennas :],
            direct=amplitude["direct"] * direct,
            trial_ids=trial_ids,
            noise_dbm=self.noise_dbm,
        )

    def _check_positions(self) -> None:
        names = ", ".join(POSITION_FIELDS.values())
        if missing := [name for name in POSITION_FIELDS.values() if getattr(self, name) is None]:
            if len(missing) < len(POSITION_FIELDS) or self.user_box_m:
                rule = "user_box_m needs all of" if self.user_box_m else "give all or none of"
                raise ValueError(f"{rule} {names}; missing: {', '.join(missing)}")
            for name in ("irs_plane", "bs_axis"):
                if (value := getattr(self, name)) != getattr(Scenario, name):
                    raise ValueError(
                        f"{name} = {value!r} needs all of {names}. Without positions, each draw has random "
                        "directions, so the way that an array faces would have no effect."
                    )
            return
        for name in DISTANCE_FIELDS.values():
            if (value := getattr(self, name)) != (default := getattr(Scenario, name)):
                raise ValueError(
                    f"positions replace the three distances, but {name} = {value} is given too. Leave it at its "
                    f"default of {default:g}, or leave out {names}."
                )
        if (shape := np.array(self.user_positions_m).shape[:-1]) not in [(), (self.num_users,)]:
            raise ValueError(
                f"user_positions_m must be one point, or one for each of the num_users = {self.num_users} users, "
                f"got a list of {shape[0]}"
            )
        if self.user_box_m and self.user_spread_m:
            raise ValueError("give user_box_m or user_spread_m, not both: users stand in a box or in a disc")

    def _check_clearance(self) -> None:
        if self.user_spread_m:  # without a disc only the lengths count, and they need not form a triangle
            self.positions_m()
        links_m = self._links_m()
        if not links_m["bs_irs"].any():
            raise ValueError(f"bs_position_m and irs_position_m must differ, got {self.bs_position_m} for both")
        cause = f"user_spread_m = {self.user_spread_m:g}" if self.user_spread_m else "user_positions_m"
        if self.user_box_m:
            cause = f"user_box_m = {self.user_box_m}"
        for link, end in [("irs_ue", "surface"), ("direct", "base station")]:
            if placement.nearest_m(links_m[link], self.user_spread_m, self.user_box_m).min() < 1e-10:  # zero, rounded
                raise ValueError(
                    f"{cause} could put a user on the {end}, "
                    f"which is {placement.length(links_m[link]).min():g} m from the nearest user's own point"
                )

    def _links_m(self) -> dict[str, np.ndarray]:
        """Each link as a vector to the users' own points, `[3]` or `[K, 3]`. A bare distance is laid along x."""
        if self.bs_position_m:
            return placement.link_vectors({end: np.array(getattr(self, name)) for end, name in POSITION_FIELDS.items()})
        return {link: np.multiply.outer(getattr(self, name), [1, 0, 0]) for link, name in DISTANCE_FIELDS.items()}

    def _gains_at(self, lengths_m: dict[str, Any]) -> dict[str, Any]:
        laws: dict[str, Any] = {
            "bs_irs": (self.bs_irs_exponent, self.bs_irs_loss_db),
            "irs_ue": (self.irs_ue_exponent, self.irs_ue_loss_db),
            "direct": (self.bs_ue_exponent, self.direct_loss_db),
        }
        return {
            link: np.float64(lengths_m[link]) ** -exponent * 10 ** (-np.float64(loss_db) / 10)
            for link, (exponent, loss_db) in laws.items()
        }

    def _fading(self, seed: int, trial: int) -> tuple[np.ndarray, np.ndarray]:
        """Unit-power fading: the direct link `[M, K]`, and a row `[h_n, g_n]` an element, `[N, M + K]`."""
        rng = generator(seed, trial, Stream.FADING)
        direct = complex_normal(rng, self.num_antennas, self.num_users)
        by_element = complex_normal(rng, self.num_elements, self.num_antennas + self.num_users)
        layout = self.num_elements, self.elements_per_row, self.element_spacing_wavelengths
        if self.correlated:
            by_element = (surface.correlation_factor(*layout) @ by_element.view(float)).view(complex)
        to_users = self.rician_factor if self.irs_ue_rician_factor is None else self.irs_ue_rician_factor
        sizes = self.num_antennas, self.num_users
        links_m = placement.link_vectors(self.positions_m(trial, seed)) if self.bs_position_m else None
        if self.rician_factor or to_users:
            rng = generator(seed, trial, Stream.ANGLES)
            elements = surface.element_positions(*layout)
            sight = surface.reflected_sight(elements, *sizes, rng, links_m, self.irs_plane, self.bs_axis)
            by_element = _rician(np.repeat([self.rician_factor, to_users], sizes), sight, by_element)
        if self.bs_ue_rician_factor:
            rng = generator(seed, trial, Stream.DIRECT_ANGLES)
            sight = surface.direct_sight(*sizes, rng, links_m, self.bs_axis)
            direct = _rician(self.bs_ue_rician_factor, sight, direct)
        return direct, by_element


def _rician(factor: float | np.ndarray, sight: np.ndarray, scattered: np.ndarray) -> np.ndarray:
    factor = np.minimum(factor, 1e300)  # infinity, to the last digit
    return (np.sqrt(factor) * sight + scattered) / np.sqrt(1 + factor)


def _plain(values: np.ndarray) -> Any:
    return values if np.ndim(values) else float(values)


def _zero_to_infinity(name: str, value: Any) -> float:
    return math.inf if isinstance(value, float | np.floating) and value == math.inf else real_number(name, value, 0)


def _per_user(check: Callable) -> Callable:
    def check_each(name: str, value: Any) -> PerUser:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, list | tuple | range):
            return tuple(check(f"each of {name}", each) for each in value)
        return check(name, value)

    return check_each


_positive = partial(real_number, least=1e-3)
FIELD_CHECKS: dict[str, Callable] = {
    **dict.fromkeys(["num_antennas", "num_elements", "num_users", "elements_per_row"], whole_number),
    **dict.fromkeys(["bs_irs_distance_m", "element_spacing_wavelengths", "bandwidth_hz"], _positive),
    **dict.fromkeys(["bs_ue_distance_m", "irs_ue_distance_m"], _per_user(_positive)),
    **dict.fromkeys(["bs_irs_exponent", "bs_ue_exponent", "irs_ue_exponent"], partial(real_number, least=0, most=20)),
    **dict.fromkeys(["bs_irs_loss_db", "irs_ue_loss_db", "user_spread_m"], partial(real_number, least=0)),
    "noise_density_dbm_per_hz": real_number,
    **dict.fromkeys(["rician_factor", "bs_ue_rician_factor"], _zero_to_infinity),
    "irs_ue_rician_factor": or_none(_zero_to_infinity),
    **dict.fromkeys(["bs_position_m", "irs_position_m"], or_none(point)),
    "user_positions_m": or_none(points),
    "user_box_m": or_none(sides),
    "irs_plane": partial(one_of, choices=surface.IRS_PLANES),
    "bs_axis": partial(one_of, choices=surface.BS_AXES),
    "correlated": boolean,
    "direct_loss_db": _per_user(_zero_to_infinity),
}
