"""The zero-forcing bound of releases 1.1 to 1.3. It is the bound of `optimum.weighted` with equal weights."""

import numpy as np

from irs_lib.model.arrays import hermitian
from irs_lib.model.channels import Channels
from irs_lib.optimum.ascent import climb
from irs_lib.optimum.balanced_sinr import Balanced, Paths
from irs_lib.optimum.reach import best_weights, reach
from irs_lib.optimum.relaxation import tighten

__all__ = ["tighten_zero_forcing", "zero_forcing_bound"]


def zero_forcing_bound(channels: Channels, test: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The SINR `[T]` allowed for K ≤ M, from any Y ≻ 0 `[T, M, M]`. The factor `[T, N + 1, r]` only picks weights.

    No precoder beats zero forcing by more than K − 1: t ≤ K − 1 + 1 / tr Γ⁻¹. And 1 / tr Γ⁻¹ ≤ ‖YE‖² / s², where
    s is the sum of the K smallest eigenvalues of Y. A factor of real type gives the bound for φ_n = ±1.
    """
    links = test @ channels.bs_irs, channels.irs_ue, test @ channels.direct
    norm_bound = reach(*links, best_weights(*links, factor), real=not np.iscomplexobj(factor))
    eigenvalue_sum = np.linalg.eigvalsh(test)[:, : channels.num_users].sum(1)
    return channels.num_users - 1 + (norm_bound / eigenvalue_sum) ** 2


def tighten_zero_forcing(
    channels: Channels, factor: np.ndarray, known: np.ndarray, max_steps: int, tolerance: float, any_gain: bool = False
) -> np.ndarray:
    """The lesser of the SINRs `known` `[T]` and `zero_forcing_bound`, with Y chosen by a climb from `factor`."""
    num_antennas, num_users = channels.num_antennas, channels.num_users
    bound = known.copy()
    if not 1 < num_users <= num_antennas:
        return bound

    def objective(stacked: np.ndarray, _: np.ndarray | None = None) -> Balanced:
        test, inverse_gain = _best_test(stacked, num_antennas)
        sinr = num_users - 1 + 1 / inverse_gain
        test = (test / (inverse_gain * np.sqrt(sinr))[:, None, None])[:, None]  # so that d ln t = d ‖YE‖²
        beams = test @ (test @ stacked.reshape(len(stacked), -1, num_antennas, num_users))
        identity = np.tile(np.eye(num_users, dtype=complex), (len(stacked), 1, 1))
        return Balanced(np.log(sinr), identity, beams.reshape(stacked.shape), np.ones((len(stacked), num_users)))

    def certificate(draws: Channels, _: np.ndarray, factor: np.ndarray) -> np.ndarray:
        test = _best_test(Paths.of(draws).effective(factor.mT), num_antennas)[0]
        return zero_forcing_bound(draws, test, factor)

    # No Y gives a bound below a value that the climb reaches. On most draws, two steps already pass `known`.
    useful = np.arange(len(channels))
    for steps in (0, min(max_steps, 2)):
        peak, _ = climb(channels[useful], factor, steps, objective=objective)
        below = np.exp(peak.log_sinr) < known[useful]
        useful = useful[below]
        factor = peak.factor[below]
        if not useful.size:
            return bound
    bound[useful], _ = tighten(
        channels[useful], factor, known[useful], max_steps, tolerance,
        any_gain=any_gain, objective=objective, certificate=certificate,
    )  # fmt: skip
    return bound


def _best_test(stacked: np.ndarray, num_antennas: int) -> tuple[np.ndarray, np.ndarray]:
    """The best Y `[T, M, M]` against r effective channels `[T, rM, K]`, and its s `[T]`, which equals Σ ‖YE‖².

    Y is the inverse of Σ EEᴴ, once the smallest eigenvalues of that are raised to a common level.
    """
    trials, _, num_users = stacked.shape
    side_by_side = stacked.reshape(trials, -1, num_antennas, num_users).swapaxes(1, 2).reshape(trials, num_antennas, -1)
    values, vectors = np.linalg.eigh(side_by_side @ hermitian(side_by_side))
    values = np.maximum(values, 1e-15 * values[:, -1:] + 1e-30)
    level = (values.cumsum(1)[:, -num_users:] / np.arange(1, num_users + 1)).min(1, keepdims=True)
    inverse = 1 / np.maximum(values, level)
    return (vectors * inverse[:, None]) @ hermitian(vectors), inverse[:, -num_users:].sum(1)
