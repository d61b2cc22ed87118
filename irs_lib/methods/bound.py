"""A certified upper bound on the min-rate (ours, not the paper's). Notebook 09 derives it."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from irs_lib.methods.allocation import allocation
from irs_lib.methods.balanced_sinr import balance
from irs_lib.methods.problem import Problem, single_blas_thread
from irs_lib.model import rates
from irs_lib.model.arrays import abs2, hermitian
from irs_lib.model.channels import Channels
from irs_lib.model.checks import check_entries, real_number, whole_number
from irs_lib.model.max_min import NO_PATH_GAIN
from irs_lib.model.randomness import complex_normal

ROUNDING_MARGIN = 1e-7  # above the rounding error at the highest SNR that `Channels` accepts
STEPS_BETWEEN_CERTIFICATES = 10


class Relaxation(NamedTuple):
    """Two SINRs between which the relaxation's optimum lies. Only `certified` bounds the real problem."""

    attained: float
    certified: float


def upper_bound(
    channels: Channels,
    power_dbm: float = 30.0,
    noise_dbm: float = -104.0,
    *,
    max_steps: int = 300,
    tolerance: float = 1e-3,
) -> np.ndarray:
    """A rate in bit/s/Hz for each draw, `[T]`, that no phases and no precoder can exceed.

    It is the least of three inequalities, each evaluated as it stands, so an early stop only loosens it.

    Args:
        max_steps: the most L-BFGS steps spent on tightening.
        tolerance: stop once the bound is within this share of an SINR that the relaxation attains.
    """
    if not isinstance(channels, Channels):
        raise ValueError(f"channels must be an irs.Channels, got {type(channels).__name__}")
    max_steps, tolerance = whole_number("max_steps", max_steps, 0), real_number("tolerance", tolerance, 0)
    check_bound_sizes(channels.num_antennas, channels.num_elements, channels.num_users)
    folded = channels.normalised(power_dbm, noise_dbm)
    lone_user = folded.peak_gain().min(1)  # the weakest user, alone, with all the power
    sinr = np.minimum(lone_user, dimension_bound(folded))
    with single_blas_thread():
        for index in np.flatnonzero(lone_user > 1e10 * NO_PATH_GAIN):
            sinr[index] = min(sinr[index], relax(folded[index], max_steps, tolerance).certified)
    return rates.rate(sinr * (1 + ROUNDING_MARGIN))


def check_bound_sizes(num_antennas: int, num_elements: int, num_users: int) -> None:
    """Refuse a draw whose certificate would not fit in memory."""
    check_entries("the bound's certificate", 4 * num_elements * num_antennas * num_users, "Reduce N, M or K.")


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


def certify(draw: Channels, multipliers: np.ndarray, factor: np.ndarray) -> float:
    """An SINR that nothing exceeds on this draw, from any B `[K, K]` and any Y `[N + 1, r]`.

    If all users reach t, then Σ_k √(t B_kk² − Σ_{i≠k} |B_ki|²) ≤ ‖EB‖ whenever the roots are real. And
    ‖EB‖² = vᴴRv ≤ s Σy for any y > 0, where s is the top eigenvalue of Diag(y)^-½ R Diag(y)^-½. Y only picks y.
    """
    through_surface = draw.bs_irs[0].T[:, :, None] * (draw.irs_ue[0] @ multipliers)[:, None, :]
    rows = np.vstack([through_surface.reshape(draw.num_elements, -1), (draw.direct[0] @ multipliers).ravel()]).conj()
    weights = np.linalg.norm(rows @ (hermitian(rows) @ factor), axis=1)  # R = rows · rowsᴴ has rank at most KM
    weights = np.maximum(weights, 1e-12 * weights.mean())
    if not weights.min() > 0:
        return np.inf
    rows /= np.sqrt(weights)[:, None]
    gram = hermitian(rows) @ rows if rows.shape[0] > rows.shape[1] else rows @ hermitian(rows)
    reach = np.sqrt(np.linalg.eigvalsh(gram)[-1] * weights.sum())

    own, cross = rates.signal_and_interference(abs2(multipliers))
    if not own.min() > 0:
        return np.inf
    # The left side rises with t. Bisection keeps `high` at a t where it was evaluated and found too large.
    low = (cross / own).max()
    high = low + 2 * (reach / np.sqrt(own).sum()) ** 2
    certified = np.inf
    for _ in range(4):
        trials = np.linspace(low, high, 256)
        too_large = np.sqrt((trials[:, None] * own - cross).clip(0)).sum(1) > reach
        if not too_large.any():
            break
        first = too_large.argmax()
        low, high = trials[max(first - 1, 0)], trials[first]
        certified = high
    return float(certified)


def relax(draw: Channels, max_steps: int = 300, tolerance: float = 1e-3) -> Relaxation:
    """Maximise t over V = YYᴴ with unit rows in place of vvᴴ, certifying on the way. `draw` has unit power and noise.

    Γ(V) is the Gram matrix of r effective channels stacked, one a column of Y, so this is `joint` with rM antennas.
    """
    bs_irs, irs_ue, direct = draw.bs_irs[0], draw.irs_ue[0], draw.direct[0]
    size, columns = draw.num_elements + 1, min(draw.num_elements + 1, 2 + draw.num_elements.bit_length() // 2)
    cascade = np.vstack([(bs_irs.T[:, :, None] * irs_ue[:, None, :]).reshape(size - 1, -1), direct.ravel()])
    cascade_conj = cascade.conj()

    problem = Problem(draw)
    first = 0.3 * complex_normal(problem.generators()[0], size, columns)
    first[:, 0] += np.append(allocation(problem).reflection[0], 1)
    # A row's length divides its gradient, so starting strong rows long evens out the curvature.
    strength = np.linalg.norm(cascade, axis=1)
    first *= (np.sqrt(strength / strength.mean() + 0.01) / np.linalg.norm(first, axis=1))[:, None]
    latest: tuple = ()  # the last point evaluated
    powers, steps, attained, certified = None, 0, 0.0, np.inf

    def evaluate(flat: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal powers, latest
        rows = flat.view(complex).reshape(size, columns)
        length = np.sqrt(np.vecdot(rows, rows).real)[:, None]
        factor = rows / length
        balanced = balance((factor.T @ cascade).reshape(-1, draw.num_users), powers)
        powers, latest = balanced.powers, (balanced, factor)
        pull = cascade_conj @ balanced.channel_gradient().reshape(columns, -1).T
        tangent = (pull - np.vecdot(factor, pull).real[:, None] * factor) / length
        return -balanced.log_sinr, -tangent.view(float).ravel()

    def take_certificate() -> None:
        nonlocal attained, certified
        balanced, factor = latest
        attained = max(attained, np.exp(balanced.log_sinr))
        certified = min(certified, certify(draw, balanced.multipliers, factor))

    def after_step(_: np.ndarray) -> None:
        nonlocal steps
        steps += 1
        if steps % STEPS_BETWEEN_CERTIFICATES == 0:
            take_certificate()
            if certified <= attained * (1 + tolerance):
                raise StopIteration

    evaluate(first.view(float).ravel())
    if max_steps:
        options = {"maxiter": max_steps, "ftol": 0, "gtol": 1e-12, "maxcor": 5}
        minimize(evaluate, first.view(float).ravel(), jac=True, method="L-BFGS-B", callback=after_step, options=options)
    take_certificate()
    return Relaxation(attained, certified)
