"""The semidefinite program inside the SDR benchmark: its data, a check of any answer, and its cvxpy form."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from irs_lib.model.arrays import hermitian
from irs_lib.model.channels import Channels

__all__ = ["PhaseSdp", "SdpAnswer", "SolveError", "is_definite", "path_vectors", "run_cvxpy", "solve_with_cvxpy"]


class SolveError(ArithmeticError):
    """An inner solver gave no answer that passes our own checks."""


def path_vectors(draw: Channels, precoder: np.ndarray) -> np.ndarray:
    """a_ki = [conj(g_k) ∘ Hᴴw_i ; h_d,kᴴw_i], so that e_kᴴw_i = vᴴa_ki with v = [φ; 1].

    `draw` has T = 1 and `precoder` is `[M, K]`. Returns `[N + 1, K, K]`.
    """
    cascade = draw.irs_ue[0].conj()[:, :, None] * (hermitian(draw.bs_irs[0]) @ precoder)[:, None, :]
    return np.concatenate([cascade, (hermitian(draw.direct[0]) @ precoder)[None]])


def is_definite(matrix: np.ndarray, overwrite: bool = False) -> bool:
    """Whether a Hermitian matrix is positive definite. A Cholesky trial costs a tenth of the eigenvalues."""
    return not lapack.zpotrf(matrix.T, lower=True, clean=False, overwrite_a=overwrite)[1]


class PhaseSdp(NamedTuple):
    """Maximise min_k (tr(C_k X) − c_k) over X ⪰ 0 with a unit diagonal, where C_k = Σ_i weights_ki a_ki a_kiᴴ.

    Its dual minimises Σy − μᵀc over Diag(y) − Σ_k μ_k C_k ⪰ 0, μ ≥ 0, Σμ = 1.
    """

    paths: np.ndarray
    """a, `[N + 1, K, K]`."""
    weights: np.ndarray
    """`[K, K]`."""
    offsets: np.ndarray
    """c, `[K]`."""

    @classmethod
    def dinkelbach(cls, paths: np.ndarray, target_sinr: float, denominators: np.ndarray) -> "PhaseSdp":
        """Row k is (signal_k − t (interference_k + 1)) / (t · last denominator_k): its relative margin over t."""
        signs = np.where(np.eye(len(denominators), dtype=bool), 1 / target_sinr, -1.0)
        return cls(paths, signs / denominators[:, None], 1 / denominators)

    def powers(self, lifted: np.ndarray) -> np.ndarray:
        """a_kiᴴ X a_ki, `[K, K]`, for X = `lifted`, `[N + 1, N + 1]`."""
        flat = self.paths.reshape(len(lifted), -1)
        return (flat.conj() * (lifted @ flat)).real.sum(0).reshape(self.weights.shape)

    def margins(self, lifted: np.ndarray) -> np.ndarray:
        """tr(C_k X) − c_k, `[K]`."""
        return (self.weights * self.powers(lifted)).sum(1) - self.offsets

    def matrices(self) -> np.ndarray:
        """C_k as dense matrices, `[K, N + 1, N + 1]`."""
        by_user = self.paths.swapaxes(0, 1)
        return (by_user * self.weights[:, None]) @ hermitian(by_user)

    def certify(self, lifted: np.ndarray, diagonal: np.ndarray, shares: np.ndarray) -> "SdpAnswer":
        """Repair a solver's X, y and μ until they are feasible, and evaluate both objectives there.

        Residuals are thereby paid for in the gap, and the optimum lies between the two values.
        """
        if not all(np.isfinite(part).all() for part in (lifted, diagonal, shares)):
            raise SolveError("the SDP solver returned NaN")
        lifted = (lifted + hermitian(lifted)) / 2
        if not is_definite(lifted):
            values, vectors = np.linalg.eigh(lifted)
            lifted = (vectors * values.clip(0)) @ hermitian(vectors)
        lengths = np.sqrt(lifted.diagonal().real)
        lifted /= np.outer(lengths, lengths)
        shares = shares.clip(0) / shares.clip(0).sum()
        flat = self.paths.reshape(len(lifted), -1)
        slack = np.diag(diagonal) - (flat * (shares[:, None] * self.weights).ravel()) @ hermitian(flat)
        lowest = 0 if is_definite(slack) else np.linalg.eigvalsh(slack)[0]
        dual_value = diagonal.sum() - len(diagonal) * min(lowest, 0) - shares @ self.offsets
        return SdpAnswer(lifted, float(self.margins(lifted).min()), float(dual_value))


class SdpAnswer(NamedTuple):
    """A feasible X, its objective, and the objective of a feasible dual point."""

    lifted: np.ndarray
    value: float
    dual_value: float

    @property
    def gap(self) -> float:
        """The duality gap, relative to the value once that exceeds 1."""
        return (self.dual_value - self.value) / max(1, abs(self.value))


def solve_with_cvxpy(sdp: PhaseSdp, solver: str = "CLARABEL", **solver_options: Any) -> SdpAnswer:
    """Solve the dual, which has only N + 1 + K variables, with a library solver. Check the answer's `gap`."""
    import cvxpy as cp

    diagonal, shares = cp.Variable(len(sdp.paths)), cp.Variable(len(sdp.offsets), nonneg=True)
    slack = cp.diag(diagonal) - sum(shares[user] * matrix for user, matrix in enumerate(sdp.matrices()))
    # Written as a real matrix, so that its multiplier can be read back whole.
    cone = cp.bmat([[cp.real(slack), -cp.imag(slack)], [cp.imag(slack), cp.real(slack)]]) >> 0
    program = cp.Problem(cp.Minimize(cp.sum(diagonal) - shares @ sdp.offsets), [cone, cp.sum(shares) == 1])
    run_cvxpy(program, solver=solver, **solver_options)
    (upper_left, upper_right), (lower_left, lower_right) = (
        np.hsplit(half, 2) for half in np.vsplit(cone.dual_value, 2)
    )
    lifted = upper_left + lower_right + 1j * (lower_left - upper_right)
    return sdp.certify(lifted, np.asarray(diagonal.value), np.asarray(shares.value))


def run_cvxpy(program: Any, **options: Any) -> None:
    """Solve a cvxpy problem, raising `SolveError` if it gives no point. The caller judges the point itself."""
    import cvxpy as cp

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            program.solve(**options)
    except cp.SolverError as error:
        raise SolveError(str(error)) from error
    if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolveError(f"the solver stopped with status {program.status}")
