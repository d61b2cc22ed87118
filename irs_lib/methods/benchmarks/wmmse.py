"""The WMMSE benchmark for the weighted sum rate: raise that rate by lowering a weighted mean squared error."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from irs_lib.methods.baselines import random_phases
from irs_lib.methods.benchmarks.easing import EASED_SINR
from irs_lib.methods.benchmarks.stopping import LEAST_GAIN, UNTIL_CONVERGED
from irs_lib.methods.problem import Design, Problem
from irs_lib.model.arrays import abs2, blocks, hermitian, quantise, single_blas_thread, unit_phasor
from irs_lib.model.channels import Channels
from irs_lib.model.checks import boolean, real_number, whole_number
from irs_lib.model.max_min import NO_PATH_GAIN
from irs_lib.model.objectives import SumRate
from irs_lib.model.precoders import regularised_inverse, rzf
from irs_lib.model.rates import sinr
from irs_lib.optimum.one_user import best_user_phases
from irs_lib.optimum.sum_rate import best_precoder, best_score

__all__ = ["weighted_mmse"]

PHASE_STEPS = 10
CAPS = 10.0 ** np.arange(4)  # on the users' SNRs, in units of the first
EASED_ROUNDS = 300  # the most under one cap
EASED_GAIN = 3e-4  # stricter than on the real channels, since the phases hardly move once the caps are gone
PATIENCE = UNTIL_CONVERGED["patience"]
MAX_COEFFICIENTS = 2**22


def weighted_mmse(
    problem: Problem, *, eased_snr: float | None = EASED_SINR, rounds: int = 2000, second_start: bool = True
) -> Design:
    """The method "wmmse": from random phases, update beams and phases in turn until five rounds gain at most 0.1%.

    At high power the old beams' nulls pin the phases. So it first runs with each user's channel weakened until
    that user's SNR is at most a cap, then under three more caps 10 dB apart, and then with no cap.
    That hides who is strong, so with more users than antennas it runs once more, with all users weakened alike.
    It returns the best phases that it visited. It refuses any objective but a `SumRate`.

    Args:
        eased_snr: the first cap. With `None`, it works on the real channels alone.
        rounds: the most rounds on the real channels, in fives. A draw that runs out of them counts a failed solve.
        second_start: where one user alone might do better, also run from the best phases for a single user, uneased.
    """
    if not isinstance(problem.objective, SumRate):
        raise ValueError(
            "wmmse raises the sum rate, so it needs objective=irs.SumRate(). "
            "For the other objectives, compare with sdr-converged and path-following-converged."
        )
    first_cap = np.inf if eased_snr is None else real_number("eased_snr", eased_snr, 1e-3, 1e6)
    second_start = boolean("second_start", second_start)
    rounds = whole_number("rounds", rounds, PATIENCE)
    channels = problem.channels
    weights = problem.objective.weights_for(channels.num_users)
    start = random_phases(problem.continuous())
    # The SNR that matters is the one at the end. Good phases reach about the geometric mean of these two gains.
    random_gains = abs2(channels.effective(start)).sum(1)
    gains = np.sqrt(random_gains * channels.peak_gain()) * (weights > 0)
    heard = np.flatnonzero(gains.max(1) > NO_PATH_GAIN)
    snrs = np.maximum(gains, NO_PATH_GAIN) / channels.num_users  # with equal powers and no interference

    with single_blas_thread():
        search = _Search(problem, problem.objective, start, rounds)
        for block in blocks(len(heard), channels.num_elements * channels.num_users**2):
            draws = heard[block]
            search.climb(draws, start[draws], snrs[draws], first_cap)
            if channels.num_users > channels.num_antennas:
                strong = draws[snrs[draws].max(1) > first_cap]
                search.climb(strong, start[strong], snrs[strong].max(1, keepdims=True), first_cap)
            if second_start:
                search.serve_best_user(draws)
    return Design(search.best, search.failed_solves)


def wmmse_limits(num_antennas: int, num_elements: int, num_users: int, options: dict[str, Any]) -> None:
    """Refuse a phase step that would not finish in reasonable time, or fit."""
    whole_number("K² · N for wmmse", num_users**2 * num_elements, most=MAX_COEFFICIENTS)


def receivers(effective: np.ndarray, precoder: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The MMSE receivers u_k = A_kk / (1 + Σ_i |A_ki|²), with A = EᴴW, and the errors' weights w_k = ω_k (1 + γ_k).

    E and W are `[T, M, K]`, the users' weights ω are `[K]`, and both results are `[T, K]`.
    """
    gains = hermitian(effective) @ precoder
    receiver = gains.diagonal(0, 1, 2) / (1 + abs2(gains).sum(2))
    return receiver, weights * (1 + sinr(effective, precoder))


