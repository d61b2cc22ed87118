"""Exhaustive search, and the channels on which a bound is most likely to be wrong."""

import itertools
from functools import partial

import numpy as np
from helpers import gaussian

import irs_lib as irs
from irs_lib.model.max_min import max_min_sinr


def exhaustive_rate(channels, power_dbm, levels):
    grid = np.exp(2j * np.pi * np.arange(levels) / levels)
    every = np.array(list(itertools.product(grid, repeat=channels.num_elements)))
    return irs.rate(max_min_sinr(channels.normalised(power_dbm, -104).effective(every[:, None])).max(axis=0))


def at_snr(channels, peak_snr_db):
    """The power in dBm that gives the strongest user this SNR at best."""
    return peak_snr_db - 104 - 10 * np.log10(channels.peak_gain().max())


_H, _G, _D = gaussian(np.random.default_rng(0), 3, 3, 3)
_channels = partial(irs.Channels, noise_dbm=-104)
DEGENERATE = {
    "twin users": _channels(_H, _G[:, [0, 0, 1]], _D[:, [0, 0, 1]]),
    "rank one": _channels(np.outer(_H[0], _H[1]), _G[:, :2]),
    "a user with no path": _channels(_H, _G * [1, 1, 0], _D * [1, 1, 0]),
    "users 120 dB apart": _channels(_H, _G * [1, 1, 1e-6], _D * [1, 1, 1e-6]),
    "a dead surface": _channels(0 * _H, _G, _D),
    "paths that cancel": _channels([[1, 1]], [[1, 1], [1, -1]]),
    "one antenna": _channels(_H[:1], _G, _D[:1]),
}
