"""The precoder that maximises the worst SINR, the paper's [19], by uplink–downlink duality."""

import warnings

import numpy as np

from irs_lib.model.arrays import abs2, hermitian
from irs_lib.model.precoders import checked_channel, mrt, regularised_inverse, unit_columns
from irs_lib.model.rates import signal_and_interference, sinr

__all__ = ["MAX_STEPS", "NO_PATH_GAIN", "TOLERANCE", "balance_uplink", "max_min_precoder", "max_min_sinr"]

NO_PATH_GAIN = 1e-60  # a user below this SNR (−600 dB) counts as having no path
TOLERANCE = 1e-10
MAX_STEPS = 100


def max_min_precoder(effective: np.ndarray, power_w: float = 1.0, noise_w: float = 1.0) -> np.ndarray:
    """The W with ‖W‖² = `power_w` that maximises min_k γ_k. `[..., M, K]` to `[..., M, K]`, for any M and K.

    A user with no path has SINR 0 whatever is sent, so the power goes to balancing the others.
    """
    effective = checked_channel(effective, power_w, noise_w)
    stack = np.sqrt(power_w / noise_w) * effective.reshape(-1, *effective.shape[-2:])
    has_path = abs2(stack).sum(1) > NO_PATH_GAIN
    precoder = mrt(stack)  # stands only where nobody has a path
    whole = has_path.all(1)
    if whole.any():
        precoder[whole] = _downlink(stack[whole])
    for draw in np.flatnonzero(has_path.any(1) & ~whole):
        precoder[draw] = 0
        precoder[draw][:, has_path[draw]] = _downlink(stack[draw][None, :, has_path[draw]])[0]
    return np.sqrt(power_w) * precoder.reshape(effective.shape)


def max_min_sinr(effective: np.ndarray) -> np.ndarray:
    """The worst SINR under `max_min_precoder`, with power and noise 1. `[..., M, K]` to `[...]`."""
    return sinr(effective, max_min_precoder(effective)).min(-1)


def balance_uplink(effective: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit filters `[T, M, K]` and powers q `[T, K]`, Σq = 1, that maximise the worst SINR of the dual uplink.

    Alternates the best filters for the powers, u_k ∝ (I + E diag(q) Eᴴ)⁻¹ e_k, with the best powers for the
    filters. The optimum lies between the least and the greatest SINR after a filter step, so their agreement
    proves convergence. Each draw stops on its own, and so does not depend on its neighbours in the batch.
    """
    powers = 1 / abs2(effective).sum(1)
    powers /= powers.sum(1, keepdims=True)
    filters = np.empty(effective.shape, complex)
    active = np.arange(len(effective))
    for _ in range(MAX_STEPS):
        channel, power = effective[active], powers[active]
        filters[active] = unit_columns(regularised_inverse(channel * np.sqrt(power)[:, None], 1.0))
        gains = abs2(hermitian(filters[active]) @ channel)
        signal, interference = signal_and_interference(gains * power[:, None])
        uplink_sinr = signal / (interference + 1)
        spread = uplink_sinr.max(1) / uplink_sinr.min(1) - 1
        unsettled = ~(spread < TOLERANCE)
        active = active[unsettled]
        if not active.size:
            break
        powers[active] = _balancing_powers(gains[unsettled], power[unsettled])
    if not spread.max() < 1e-6:  # rounding alone can hold the spread a little above TOLERANCE
        message = f"the max-min precoder did not converge: its SINRs still differ by {spread.max():.1e} of their value"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return filters, powers


def _downlink(effective: np.ndarray) -> np.ndarray:
    filters, uplink_powers = balance_uplink(effective)
    powers = _balancing_powers(abs2(hermitian(effective) @ filters), uplink_powers)
    return filters * np.sqrt(powers)[:, None]


def _balancing_powers(gains: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """Powers `[T, K]` of sum 1 that equalise the SINRs: the Perron vector of (A_ki·[i≠k] + 1) / A_kk."""
    coupling = (gains * (1 - np.eye(gains.shape[-1])) + 1) / gains.diagonal(0, 1, 2)[..., None]
    # Where noise outweighs interference the matrix has nearly rank one, and a few power steps settle.
    early = _power_steps(coupling, guess, 3)
    powers = _power_steps(coupling, early, 1)
    slow = np.flatnonzero(~(np.abs(powers - early) < 1e-14 * powers).all(1))
    if slow.size:
        # Solving for the ratio to a guess, then taking power steps, keeps the smallest powers accurate.
        coupling, guess = coupling[slow], guess[slow]
        values, vectors = np.linalg.eig(coupling * guess[:, None] / guess[..., None])
        powers[slow] = _power_steps(
            coupling, guess * np.abs(vectors[np.arange(slow.size), :, values.real.argmax(1)]), 2
        )
    return powers


def _power_steps(coupling: np.ndarray, powers: np.ndarray, count: int) -> np.ndarray:
    for _ in range(count):
        powers = np.vecdot(coupling, powers[:, None])
        powers /= powers.sum(1, keepdims=True)
    return powers
