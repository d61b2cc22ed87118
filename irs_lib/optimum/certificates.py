"""Inequalities that every feasible point obeys. Each gives an SINR that nothing can exceed, whatever it is built from.

The channels have unit power and noise. Notebook 13 derives the inequalities.
"""

import numpy as np

from irs_lib.model.arrays import abs2, hermitian
from irs_lib.model.channels import Channels
from irs_lib.model.rates import signal_and_interference
from irs_lib.optimum.reach import best_weights, path_lengths, reach
from irs_lib.optimum.reach import path_matrix as path_matrix

MAX_DOMINANT_DIRECTIONS = 3
NEWTON_STEPS = 6


def relaxation_bound(channels: Channels, multipliers: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The dual of the rank relaxation, `[T]`, from any Λ `[T, K, K]`. The factor `[T, N + 1, r]` only picks weights.

    If all users reach t, then Σ_k √(t |Λ_kk|² − Σ_{i≠k} |Λ_ki|²) ≤ ‖EΛ‖ whenever the roots are real.
    A factor of real type gives the bound for φ_n = ±1, which does not hold for other phases.
    """
    usable = np.isfinite(multipliers).all((1, 2)) & (abs2(multipliers).diagonal(0, 1, 2).min(1) > 0)
    multipliers = np.where(usable[:, None, None], multipliers, np.eye(channels.num_users))
    links = channels.bs_irs, channels.irs_ue @ multipliers, channels.direct @ multipliers
    longest = reach(*links, best_weights(*links, factor), real=not np.iscomplexobj(factor))

    # With t = least + s², the left side is convex in s. So Newton's steps from above stay above, and each is a bound.
    own, cross = signal_and_interference(abs2(multipliers))
    least = (cross / own).max(1)
    spare, excess = (least[:, None] * own - cross).clip(0), longest / np.sqrt(own).sum(1)
    for _ in range(NEWTON_STEPS):
        roots = np.sqrt(own * excess[:, None] ** 2 + spare).clip(1e-300)
        slope = (own * excess[:, None] / roots).sum(1)
        excess = (excess - (roots.sum(1) - longest) / np.where(slope > 0, slope, np.inf)).clip(0)
    return least + excess**2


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


def direction_bound(channels: Channels, known: np.ndarray) -> np.ndarray:
    """The lesser of the SINRs `known` `[T]` and those allowed when H has a few dominant directions (line of sight).

    For K ≤ M, t ≤ K − 1 + 1 / Σ_m σ_m(E)⁻². Projecting r directions out of E leaves E', with σ_{m+r}(E) ≤ σ_m(E'),
    and the surface moves the singular values of D' by at most max ‖H'ΦG‖ in Euclidean norm.
    """
    num_users, best = channels.num_users, known.copy()
    if not 1 < num_users <= channels.num_antennas:
        return best

    def allowed(singular: np.ndarray, shift: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", over="ignore"):
            # Either each value takes the whole shift, or they share it and are made equal (Jensen's inequality).
            kept, each = singular.shape[1], ((singular + shift[:, None]) ** -2).sum(1)
            inverse_gain = np.maximum(each, kept * (singular.mean(1) + shift / kept**0.5) ** -2)
            return num_users - 1 + 1 / inverse_gain

    directions = np.linalg.eigh(channels.bs_irs @ hermitian(channels.bs_irs))[1]  # the weakest first
    for removed in range(1, min(num_users - 1, MAX_DOMINANT_DIRECTIONS) + 1):
        project = hermitian(directions[..., :-removed])
        bs_irs, direct = project @ channels.bs_irs, project @ channels.direct
        singular = np.linalg.svd(direct, compute_uv=False)[:, : num_users - removed]
        lengths = path_lengths(bs_irs, channels.irs_ue, 0 * direct)
        # Random phases already give this shift, so on most draws the eigenvalue is not worth finding.
        useful = np.flatnonzero(allowed(singular, np.linalg.norm(lengths, axis=1)) < best)
        if useful.size:
            shift = reach(bs_irs[useful], channels.irs_ue[useful], 0 * direct[useful], lengths[useful])
            best[useful] = np.minimum(best[useful], allowed(singular[useful], shift))
    return best


def certify(draw: Channels, multipliers: np.ndarray, factor: np.ndarray) -> float:
    """`relaxation_bound` for one draw and continuous phases, from any Λ `[K, K]` and any L `[N + 1, r]`."""
    return float(relaxation_bound(draw, multipliers[None], np.asarray(factor, complex)[None])[0])


def dominant_direction_bound(draw: Channels) -> float:
    """`direction_bound` for one draw."""
    return float(direction_bound(draw, np.full(1, np.inf))[0])


def largest_norm(paths: np.ndarray, weights: np.ndarray) -> float:
    """`reach` for one set of paths `[N, L]`: ‖vᵀ paths‖ cannot exceed it while all |v_n| ≤ 1."""
    no_direct = np.zeros((1, paths.shape[1], 1))
    return float(reach(paths.T[None], np.ones((1, len(paths), 1)), no_direct, np.append(weights, 0)[None])[0])
