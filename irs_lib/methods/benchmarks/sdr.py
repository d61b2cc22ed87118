"""The semidefinite-relaxation benchmark: our reconstruction of the paper's reference [12]."""

from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from irs_lib.methods.allocation import FIRST_PRECODERS, first_beams
from irs_lib.methods.benchmarks.easing import EASED_SINR, eased
from irs_lib.methods.benchmarks.interior_point import solve_sdp
from irs_lib.methods.benchmarks.phase_sdp import PhaseSdp, SdpAnswer, SolveError, path_vectors, solve_with_cvxpy
from irs_lib.methods.benchmarks.stopping import UNTIL_CONVERGED, StoppingRule
from irs_lib.methods.benchmarks.two_starts import from_two_starts
from irs_lib.methods.iterative import improve_each_draw
from irs_lib.methods.problem import Design, Problem
from irs_lib.model.arrays import abs2, hermitian, unit_phasor
from irs_lib.model.channels import Channels
from irs_lib.model.checks import Later, boolean, check_entries, one_of, or_none, real_number, whole_number
from irs_lib.model.precoders import check_zf_sizes
from irs_lib.model.randomness import complex_normal
from irs_lib.model.rates import signal_and_interference

__all__ = [
    "CANDIDATES_AT_ONCE",
    "MAX_DINKELBACH_STEPS",
    "MAX_SDR_ELEMENTS",
    "SDR_CONVERGED",
    "SDR_EASED",
    "SDR_TEXTBOOK",
    "check_sdr_sizes",
    "recover_phases",
    "relax",
    "relax_from_zero",
    "sdr",
    "sdr_limits",
]

MAX_SDR_ELEMENTS = {"structured": 2048, "cvxpy": 64}
MAX_DINKELBACH_STEPS = 20
CANDIDATES_AT_ONCE = 125  # so that they stay in the cache
SDR_TEXTBOOK = {"first_precoder": "random", "from_zero": True}
# At low power a round need not be solved finely, and the time saved buys more rounds.
SDR_EASED = {"eased_sinr": EASED_SINR, "rounds": 8, "tolerance": 0.03}
SDR_CONVERGED = SDR_EASED | UNTIL_CONVERGED | {"short_steps": True, "second_start": True}


def sdr(
    problem: Problem,
    *,
    start: str = "random",
    rounds: int = 5,
    randomisations: int = 1000,
    tolerance: float = 1e-3,
    solver: str = "structured",
    eased_sinr: Later[float | None] = None,
    first_precoder: Later[str] = "max-min",
    from_zero: Later[bool] = False,
    patience: Later[int | None] = None,
    short_steps: Later[bool] = False,
    second_start: Later[bool] = False,
) -> Design:
    """Alternate the max-min precoder with a relaxation over the phases, and return the best point seen.

    Args:
        start: "random" phases, or Algorithm 1's answer ("allocation").
        rounds: the number of alternations, or with `patience` the most.
        randomisations: Gaussian draws tried, beside the top eigenvector, to turn X into phases.
        tolerance: the relative accuracy of the relaxed SINR. A solve with a larger duality gap has failed.
        solver: "structured" (ours) or "cvxpy" (Clarabel, for small N).
        eased_sinr: work at the power where the start has this max-min SINR, if the real power is higher.
        first_precoder: "mrt", "zf", "rzf", "max-min", or "random" as in line 1 of Algorithm 1.
        from_zero: take one Dinkelbach step from t = 0, which maximises the weakest signal and ignores interference.
        patience: stop once this many rounds have together raised the max-min SINR by no more than 0.1%. A draw that
            runs out of `rounds` before that counts as a failed solve.
        short_steps: let our solver take steps below 0.01 where it would otherwise give up. That prevents the failed
            solves that come with nearly as many users as antennas, at an SINR near 60 dB.
        second_start: run once more, from an answer of Algorithm 1, and keep the better. From random phases alone, it
            can stall when users are unequal. With this, it never ends below Algorithm 1 with RZF.
    """
    one_of("first_precoder", first_precoder, FIRST_PRECODERS)
    from_zero = boolean("from_zero", from_zero)
    short_steps = boolean("short_steps", short_steps)
    rounds = whole_number("rounds", rounds)
    patience = or_none(whole_number)("patience", patience)
    randomisations = whole_number("randomisations", randomisations, 0)
    tolerance = real_number("tolerance", tolerance, 1e-9, 0.1)
    check_sdr_sizes(problem.channels.num_elements, problem.channels.num_users, solver)
    check_entries("randomisations", randomisations * problem.channels.num_elements, "Use fewer of them.")
    solve = solve_with_cvxpy if solver == "cvxpy" else lambda sdp: solve_sdp(sdp, tolerance / 10, short_steps)

    def alternate(draw: Channels, reflection: np.ndarray, rng: np.random.Generator) -> tuple[list[np.ndarray], int]:
        seen = [reflection]
        failures = 0
        rule = StoppingRule(draw, patience)
        for index in range(rounds):
            name = first_precoder if index == 0 else "max-min"
            paths = path_vectors(draw, first_beams(name, Problem(draw, problem.seed), draw.effective(seen[-1]))[0])
            lifted, failed = (relax_from_zero if from_zero else relax)(paths, seen[-1], solve, tolerance)
            failures += failed
            # Move even if this is worse under the old W, whose nulls it spoils; refusing would freeze the method.
            seen.append(recover_phases(paths, lifted, complex_normal(rng, len(lifted), randomisations)))
            if rule.is_met(seen[-1]):
                return seen[1:], failures
        if patience is not None:
            failures += 1
        return seen[1:], failures

    settings = ("sdr", rounds, randomisations, tolerance, solver, first_precoder, from_zero, patience, short_steps)
    if boolean("second_start", second_start):
        return from_two_starts(problem, start, alternate, eased_sinr, settings)
    return improve_each_draw(problem, start, eased(alternate, eased_sinr, settings))


