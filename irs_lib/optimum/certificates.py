"""Inequalities that every feasible point obeys. Each gives an SINR that no phases and no beamformer can exceed.

A certificate is such an inequality with its free parameters filled in. It is valid for any values of them, and good
values make it tight. The channels have unit power and noise.
"""

import numpy as np

from irs_lib.model.arrays import abs2, hermitian
from irs_lib.model.channels import Channels
from irs_lib.model.rates import signal_and_interference
from irs_lib.optimum.reach import best_weights, path_lengths, reach
from irs_lib.released import retired_names

__all__ = ["MAX_DOMINANT_DIRECTIONS", "NEWTON_STEPS", "certify", "direction_bound", "relaxation_bound"]

MAX_DOMINANT_DIRECTIONS = 3  # that `direction_bound` tries to project out
NEWTON_STEPS = 6  # in solving the inequality of `relaxation_bound` for t
ROUNDING_ERROR = 1e-9  # a smaller share of an SINR is not worth gaining


def relaxation_bound(channels: Channels, multipliers: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The dual of the rank relaxation, `[T]`, from any Λ `[T, K, K]`. The factor `[T, N + 1, r]` only picks weights.

    If all users reach t, then Σ_k √(t |Λ_kk|² − Σ_{i≠k} |Λ_ki|²) ≤ ‖EΛ‖ whenever the roots are real (notebook 13).
    A factor of real type gives the bound for φ_n = ±1, which does not hold for other phases.
    """
    usable = np.isfinite(multipliers).all((1, 2)) & (abs2(multipliers).diagonal(0, 1, 2).min(1) > 0)
    multipliers = np.where(usable[:, None, None], multipliers, np.eye(channels.num_users))
    links = channels.bs_irs, channels.irs_ue @ multipliers, channels.direct @ multipliers
    norm_bound = reach(*links, best_weights(*links, factor), real=not np.iscomplexobj(factor))

    # Write t = t₀ + s², where t₀ is the least t at which every root is real. The left side is then convex in s,
    # so Newton's steps from above stay above the solution, and each of them gives a valid bound.
    diagonal, off_diagonal = signal_and_interference(abs2(multipliers))
    t0 = (off_diagonal / diagonal).max(1)
    radicands_at_t0 = (t0[:, None] * diagonal - off_diagonal).clip(0)
    s = norm_bound / np.sqrt(diagonal).sum(1)
    for _ in range(NEWTON_STEPS):
        roots = np.sqrt(diagonal * s[:, None] ** 2 + radicands_at_t0).clip(1e-300)
        slope = (diagonal * s[:, None] / roots).sum(1)
        step = (roots.sum(1) - norm_bound) / np.where(slope > 0, slope, np.inf)
        s = (s - step).clip(0)
    return t0 + s**2


def direction_bound(channels: Channels, known: np.ndarray) -> np.ndarray:
    """The lesser of the SINRs `known` `[T]` and those allowed when H has a few dominant directions (line of sight).

    For K ≤ M, no precoder beats zero forcing by more than K − 1. To see it, let t > K − 1. The uplink's error
    covariance C = (I + Q^½ Γ Q^½)⁻¹ has the diagonal 1 / (1 + t), so no eigenvalue of it is above K / (1 + t). Then
    Γ⁻¹ = Q^½ C (I − C)⁻¹ Q^½ has a trace of at most 1 / (1 + t − K). That is, t ≤ K − 1 + 1 / Σ_m σ_m(E)⁻².

    Projecting r directions out of E leaves E', with σ_{m+r}(E) ≤ σ_m(E') by interlacing. By Mirsky's inequality, the
    surface moves the singular values of D' by at most max ‖H'ΦG‖ in Euclidean norm.
    """
    num_users = channels.num_users
    best = known.copy()
    if not 1 < num_users <= channels.num_antennas:
        return best

    def sinr_after_shift(singular: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """The bound on t if the singular values `[T, K − r]` move by at most `shift` `[T]` in Euclidean norm."""
        count = singular.shape[1]
        with np.errstate(divide="ignore", over="ignore"):
            # Two lower bounds on Σ σ⁻²: no value rises by more than the shift, and Jensen's inequality on their mean.
            one_by_one = ((singular + shift[:, None]) ** -2).sum(1)
            by_jensen = count * (singular.mean(1) + shift / count**0.5) ** -2
            return num_users - 1 + 1 / np.maximum(one_by_one, by_jensen)

    directions = np.linalg.eigh(channels.bs_irs @ hermitian(channels.bs_irs))[1]  # the weakest first
    for removed in range(1, min(num_users - 1, MAX_DOMINANT_DIRECTIONS) + 1):
        projection = hermitian(directions[..., :-removed])
        bs_irs = projection @ channels.bs_irs
        direct = projection @ channels.direct
        no_direct = np.zeros_like(direct)
        singular = np.linalg.svd(direct, compute_uv=False)[:, : num_users - removed]
        lengths = path_lengths(bs_irs, channels.irs_ue, no_direct)
        # The largest shift lies between the rms shift of random phases and the sum of the paths' lengths. Under a pure
        # line of sight both are zero. Only where the first gives a gain is the costly `reach` of use.
        best = np.minimum(best, sinr_after_shift(singular, lengths.sum(1)))
        rms_shift = np.linalg.norm(lengths, axis=1)
        useful = np.flatnonzero(sinr_after_shift(singular, rms_shift) < (1 - ROUNDING_ERROR) * best)
        if useful.size:
            shift = reach(bs_irs[useful], channels.irs_ue[useful], no_direct[useful], lengths[useful])
            best[useful] = np.minimum(best[useful], sinr_after_shift(singular[useful], shift))
    return best


def certify(draw: Channels, multipliers: np.ndarray, factor: np.ndarray) -> float:
    """`relaxation_bound` for one draw and continuous phases, from any Λ `[K, K]` and any L `[N + 1, r]`."""
    return float(relaxation_bound(draw, multipliers[None], np.asarray(factor, complex)[None])[0])


__getattr__ = retired_names(__name__)
