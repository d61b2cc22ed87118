"""A certified upper bound on the min-rate (ours, not the paper's). Notebook 13 derives it."""

from typing import Any, NamedTuple

import numpy as np

from irs_lib.model import rates
from irs_lib.model.arrays import blocks, single_blas_thread
from irs_lib.model.channels import Channels, check_channels, noise_in_force, warn_of_empty_draws
from irs_lib.model.checks import MAX_ELEMENTS, MAX_PHASE_BITS, boolean, real_number, whole_number
from irs_lib.model.max_min import NO_PATH_GAIN
from irs_lib.model.progress import progress_bar
from irs_lib.optimum.antennas import tighten_error_sum
from irs_lib.optimum.certificates import direction_bound
from irs_lib.optimum.reach import gram_side
from irs_lib.optimum.relaxation import as_signs, first_factor, tighten
from irs_lib.optimum.weighted import tighten_weighted

__all__ = [
    "FAINT_GAIN",
    "LARGE_SIDE",
    "MAX_PATH_ENTRIES",
    "MAX_SIDE",
    "QUIET_SECONDS",
    "ROUNDING_MARGIN",
    "Relaxation",
    "bound_limits",
    "check_bound_sizes",
    "relax",
    "sinr_bound",
    "upper_bound",
]

ROUNDING_MARGIN = 1e-7  # above the rounding error at the highest SNR that `Channels` accepts
FAINT_GAIN = 1e10 * NO_PATH_GAIN  # if a user's SNR cannot pass this, that SNR is a tight enough bound
MAX_PATH_ENTRIES = 2**26  # of the matrix of paths, NMK
MAX_SIDE = 4097  # of the Gram matrix whose top eigenvalue a certificate needs: 256 MiB
LARGE_SIDE = 1000  # with a larger Gram matrix one draw takes seconds, so the progress bar shows at once
QUIET_SECONDS = 5  # otherwise the bar shows after this long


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
        noise_dbm: the total noise power σ²B; by default the channels' own, or the paper's −104, with a warning.
        phase_bits: bound only phases on this grid. One and two bits tighten the bound; more leave it as it is.
        max_steps: the most steps spent on tightening an inequality.
        tolerance: stop once the bound is within this share of an SINR that the relaxation attains.
        progress: whether to show a progress bar when the work is long.
    """
    check_channels(channels)
    max_steps, tolerance = whole_number("max_steps", max_steps, 0), real_number("tolerance", tolerance, 0)
    if phase_bits is not None:
        phase_bits = whole_number("phase_bits", phase_bits, most=MAX_PHASE_BITS)
    sizes = channels.num_antennas, channels.num_elements, channels.num_users
    check_bound_sizes(*sizes, phase_bits)
    progress = boolean("progress", progress)
    noise_dbm = noise_in_force(channels, noise_dbm)
    warn_of_empty_draws(channels)

    entries_a_draw = (channels.num_elements + channels.num_users) * channels.num_antennas * channels.num_users
    delay_s = 0 if gram_side(*sizes) > LARGE_SIDE else QUIET_SECONDS
    sinr = np.empty(len(channels))
    with single_blas_thread(), progress_bar(len(channels), "draw", "upper bound", progress, delay_s) as bar:
        for draws in blocks(len(channels), entries_a_draw):
            normalised = channels[draws].normalised(power_dbm, noise_dbm)
            sinr[draws] = sinr_bound(normalised, phase_bits, max_steps, tolerance)
            bar.update(len(draws))
    return rates.rate(sinr)


def sinr_bound(channels: Channels, phase_bits: int | None, max_steps: int, tolerance: float) -> np.ndarray:
    """`upper_bound` as an SINR `[T]`, for channels with unit power and noise."""
    channels = channels.evenly_split()
    sinr = channels.peak_gain().min(1)  # of the weakest user, served alone with all the power
    has_paths = sinr > FAINT_GAIN
    if has_paths.any():
        channels = channels[has_paths]
        best = _tighten_all(channels, first_factor(channels), sinr[has_paths], max_steps, tolerance)
        if phase_bits in (1, 2):  # these grids are choices of signs, to which a real factor applies
            signs = as_signs(channels, phase_bits)
            best = _tighten_all(signs, first_factor(signs, real=True), best, max_steps, tolerance)
        sinr[has_paths] = best
    return sinr * (1 + ROUNDING_MARGIN)


def _tighten_all(
    channels: Channels, factor: np.ndarray, known: np.ndarray, max_steps: int, tolerance: float
) -> np.ndarray:
    """The least of the SINRs `known` `[T]` and the other four bounds. Each gives up where it cannot gain."""
    best, peak = tighten(channels, factor, known, max_steps, tolerance)
    best = direction_bound(channels, best)
    best = tighten_weighted(channels, peak.factor, best, max_steps, tolerance)
    return tighten_error_sum(channels, peak.factor, best, max_steps)


def check_bound_sizes(num_antennas: int, num_elements: int, num_users: int, phase_bits: int | None = None) -> None:
    """Refuse a draw whose certificate would take too much memory or time."""
    rows = num_elements * (2 if phase_bits == 2 else 1)  # of the matrix of paths, less the direct one
    columns = num_antennas * num_users * (2 if phase_bits in (1, 2) else 1)
    side = min(rows + 1, columns)
    for what, value, limit in [
        ("NMK", num_elements * num_antennas * num_users, MAX_PATH_ENTRIES),
        ("the lesser of N + 1 and MK (with one or two bits, of bits × N + 1 and 2MK)", side, MAX_SIDE),
        ("bits × N", rows, MAX_ELEMENTS),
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