def beam_step(effective: np.ndarray, precoder: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The next W ∝ (E Diag(β) Eᴴ + Σβ I)⁻¹ E Diag(w u), with β_k = w_k |u_k|². It has the norm 1, `[T, M, K]`."""
    receiver, error_weight = receivers(effective, precoder, weights)
    beta = error_weight * abs2(receiver)
    shares = beta / beta.sum(1, keepdims=True)
    # E Diag(√β) is taken as the channel, so what is left of w u is √w and the phase of u.
    beams = regularised_inverse(effective * np.sqrt(shares)[:, None], 1.0)
    beams *= (np.sqrt(error_weight) * unit_phasor(receiver))[:, None]
    return beams / np.linalg.norm(beams, axis=(1, 2), keepdims=True)


def phase_step(channels: Channels, reflection: np.ndarray, precoder: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The next φ `[T, N]`. The weighted error is φᴴUφ − 2 Re φᴴv, and each φ ← exp(j∠(λφ − Uφ + v)) lowers it.

    With B = HᴴW, U = FFᴴ, where F has the column √β_k conj(g_k) ∘ b_i for each user k and beam i. λ is U's top
    eigenvalue. U is never formed, so the cost is linear in N.
    """
    receiver, error_weight = receivers(channels.effective(reflection), precoder, weights)
    beta = error_weight * abs2(receiver)
    incident = hermitian(channels.bs_irs) @ precoder
    outgoing = channels.irs_ue.conj()

    wanted = incident * (error_weight * receiver.conj())[:, None]
    direct_part = incident @ (hermitian(precoder) @ channels.direct * beta[:, None])
    linear = (outgoing * (wanted - direct_part)).sum(2, keepdims=True)

    columns = (outgoing * np.sqrt(beta)[:, None])[..., None] * incident[:, :, None]
    factor = columns.reshape(*reflection.shape, -1)
    factor_h = hermitian(factor)
    smaller_gram = factor_h @ factor if factor.shape[1] > factor.shape[2] else factor @ factor_h
    top_eigenvalue = np.linalg.eigvalsh(smaller_gram)[:, -1, None, None]

    column = reflection[..., None]
    for _ in range(PHASE_STEPS):
        column = unit_phasor(top_eigenvalue * column - factor @ (factor_h @ column) + linear)
    return column[..., 0]


class _Search:
    """The runs, and the best phases that they have visited, judged on the grid and on the real channels."""

    def __init__(self, problem: Problem, objective: SumRate, start: np.ndarray, rounds: int) -> None:
        self.problem = problem
        self.objective = objective
        self.weights = objective.weights_for(problem.channels.num_users)
        self.shares = self.weights / self.weights.sum()
        self.rounds = rounds
        self.best = quantise(start, problem.phase_bits).copy()
        self.best_scores = best_score(objective, problem.channels.effective(self.best))
        self.failed_solves = np.zeros(len(start), int)
        problem.record(self.best)

    def climb(self, draws: np.ndarray, start: np.ndarray, snrs: np.ndarray, first_cap: float) -> None:
        """From φ `[T, N]`, run under each cap that lowers one of the `snrs` `[T, K]`, and then with no cap."""
        reflection = start.copy()
        for cap in first_cap * CAPS:
            capped = snrs.max(1) > cap
            if not capped.any():
                break
            real = self.problem.channels[draws[capped]]
            amplitudes = np.sqrt(np.minimum(cap / snrs[capped], 1))[:, None]
            eased = Channels(real.bs_irs, real.irs_ue * amplitudes, real.direct * amplitudes)
            first = reflection[capped]
            beams = rzf(eased.effective(first))
            reflection[capped], _ = self._run(draws[capped], eased, first, beams, EASED_ROUNDS, EASED_GAIN)
        self._finish(draws, reflection, rzf)

    def serve_best_user(self, draws: np.ndarray) -> None:
        """Where one user alone might beat the best so far, converge from that user's phases and the best W for them."""
        channels = self.problem.channels
        picked, alone = best_user_phases(channels[draws], self.weights, self.best_scores[draws])
        self._finish(draws[picked], alone, partial(best_precoder, self.objective))

    def _finish(self, draws: np.ndarray, start: np.ndarray, first_beams: Callable[[np.ndarray], np.ndarray]) -> None:
        """Converge on the real channels, from φ `[T, N]`."""
        if draws.size:
            real = self.problem.channels[draws]
            _, unsettled = self._run(draws, real, start, first_beams(real.effective(start)), self.rounds, LEAST_GAIN)
            self.failed_solves[draws[unsettled]] += 1

    def _run(
        self,
        draws: np.ndarray,
        channels: Channels,
        reflection: np.ndarray,
        precoder: np.ndarray,
        rounds: int,
        least_gain: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run until five rounds gain at most `least_gain`. Returns the last φ, and the rows that ran out of rounds."""
        last = reflection.copy()
        running = np.arange(len(draws))
        effective = channels.effective(reflection)
        for _ in range(rounds // PATIENCE):
            before = self._mean_sinr(effective, precoder)
            visited = []
            for _ in range(PATIENCE):
                precoder = beam_step(effective, precoder, self.shares)
                reflection = phase_step(channels, reflection, precoder, self.shares)
                effective = channels.effective(reflection)
                visited.append(reflection)
            self._keep_best(draws[running], np.stack(visited))
            last[running] = reflection

            gaining = self._mean_sinr(effective, precoder) > before * (1 + least_gain)
            if not gaining.any():
                return last, running[gaining]
            channels, running = channels[gaining], running[gaining]
            reflection, effective, precoder = reflection[gaining], effective[gaining], precoder[gaining]
        return last, running

    def _mean_sinr(self, effective: np.ndarray, precoder: np.ndarray) -> np.ndarray:
        """The SINR that would give the same weighted sum rate if every user had it, `[T]`."""
        return np.expm1(np.vecdot(np.log1p(sinr(effective, precoder)), self.shares))

    def _keep_best(self, draws: np.ndarray, visited: np.ndarray) -> None:
        on_grid = quantise(visited, self.problem.phase_bits)
        effective = self.problem.channels[draws].effective(on_grid)
        all_scores = best_score(self.objective, np.concatenate(effective)).reshape(len(visited), -1)
        for reflection, scores in zip(on_grid, all_scores, strict=True):
            better = scores > self.best_scores[draws]
            self.best[draws[better]] = reflection[better]
            self.best_scores[draws[better]] = scores[better]
            self.problem.record(self.best[draws], draws=draws)
