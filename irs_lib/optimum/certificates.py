"""Inequalities that every feasible point obeys. Each function returns an SINR that nothing can exceed.

The channels have unit power and noise. Notebook 09 derives the inequalities.
"""

import numpy as np

from irs_lib.model.arrays import abs2, hermitian
from irs_lib.model.channels import Channels
from irs_lib.model.rates import signal_and_interference

MAX_DOMINANT_DIRECTIONS = 3


def path_matrix(bs_irs: np.ndarray, irs_ue: np.ndarray, direct: np.ndarray) -> np.ndarray:
    """The `[N + 1, MK]` matrix A with vᵀA = vec(HΦG + D) for v = [φ; 1]. The links are those of one draw."""
    return np.vstack([(bs_irs.T[:, :, None] * irs_ue[:, None, :]).reshape(len(irs_ue), -1), direct.ravel()])


def largest_norm(paths: np.ndarray, weights: np.ndarray) -> float:
    """A number that ‖vᵀA‖ cannot exceed while all |v_n| ≤ 1, for A = `paths` `[N, L]` and any weights y ≥ 0, `[N]`.

    With R = conj(A)Aᵀ, vᴴRv ≤ s Σy, where s is the top eigenvalue of Diag(y)^-½ R Diag(y)^-½. R has rank at most L.
    """
    weights = np.maximum(weights, 1e-12 * weights.mean()) if weights.any() else np.ones(len(weights))
    scaled = paths / np.sqrt(weights)[:, None]
    gram = hermitian(scaled) @ scaled if scaled.shape[0] > scaled.shape[1] else scaled @ hermitian(scaled)
    return np.sqrt(np.linalg.eigvalsh(gram)[-1] * weights.sum())


def certify(draw: Channels, multipliers: np.ndarray, factor: np.ndarray) -> float:
    """The dual of the rank relaxation, from any B `[K, K]` and any U `[N + 1, r]`; U only picks the weights.

    If all users reach t, then Σ_k √(t |B_kk|² − Σ_{i≠k} |B_ki|²) ≤ ‖EB‖ whenever the roots are real.
    """
    paths = path_matrix(draw.bs_irs[0], draw.irs_ue[0] @ multipliers, draw.direct[0] @ multipliers)
    reach = largest_norm(paths, np.linalg.norm(paths.conj() @ (paths.T @ factor), axis=1))
    own, cross = signal_and_interference(abs2(multipliers))
    if not own.min() > 0:
        return np.inf
    # The left side rises with t. The search keeps a t at which it was evaluated and found too large.
    low = (cross / own).max()
    high, certified = low + 2 * (reach / np.sqrt(own).sum()) ** 2, np.inf
    for _ in range(4):
        targets = np.linspace(low, high, 256)
        too_large = np.sqrt((targets[:, None] * own - cross).clip(0)).sum(1) > reach
        if not too_large.any():
            break
        first = too_large.argmax()
        low, high = targets[max(first - 1, 0)], targets[first]
        certified = high
    return float(certified)


def dimension_bound(channels: Channels) -> np.ndarray:
    """The SINR `[T]` allowed by the dimensions that the links span. It is below M / (K − M) for K > M.

    In the dual uplink K t / (1 + t) = Σ_m λ_m / (1 + λ_m), with λ the eigenvalues of E Diag(q) Eᴴ. Writing
    E = [cH, D] [ΦG / c; I] with c = max_k ‖g_k‖ shows that λ_m ≤ 2 σ_m([cH, D])².
    """
    longest = np.linalg.norm(channels.irs_ue, axis=1).max(1)[:, None, None]
    singular = np.linalg.svd(np.concatenate([longest * channels.bs_irs, channels.direct], axis=2), compute_uv=False)
    ceilings = 2 * singular[:, : channels.num_users] ** 2
    missing = channels.num_users - ceilings.shape[1]
    return (ceilings / (1 + ceilings)).sum(1) / (missing + (1 / (1 + ceilings)).sum(1))


def dominant_direction_bound(draw: Channels) -> float:
    """The SINR allowed when H has a few dominant directions, as under line of sight, where the relaxation is loose.

    Reaching t takes the power (√t − √K)² Σ_m σ_m(E)⁻² at least. Projecting r directions out of E leaves E', with
    σ_{m+r}(E) ≤ σ_m(E'), and the surface moves the singular values of D' by at most max ‖H'ΦG‖ in Euclidean norm.
    """
    bs_irs, num_users, best = draw.bs_irs[0], draw.num_users, np.inf
    if num_users > draw.num_antennas:
        return best
    directions = np.linalg.eigh(bs_irs @ hermitian(bs_irs))[1]  # the weakest first
    for removed in range(1, min(num_users - 1, MAX_DOMINANT_DIRECTIONS) + 1):
        project, kept = hermitian(directions[:, :-removed]), num_users - removed
        direct = project @ draw.direct[0]
        cascade = path_matrix(project @ bs_irs, draw.irs_ue[0], direct)[:-1]
        shift = largest_norm(cascade, np.linalg.norm(cascade, axis=1))
        singular = np.linalg.svd(direct, compute_uv=False)[:kept]
        with np.errstate(divide="ignore", over="ignore"):
            # Either each value takes the whole shift, or they share it and are made equal (Jensen's inequality).
            inverse_gain = max(((singular + shift) ** -2).sum(), kept * (singular.mean() + shift / kept**0.5) ** -2)
        best = min(best, (num_users**0.5 + inverse_gain**-0.5) ** 2)
    return best
