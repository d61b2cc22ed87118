"""A primal–dual interior-point solver for `PhaseSdp` (HKM direction, predictor and corrector).

With slacks s, the conditions are diag V = 1, tr(C_k V) − c_k = τ + s_k, Σμ = 1, S = Diag(y) − Σμ_k C_k,
and VS = 0, s∘μ = 0. It works in complex arithmetic, and never forms a C_k: all of them live in the span of
the K² path vectors, so only one product a direction is between dense matrices.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from irs_lib.methods.benchmarks.phase_sdp import PhaseSdp, SdpAnswer
from irs_lib.model.arrays import abs2, hermitian

MAX_STEPS = 80
PREDICTOR_STEPS = (0.9, 0.7, 0.45, 0.2)  # these only set the centring, so they can be coarse
CORRECTOR_STEPS = (1.0, 0.88, 0.72, 0.55, 0.35, 0.2, 0.1, 0.03, 0.01)


class _Point(NamedTuple):
    """An iterate, or a direction."""

    lifted: np.ndarray  # V
    slacks: np.ndarray  # s
    level: float  # τ
    dual: np.ndarray  # S
    shares: np.ndarray  # μ
    diagonal: np.ndarray  # y

    def moved(self, direction: "_Point", primal_step: float, dual_step: float) -> "_Point":
        steps: list[Any] = [primal_step] * 3 + [dual_step] * 3
        return _Point(*(part + step * change for part, change, step in zip(self, direction, steps, strict=True)))

    def complementarity(self) -> float:
        return float(np.vdot(self.dual, self.lifted).real + self.slacks @ self.shares)


def solve_sdp(sdp: PhaseSdp, tolerance: float = 1e-5) -> SdpAnswer:
    """Iterate until the duality gap is below `tolerance` or rounding stops the progress. Check the answer's `gap`."""
    size, num_users = sdp.paths.shape[:2]
    flat = sdp.paths.reshape(size, -1)
    mix = (np.eye(num_users)[:, None] * sdp.weights[..., None]).reshape(-1, num_users)  # Σμ_k C_k = A Diag(mix μ) Aᴴ
    point = _start(sdp, flat, mix)
    for _ in range(MAX_STEPS):
        gap, allowed = point.complementarity(), 0.5 * tolerance * max(1, abs(point.level))
        if gap < allowed and np.abs(point.lifted.diagonal() - 1).max() < 1e-8:
            break
        try:
            direction_to = _newton_system(sdp, flat, mix, point)
            predictor = direction_to(0.0, None)
            reachable = point.moved(predictor, *_step_lengths(point, predictor, PREDICTOR_STEPS, 1.0)).complementarity()
            target = max(gap * min(1, (reachable / gap) ** 2), 0.5 * allowed) / (size + num_users)
            corrector = direction_to(target, predictor)
        except np.linalg.LinAlgError:
            break
        steps = _step_lengths(point, corrector, CORRECTOR_STEPS, 0.98)
        if not any(steps):
            break
        point = point.moved(corrector, *steps)
    return sdp.certify(point.lifted, point.diagonal, point.shares)


def _start(sdp: PhaseSdp, flat: np.ndarray, mix: np.ndarray) -> _Point:
    """V ∝ S⁻¹ is centred, and already avoids the interference directions that make V = I terrible at high SNR."""
    size, num_users = sdp.paths.shape[:2]
    shares = np.full(num_users, 1 / num_users)
    strength = abs2(flat) @ (mix @ shares).clip(0)
    scale = np.sqrt(strength / strength.sum()) + 1 / size
    diagonal = 2 * scale * (strength / scale).sum()  # dominates the signal terms, by Cauchy–Schwarz
    dual = _dual_matrix(flat, mix, diagonal, shares)
    lifted = np.linalg.inv(dual) * diagonal.max()
    lifted = (lifted + hermitian(lifted)) / 2
    slacks = diagonal.max() / shares
    return _Point(lifted, slacks, (sdp.margins(lifted) - slacks).min(), dual, shares, diagonal)


