"""The max-min SINR t as a smooth function of the effective channel, with its gradient.

Every choice here is made draw by draw, so a draw's result does not depend on its batch. For the same reason
large complex products go through `np.multiply`: `*` may swap its operands or work in place, which changes the last bit.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from irs_lib.model.arrays import abs2, hermitian, shifted_inverses
from irs_lib.model.channels import Channels
from irs_lib.model.max_min import NO_PATH_GAIN, balance_uplink

__all__ = [
    "LOG_SINR_ERROR", "LONGEST_STEP", "MAX_INFLATION", "MAX_NEWTON_STEPS", "MAX_SPREAD", "TOLERANCE", "Balanced",
    "Paths", "balance", "log_sinr_and_pull",
]  # fmt: skip

MAX_NEWTON_STEPS = 10
LONGEST_STEP = 2.0  # in ln q
TOLERANCE = 3e-4  # on the spread of the users' ln γ_k; the error left in ln t is about its square
LOG_SINR_ERROR = 1e-6  # a safe bound on that error: two values of ln t that are closer count as equal
MAX_INFLATION = 1e6  # the factor by which a plain inverse may amplify rounding errors before the SVD takes over
MAX_SPREAD = 1e12  # a guess at q is dropped if it makes one user's received power this many times another's


class Balanced(NamedTuple):
    """t and its derivative at effective channels E, `[T, M, K]`. For one E, `[M, K]`, there is no T axis."""

    log_sinr: Any
    """ln t, `[T]`. Where a user has no path it is −∞, and the derivative is 0."""
    multipliers: np.ndarray
    """Λ, `[T, K, K]`, with d ln t = tr(ΛΛᴴ dΓ) for Γ = EᴴE. The optimal precoder is proportional to EΛ."""
    beams: np.ndarray
    """EΛ, `[T, M, K]`, computed without cancellation."""
    powers: np.ndarray
    """The uplink powers q, `[T, K]`: a good guess for a nearby E."""

    def channel_gradient(self) -> np.ndarray:
        """2 E ΛΛᴴ, `[T, M, K]`: d ln t is the real part of its inner product with dE."""
        return 2 * self.beams @ hermitian(self.multipliers)


def balance(effective: np.ndarray, guess: np.ndarray | None = None, tolerance: float = TOLERANCE) -> Balanced:
    """Solve ln γ_k(q) = ln t, Σq = 1 by Newton steps on ln q, from `guess` `[T, K]` unless it is far off.

    With C = (I + Q^½ Γ Q^½)⁻¹, user k's uplink MSE is C_kk = 1/(1 + γ_k), and ∂ ln γ_k / ∂ ln q_j is 1 for j = k
    and −|C_kj|² / (C_kk (1 − C_kk)) otherwise. Newton's system has the unknowns Δ ln q and ln t. The last row ν of its
    inverse says how much each ln γ_k counts towards ln t, which gives Λ = Q^½ C Diag(ν / (C_kk (1 − C_kk)))^½.
    """
    if effective.ndim == 2:
        batch_of_one = balance(effective[None], None if guess is None else guess[None], tolerance)
        return Balanced(*(field[0] for field in batch_of_one))
    gram = hermitian(effective) @ effective
    gains = gram.diagonal(0, 1, 2).real
    if not gains.min() > NO_PATH_GAIN:
        # Draws in which a user has no path are solved with a harmless channel, and their results are overwritten.
        no_path = ~(gains.min(1) > NO_PATH_GAIN)
        found = balance(np.where(no_path[:, None, None], 1, effective), guess, tolerance)
        found.log_sinr[no_path] = -np.inf
        found.multipliers[no_path] = 0
        found.beams[no_path] = 0
        return found
    powers = 1 / gains / (1 / gains).sum(1, keepdims=True)
    if guess is not None:  # where paths cancel, a gain can differ by 300 dB from the one that the guess was made for
        received = guess * gains
        usable = received.max(1, keepdims=True) < MAX_SPREAD * received.min(1, keepdims=True)
        powers = np.where(usable, guess, powers)
    return _newton(effective, gram, powers, tolerance, MAX_NEWTON_STEPS)


def _newton(effective: np.ndarray, gram: np.ndarray, powers: np.ndarray, tolerance: float, steps_left: int) -> Balanced:
    """One Newton step for every draw, then more for those that need them. `balance_uplink` is the last resort."""
    trials, num_users = powers.shape
    if not steps_left:
        powers = balance_uplink(effective)[1]
    root = np.sqrt(powers)
    error, one_minus_mse, filters = uplink_errors(effective, gram, root)
    mse = error.diagonal(0, 1, 2).real
    log_sinrs = np.log(one_minus_mse / mse)
    mse_slope = mse * one_minus_mse  # −∂C_kk / ∂ ln γ_k
    coupling = abs2(error) / mse_slope[:, :, None]  # −∂ ln γ_k / ∂ ln q_j for j ≠ k
    coupling.reshape(trials, -1)[:, :: num_users + 1] = 0  # the diagonal

    system = np.full((trials, num_users + 1, num_users + 1), -1.0)
    # Without the 1e-12, the system is singular if interference swamps the noise in two separate groups of users.
    system[:, :-1, :-1] = (1 + 1e-12) * np.eye(num_users) - coupling
    system[:, -1, :-1] = powers  # the last equation keeps Σq at 1
    system[:, -1, -1] = 0
    inverse = np.linalg.inv(system)[:, :, :-1]
    step = np.vecdot(inverse, -log_sinrs[:, None])
    growth = np.exp(np.minimum(np.maximum(step[:, :-1], -LONGEST_STEP), LONGEST_STEP))
    total = np.vecdot(powers, growth)
    growth /= total[:, None]
    powers = powers * growth

    # If users do not interfere, ln γ_k is linear in ln q and this step is exact. So the spread of ln γ_k counts only
    # in proportion to the coupling. The second term asks for another step after one that may have been clipped.
    nonlinearity = np.sqrt(np.minimum(coupling.sum((1, 2)), 1)) + tolerance / LONGEST_STEP
    spread = log_sinrs.max(1) - log_sinrs.min(1)
    unsettled = ~(nonlinearity * spread < tolerance) & (steps_left > 0)
    count = np.count_nonzero(unsettled)
    if count == trials:
        return _newton(effective, gram, powers, tolerance, steps_left - 1)
    scale = np.sqrt(np.abs(inverse[:, -1]) * growth / mse_slope)[:, None]
    found = Balanced(step[:, -1] - np.log(total), root[:, :, None] * scale * error, filters() * scale, powers)
    if count:
        better = _newton(effective[unsettled], gram[unsettled], powers[unsettled], tolerance, steps_left - 1)
        for field, update in zip(found, better, strict=True):
            field[unsettled] = update
    return found


def uplink_errors(
    effective: np.ndarray, gram: np.ndarray, root: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Callable[[], np.ndarray]]:
    """The error covariance C `[T, K, K]` of the uplink's MMSE filters, for √q = `root`.

    Also returns 1 − C_kk `[T, K]`, found without a subtraction, and a function that gives the filters E Q^½ C.
    """
    signal = gram * (root[:, :, None] * root[:, None])
    error, risky = shifted_inverses(signal, 1, MAX_INFLATION)
    one_minus_mse = np.vecdot(signal, error).real
    if risky.size:
        error[risky], one_minus_mse[risky], safe_filters = _uplink_errors_by_svd(effective[risky] * root[risky, None])
    # Rounding can make 1 − C_kk negative for a very weak user. It is kept above half of what a matched filter ensures.
    received = signal.diagonal(0, 1, 2).real
    one_minus_mse = np.maximum(one_minus_mse, received / (2 + 2 * received.sum(1, keepdims=True)))

    def filters() -> np.ndarray:
        result = effective @ (root[:, :, None] * error)
        if risky.size:
            result[risky] = safe_filters
        return result

    return error, one_minus_mse, filters


def _uplink_errors_by_svd(weighted: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same from E Q^½ `[T, M, K]`, without forming Γ, which would square the condition number."""
    num_antennas, num_users = weighted.shape[1:]
    left, singular, right = np.linalg.svd(weighted, full_matrices=num_users > num_antennas)
    rank = singular.shape[1]
    error_eigenvalues = np.ones((len(weighted), 1, num_users))
    error_eigenvalues[:, 0, :rank] = 1 / (1 + singular**2)
    filter_gains = singular[:, None] * error_eigenvalues[:, :, :rank]  # σ / (1 + σ²)
    error = (hermitian(right) * error_eigenvalues) @ right
    one_minus_mse = (singular[:, None] * filter_gains) @ abs2(right[:, :rank])
    filters = (left * filter_gains) @ right[:, :rank]
    return error, one_minus_mse[:, 0], filters


