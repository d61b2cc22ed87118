"""An upper bound on ‖HΦG + D‖ over all phases. Every certificate uses it to remove the phases from its inequality.

With v = [φ; 1], ‖HΦG + D‖² = vᴴΠv, where Π is the Gram matrix of the N + 1 paths. For any weights ν > 0, that is at
most Σν times the top eigenvalue of Diag(ν)^-½ Π Diag(ν)^-½. For real v, Re Π takes the place of Π.
"""

import numpy as np

from irs_lib.model.arrays import BLOCK_ENTRIES, abs2, hermitian

__all__: list[str] = []


def path_matrix(bs_irs: np.ndarray, irs_ue: np.ndarray, direct: np.ndarray) -> np.ndarray:
    """The paths as rows, `[..., N + 1, MK]`: vᵀ times this matrix is vec(HΦG + D) for v = [φ; 1]."""
    # The paths are built along the last axis, where NumPy is quick.
    paths = np.empty((*direct.shape, bs_irs.shape[-1] + 1), np.result_type(bs_irs, irs_ue, direct))
    np.multiply(bs_irs[..., None, :], irs_ue.mT.copy()[..., None, :, :], out=paths[..., :-1])
    paths[..., -1] = direct
    return paths.reshape(*direct.shape[:-2], -1, paths.shape[-1]).mT


def path_lengths(bs_irs: np.ndarray, irs_ue: np.ndarray, direct: np.ndarray) -> np.ndarray:
    """The norms of the rows of `path_matrix`, `[T, N + 1]`."""
    reflected = np.linalg.norm(bs_irs, axis=1) * np.linalg.norm(irs_ue, axis=2)
    return np.column_stack([reflected, np.linalg.norm(direct, axis=(1, 2))])


def best_weights(bs_irs: np.ndarray, irs_ue: np.ndarray, direct: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The lengths ν `[T, N + 1]` of the rows of ΠL, or of Re(Π) L if the factor L `[T, N + 1, r]` is real.

    They make `reach` exact for the relaxation when LLᴴ maximises tr(ΠX) over the matrices X ⪰ 0 of unit diagonal.
    """
    squares = np.zeros(factor.shape[:2])
    bs_irs_h = hermitian(bs_irs)
    for column in np.moveaxis(factor, 2, 0)[..., None]:
        effective = bs_irs @ (column[:, :-1] * irs_ue) + column[:, -1:] * direct
        for_elements = np.vecdot(irs_ue, bs_irs_h @ effective)
        for_direct = np.vecdot(direct, effective).sum(1)
        product = np.column_stack([for_elements, for_direct])  # Π times this column of L
        squares += abs2(product) if np.iscomplexobj(factor) else product.real**2
    return np.sqrt(squares)


def reach(
    bs_irs: np.ndarray, irs_ue: np.ndarray, direct: np.ndarray, weights: np.ndarray, real: bool = False
) -> np.ndarray:
    """A number `[T]` that ‖HΦG + D‖ cannot exceed for any phases (signs, if `real`), from any ν ≥ 0 `[T, N + 1]`."""
    mean = weights.mean(1, keepdims=True)
    weights = np.divide(weights, mean, out=np.ones(weights.shape), where=mean > 0)
    weights = np.maximum(weights, 1e-12)  # the inequality needs ν > 0
    scale = weights[..., None] ** -0.5
    gram = _smaller_gram(bs_irs, scale[:, :-1] * irs_ue, scale[:, -1:] * direct, real)
    return np.sqrt(np.linalg.eigvalsh(gram)[:, -1] * weights.sum(1))


def gram_side(num_antennas: int, num_elements: int, num_users: int) -> int:
    """The side of the matrix whose top eigenvalue `reach` finds, for continuous phases."""
    return min(num_elements + 1, num_antennas * num_users)


def _smaller_gram(bs_irs: np.ndarray, irs_ue: np.ndarray, direct: np.ndarray, real: bool) -> np.ndarray:
    """The Gram matrix of the rows or of the columns of `path_matrix`, which share their top eigenvalue."""
    trials, num_elements, _ = irs_ue.shape
    num_columns = 2 * direct[0].size if real else direct[0].size
    if num_elements < num_columns:
        return _gram_of_rows(bs_irs, irs_ue, direct, real)

    gram = np.zeros((trials, num_columns, num_columns), float if real else complex)
    elements_at_once = max(BLOCK_ENTRIES // num_columns, 256)
    for first in range(0, num_elements, elements_at_once):
        block = slice(first, first + elements_at_once)
        direct_once = direct if first == 0 else np.zeros_like(direct)
        paths = path_matrix(bs_irs[..., block], irs_ue[:, block], direct_once)
        if real:
            paths = np.ascontiguousarray(paths).view(float)  # real and imaginary parts side by side
        gram += hermitian(paths) @ paths
    return gram


def _gram_of_rows(bs_irs: np.ndarray, irs_ue: np.ndarray, direct: np.ndarray, real: bool) -> np.ndarray:
    """The lower triangle of Π or Re Π, `[T, N + 1, N + 1]`, which is all that `eigvalsh` reads.

    Each path is an outer product, so Π is an entrywise product of two Gram matrices, and the paths are never formed.
    """
    trials, num_elements, _ = irs_ue.shape
    gram = np.zeros((trials, num_elements + 1, num_elements + 1), complex)
    np.matmul(hermitian(bs_irs), bs_irs, out=gram[:, :-1, :-1])
    gram[:, :-1, :-1] *= irs_ue.conj() @ irs_ue.swapaxes(1, 2)
    gram[:, -1, :-1] = np.vecdot(hermitian(bs_irs) @ direct, irs_ue)
    gram[:, -1, -1] = abs2(direct).sum((1, 2))
    return gram.real if real else gram
