"""The WMMSE benchmark for the weighted sum rate: raise that rate by lowering a weighted mean squared error."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from irs_lib.methods.baselines import random_phases
from irs_lib.methods.benchmarks.easing import EASED_SINR
from irs_lib.methods.benchmarks.stopping import LEAST_GAIN, UNTIL_CONVERGED
from irs_lib.methods.problem import Design, Problem
from irs_lib.model.arrays import abs2, blocks, hermitian, quantise, single_blas_thread, unit_phasor
from irs_lib.model.channels import Channels, at_powers
from irs_lib.model.checks import real_number, whole_number
from irs_lib.model.max_min import NO_PATH_GAIN
from irs_lib.model.objectives import SumRate
from irs_lib.model.precoders import regularised_inverse, rzf
from irs_lib.model.rates import sinr
from irs_lib.optimum.sum_rate import best_score

__all__ = ["weighted_mmse"]

PHASE_STEPS = 10
POWER_STEP = 10.0  # the factor from each eased power to the next
PATIENCE = UNTIL_CONVERGED["patience"]
MAX_COEFFICIENTS = 2**22


def weighted_mmse(problem: Problem, *, eased_snr: float | None = EASED_SINR, rounds: int = 2000) -> Design:
    """The method "wmmse": from random phases, update beams and phases in turn until five rounds gain at most 0.1%.

    At high power the old beams' nulls pin the phases. So it first converges at a low power, and then again at powers
    10 dB apart, up to the real one. The first power decides which users are switched off, so it tries two.
    It returns the best phases that it visited. It refuses any objective but a `SumRate`.

    Args:
        eased_snr: begin once at the power where the weakest user will have about this SNR, and once where the
            strongest will. With `None`, it works at the real power alone.
        rounds: the most rounds at each power, in fives. A draw that runs out of them counts a failed solve.
    """
    if not isinstance(problem.objective, SumRate):
        raise ValueError(
            "wmmse raises the sum rate, so it needs objective=irs.SumRate(). "
            "For the other objectives, compare with sdr-converged and path-following-converged."
        )
    if eased_snr is not None:
        eased_snr = real_number("eased_snr", eased_snr, 1e-3, 1e6)
    rounds = whole_number("rounds", rounds, PATIENCE)
    channels = problem.channels
    weights = problem.objective.weights_for(channels.num_users)
    start = random_phases(problem.continuous())
    # The SNR that matters is the one at the end. Good phases reach about the geometric mean of these two gains.
    random_gains = abs2(channels.effective(start)).sum(1)
    gains = np.sqrt(random_gains * channels.peak_gain())[:, weights > 0]
    heard = np.flatnonzero(gains.max(1) > NO_PATH_GAIN)
    snrs = np.maximum(gains, NO_PATH_GAIN) / channels.num_users  # with equal powers and no interference

    with single_blas_thread():
        search = _Search(problem, start, weights / weights.sum(), rounds)
        for block in blocks(len(heard), channels.num_elements * channels.num_users**2):
            draws = heard[block]
            if eased_snr is None:
                search.climb(draws, np.ones(len(draws)))
                continue
            for_weakest = np.minimum(eased_snr / snrs[draws].min(1), 1)
            for_strongest = eased_snr / snrs[draws].max(1)
            differs = for_strongest < for_weakest
            search.climb(draws, for_weakest)
            search.climb(draws[differs], for_strongest[differs])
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
    """The runs from one start, and the best phases that they have visited, judged on the grid and at the real power."""

    def __init__(self, problem: Problem, start: np.ndarray, weights: np.ndarray, rounds: int) -> None:
        self.problem = problem
        self.start = start
        self.weights = weights
        self.rounds = rounds
        self.best = quantise(start, problem.phase_bits).copy()
        self.best_scores = best_score(problem.objective, problem.channels.effective(self.best))
        self.failed_solves = np.zeros(len(start), int)
        problem.record(self.best)

    def climb(self, draws: np.ndarray, first_power: np.ndarray) -> None:
        """Converge at each power in turn, from `first_power` up to the real one, which is 1."""
        reflection = self.start.copy()
        power = first_power
        while draws.size:
            eased = at_powers(self.problem.channels, draws, power)
            for running, visited in self._converge(eased, reflection[draws], draws):
                self._keep_best(running, visited)
                reflection[running] = visited[-1]
            draws = draws[power < 1]
            power = np.minimum(POWER_STEP * power[power < 1], 1)

    def _converge(
        self, channels: Channels, reflection: np.ndarray, draws: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """After every five rounds, the draws that ran them `[T]`, and their phases `[5, T, N]`."""
        effective = channels.effective(reflection)
        precoder = rzf(effective)
        for _ in range(self.rounds // PATIENCE):
            before = self._mean_sinr(effective, precoder)
            visited = []
            for _ in range(PATIENCE):
                precoder = beam_step(effective, precoder, self.weights)
                reflection = phase_step(channels, reflection, precoder, self.weights)
                effective = channels.effective(reflection)
                visited.append(reflection)
            yield draws, np.stack(visited)

            gaining = self._mean_sinr(effective, precoder) > before * (1 + LEAST_GAIN)
            if not gaining.any():
                return
            channels, draws = channels[gaining], draws[gaining]
            reflection, effective, precoder = reflection[gaining], effective[gaining], precoder[gaining]
        self.failed_solves[draws] += 1

    def _mean_sinr(self, effective: np.ndarray, precoder: np.ndarray) -> np.ndarray:
        """The SINR that would give the same weighted sum rate if every user had it, `[T]`."""
        return np.expm1(np.vecdot(np.log1p(sinr(effective, precoder)), self.weights))

    def _keep_best(self, draws: np.ndarray, visited: np.ndarray) -> None:
        on_grid = quantise(visited, self.problem.phase_bits)
        effective = self.problem.channels[draws].effective(on_grid)
        all_scores = best_score(self.problem.objective, np.concatenate(effective)).reshape(len(visited), -1)
        for reflection, scores in zip(on_grid, all_scores, strict=True):
            better = scores > self.best_scores[draws]
            self.best[draws[better]] = reflection[better]
            self.best_scores[draws[better]] = scores[better]
            self.problem.record(self.best[draws], draws=draws)
