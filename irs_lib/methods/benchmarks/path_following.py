"""The path-following benchmark: our reconstruction of the paper's reference [17], with no eavesdroppers."""

from typing import Any

import numpy as np

from irs_lib.methods.allocation import FIRST_PRECODERS, first_beams
from irs_lib.methods.benchmarks.cone_program import maximise_least_quadratic
from irs_lib.methods.benchmarks.easing import EASED_SINR, eased
from irs_lib.methods.benchmarks.phase_sdp import SolveError, path_vectors
from irs_lib.methods.benchmarks.stopping import UNTIL_CONVERGED, StoppingRule
from irs_lib.methods.benchmarks.two_starts import from_two_starts
from irs_lib.methods.iterative import improve_each_draw
from irs_lib.methods.problem import Design, Problem
from irs_lib.model.arrays import abs2, hermitian, unit_phasor
from irs_lib.model.channels import Channels
from irs_lib.model.checks import Later, boolean, one_of, or_none, real_number, whole_number
from irs_lib.model.precoders import check_zf_sizes
from irs_lib.model.rates import signal_and_interference, sinr

__all__ = [
    "FOLLOWING_CONVERGED",
    "FOLLOWING_EASED",
    "FOLLOWING_TEXTBOOK",
    "FOLLOWING_WARM",
    "MAX_COEFFICIENTS",
    "check_path_following_sizes",
    "path_following",
    "path_following_limits",
    "phase_step",
    "precoder_step",
]

MAX_COEFFICIENTS = 2**18
FOLLOWING_TEXTBOOK = {"first_precoder": "random", "rounds": 5}
FOLLOWING_WARM = {"start": "allocation", "tolerance": 1e-3}
# At low power nulls do no harm, so the best precoder is the best start. From there a refused step would end the run.
FOLLOWING_EASED = {
    "eased_sinr": EASED_SINR,
    "first_precoder": "max-min",
    "monotone": False,
    "rounds": 20,
    "tolerance": 1e-3,
}
FOLLOWING_CONVERGED = FOLLOWING_EASED | UNTIL_CONVERGED | {"tolerance": 0.0, "second_start": True}


def path_following(
    problem: Problem,
    *,
    start: str = "random",
    first_precoder: str = "mrt",
    rounds: int = 10,
    tolerance: float = 0.0,
    eased_sinr: Later[float | None] = None,
    monotone: Later[bool] = True,
    patience: Later[int | None] = None,
    second_start: Later[bool] = False,
) -> Design:
    """Raise a concave lower bound on the worst rate, in turn over the phases and over the precoder.

    Returns the phases of the round that does best under the max-min precoder, which need not be the last.

    Args:
        start: "random" phases, or Algorithm 1's answer ("allocation").
        first_precoder: "mrt", "zf", "rzf", "max-min", or "random" as in line 1 of Algorithm 1.
        rounds: the most alternations.
        tolerance: stop once a round changes the worst SINR by no more than this share.
        eased_sinr: work at the power where the start has this max-min SINR, if the real power is higher.
        monotone: refuse a step that lowers the worst SINR, as pushing the phases out to the circle can.
        patience: stop once this many rounds have together raised the max-min SINR by no more than 0.1%. A draw that
            runs out of `rounds` before that counts as a failed solve.
        second_start: run once more, from an answer of Algorithm 1, and keep the better. From random phases alone, it
            can stall when users are unequal. With this, it never ends below Algorithm 1 with RZF.
    """
    one_of("first_precoder", first_precoder, FIRST_PRECODERS)
    rounds = whole_number("rounds", rounds)
    patience = or_none(whole_number)("patience", patience)
    tolerance = real_number("tolerance", tolerance, 0)
    monotone = boolean("monotone", monotone)
    check_path_following_sizes(problem.channels.num_antennas, problem.channels.num_elements, problem.channels.num_users)

    def follow(draw: Channels, reflection: np.ndarray, _: np.random.Generator) -> tuple[list[np.ndarray], int]:
        def worst_sinr(point: tuple[np.ndarray, np.ndarray]) -> float:
            return sinr(draw.effective(point[0]), point[1]).min()

        first = first_beams(first_precoder, Problem(draw, problem.seed), draw.effective(reflection))[0]
        point = (reflection, first)
        seen = []
        failures = 0
        rule = StoppingRule(draw, patience)
        for _round in range(rounds):
            before = worst_sinr(point)
            for step in (phase_step, precoder_step):
                try:
                    proposal = step(draw, *point)
                except SolveError:
                    failures += 1
                    continue
                if not monotone or worst_sinr(proposal) >= worst_sinr(point):
                    point = proposal
            seen.append(point[0])
            if abs(worst_sinr(point) - before) <= before * tolerance or rule.is_met(point[0]):
                return seen, failures
        if patience is not None:
            failures += 1
        return seen, failures

    settings = ("path-following", first_precoder, rounds, tolerance, monotone, patience)
    if boolean("second_start", second_start):
        return from_two_starts(problem, start, follow, eased_sinr, settings)
    return improve_each_draw(problem, start, eased(follow, eased_sinr, settings))


