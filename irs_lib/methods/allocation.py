"""Algorithm 1: alternating beamforming with element allocation."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from irs_lib.methods.baselines import random_phases
from irs_lib.methods.problem import Design, Problem
from irs_lib.model import rates
from irs_lib.model.arrays import quantise, unit_phasor
from irs_lib.model.channels import Channels
from irs_lib.model.checks import as_list, boolean, one_of, whole_number
from irs_lib.model.max_min import max_min_precoder, max_min_sinr
from irs_lib.model.precoders import check_zf_sizes, mrt, rzf, zf
from irs_lib.model.randomness import Stream, complex_normal

__all__ = [
    "FIRST_PRECODERS", "MAX_HISTORY_GIB", "METRICS", "PRECODERS", "Iteration", "align_phases", "allocation",
    "allocation_limits", "beam_gains", "count_elements", "first_beams", "random_precoder", "select_elements",
    "weakness",
]  # fmt: skip

PRECODERS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "mrt": mrt,
    "zf": zf,
    "rzf": rzf,
    "max-min": max_min_precoder,
}
FIRST_PRECODERS = ("random", *PRECODERS)
METRICS = ("direct", "rate", "sinr")
MAX_HISTORY_GIB = 1


class Iteration(NamedTuple):
    """Algorithm 1 after one pass through lines 3–16."""

    counts: np.ndarray
    """ℓ_k, `[T, K]`."""
    owner: np.ndarray
    """The user of each element, `[T, N]`."""
    reflection: np.ndarray
    """φ, `[T, N]`."""
    precoder: np.ndarray
    """This iteration's W for unit power, `[T, M, K]`."""
    min_rate: np.ndarray
    """The result if the algorithm stopped here and applied the max-min precoder, in bit/s/Hz, `[T]`."""


