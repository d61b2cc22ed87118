"""The max-min SINR t as a smooth function of the effective channel, with its gradient."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from irs_lib.model.arrays import hermitian
from irs_lib.model.channels import Channels
from irs_lib.model.max_min import balance_uplink

MAX_NEWTON_STEPS = 6
TOLERANCE = 3e-4  # on the spread of ln γ_k; the error left in ln t is about its square


class Balanced(NamedTuple):
    """t and its derivative at one effective channel E, `[M, K]`."""

    log_sinr: float
    """ln t."""
    multipliers: np.ndarray
    """B, `[K, K]`, with d ln t = tr(BBᴴ dΓ) for Γ = EᴴE. The optimal precoder is proportional to EB."""
    beams: np.ndarray
    """EB, `[M, K]`, computed without cancellation."""
    powers: np.ndarray
    """The uplink powers q, `[K]`: a good guess for a nearby E."""

    def channel_gradient(self) -> np.ndarray:
        """2 E BBᴴ, `[M, K]`: d ln t is the real part of its inner product with dE."""
        return 2 * self.beams @ hermitian(self.multipliers)


def balance(effective: np.ndarray, guess: np.ndarray | None = None) -> Balanced:
    """Solve ln γ_k(q) = ln t, Σq = 1 by Newton steps on ln q from `guess`, or else from the safe iteration's answer.

    With Z = (I + Q^½ Γ Q^½)⁻¹, user k's uplink MSE is Z_kk = 1/(1 + γ_k), and ∂ ln γ_k / ∂ ln q_j is 1 for j = k
    and −|Z_kj|² / (Z_kk (1 − Z_kk)) otherwise. The last row ν of the inverse of the bordered system says how much
    each ln γ_k counts towards ln t, which gives B = Q^½ Z Diag(ν / (Z_kk (1 − Z_kk)))^½.
    """
    num_antennas, num_users = effective.shape
    powers = balance_uplink(effective[None])[1][0] if guess is None else guess
    # Zero rows make the thin SVD return all K right vectors.
    padded = effective if num_users <= num_antennas else np.pad(effective, [(0, num_users - num_antennas), (0, 0)])
    system = np.full((num_users + 1, num_users + 1), -1.0)
    for _ in range(MAX_NEWTON_STEPS):
        root = np.sqrt(powers)
        left, singular, right, _ = lapack.zgesvd(padded * root, full_matrices=False)
        shrink = 1 / (1 + singular**2)
        error = (right.conj().T * shrink) @ right
        mse, captured = error.diagonal().real, (singular**2 * shrink) @ np.abs(right) ** 2  # Z_kk and 1 − Z_kk
        log_sinrs, variance = np.log(captured / mse), mse * captured

        system[:-1, :-1] = np.abs(error) ** 2 / -variance[:, None]
        system.flat[:: num_users + 2] = 1
        system[-1, :-1], system[-1, -1] = powers, 0
        inverse = lapack.dgetri(*lapack.dgetrf(system)[:2])[0][:, :-1]
        step = inverse @ -log_sinrs
        powers = powers * np.exp(np.tanh(step[:-1]))  # tanh damps long steps and leaves short ones alone
        powers /= powers.sum()
        if guess is None or max(log_sinrs) - min(log_sinrs) < TOLERANCE:
            scale = np.sqrt(np.abs(inverse[-1]) / variance)
            beams = (left[:num_antennas] * (singular * shrink)) @ right * scale
            return Balanced(step[-1], root[:, None] * error * scale, beams, powers)
    return balance(effective)


def log_sinr_and_pull(draw: Channels) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
    """For one draw, the map from φ `[N]` to ln t and the pull on each element `[N]`. A call costs O(NMK).

    The pull is conj(φ_n) times the gradient of ln t in φ_n. So its imaginary part is ∂ ln t / ∂θ_n, and its angle
    is the turn that would be best for that element if ln t were linear. Each call starts from the last one's q.
    """
    bs_irs, irs_ue, direct = draw.bs_irs[0], draw.irs_ue[0], draw.direct[0]
    bs_irs_h, powers = hermitian(bs_irs), np.full(draw.num_users, 1 / draw.num_users)

    def evaluate(reflection: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal powers
        reflected = reflection[:, None] * irs_ue
        balanced = balance(bs_irs @ reflected + direct, powers)
        powers = balanced.powers
        return balanced.log_sinr, np.vecdot(reflected, bs_irs_h @ balanced.channel_gradient())

    return evaluate
