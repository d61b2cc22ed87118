"""Easing: run a benchmark at a power so low that the old precoder's nulls do not pin the phases."""

import hashlib
from collections.abc import Hashable

import numpy as np

from irs_lib.methods.iterative import Improver
from irs_lib.methods.sharing import once
from irs_lib.model.arrays import abs2
from irs_lib.model.channels import Channels
from irs_lib.model.checks import real_number
from irs_lib.model.max_min import max_min_sinr

__all__ = ["EASED_SINR", "KEPT_BITS", "TRIED_SNRS", "eased", "easing_power"]

EASED_SINR = 3.0
KEPT_BITS = 24  # a change of power disturbs the last of 53 bits; no channel is known to 24
TRIED_SNRS = np.logspace(-4, 8, 25)  # of the weakest user, served alone


def eased(improve: Improver, eased_sinr: float | None, settings: Hashable) -> Improver:
    """`improve`, run at the power where its start has about `eased_sinr`, or at the real power if that is lower.

    The low-power run sees only `_shape_of(draw)`, so all higher powers share it. `settings` must determine `improve`.
    """
    if eased_sinr is None:
        return improve
    target = real_number("eased_sinr", eased_sinr, 1e-3, 1e6)

    def improve_eased(draw: Channels, start: np.ndarray, rng: np.random.Generator) -> tuple[list[np.ndarray], int]:
        shape, real_power = _shape_of(draw)
        digest = hashlib.sha256(b"".join(part.tobytes() for part in (shape.bs_irs, shape.irs_ue, shape.direct, start)))
        key = (digest.digest(), repr(shape), target)
        power = once(key, lambda: easing_power(shape.effective(start)[0], target))
        if real_power <= power:
            return improve(draw, start, rng)
        quiet = Channels(np.sqrt(power) * shape.bs_irs, shape.irs_ue, np.sqrt(power) * shape.direct, draw.trial_ids)
        return once((key, settings, repr(rng.bit_generator.state)), lambda: improve(quiet, start, rng))

    return improve_eased


def easing_power(effective: np.ndarray, eased_sinr: float) -> float:
    """The power, with noise 1, at which E `[M, K]` has a max-min SINR t of about `eased_sinr`.

    With K > M, or users who cannot be told apart, t has a ceiling that may lie below that. So the rule is put in
    f = t / (1 + t): reach the same share of the highest f that `eased_sinr` is of a channel with no ceiling, f = 1.
    """
    powers = TRIED_SNRS / abs2(effective).sum(0).min()
    sinrs = max_min_sinr(np.sqrt(powers)[:, None, None] * effective)
    target = eased_sinr * sinrs[-1] / (1 + eased_sinr + sinrs[-1])
    return float(np.exp(np.interp(np.log(target), np.log(sinrs), np.log(powers))))


def _shape_of(draw: Channels) -> tuple[Channels, float]:
    """The draw at a peak gain of 1, rounded so that it is the same from any power; and the power that undoes this."""
    power = float(draw.peak_gain().max())

    def rounded(link: np.ndarray) -> np.ndarray:
        mantissa, exponent = np.frexp((link / np.sqrt(power)).view(float))
        return np.ldexp(np.round(mantissa * 2**KEPT_BITS), exponent - KEPT_BITS).view(complex)

    return Channels(rounded(draw.bs_irs), draw.irs_ue, rounded(draw.direct)), power
