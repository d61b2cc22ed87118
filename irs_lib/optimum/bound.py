"""A certified upper bound on the min-rate (ours, not the paper's). Notebook 13 derives it."""

from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from irs_lib.model import rates
from irs_lib.model.arrays import blocks, single_blas_thread
from irs_lib.model.channels import Channels, check_channels, noise_in_force, warn_of_empty_draws
from irs_lib.model.checks import MAX_ELEMENTS, MAX_PHASE_BITS, boolean, real_number, whole_number
from irs_lib.model.max_min import NO_PATH_GAIN
from irs_lib.optimum.antennas import tighten_error_sum, tighten_zero_forcing
from irs_lib.optimum.certificates import dimension_bound, direction_bound
from irs_lib.optimum.reach import gram_side
from irs_lib.optimum.relaxation import as_signs, first_factor, tighten

ROUNDING_MARGIN = 1e-7  # above the rounding error at the highest SNR that `Channels` accepts
FAINT_GAIN = 1e10 * NO_PATH_GAIN  # a user below this is not worth a climb
MAX_PATH_ENTRIES = 2**26
MAX_SIDE = 4097  # of the matrix whose top eigenvalue a certificate needs: 256 MiB
LARGE_SIDE = 1000
QUIET_SECONDS = 5


class Relaxation(NamedTuple):
    """Two SINRs between which the relaxation's optimum lies. Only `certified` bounds the real problem."""

    attained: float
    certified: float


def upper_bound(
    channels: Channels,
    power_dbm: float = 30.0,
    noise_dbm: float | None = None,
    *,
    phase_bits: int | None = None,
    max_steps: int = 300,
    tolerance: float = 1e-3,
    progress: bool = True,
) -> np.ndarray:
    """A rate in bit/s/Hz for each draw, `[T]`, that no phases and no precoder can exceed.

    It is the least of several inequalities, each evaluated as it stands, so it stays valid wherever it stops.

    Args:
        noise_dbm: the total noise power σ²B; by default the channels' own, or the paper's −104 if they have none.
        phase_bits: bound only phases on this grid. One and two bits tighten the bound; more leave it as it is.
        max_steps: the most steps spent on tightening an inequality.
        tolerance: stop once the bound is within this share of an SINR that the relaxation attains.
        progress: whether to show a progress bar when the work is long.
    """
    check_channels(channels)
    max_steps, tolerance = whole_number("max_steps", max_steps, 0), real_number("tolerance", tolerance, 0)
    if phase_bits is not None:
        phase_bits = whole_number("phase_bits", phase_bits, most=MAX_PHASE_BITS)
    sizes = num_antennas, num_elements, num_users = channels.num_antennas, channels.num_elements, channels.num_users
    check_bound_sizes(*sizes, phase_bits)
    noise_dbm = noise_in_force(channels, noise_dbm)
    warn_of_empty_draws(channels)
    side, sinr = gram_side(*sizes), np.empty(len(channels))
    quiet = {"delay": 0 if side > LARGE_SIDE else QUIET_SECONDS, "disable": not boolean("progress", progress)}
    with single_blas_thread(), tqdm(desc="upper bound", total=len(channels), unit="draw", **quiet) as bar:
        for draws in blocks(len(channels), (num_elements + num_users) * num_antennas * num_users):
            folded = channels[draws].normalised(power_dbm, noise_dbm)
            sinr[draws] = sinr_bound(folded, phase_bits, max_steps, tolerance)
            bar.update(len(draws))
    return rates.rate(sinr)


def sinr_bound(channels: Channels, phase_bits: int | None, max_steps: int, tolerance: float) -> np.ndarray:
    """`upper_bound` as an SINR `[T]`, for channels with unit power and noise."""
    channels = channels.evenly_split()
    lone_user = channels.peak_gain().min(1)  # the weakest user, alone, with all the power
    sinr, heard = np.minimum(lone_user, dimension_bound(channels)), lone_user > FAINT_GAIN
    if heard.any():
        channels = channels[heard]
        best = direction_bound(channels, sinr[heard])
        for real in (False, True) if phase_bits in (1, 2) else (False,):
            relaxed = as_signs(channels, phase_bits or 1) if real else channels
            best, peak = tighten(relaxed, first_factor(relaxed, real), best, max_steps, tolerance)
            best = tighten_zero_forcing(relaxed, peak.factor, best, max_steps, tolerance)
            best = tighten_error_sum(relaxed, peak.factor, best, max_steps)
        sinr[heard] = best
    return sinr * (1 + ROUNDING_MARGIN)


def check_bound_sizes(num_antennas: int, num_elements: int, num_users: int, phase_bits: int | None = None) -> None:
    """Refuse a draw whose certificate would take too much memory or time."""
    size = num_elements * (2 if phase_bits == 2 else 1)
    width = num_antennas * num_users * (2 if phase_bits in (1, 2) else 1)
    for what, value, limit in [
        ("NMK", num_elements * num_antennas * num_users, MAX_PATH_ENTRIES),
        ("the lesser of N + 1 and MK (with one or two bits, of bits × N + 1 and 2MK)", min(size + 1, width), MAX_SIDE),
        ("bits × N", size, MAX_ELEMENTS),
    ]:
        if value > limit:
            raise ValueError(f"the bound's certificate is too large: {what} is {value:,}; the limit is {limit:,}")


def bound_limits(num_antennas: int, num_elements: int, num_users: int, options: dict[str, Any]) -> None:
    """`check_bound_sizes`, as a sweep calls it."""
    check_bound_sizes(num_antennas, num_elements, num_users, options["phase_bits"])


def relax(draw: Channels, max_steps: int = 300, tolerance: float = 1e-3) -> Relaxation:
    """The rank relaxation alone, on one draw with unit power and noise."""
    certified, peak = tighten(draw, first_factor(draw), np.full(1, np.inf), max_steps, tolerance)
    return Relaxation(float(np.exp(peak.log_sinr[0])), float(certified[0]))