def relax(
    paths: np.ndarray, reflection: np.ndarray, solve: Callable[[PhaseSdp], SdpAnswer], tolerance: float
) -> tuple[np.ndarray, bool]:
    """Maximise min_k a_kkᴴXa_kk / (Σ_{i≠k} a_kiᴴXa_ki + 1) over X by Dinkelbach steps from X = vvᴴ.

    `paths` is `[N + 1, K, K]` and `reflection` `[N]`. Returns the last good X and whether a solve failed.
    """
    vector = np.append(reflection, 1)
    lifted, powers = np.outer(vector, vector.conj()), abs2(np.tensordot(vector.conj(), paths, 1))
    for _ in range(MAX_DINKELBACH_STEPS):
        signal, interference = signal_and_interference(powers)
        sdp = PhaseSdp.dinkelbach(paths, (signal / (interference + 1)).min(), interference + 1)
        try:
            answer = solve(sdp)
        except (SolveError, np.linalg.LinAlgError):
            return lifted, True
        if not answer.gap <= tolerance:
            return lifted, True
        if answer.value > 0:
            lifted, powers = answer.lifted, sdp.powers(answer.lifted)
        if answer.value < tolerance:
            return lifted, False
    return lifted, True


def relax_from_zero(
    paths: np.ndarray, reflection: np.ndarray, solve: Callable[[PhaseSdp], SdpAnswer], tolerance: float
) -> tuple[np.ndarray, bool]:
    """As `relax`, but the single step from t = 0: maximise min_k a_kkᴴXa_kk, the weakest user's signal power."""
    own = paths.diagonal(0, 1, 2)[..., None]  # [N + 1, K, 1]
    scale = np.abs(own).sum(0).min() ** 2  # by Eq. (10), this puts the optimum at 1 or below
    with suppress(SolveError, np.linalg.LinAlgError):
        answer = solve(PhaseSdp(own / np.sqrt(scale), np.ones(own.shape[1:]), np.zeros(own.shape[1])))
        if answer.gap <= tolerance:
            return answer.lifted, False
    vector = np.append(reflection, 1)
    return np.outer(vector, vector.conj()), True


def recover_phases(paths: np.ndarray, lifted: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The best φ `[N]`, under the W behind `paths`, among X's top eigenvector and X^½ times `noise` `[N + 1, L]`."""
    values, vectors = np.linalg.eigh(lifted)
    # The Hermitian root, unlike the eigenvectors' phases, is the same on every machine.
    root = (vectors * np.sqrt(values.clip(0))) @ hermitian(vectors)
    paths_h, best, highest = paths.conj(), unit_phasor(vectors[:, -1]), -np.inf
    starts = range(0, noise.shape[1], CANDIDATES_AT_ONCE)
    for samples in chain([vectors[:, -1:]], (root @ noise[:, start : start + CANDIDATES_AT_ONCE] for start in starts)):
        candidates = unit_phasor(samples).T
        signal, interference = signal_and_interference(abs2(np.tensordot(candidates, paths_h, 1)))
        sinr = (signal / (interference + 1)).min(1)
        if sinr.max() > highest:
            best, highest = candidates[sinr.argmax()], sinr.max()
    return best[:-1] * best[-1].conj()


def check_sdr_sizes(num_elements: int, num_users: int, solver: str = "structured") -> None:
    """Refuse an SDP whose N × N matrices would not finish, or fit."""
    limit = MAX_SDR_ELEMENTS[one_of("solver", solver, MAX_SDR_ELEMENTS)]
    whole_number(f"num_elements for the SDR benchmark with the {solver} solver", num_elements, most=limit)
    whole_number("num_users for the SDR benchmark", num_users, most=32)


def sdr_limits(num_antennas: int, num_elements: int, num_users: int, options: dict[str, Any]) -> None:
    """The size checks, as the table of methods calls them."""
    check_sdr_sizes(num_elements, num_users, options["solver"])
    if options.get("first_precoder") == "zf":
        check_zf_sizes(num_antennas, num_users)
