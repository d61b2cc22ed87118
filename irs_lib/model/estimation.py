"""Channel estimates with a stated error."""

import numpy as np

from irs_lib.model.arrays import abs2
from irs_lib.model.channels import Channels
from irs_lib.model.checks import real_number, whole_number
from irs_lib.model.randomness import Stream, complex_normal, generator

__all__ = ["estimate"]


def estimate(channels: Channels, nmse: float, seed: int = 0) -> Channels:
    """The channels plus white Gaussian error of `nmse` times their power (linear; 0.01 is −20 dB).

    The power is each draw's own: the mean over H, and over each user's column of G and of D.
    """
    nmse, seed = real_number("nmse", nmse, least=0), whole_number("seed", seed, 0)
    antennas, users = channels.num_antennas, channels.num_users
    rngs = [generator(seed, trial, Stream.ESTIMATE) for trial in channels.trial_ids]
    direct_error = np.stack([complex_normal(rng, antennas, users) for rng in rngs])
    element_error = np.stack([complex_normal(rng, channels.num_elements, antennas + users) for rng in rngs])

    def noisy(link: np.ndarray, error: np.ndarray, axis: int | tuple[int, int]) -> np.ndarray:
        return link + np.sqrt(nmse * abs2(link).mean(axis, keepdims=True)) * error

    return Channels(
        noisy(channels.bs_irs, element_error[..., :antennas].swapaxes(1, 2), (1, 2)),
        noisy(channels.irs_ue, element_error[..., antennas:], 1),
        noisy(channels.direct, direct_error, 1),
        channels.trial_ids,
        channels.noise_dbm,
    )