class Paths(NamedTuple):
    """The links of T draws with the elements on the last axis, where NumPy is quick. v = [φ; 1] weighs the paths."""

    bs_irs: np.ndarray
    """H, `[T, M, N]`."""
    irs_ue: np.ndarray
    """Gᵀ, `[T, K, N]`."""
    direct: np.ndarray
    """Dᵀ, `[T, K, M]`."""

    @classmethod
    def of(cls, channels: Channels, draws: Any = slice(None)) -> "Paths":
        """The paths of the draws picked by a slice or by indices."""
        return cls(channels.bs_irs[draws], channels.irs_ue[draws].mT.copy(), channels.direct[draws].mT.copy())

    def effective(self, columns: np.ndarray) -> np.ndarray:
        """E for r vectors v a draw, `[T, r, N + 1]`, stacked as if each had M antennas of its own. `[T, rM, K]`."""
        trials, num_users, num_elements = self.irs_ue.shape
        reflected = np.multiply(columns[:, :, None, :-1], self.irs_ue[:, None]).reshape(trials, -1, num_elements)
        stacked = (reflected @ self.bs_irs.mT).reshape(trials, columns.shape[1], num_users, -1)
        stacked += columns[:, :, -1, None, None] * self.direct[:, None]
        return stacked.mT.copy().reshape(trials, -1, num_users)

    def gradient(self, balanced: Balanced) -> np.ndarray:
        """The gradient of ln t in those vectors, `[T, r, N + 1]`, at a cost of O(rNMK)."""
        trials, num_antennas, num_elements = self.bs_irs.shape
        # The chain rule runs backwards along each path: from E to the elements through H, then to v through G.
        by_column = balanced.channel_gradient().reshape(trials, -1, num_antennas, self.irs_ue.shape[1])
        at_antennas = by_column.mT.copy().conj()  # [T, r, K, M]
        rank = at_antennas.shape[1]
        at_elements = at_antennas.reshape(trials, -1, num_antennas) @ self.bs_irs
        at_elements = at_elements.reshape(trials, rank, -1, num_elements)  # [T, r, K, N]
        gradient = np.empty((trials, rank, num_elements + 1), complex)
        np.multiply(at_elements, self.irs_ue[:, None]).sum(2, out=gradient[:, :, :-1])
        gradient[:, :, -1:] = at_antennas.reshape(trials, rank, -1) @ self.direct.reshape(trials, -1, 1)
        return np.conjugate(gradient, out=gradient)


def log_sinr_and_pull(draw: Channels) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
    """For one draw, the map from φ `[N]` to ln t and the pull on each element `[N]`. A call costs O(NMK).

    The pull is conj(φ_n) times the gradient of ln t in φ_n. So its imaginary part is ∂ ln t / ∂θ_n, and its angle
    is the turn that would be best for that element if ln t were linear. Each call starts from the last one's q.
    """
    paths = Paths.of(draw, slice(1))
    powers = None

    def evaluate(reflection: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal powers
        balanced = balance(paths.effective(np.append(reflection, 1)[None, None]), powers)
        powers = balanced.powers
        return balanced.log_sinr[0], np.conj(reflection) * paths.gradient(balanced)[0, 0, :-1]

    return evaluate
