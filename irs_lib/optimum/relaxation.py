"""Choosing a certificate well: climb a relaxed problem, in which LLᴴ replaces vvᴴ, and certify on the way."""

from collections.abc import Callable

import numpy as np

from irs_lib.model.channels import Channels
from irs_lib.model.randomness import Stream, complex_normal, generator
from irs_lib.optimum.ascent import Point, climb
from irs_lib.optimum.balanced_sinr import Balanced, balance
from irs_lib.optimum.certificates import relaxation_bound
from irs_lib.optimum.reach import gram_side

STEPS_BETWEEN_CERTIFICATES = 18
HALVES = np.array([1 + 1j, 1 - 1j]) / 2  # with signs in front, these two sum to 1, j, −1 or −j


def as_signs(channels: Channels, phase_bits: int) -> Channels:
    """The same choice as one among signs: a two-bit element becomes two neighbouring one-bit elements."""
    if phase_bits == 1:
        return channels
    irs_ue = (channels.irs_ue[:, :, None] * HALVES[:, None]).reshape(len(channels), -1, channels.num_users)
    return Channels(channels.bs_irs.repeat(2, axis=2), irs_ue, channels.direct, channels.trial_ids)


def first_factor(channels: Channels, real: bool = False) -> np.ndarray:
    """A scattered L `[T, N + 1, r]`, the same for every draw. Its few columns grow like log N."""
    size = channels.num_elements + 1
    rows = complex_normal(generator(0, 0, Stream.SEARCH), size, min(size, real + max(4, 1 + size.bit_length() // 2)))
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

    No certificate lies below what the relaxation attains. So a draw stops once its bound is within the share
    `tolerance` of that or, with `any_gain`, as soon as it is below `known`; or when its climb settles.
    """
    bound, finished = known.copy(), np.zeros(len(known), bool)

    def stop(draws: np.ndarray, point: Point) -> np.ndarray:
        goal = np.exp(point.log_sinr) * (1 + tolerance)
        useful = (goal < bound[draws]) & ~finished[draws]
        if useful.any():
            found = certificate(channels[draws[useful]], point.multipliers[useful], point.factor[useful])
            bound[draws[useful]] = np.fmin(bound[draws[useful]], found)
        finished[draws] = (bound[draws] <= goal) | any_gain & (bound[draws] < known[draws])
        return finished[draws]

    # A certificate costs the cube of its side, so large ones are taken less often.
    side = gram_side(channels.num_antennas, channels.num_elements, channels.num_users)
    every = max(min(STEPS_BETWEEN_CERTIFICATES, max_steps // 2), side // 8, 1)
    # Near a peak, a certificate's excess is about the square root of the height still to climb.
    peak, _ = climb(channels, factor, max_steps, tolerance**2, stop=stop, stop_every=every, objective=objective)
    stop(np.arange(len(known)), peak)
    return bound, peak
