"""The simulation setting of Sec. IV, and random channels drawn from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from irs_lib.model import surface
from irs_lib.model.channels import Channels
from irs_lib.model.checks import boolean, check_sizes, real_number, whole_number
from irs_lib.model.randomness import Stream, complex_normal, generator


@dataclass(frozen=True)
class Scenario:
    """Sizes, geometry and noise. The defaults are the paper's; the last five fields are ours.

    A link of length d and exponent β has mean power d^−β in each entry.

    Args:
        rician_factor: line-of-sight power over scattered power (linear) on both links of the surface.
            The directions are drawn anew on each draw, and the mean power does not change.
        correlated: whether the scattered fading is correlated across the surface, by the sinc law.
        element_spacing_wavelengths: the pitch of the planar surface, used by the two options above.
        elements_per_row: the width of the planar surface; more elements add rows.
        direct_loss_db: extra loss on the direct link. `math.inf` blocks it.
    """

    num_antennas: int = 8
    num_elements: int = 100
    num_users: int = 4
    bs_irs_distance_m: float = 100.0
    bs_ue_distance_m: float = 105.0
    irs_ue_distance_m: float = 10.0
    bs_irs_exponent: float = 3.6
    bs_ue_exponent: float = 4.0
    irs_ue_exponent: float = 4.0
    noise_density_dbm_per_hz: float = -174.0
    bandwidth_hz: float = 10e6
    rician_factor: float = 0.0
    correlated: bool = False
    element_spacing_wavelengths: float = 0.25
    elements_per_row: int = 10
    direct_loss_db: float = 0.0

    def __post_init__(self) -> None:
        for name, check in _FIELD_CHECKS.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        check_sizes(1, self.num_antennas, self.num_elements, self.num_users)
        if self.correlated:
            whole_number("num_elements of a correlated surface", self.num_elements, 1, surface.MAX_CORRELATED_ELEMENTS)

    @property
    def noise_dbm(self) -> float:
        """The total noise power σ²B."""
        return self.noise_density_dbm_per_hz + 10 * math.log10(self.bandwidth_hz)

    @property
    def path_gains(self) -> dict[str, float]:
        """The mean power ε² of one entry of each link."""
        return {
            "bs_irs": self.bs_irs_distance_m**-self.bs_irs_exponent,
            "irs_ue": self.irs_ue_distance_m**-self.irs_ue_exponent,
            "direct": self.bs_ue_distance_m**-self.bs_ue_exponent * 10 ** (-self.direct_loss_db / 10),
        }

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
        amplitude = {link: math.sqrt(gain) for link, gain in self.path_gains.items()}
        return Channels(
            bs_irs=amplitude["bs_irs"] * by_element[..., : self.num_antennas].swapaxes(1, 2),
            irs_ue=amplitude["irs_ue"] * by_element[..., self.num_antennas :],
            direct=amplitude["direct"] * direct,
            trial_ids=trial_ids,
        )

    def _fading(self, seed: int, trial: int) -> tuple[np.ndarray, np.ndarray]:
        """Unit-power fading: the direct link `[M, K]`, and a row `[h_n, g_n]` an element, `[N, M + K]`."""
        rng = generator(seed, trial, Stream.FADING)
        direct = complex_normal(rng, self.num_antennas, self.num_users)
        by_element = complex_normal(rng, self.num_elements, self.num_antennas + self.num_users)
        layout = self.num_elements, self.elements_per_row, self.element_spacing_wavelengths
        if self.correlated:
            by_element = (surface.correlation_factor(*layout) @ by_element.view(float)).view(complex)
        if self.rician_factor:
            sight = self._line_of_sight(surface.element_positions(*layout), generator(seed, trial, Stream.ANGLES))
            by_element = (math.sqrt(self.rician_factor) * sight + by_element) / math.sqrt(1 + self.rician_factor)
        return direct, by_element

    def _line_of_sight(self, positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One plane wave from a half-wavelength line array at the base station, and one to each user."""
        ends = 1 + self.num_users
        azimuth_rad, elevation_rad = rng.uniform(-np.pi / 2, np.pi / 2, ends), rng.uniform(-np.pi / 4, np.pi / 4, ends)
        waves = surface.steering(positions, azimuth_rad, elevation_rad) * np.exp(2j * np.pi * rng.random(ends))
        departure = np.exp(1j * np.pi * np.sin(rng.uniform(-np.pi / 2, np.pi / 2)) * np.arange(self.num_antennas))
        return np.hstack([np.outer(waves[:, 0], departure), waves[:, 1:]])


_FIELD_CHECKS: dict[str, Callable] = {
    **dict.fromkeys(["num_antennas", "num_elements", "num_users", "elements_per_row"], whole_number),
    **dict.fromkeys(
        ["bs_irs_distance_m", "bs_ue_distance_m", "irs_ue_distance_m", "element_spacing_wavelengths", "bandwidth_hz"],
        partial(real_number, least=1e-3),
    ),
    **dict.fromkeys(["bs_irs_exponent", "bs_ue_exponent", "irs_ue_exponent"], partial(real_number, least=0, most=20)),
    "noise_density_dbm_per_hz": real_number,
    "rician_factor": partial(real_number, least=0),
    "correlated": boolean,
    "direct_loss_db": lambda name, value: math.inf if value == math.inf else real_number(name, value, least=0),
}