def _newton_system(
    sdp: PhaseSdp, flat: np.ndarray, mix: np.ndarray, point: _Point
) -> Callable[[float, _Point | None], _Point]:
    """Factor the system in (Δy, Δμ, τ) at `point`; return the map from (target for VS, predictor) to a direction."""
    size, num_users = sdp.paths.shape[:2]
    lifted, slacks, _, dual, shares, _ = point
    inverse, flat_h = _inverse(dual), hermitian(flat)
    lifted_paths, inverse_paths = lifted @ flat, inverse @ flat

    schur = np.zeros((size + num_users + 1,) * 2)
    users = slice(size, -1)
    schur[:size, :size] = (lifted * inverse.conj()).real
    schur[:size, users] = -(lifted_paths * inverse_paths.conj()).real @ mix
    schur[users, :size] = schur[:size, users].T
    schur[users, users] = mix.T @ ((flat_h @ lifted_paths) * (flat_h @ inverse_paths).conj()).real @ mix
    schur[users, users] += np.diag(slacks / shares)
    schur[users, -1] = schur[-1, users] = 1
    balance = np.append(np.abs(schur.diagonal()[:-1]) ** -0.5, 1)
    factors, pivots, singular = lapack.dgetrf(balance[:, None] * schur * balance)
    if singular:
        raise np.linalg.LinAlgError

    def direction_to(target: float, predictor: _Point | None) -> _Point:
        # V + ΔV = (target·I − ΔV'ΔS' − V ΔS) S⁻¹, with primes for the predictor. `known` is the part free of ΔS.
        known_slacks = np.zeros(num_users)
        right = np.concatenate([-np.ones(size), sdp.offsets, [0]])
        if predictor is not None:
            known = minus_times_dual(predictor.lifted, predictor.lifted @ flat, predictor.diagonal, predictor.shares)
            known.flat[:: size + 1] += target
            known_slacks = target - predictor.slacks * predictor.shares
            right[:size] += np.vecdot(inverse, known).real
            right[users] += known_slacks / shares - np.vecdot(flat.T, (known @ inverse_paths).T).real @ mix
        solved = balance * lapack.dgetrs(factors, pivots, balance * right)[0]
        d_diagonal, d_shares, minus_level = solved[:size], solved[users], solved[-1]
        bracket = minus_times_dual(lifted, lifted_paths, d_diagonal, d_shares)
        if predictor is not None:
            bracket += known
        d_lifted = bracket @ inverse
        d_lifted += hermitian(d_lifted)
        d_lifted *= 0.5
        d_lifted -= lifted
        d_slacks = (known_slacks - slacks * d_shares) / shares - slacks
        d_dual = _dual_matrix(flat, mix, d_diagonal, d_shares)
        return _Point(d_lifted, d_slacks, -minus_level - point.level, d_dual, d_shares, d_diagonal)

    def minus_times_dual(
        matrix: np.ndarray, on_paths: np.ndarray, diagonal: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        product = (on_paths * (mix @ shares)) @ flat_h
        product -= matrix * diagonal
        return product

    return direction_to


def _dual_matrix(flat: np.ndarray, mix: np.ndarray, diagonal: np.ndarray, shares: np.ndarray) -> np.ndarray:
    matrix = (flat * -(mix @ shares)) @ hermitian(flat)
    matrix.flat[:: len(matrix) + 1] += diagonal
    return matrix


def _inverse(matrix: np.ndarray) -> np.ndarray:
    factor, indefinite = lapack.zpotrf(matrix.T, lower=True)  # the transpose is already in LAPACK's order
    if indefinite:
        raise np.linalg.LinAlgError
    inverse_factor = lapack.ztrtri(factor, lower=True, overwrite_c=True)[0]
    return inverse_factor.T @ inverse_factor.conj()


def _step_lengths(point: _Point, direction: _Point, lengths: tuple[float, ...], room: float) -> tuple[float, float]:
    """The longest listed steps that use at most the share `room` of the way to the boundary of the cones.

    A few Cholesky trials cost less than one eigenvalue.
    """

    def longest(matrix: np.ndarray, d_matrix: np.ndarray, vector: np.ndarray, d_vector: np.ndarray) -> float:
        for step in lengths:
            if (vector + step / room * d_vector > 0).all():
                trial = d_matrix * (step / room)
                trial += matrix
                if not lapack.zpotrf(trial.T, lower=True, clean=False, overwrite_a=True)[1]:
                    return step
        return 0.0

    return (
        longest(point.lifted, direction.lifted, point.slacks, direction.slacks),
        longest(point.dual, direction.dual, point.shares, direction.shares),
    )
