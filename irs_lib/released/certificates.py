"""The count of dimensions, which the other bounds now match, and helpers of earlier releases' notebooks."""

import numpy as np

from irs_lib.model.channels import Channels
from irs_lib.optimum.certificates import direction_bound
from irs_lib.optimum.reach import path_matrix, reach

__all__ = ["dimension_bound", "dominant_direction_bound", "largest_norm", "path_matrix"]


def dimension_bound(channels: Channels) -> np.ndarray:
    """The SINR `[T]` allowed by the dimensions that the links span. It is below M / (K − M) for K > M.

    In the dual uplink K t / (1 + t) = Σ_m λ_m / (1 + λ_m), with λ the eigenvalues of E Diag(q) Eᴴ. Writing
    E = [cH, D] [ΦG / c; I] with c = max_k ‖g_k‖ shows that λ_m ≤ 2 σ_m([cH, D])².
    """
    c = np.linalg.norm(channels.irs_ue, axis=1).max(1)[:, None, None]
    singular = np.linalg.svd(np.concatenate([c * channels.bs_irs, channels.direct], axis=2), compute_uv=False)
    eigenvalue_bounds = 2 * singular[:, : channels.num_users] ** 2
    missing_dimensions = channels.num_users - eigenvalue_bounds.shape[1]
    error_sum = missing_dimensions + (1 / (1 + eigenvalue_bounds)).sum(1)  # K / (1 + t)
    return (eigenvalue_bounds / (1 + eigenvalue_bounds)).sum(1) / error_sum


def dominant_direction_bound(draw: Channels) -> float:
    """`direction_bound` for one draw."""
    return float(direction_bound(draw, np.full(1, np.inf))[0])


def largest_norm(paths: np.ndarray, weights: np.ndarray) -> float:
    """`reach` for one set of paths `[N, L]`: ‖vᵀ paths‖ cannot exceed it while all |v_n| ≤ 1."""
    no_direct = np.zeros((1, paths.shape[1], 1))
    return float(reach(paths.T[None], np.ones((1, len(paths), 1)), no_direct, np.append(weights, 0)[None])[0])
