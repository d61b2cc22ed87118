"""A primal–dual interior-point solver for `PhaseSdp` (HKM direction, predictor and corrector).

With slacks s, the conditions are diag X = 1, tr(C_k X) − c_k = τ + s_k, Σμ = 1, S = Diag(y) − Σμ_k C_k,
and XS = 0, s∘μ = 0. It works in complex arithmetic, and never forms a C_k: all of them live in the span of
the K² path vectors A, so S is a diagonal matrix plus one of rank K². A solve takes about 14 steps. With S in its
low-rank form, the N³ work of a step is one real LU and a few Cholesky trials of X for the step length.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from irs_lib.methods.benchmarks.dual_matrix import DenseDual, LowRankDual
from irs_lib.methods.benchmarks.phase_sdp import PhaseSdp, SdpAnswer, SolveError, is_definite
from irs_lib.model.arrays import abs2, hermitian

__all__ = ["CORRECTOR_STEPS", "MAX_STEPS", "PREDICTOR_STEPS", "solve_sdp"]

MAX_STEPS = 80
PREDICTOR_STEPS = (0.9, 0.7, 0.45, 0.2)  # these only set the centring, so they can be coarse
CORRECTOR_STEPS = (1.0, 0.88, 0.72, 0.55, 0.35, 0.2, 0.1, 0.03, 0.01)
# With nearly as many users as antennas and a high SINR, an early step can need to be shorter than any of those.
SHORT_STEPS = (3e-3, 1e-3, 1e-4, 1e-5)


class _Point(NamedTuple):
    """An iterate, or a direction: four primal parts and three dual ones."""

    lifted: np.ndarray  # X
    lifted_paths: np.ndarray  # XA
    slacks: np.ndarray  # s
    level: float  # τ
    shares: np.ndarray  # μ
    diagonal: np.ndarray  # y
    weights: np.ndarray  # d, with Σμ_k C_k = A Diag(d) Aᴴ

    def moved(self, direction: "_Point", primal_step: float, dual_step: float) -> "_Point":
        steps: list[Any] = [primal_step] * 3 + [dual_step] * 3
        rest = (part + step * change for part, change, step in zip(self[1:], direction[1:], steps, strict=True))
        return _Point(_plus(self.lifted, primal_step, direction.lifted), *rest)

    def complementarity(self, paths: np.ndarray) -> float:
        """tr(SX) + sᵀμ. It reads only the diagonal of X."""
        powers = np.vecdot(paths.T, self.lifted_paths.T).real
        return float(self.diagonal @ self.lifted.diagonal().real - self.weights @ powers + self.slacks @ self.shares)


def solve_sdp(sdp: PhaseSdp, tolerance: float = 1e-5, short_steps: bool = False) -> SdpAnswer:
    """Iterate until the duality gap is below `tolerance` or no step fits. Check the answer's `gap`.

    With `short_steps` it also tries `SHORT_STEPS` before it gives up.
    """
    lengths = CORRECTOR_STEPS + SHORT_STEPS if short_steps else CORRECTOR_STEPS
    paths = sdp.paths.reshape(len(sdp.paths), -1)
    if 2 * paths.shape[1] < len(paths):
        with suppress(SolveError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            answer = _iterate(sdp, LowRankDual(paths), tolerance, lengths)
            if answer.gap <= tolerance:
                return answer
    return _iterate(sdp, DenseDual(paths), tolerance, lengths)


def _iterate(sdp: PhaseSdp, dual: DenseDual, tolerance: float, lengths: tuple[float, ...]) -> SdpAnswer:
    size, num_users = sdp.paths.shape[:2]
    mix = (np.eye(num_users)[:, None] * sdp.weights[..., None]).reshape(-1, num_users)  # d = mix μ
    point = _start(sdp, dual, mix)
    for _ in range(MAX_STEPS):
        gap, allowed = point.complementarity(dual.paths), 0.5 * tolerance * max(1, abs(point.level))
        if gap < allowed and np.abs(point.lifted.diagonal() - 1).max() < 1e-8:
            break
        try:
            direction_to = _newton_system(sdp, dual, mix, point)
            predictor = direction_to(0.0, None)
            ahead = point.moved(predictor, *_step_lengths(dual, point, predictor, PREDICTOR_STEPS, 1.0))
            target = max(gap * min(1, (ahead.complementarity(dual.paths) / gap) ** 2), 0.5 * allowed)
            corrector = direction_to(target / (size + num_users), predictor)
        except np.linalg.LinAlgError:
            break
        steps = _step_lengths(dual, point, corrector, lengths, 0.98)
        if not any(steps):
            break
        point = point.moved(corrector, *steps)
    return sdp.certify(point.lifted, point.diagonal, point.shares)


def _start(sdp: PhaseSdp, dual: DenseDual, mix: np.ndarray) -> _Point:
    """X ∝ S⁻¹ is centred, and already avoids the interference directions that make X = I terrible at high SNR."""
    size, num_users = sdp.paths.shape[:2]
    shares = np.full(num_users, 1 / num_users)
    strength = abs2(dual.paths) @ (mix @ shares).clip(0)
    scale = np.sqrt(strength / strength.sum()) + 1 / size
    diagonal = 2 * scale * (strength / scale).sum()  # dominates the signal terms, by Cauchy–Schwarz
    lifted = dual.invert(diagonal, mix @ shares)[0] * diagonal.max()
    lifted = (lifted + hermitian(lifted)) / 2
    slacks = diagonal.max() / shares
    level = (sdp.margins(lifted) - slacks).min()
    return _Point(lifted, lifted @ dual.paths, slacks, level, shares, diagonal, mix @ shares)


def _newton_system(
    sdp: PhaseSdp, dual: DenseDual, mix: np.ndarray, point: _Point
) -> Callable[[float, _Point | None], _Point]:
    """Factor the system in (Δy, Δμ, τ) at `point`; return the map from (target for XS, predictor) to a direction."""
    size, num_users = sdp.paths.shape[:2]
    lifted, lifted_paths, slacks, level, shares, diagonal, weights = point
    inverse, inverse_paths = dual.invert(diagonal, weights)
    between_paths = dual.paths_h @ inverse_paths

    schur = np.zeros((size + num_users + 1,) * 2)
    users = slice(size, -1)
    schur[:size, :size] = (lifted * inverse.conj()).real
    schur[:size, users] = -(lifted_paths * inverse_paths.conj()).real @ mix
    schur[users, :size] = schur[:size, users].T
    schur[users, users] = mix.T @ ((dual.paths_h @ lifted_paths) * between_paths.conj()).real @ mix
    schur[users, users] += np.diag(slacks / shares)
    schur[users, -1] = schur[-1, users] = 1
    balance = np.append(np.abs(schur.diagonal()[:-1]) ** -0.5, 1)
    schur *= balance[:, None] @ balance[None]
    factors, pivots, singular = lapack.dgetrf(schur.T, overwrite_a=True)
    if singular:
        raise np.linalg.LinAlgError

    def direction_to(target: float, predictor: _Point | None) -> _Point:
        # X + ΔX = (target·I − ΔX'ΔS' − X ΔS) S⁻¹, with primes for the predictor. `known` is the part free of ΔS.
        known_slacks = np.zeros(num_users)
        right = np.concatenate([-np.ones(size), sdp.offsets, [0]])
        if predictor is not None:
            known_left = dual.left(predictor.lifted, predictor.lifted_paths, predictor.diagonal, predictor.weights)
            known_left += target * dual.scaled
            known = predictor.lifted * (-0.5 * predictor.diagonal * dual.reciprocal)
            known.ravel()[:: size + 1] += 0.5 * target * dual.reciprocal
            right[:size] += (2 * known.diagonal() + np.einsum("nr,rn->n", known_left, dual.right)).real
            turned = predictor.diagonal[:, None] * inverse_paths - (dual.paths * predictor.weights) @ between_paths
            known_powers = target * between_paths.diagonal() - np.vecdot(predictor.lifted_paths.T, turned.T)
            known_slacks = target - predictor.slacks * predictor.shares
            right[users] += known_slacks / shares - known_powers.real @ mix
        solved = balance * lapack.dgetrs(factors, pivots, balance * right)[0]
        d_diagonal, d_shares, minus_level = solved[:size], solved[users], solved[-1]
        left = dual.left(lifted, lifted_paths, d_diagonal, mix @ d_shares)
        half = lifted * (-0.5 - 0.5 * d_diagonal * dual.reciprocal)
        if predictor is not None:
            left += known_left
            half += known
        half = blas.zgemm(0.5, dual.right, left.T, 1, half.T, trans_a=1, overwrite_c=True).T
        d_lifted = np.conjugate(half.T, order="C")
        d_lifted += half
        d_slacks = (known_slacks - slacks * d_shares) / shares - slacks
        d_level = -minus_level - level
        return _Point(d_lifted, d_lifted @ dual.paths, d_slacks, d_level, d_shares, d_diagonal, mix @ d_shares)

    return direction_to


def _step_lengths(
    dual: DenseDual, point: _Point, direction: _Point, lengths: tuple[float, ...], room: float
) -> tuple[float, float]:
    """The longest listed steps that use at most the share `room` of the way to the boundary of the cones."""
    slacks_fall, shares_fall = (-direction.slacks / point.slacks).max(), (-direction.shares / point.shares).max()

    def primal_fits(step: float) -> bool:
        return step * slacks_fall < 1 and is_definite(_plus(point.lifted, step, direction.lifted), overwrite=True)

    def dual_fits(step: float) -> bool:
        return step * shares_fall < 1 and dual.is_definite(
            point.diagonal + step * direction.diagonal, point.weights + step * direction.weights
        )

    primal_step = next((step for step in lengths if primal_fits(step / room)), 0.0)
    return primal_step, next((step for step in lengths if dual_fits(step / room)), 0.0)


def _plus(matrix: np.ndarray, step: float, change: np.ndarray) -> np.ndarray:
    """`matrix + step * change`, in one pass and with no temporary."""
    return blas.zaxpy(change.ravel(), matrix.flatten(), a=step).reshape(matrix.shape)