def beam_gains(channels: Channels, precoder: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The terms of the numerator of Eq. (9): h_d,kᴴw_k `[T, K]`, and conj(g_nk) h_nᴴw_k `[T, N, K]`."""
    cascade = np.multiply(channels.irs_ue, channels.bs_irs.mT @ np.conj(precoder))  # conjugating H would copy it
    return np.vecdot(channels.direct.mT, np.matrix_transpose(precoder)), np.conjugate(cascade, out=cascade)


def weakness(metric: np.ndarray) -> np.ndarray:
    """α_k = 1 / p_k of Eq. (5), scaled so that the largest is 1. `[..., K]` to `[..., K]`.

    Where some p_k are zero this is the limit: 1 for those users and 0 for the rest.
    """
    alpha = np.divide(metric.min(-1, keepdims=True), metric, out=np.ones(metric.shape), where=metric > 0)
    return alpha.round(9)  # users whom the max-min precoder made equal must tie, not be ranked by rounding error


def count_elements(alpha: np.ndarray, num_elements: int) -> np.ndarray:
    """Eqs. (5) and (6): ℓ_k = ⌊N α_k / Σα⌋, with the remainder to the weakest user. `[..., K]` to `[..., K]`."""
    counts = np.floor(num_elements * alpha / alpha.sum(-1, keepdims=True)).astype(int)
    is_weakest = np.arange(alpha.shape[-1]) == alpha.argmax(-1)[..., None]
    return counts + is_weakest * (num_elements - counts.sum(-1, keepdims=True))


def select_elements(cascade_gain: np.ndarray, alpha: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Eqs. (7) and (18): from the weakest user on, each takes its ℓ_k strongest free elements.

    `cascade_gain` is `[T, N, K]`, `alpha` and `counts` are `[T, K]`. Returns each element's user, `[T, N]`.
    One sort a user gives the same sets as the paper's repeated argmax; ties go to the lower index.
    """
    draws = np.arange(len(counts))
    owner = np.full(cascade_gain.shape[:2], -1)
    for user in np.argsort(-alpha, axis=1, kind="stable").T:
        strength = np.where(owner < 0, np.abs(cascade_gain[draws, :, user]), -1)
        quota = counts[draws, user]
        cutoff = np.sort(strength, axis=1)[draws, -np.maximum(quota, 1), None]
        taken = strength >= cutoff
        if np.count_nonzero(taken) != quota.sum():
            above, tied = strength > cutoff, strength == cutoff
            taken = above | (tied & (tied.cumsum(1) <= (quota - above.sum(1))[:, None]))
        owner = np.where(taken, user[:, None], owner)
    return owner


def align_phases(direct_gain: np.ndarray, cascade_gain: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """Eq. (11): turn each element so that its path is in phase with its user's direct path. Returns φ, `[T, N]`.

    `direct_gain` is `[T, K]`, `cascade_gain` `[T, N, K]`, `owner` `[T, N]`. With no direct path the reference is 0.
    """
    reference = np.take_along_axis(unit_phasor(direct_gain), owner, axis=1)
    own_path = np.take_along_axis(cascade_gain, owner[..., None], axis=2)[..., 0]
    return unit_phasor(own_path) * reference.conj()


def random_precoder(problem: Problem) -> np.ndarray:
    """The first W of line 1: random directions with equal power, `[T, M, K]`."""
    shape = problem.channels.direct.shape[1:]
    return mrt(np.stack([complex_normal(rng, *shape) for rng in problem.generators(Stream.PRECODER)]))


def first_beams(name: str, problem: Problem, effective: np.ndarray) -> np.ndarray:
    """The W that a method starts from: "random" as in line 1, or a precoder of `effective`. Both are `[T, M, K]`."""
    return random_precoder(problem) if name == "random" else PRECODERS[name](effective)


def allocation(
    problem: Problem,
    *,
    precoder: str | Sequence[str] = "rzf",
    iterations: int | None = None,
    metric: str = "direct",
    first_precoder: str = "random",
    history: bool = False,
) -> Design:
    """Algorithm 1.

    Args:
        precoder: "mrt", "zf", "rzf" or "max-min", or a list with one name an iteration.
        iterations: V. By default 5, or the length of that list.
        metric: p_k of Eq. (5): "direct" for the direct gain, "rate" for R_k or "sinr" for γ_k.
        first_precoder: "random" as in line 1, or a precoder's name, applied to the random first phases.
        history: whether to keep every `Iteration`.
    """
    schedule = _schedule(precoder, iterations)
    one_of("metric", metric, METRICS)
    one_of("first_precoder", first_precoder, FIRST_PRECODERS)
    channels = problem.channels
    kept = []
    if boolean("history", history):
        _check_history_fits(channels, len(schedule))

    if problem.recorder:
        problem.record(random_phases(problem))
    # Line 1 draws first phases too, but only another metric or another first precoder ever looks at them.
    looks_at_phases = metric != "direct" or first_precoder != "random"
    effective = channels.effective(random_phases(problem)) if looks_at_phases else channels.direct
    beams = first_beams(first_precoder, problem, effective)
    for update_precoder in schedule:
        direct_gain, cascade_gain = beam_gains(channels, beams)
        alpha = weakness(np.abs(direct_gain) if metric == "direct" else _quality(metric, effective, beams))
        counts = count_elements(alpha, channels.num_elements)
        owner = select_elements(cascade_gain, alpha, counts)
        reflection = quantise(align_phases(direct_gain, cascade_gain, owner), problem.phase_bits)
        effective = channels.effective(reflection)
        beams = update_precoder(effective)
        problem.record(reflection)
        if history:
            kept.append(Iteration(counts, owner, reflection, beams, rates.rate(max_min_sinr(effective))))
    return Design(reflection, history=tuple(kept))


def allocation_limits(num_antennas: int, num_elements: int, num_users: int, options: dict[str, Any]) -> None:
    """Refuse ZF, in any iteration, for more users than antennas."""
    if "zf" in (*as_list(options["precoder"]), options["first_precoder"]):
        check_zf_sizes(num_antennas, num_users)


def _check_history_fits(channels: Channels, iterations: int) -> None:
    bytes_each = 24 * channels.num_elements + 16 * (channels.num_antennas + 1) * channels.num_users
    gibibytes = iterations * channels.trials * bytes_each / 2**30
    if gibibytes > MAX_HISTORY_GIB:
        raise ValueError(
            f"history=True would keep {gibibytes:.2f} GiB for {iterations:,} iterations of {channels}; the limit is "
            f"{MAX_HISTORY_GIB} GiB. Use fewer iterations or fewer draws at a time, or history=False."
        )


def _quality(metric: str, effective: np.ndarray, beams: np.ndarray) -> np.ndarray:
    sinr = rates.sinr(effective, beams)
    return sinr if metric == "sinr" else rates.rate(sinr)


def _schedule(precoder: str | Sequence[str], iterations: int | None) -> list[Callable[[np.ndarray], np.ndarray]]:
    if iterations is not None:
        iterations = whole_number("iterations", iterations, most=10_000)
    names = list(precoder) if isinstance(precoder, list | tuple) else [precoder] * (iterations or 5)
    if not names or iterations not in (None, len(names)):
        raise ValueError(f"precoder must list one name for each of the iterations ({iterations}), got {precoder!r}")
    return [PRECODERS[one_of("precoder", name, PRECODERS)] for name in names]