def phase_step(
    draw: Channels, reflection: np.ndarray, precoder: np.ndarray, project: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Maximise the smallest bound over |φ_n| ≤ 1, then `project` to the circle. φ is `[N]` and W `[M, K]`."""
    slopes = path_vectors(draw, precoder)[:-1].transpose(1, 2, 0)  # e_kᴴw_i is affine in conj(φ)
    gains = hermitian(draw.effective(reflection)[0]) @ precoder
    moved = _maximise_bound(gains, slopes, reflection.conj(), num_balls=len(reflection))
    return unit_phasor(moved.conj()) if project else moved.conj(), precoder


def precoder_step(
    draw: Channels, reflection: np.ndarray, precoder: np.ndarray, project: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Maximise the smallest bound over ‖W‖ ≤ 1, then `project` to full power. φ is `[N]` and W `[M, K]`."""
    effective_h, num_users = hermitian(draw.effective(reflection)[0]), draw.num_users
    slopes = np.einsum("km,ij->kimj", effective_h, np.eye(num_users)).reshape(num_users, num_users, -1)
    moved = _maximise_bound(effective_h @ precoder, slopes, precoder.ravel(), num_balls=1)
    return reflection, moved.reshape(precoder.shape) / (np.linalg.norm(moved) if project else 1)


def check_path_following_sizes(num_antennas: int, num_elements: int, num_users: int) -> None:
    """Refuse a cone program that would not finish in reasonable time, or fit."""
    coefficients = num_users**2 * max(num_elements, num_antennas * num_users)
    whole_number("K² · max(N, MK) for path-following", coefficients, most=MAX_COEFFICIENTS)


def path_following_limits(num_antennas: int, num_elements: int, num_users: int, options: dict[str, Any]) -> None:
    """The size checks, as the table of methods calls them."""
    check_path_following_sizes(num_antennas, num_elements, num_users)
    if options["first_precoder"] == "zf":
        check_zf_sizes(num_antennas, num_users)


def _maximise_bound(gains: np.ndarray, slopes: np.ndarray, current: np.ndarray, num_balls: int) -> np.ndarray:
    """Move z `[L]`, where e_kᴴw_i = gains_ki + slopes_ki · Δz (`[K, K]`, `[K, K, L]`), to maximise the least of

    ln(1 + γ₀) + 2f Re r − γ₀f |r|² − f (y/y₀ − 1), with r = x/x₀ − 1 and f = γ₀ / (1 + γ₀).

    Here x is the user's own gain and y its interference plus noise. Expanded this way, with the scale factors
    inside the squares, nothing of the size of the SNR cancels.
    """
    signal, interference = signal_and_interference(abs2(gains))
    if not signal.all():
        raise SolveError("a user receives no signal, so the bound is undefined")
    denominator = interference + 1
    ratio = signal / denominator
    share, own = ratio / (1 + ratio), np.eye(len(gains), dtype=bool)
    unit = share.min()  # keeps the objective near 1 at low SNR
    relative_slopes = slopes[own] / gains[own][:, None]

    square_slopes = np.sqrt(share / denominator / unit)[:, None, None] * slopes
    square_slopes[own] = np.sqrt(ratio * share / unit)[:, None] * relative_slopes
    square_offsets = np.sqrt(share / denominator / unit)[:, None] * np.where(own, 0, gains)
    linear = 2 * (share / unit)[:, None] * relative_slopes
    constant = (np.log1p(ratio) - np.log1p(ratio.min()) + share * interference / denominator) / unit
    return current + maximise_least_quadratic(constant, linear, square_slopes, square_offsets, current, num_balls)
