"""The dual matrix of the SDP, S = Diag(y) − A Diag(d) Aᴴ with A `[N + 1, K²]`, in a dense and a low-rank form."""

import numpy as np
from scipy.linalg import lapack

from irs_lib.methods.benchmarks.phase_sdp import is_definite
from irs_lib.model.arrays import hermitian

__all__: list[str] = []


class DenseDual:
    """S as a full matrix, at N³ an operation. The safer form, and the faster one unless K² is well below N.

    After `invert`, S⁻¹ is `scaled @ right + Diag(reciprocal)`,
    and a product −X ΔS S⁻¹ is `left(X, XA, Δy, Δd) @ right − X Diag(Δy ∘ reciprocal)`.
    """

    def __init__(self, paths: np.ndarray) -> None:
        self.paths, self.paths_h = paths, np.ascontiguousarray(hermitian(paths))

    def matrix(self, diagonal: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """S for y = `diagonal` and d = `weights`."""
        matrix = (self.paths * -weights) @ self.paths_h
        matrix.flat[:: len(matrix) + 1] += diagonal
        return matrix

    def is_definite(self, diagonal: np.ndarray, weights: np.ndarray) -> bool:
        """Whether S ≻ 0."""
        return is_definite(self.matrix(diagonal, weights), overwrite=True)

    def invert(self, diagonal: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """S⁻¹ and S⁻¹A."""
        factor, indefinite = lapack.zpotrf(self.matrix(diagonal, weights).T, lower=True)  # .T is LAPACK's order
        if indefinite:
            raise np.linalg.LinAlgError
        inverse_factor = lapack.ztrtri(factor, lower=True, overwrite_c=True)[0]
        self.right = inverse_factor.T @ inverse_factor.conj()
        self.scaled, self.reciprocal = np.eye(len(diagonal)), np.zeros(len(diagonal))
        return self.right, self.right @ self.paths

    def left(
        self, matrix: np.ndarray, on_paths: np.ndarray, d_diagonal: np.ndarray, d_weights: np.ndarray
    ) -> np.ndarray:
        """The left factor of −X ΔS S⁻¹, for X = `matrix` and XA = `on_paths`."""
        return (on_paths * d_weights) @ self.paths_h - matrix * d_diagonal


class LowRankDual(DenseDual):
    """The same through K² × K² matrices, at N²K² an operation. It loses digits where an entry of y is near 0."""

    def is_definite(self, diagonal: np.ndarray, weights: np.ndarray) -> bool:
        """Inertias add over Schur complements, so S has ν(Y) + ν(D⁻¹ − AᴴY⁻¹A) − ν(D) negative eigenvalues."""
        small = (self.paths_h * (-1 / diagonal)) @ self.paths
        small.ravel()[:: len(small) + 1] += 1 / weights
        blocks, pivots, _ = lapack.zhetrf(small.T, overwrite_a=True)  # LDLᴴ; a 2 × 2 block has one of each sign
        signs = zip(pivots.tolist(), blocks.diagonal().real.tolist(), strict=True)
        negative = sum(0.5 if pivot < 0 else entry < 0 for pivot, entry in signs)
        return np.count_nonzero(diagonal < 0) + negative == np.count_nonzero(weights < 0)

    def invert(self, diagonal: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Woodbury's identity: S⁻¹ = Y⁻¹ + Y⁻¹AD · AᴴS⁻¹, where (I − AᴴY⁻¹AD) AᴴS⁻¹ = AᴴY⁻¹."""
        self.reciprocal = 1 / diagonal
        divided = self.paths * self.reciprocal[:, None]
        self.scaled = divided * weights
        *_, self.right, singular = lapack.zgesv(np.eye(len(weights)) - self.paths_h @ self.scaled, hermitian(divided))
        if singular:
            raise np.linalg.LinAlgError
        inverse = self.scaled @ self.right
        inverse.ravel()[:: len(inverse) + 1] += self.reciprocal
        return inverse, hermitian(self.right)

    def left(
        self, matrix: np.ndarray, on_paths: np.ndarray, d_diagonal: np.ndarray, d_weights: np.ndarray
    ) -> np.ndarray:
        """The left factor of −X ΔS S⁻¹, `[N + 1, K²]`."""
        return on_paths * d_weights - matrix @ (d_diagonal[:, None] * self.scaled)
