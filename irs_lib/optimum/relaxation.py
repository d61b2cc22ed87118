"""Finding a tight certificate, by gradient ascent on the rank relaxation.

The relaxation replaces vvᴴ, for v = [φ; 1], with LLᴴ, where the factor L has rows of unit length. Every point of the
ascent gives a valid certificate, and the relaxation's optimum gives the tightest.
"""

from collections.abc import Callable

import numpy as np

from irs_lib.model.channels import Channels
from irs_lib.model.randomness import Stream, complex_normal, generator
from irs_lib.optimum.ascent import Point, climb
from irs_lib.optimum.balanced_sinr import Balanced, balance
from irs_lib.optimum.certificates import relaxation_bound
from irs_lib.optimum.reach import gram_side

__all__ = ["HALVES", "STEPS_BETWEEN_CERTIFICATES", "as_signs", "first_factor", "tighten"]

STEPS_BETWEEN_CERTIFICATES = 18
HALVES = np.array([1 + 1j, 1 - 1j]) / 2  # the four sums ±HALVES[0] ± HALVES[1] are 1, j, −1 and −j


def as_signs(channels: Channels, phase_bits: int) -> Channels:
    """Equivalent channels whose coefficients are ±1. Each two-bit element becomes two one-bit elements."""
    if phase_bits == 1:
        return channels
    irs_ue = (channels.irs_ue[:, :, None] * HALVES[:, None]).reshape(len(channels), -1, channels.num_users)
    return Channels(channels.bs_irs.repeat(2, axis=2), irs_ue, channels.direct, channels.trial_ids)


def first_factor(channels: Channels, real: bool = False) -> np.ndarray:
    """A random L `[T, N + 1, r]`, the same for every draw. The number of columns r grows like log N."""
    size = channels.num_elements + 1
    rank = max(4, 1 + size.bit_length() // 2)
    if real:
        rank += 1  # a real column has half the freedom of a complex one
    rows = complex_normal(generator(0, 0, Stream.SEARCH), size, min(size, rank))
    return np.broadcast_to(rows.real if real else rows, (len(channels), *rows.shape))


def tighten(
    channels: Channels,
    factor: np.ndarray,
    known: np.ndarray,
    max_steps: int,
    tolerance: float,
    *,
    any_gain: bool = False,
    objective: Callable[..., Balanced] = balance,
    certificate: Callable[[Channels, np.ndarray, np.ndarray], np.ndarray] = relaxation_bound,
) -> tuple[np.ndarray, Point]:
    """The least of the SINRs `known` `[T]` and of the certificates taken while climbing, and where the climb ended.

    No certificate lies below an SINR that the relaxation attains. So a draw stops once its bound is within the share
    `tolerance` of that SINR, or when its climb settles. With `any_gain`, it also stops once it is below `known`.
    """
    bound = known.copy()
    finished = np.zeros(len(known), bool)
    last_log_sinr = np.full(len(known), -np.inf)  # at the last certificate, which would be the same without a step up

    def stop(draws: np.ndarray, point: Point) -> np.ndarray:
        goal = np.exp(point.log_sinr) * (1 + tolerance)
        useful = (goal < bound[draws]) & ~finished[draws] & (point.log_sinr > last_log_sinr[draws])
        last_log_sinr[draws] = point.log_sinr
        if useful.any():
            found = certificate(channels[draws[useful]], point.multipliers[useful], point.factor[useful])
            bound[draws[useful]] = np.fmin(bound[draws[useful]], found)
        finished[draws] = bound[draws] <= goal
        if any_gain:
            finished[draws] |= bound[draws] < known[draws]
        return finished[draws]

    # A certificate costs the cube of the side of its Gram matrix, so large ones are taken less often.
    side = gram_side(channels.num_antennas, channels.num_elements, channels.num_users)
    every = max(min(STEPS_BETWEEN_CERTIFICATES, max_steps // 2), side // 8, 1)
    # At a distance ε below the optimum, a certificate lies about √ε above it. So the climb's tolerance is squared.
    peak, _ = climb(channels, factor, max_steps, tolerance**2, stop=stop, stop_every=every, objective=objective)
    stop(np.arange(len(known)), peak)
    return bound, peak
