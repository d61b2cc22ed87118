"""The simulation setting of Sec. IV, and random channels drawn from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from irs_lib.model import placement, surface
from irs_lib.model.channels import Channels
from irs_lib.model.checks import Later, boolean, check_sizes, real_number, whole_number
from irs_lib.model.randomness import Stream, complex_normal, generator

PerUser = float | tuple[float, ...]
PER_USER_FIELDS = ("bs_ue_distance_m", "irs_ue_distance_m", "direct_loss_db")


@dataclass(frozen=True)
class Scenario:
    """Sizes, geometry and noise. The defaults are the paper's; the fields from `rician_factor` on are ours.

    A link of length d metres, exponent β and loss L dB at 1 m has mean power 10^(−L/10) d^−β in each entry.
    `bs_ue_distance_m`, `irs_ue_distance_m` and `direct_loss_db` take one number, or a list with one for each user.

    Args:
        rician_factor: line-of-sight power over scattered power (linear) on both links of the surface; `math.inf`
            leaves no scattering. The directions are drawn anew on each draw, and the mean power does not change.
        correlated: whether the scattered fading is correlated across the surface, by the sinc law.
        element_spacing_wavelengths: the pitch of the planar surface, used by the two options above.
        elements_per_row: the width of the planar surface; more elements add rows.
        direct_loss_db: the direct link's loss at 1 m. `math.inf` blocks it.
        bs_irs_loss_db: the loss at 1 m from the base station to the surface.
        irs_ue_loss_db: the loss at 1 m from the surface to the users.
        irs_ue_rician_factor: a factor of their own for the links from the surface to the users.
        user_spread_m: each draw places each user anew, uniformly in a disc of this radius about the point that
            the distances fix. This changes the links' lengths, not the directions of the line of sight.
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
        if self.user_spread_m:  # without a disc only the lengths count, and they need not form a triangle
            self._centres_m()
            if self.user_spread_m >= (nearest_m := min(np.min(self.bs_ue_distance_m), np.min(self.irs_ue_distance_m))):
                raise ValueError(
                    f"user_spread_m = {self.user_spread_m:g} could put a user on the surface or the base station: "
                    f"it must be below every irs_ue_distance_m and bs_ue_distance_m, of which one is {nearest_m:g}"
                )

    @property
    def noise_dbm(self) -> float:
        """The total noise power σ²B."""
        return self.noise_density_dbm_per_hz + 10 * math.log10(self.bandwidth_hz)

    @property
    def path_gains(self) -> dict[str, Any]:
        """The mean power ε² of one entry of each link, over fading and places: a number, or `[K]` if users differ."""
        gains = self._gains_at(self.bs_ue_distance_m, self.irs_ue_distance_m)
        if self.user_spread_m:
            gains["direct"] *= placement.disc_gain(self.bs_ue_distance_m, self.user_spread_m, self.bs_ue_exponent)
            gains["irs_ue"] *= placement.disc_gain(self.irs_ue_distance_m, self.user_spread_m, self.irs_ue_exponent)
        return {link: gain if np.ndim(gain) else float(gain) for link, gain in gains.items()}

    def positions_m(self, trial: int | None = None, seed: int = 0) -> dict[str, np.ndarray]:
        """(x, y) of "bs" `[2]`, "irs" `[2]` and "users" `[K, 2]`: on draw `trial`, or else at their discs' centres.

        The base station is at the origin and the surface on the x axis. Distances that form no triangle are refused.
        """
        users = self._centres_m()
        if trial is not None:
            angles = generator(whole_number("seed", seed, 0), whole_number("trial", trial, 0), Stream.ANGLES)
            users += self.user_spread_m * placement.in_unit_disc(angles.spawn(1)[0], self.num_users)
        return {"bs": np.zeros(2), "irs": np.array([self.bs_irs_distance_m, 0]), "users": users}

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
        lengths_m: Any = self.bs_ue_distance_m, self.irs_ue_distance_m
        if self.user_spread_m:
            users_m = np.stack([self.positions_m(trial, seed)["users"] for trial in trial_ids.tolist()])
            x, y = users_m[:, None, :, 0], users_m[:, None, :, 1]
            lengths_m = np.hypot(x, y), np.hypot(x - self.bs_irs_distance_m, y)  # [T, 1, K]
        amplitude = {link: np.sqrt(gain) for link, gain in self._gains_at(*lengths_m).items()}
        return Channels(
            bs_irs=amplitude["bs_irs"] * by_element[..., : self.num_antennas].swapaxes(1, 2),
            irs_ue=amplitude["irs_ue"] * by_element[..., self.num_antennas :],
            direct=amplitude["direct"] * direct,
            trial_ids=trial_ids,
            noise_dbm=self.noise_dbm,
        )

    def _centres_m(self) -> np.ndarray:
        lengths_m = (np.broadcast_to(each, self.num_users) for each in (self.bs_ue_distance_m, self.irs_ue_distance_m))
        return placement.third_corners(self.bs_irs_distance_m, *lengths_m)

    def _gains_at(self, bs_ue_m: Any, irs_ue_m: Any) -> dict[str, Any]:
        links: dict[str, Any] = {
            "bs_irs": (self.bs_irs_distance_m, self.bs_irs_exponent, self.bs_irs_loss_db),
            "irs_ue": (irs_ue_m, self.irs_ue_exponent, self.irs_ue_loss_db),
            "direct": (bs_ue_m, self.bs_ue_exponent, self.direct_loss_db),
        }
        return {
            link: np.float64(length_m) ** -exponent * 10 ** (-np.float64(loss_db) / 10)
            for link, (length_m, exponent, loss_db) in links.items()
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
        if self.rician_factor or to_users:
            sight = self._line_of_sight(surface.element_positions(*layout), generator(seed, trial, Stream.ANGLES))
            factors = np.repeat([self.rician_factor, to_users], [self.num_antennas, self.num_users])
            factors = np.minimum(factors, 1e300)  # infinity, to the last digit
            by_element = (np.sqrt(factors) * sight + by_element) / np.sqrt(1 + factors)
        return direct, by_element

    def _line_of_sight(self, positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One plane wave from a half-wavelength line array at the base station, and one to each user."""
        ends = 1 + self.num_users
        azimuth_rad, elevation_rad = rng.uniform(-np.pi / 2, np.pi / 2, ends), rng.uniform(-np.pi / 4, np.pi / 4, ends)
        waves = surface.steering(positions, azimuth_rad, elevation_rad) * np.exp(2j * np.pi * rng.random(ends))
        departure = np.exp(1j * np.pi * np.sin(rng.uniform(-np.pi / 2, np.pi / 2)) * np.arange(self.num_antennas))
        return np.hstack([np.outer(waves[:, 0], departure), waves[:, 1:]])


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
    "rician_factor": _zero_to_infinity,
    "irs_ue_rician_factor": lambda name, value: None if value is None else _zero_to_infinity(name, value),
    "correlated": boolean,
    "direct_loss_db": _per_user(_zero_to_infinity),
}
