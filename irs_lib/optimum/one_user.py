"""The best phases for a user who is served alone. At low power they often give the highest sum rate too."""

import numpy as np

from irs_lib.model.arrays import abs2, blocks, hermitian, unit_phasor
from irs_lib.model.channels import Channels
from irs_lib.model.randomness import Stream, complex_normal, generator

__all__: list[str] = []

FIRST_BEAMS = 8  # even one user's gain has several peaks
MAX_STEPS = 50
LEAST_GAIN = 1e-4  # a share of ‖e‖²; a draw is done once a step gains less than this from every first beam


def best_user_phases(channels: Channels, weights: np.ndarray, to_beat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The draws on which one user alone might reach a weighted rate above `to_beat` `[T]`, and for each the best φ.

    That rate is w_k log₂(1 + ‖e_k‖²), for the `weights` `[K]` and channels with unit power and noise.
    """
    promising = weights * np.log2(1 + channels.peak_gain()) > to_beat[:, None]
    best = np.ones((len(channels), channels.num_elements), complex)
    highest = np.full(len(channels), -np.inf)
    for user, weight in enumerate(weights):
        candidates = np.flatnonzero(promising[:, user])
        for block in blocks(len(candidates), channels.num_elements * (channels.num_antennas + FIRST_BEAMS)):
            draws = candidates[block]
            reflected = np.multiply(channels.bs_irs[draws], channels.irs_ue[draws, None, :, user])
            reflection, gain = _strongest(np.concatenate([reflected, channels.direct[draws, :, user, None]], axis=2))
            rate = weight * np.log2(1 + gain)
            better = rate > highest[draws]
            best[draws[better]] = reflection[better]
            highest[draws[better]] = rate[better]
    draws = np.flatnonzero(promising.any(1))
    return draws, best[draws]


def _strongest(paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Alternate Eq. (11) and MRT to raise ‖e‖², where e = `paths` · [φ; 1] and `paths` is `[T, M, N + 1]`.

    Returns the best φ `[T, N]` from several fixed first beams, and its ‖e‖² `[T]` before the last step.
    """
    first_beams = complex_normal(generator(0, 0, Stream.SEARCH), paths.shape[1], FIRST_BEAMS)
    turns = unit_phasor(hermitian(paths) @ first_beams)
    gains = np.zeros((len(paths), FIRST_BEAMS))
    active = np.arange(len(paths))
    for _ in range(MAX_STEPS):
        beams = paths @ turns[active]
        turns[active] = unit_phasor(hermitian(paths) @ beams)
        gaining = (abs2(beams).sum(1) > gains[active] * (1 + LEAST_GAIN)).any(1)
        gains[active] = abs2(beams).sum(1)
        active, paths = active[gaining], paths[gaining]
        if not active.size:
            break
    best = turns[np.arange(len(turns)), :, gains.argmax(1)]
    return best[:, :-1] / best[:, -1:], gains.max(1)
