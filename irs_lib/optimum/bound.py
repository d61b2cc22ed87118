"""A certified upper bound on the min-rate (ours, not the paper's). Notebook 09 derives it."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from irs_lib.methods.allocation import allocation
from irs_lib.methods.problem import Problem
from irs_lib.model import rates
from irs_lib.model.arrays import single_blas_thread
from irs_lib.model.channels import Channels, check_channels
from irs_lib.model.checks import check_entries, real_number, whole_number
from irs_lib.model.max_min import NO_PATH_GAIN
from irs_lib.model.randomness import complex_normal
from irs_lib.optimum.balanced_sinr import balance
from irs_lib.optimum.certificates import certify, dimension_bound, dominant_direction_bound, path_matrix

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

    It is the least of four inequalities, each evaluated as it stands, so an early stop only loosens it.

    Args:
        max_steps: the most L-BFGS steps spent on tightening.
        tolerance: stop once the bound is within this share of an SINR that the relaxation attains.
    """
    check_channels(channels)
    max_steps, tolerance = whole_number("max_steps", max_steps, 0), real_number("tolerance", tolerance, 0)
    check_bound_sizes(channels.num_antennas, channels.num_elements, channels.num_users)
    folded = channels.normalised(power_dbm, noise_dbm)
    lone_user = folded.peak_gain().min(1)  # the weakest user, alone, with all the power
    sinr = np.minimum(lone_user, dimension_bound(folded))
    with single_blas_thread():
        for index in np.flatnonzero(lone_user > 1e10 * NO_PATH_GAIN):
            draw = folded[index]
            sinr[index] = min(sinr[index], dominant_direction_bound(draw), relax(draw, max_steps, tolerance).certified)
    return rates.rate(sinr * (1 + ROUNDING_MARGIN))


def check_bound_sizes(num_antennas: int, num_elements: int, num_users: int) -> None:
    """Refuse a draw whose certificate would not fit in memory."""
    check_entries("the bound's certificate", 4 * num_elements * num_antennas * num_users, "Reduce N, M or K.")


def bound_limits(num_antennas: int, num_elements: int, num_users: int, options: dict[str, Any]) -> None:
    """`check_bound_sizes`, as a sweep calls it."""
    check_bound_sizes(num_antennas, num_elements, num_users)


def relax(draw: Channels, max_steps: int = 300, tolerance: float = 1e-3) -> Relaxation:
    """Maximise t over V = UUᴴ with unit rows in place of vvᴴ, certifying on the way. `draw` has unit power and noise.

    Γ(V) is the Gram matrix of r effective channels stacked, one a column of U, so this is `joint` with rM antennas.
    """
    size, columns = draw.num_elements + 1, min(draw.num_elements + 1, 2 + draw.num_elements.bit_length() // 2)
    cascade = path_matrix(draw.bs_irs[0], draw.irs_ue[0], draw.direct[0])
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
