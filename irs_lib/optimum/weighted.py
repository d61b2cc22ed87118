"""The weighted bound: one inequality for K ≤ M, with a test matrix Y for the antennas and a weight ξ_k for each user.

Under a line of sight, every reflection leaves the base station in one direction. The rank relaxation loses that fact,
and this bound keeps it. Let λ_1 ≤ … ≤ λ_K be the smallest eigenvalues of Y ≻ 0. The weights sum to 1, and λ̄ is the
weighted mean of those eigenvalues, with the largest weight on the smallest. With Ξ = Diag(ξ) and
Δ(λ) = (λ_K − λ)(λ − λ_1) / λ, if every user reaches an SINR t ≥ Δ′(λ̄), then

    λ̄ √t − Δ(λ̄) / √t ≤ ‖YEΞ‖.

Notebook 13 proves it. Any Y and ξ give a valid bound, so the search for them decides only how tight it is.
The channels have unit power and noise.
"""

from typing import NamedTuple

import numpy as np

from irs_lib.model.arrays import abs2, hermitian
from irs_lib.model.channels import Channels
from irs_lib.model.randomness import Stream, complex_normal, generator
from irs_lib.optimum.balanced_sinr import Balanced, Paths
from irs_lib.optimum.reach import best_weights, reach
from irs_lib.optimum.relaxation import tighten

__all__ = ["Choice", "choose", "tighten_weighted", "weighted_bound"]

MAX_ROUNDS = 30  # spent on choosing Y and ξ
MAX_CLIMB_STEPS = 24  # then spent on bounding ‖YEΞ‖ over the phases
HALVING_ROUND = 3  # the steps shrink like 1 / round, to half their first length by this one
TRIAL_ROUNDS = 2  # no draw is given up before this round
STEADY_ROUNDS = 4  # a draw is done once this many estimates in a row agree
LEAST_EIGENVALUE = 1e-13  # relative to the largest; anything less is rounding error
LEAST_GAIN = 10  # in tolerances; an estimate that beats the known SINR by less is not followed up
LEAST_WEIGHT = 1e-6
TINY_GAIN = 1e-100  # added to a gain that may be zero
STIR = 0.04  # random entries of this size keep the factor's columns apart; once parallel, they would stay so


class Choice(NamedTuple):
    """The free parameters of the inequality, for each draw."""

    test: np.ndarray
    """Y, `[T, M, M]`."""
    weights: np.ndarray
    """ξ, `[T, K]`."""
    factor: np.ndarray
    """A relaxed L that makes ‖YEΞ‖ large, `[T, N + 1, r]`."""
    sinr: np.ndarray
    """An estimate of the bound that they give, `[T]`. It is no bound itself."""


class _Terms(NamedTuple):
    """The terms of the inequality, each `[T, 1]`."""

    mean: np.ndarray
    """λ̄."""
    loss: np.ndarray
    """Δ(λ̄)."""
    slope: np.ndarray
    """Δ′(λ̄) = λ_1 λ_K / λ̄² − 1."""
    sinr: np.ndarray
    """The largest t that the inequality allows."""


def _solve(eigenvalues: np.ndarray, weights: np.ndarray, norm: np.ndarray) -> _Terms:
    """Solve the quadratic in √t, for rising λ `[T, K]`, falling ξ `[T, K]` and ‖YEΞ‖ `[T, 1]`."""
    smallest = eigenvalues[:, :1]
    largest = eigenvalues[:, -1:]
    mean = np.vecdot(weights, eigenvalues)[:, None]
    loss = np.abs((largest - mean) * (mean - smallest)) / mean  # rounding may put the mean just outside
    slope = smallest * largest / mean**2 - 1
    root = (norm + np.sqrt(norm**2 + 4 * mean * loss)) / (2 * mean)
    return _Terms(mean, loss, slope, np.maximum(root**2, slope))


def weighted_bound(test: np.ndarray, weights: np.ndarray, norm: np.ndarray) -> np.ndarray:
    """The SINR `[T]` allowed for K ≤ M, by any Y ≻ 0 `[T, M, M]` and ξ > 0 `[T, K]`, if ‖YEΞ‖ ≤ `norm` `[T]`."""
    num_users = weights.shape[1]
    total = weights.sum(1, keepdims=True)
    norm = norm[:, None] / total
    terms = _solve(np.linalg.eigvalsh(test)[:, :num_users], _falling(weights) / total, norm)
    # Without its second term, the inequality holds for zero forcing, which no precoder beats by more than K − 1 (see
    # `direction_bound`). For two users that can be the smaller loss.
    return np.minimum(terms.sinr, num_users - 1 + (norm / terms.mean) ** 2)[:, 0]


def tighten_weighted(
    channels: Channels, factor: np.ndarray, known: np.ndarray, max_steps: int, tolerance: float
) -> np.ndarray:
    """The lesser of the SINRs `known` `[T]` and `weighted_bound` over all phases, or all signs if `factor` is real."""
    bound = known.copy()
    if not 1 < channels.num_users <= channels.num_antennas:
        return bound
    worthwhile = known / (1 + LEAST_GAIN * tolerance)
    choice = choose(channels, factor, worthwhile, min(max_steps, MAX_ROUNDS), tolerance)
    useful = choice.sinr < worthwhile
    if useful.any():
        draws = channels[useful]
        test, weights, factor, _ = (field[useful] for field in choice)
        scale = weights[:, None]
        tested = Channels(test @ draws.bs_irs, draws.irs_ue * scale, test @ draws.direct * scale)  # its E is YEΞ
        squared_norm, _ = tighten(
            tested, factor, np.full(len(draws), np.inf), min(max_steps, MAX_CLIMB_STEPS), tolerance,
            objective=_log_squared_norm, certificate=_squared_reach,
        )  # fmt: skip
        bound[useful] = np.fmin(known[useful], weighted_bound(test, weights, np.sqrt(squared_norm)))
    return bound


def choose(channels: Channels, factor: np.ndarray, known: np.ndarray, max_rounds: int, tolerance: float) -> Choice:
    """Y and ξ, from a game that starts at the relaxed `factor`.

    The factor moves to enlarge ‖YEΞ‖, and then Y and ξ move to lower the bound. They answer a running mean of each
    user's e_k e_kᴴ, in ever shorter steps, because answering only the last move would go round in circles.
    A draw leaves once its estimate is above `known` `[T]`, or has settled to within the share `tolerance`.
    """
    trials, num_antennas, num_users = channels.direct.shape
    real = not np.iscomplexobj(factor)
    stir = STIR * complex_normal(generator(0, 0, Stream.SEARCH), *factor.shape[1:]).T.copy()
    draws = np.arange(trials)
    paths = Paths.of(channels)
    columns = _unit_rows(factor.mT.copy())
    effective = paths.effective(columns).reshape(trials, -1, num_antennas, num_users)
    covariances = _covariances(effective)
    weights = _as_weights((abs2(effective).sum((1, 2)) + TINY_GAIN) ** -0.5)
    eigenvalues = None
    tests = np.zeros((trials, num_antennas, num_antennas), complex)
    choice = Choice(tests, weights.copy(), factor.copy(), np.empty(trials))
    estimates = np.zeros((trials, STEADY_ROUNDS))  # of the last rounds
    for count in range(max_rounds + 1):
        share = HALVING_ROUND / (HALVING_ROUND + count)
        test, eigenvalues = _better_test(covariances, weights, eigenvalues)
        choice.test[draws] += min(2 * share, 1) * (test - choice.test[draws])  # a mean evens out what swings remain
        next_weights, sinr = _better_weights(covariances, weights, test, eigenvalues, share)

        hopeless = (sinr >= known[draws]) & (count >= TRIAL_ROUNDS)
        estimates[draws, count % STEADY_ROUNDS] = sinr
        steady = np.ptp(estimates[draws], axis=1) < tolerance * sinr
        leaving = hopeless | steady | (count == max_rounds)
        if leaving.any():
            choice.weights[draws[leaving]] = weights[leaving]
            choice.factor[draws[leaving]] = columns[leaving].mT
            choice.sinr[draws[leaving]] = sinr[leaving]
            if leaving.all():
                break
            state = draws, columns, effective, covariances, test, eigenvalues, next_weights
            draws, columns, effective, covariances, test, eigenvalues, next_weights = (each[~leaving] for each in state)
            paths = Paths(*(link[~leaving] for link in paths))

        weights = next_weights
        pull = _pull(paths, effective, test, weights)
        moved = (1 - share) * columns + _unit_rows(pull.real if real else pull) + stir
        columns = _unit_rows(moved.real if real else moved)
        effective = paths.effective(columns).reshape(effective.shape)
        covariances *= 1 - share
        covariances += _covariances(share**0.5 * effective)
    return choice


def _better_test(
    covariances: np.ndarray, weights: np.ndarray, eigenvalues: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Y `[T, M, M]` and its λ `[T, K]`, one step on from the last λ. Without one, the λ that is best at high SNR.

    Y takes the eigenvectors of Σ ξ_k² e_k e_kᴴ, and dims the strongest most. An eigenvalue above λ_K would only enlarge
    ‖YEΞ‖, so the M − K + 1 weakest directions all get λ_K = 1.
    """
    num_users, num_antennas = covariances.shape[1:3]
    gains, directions = np.linalg.eigh(np.einsum("tk,tkmn->tmn", weights**2, covariances))
    gains = np.maximum(gains, LEAST_EIGENVALUE * gains[:, -1:] + TINY_GAIN)
    num_weak = num_antennas - num_users + 1
    costs = np.column_stack([gains[:, num_weak:][:, ::-1], gains[:, :num_weak].sum(1)])  # ‖YEΞ‖² = Σ costs · λ²
    weights = _falling(weights)
    if eigenvalues is None:
        eigenvalues = _rising_ratios(weights, costs)
    else:
        norm = np.sqrt(np.vecdot(costs, eigenvalues**2))[:, None]
        mean, _, slope, sinr = _solve(eigenvalues, weights, norm)
        gradient = weights * (sinr - slope)  # of the left side in λ, times √t
        gradient[:, :1] += eigenvalues[:, -1:] / mean - 1
        gradient[:, -1:] += eigenvalues[:, :1] / mean - 1
        eigenvalues = eigenvalues + _step(eigenvalues, gradient, costs, norm, sinr)
    eigenvalues = np.maximum(eigenvalues / eigenvalues[:, -1:], LEAST_EIGENVALUE)
    dimming = np.column_stack([np.ones((len(gains), num_weak - 1)), eigenvalues[:, ::-1]])
    return (directions * dimming[:, None]) @ hermitian(directions), eigenvalues


def _better_weights(
    covariances: np.ndarray, weights: np.ndarray, test: np.ndarray, eigenvalues: np.ndarray, share: float
) -> tuple[np.ndarray, np.ndarray]:
    """The weights `[T, K]` after that share of a step, and the SINR `[T]` that the running mean allowed before it."""
    trials, num_users = weights.shape
    costs = np.vecdot((test @ test).reshape(trials, 1, -1), covariances.reshape(trials, num_users, -1)).real  # ‖Y e_k‖²
    costs = np.maximum(costs, LEAST_EIGENVALUE * np.linalg.trace(covariances).real + TINY_GAIN)
    norm = np.sqrt(np.vecdot(costs, weights**2))[:, None]
    mean, loss, slope, sinr = _solve(eigenvalues, _falling(weights), norm)
    gradient = sinr * eigenvalues - loss - slope * (eigenvalues - mean)  # of the left side in the falling ξ, times √t
    strongest_first = np.arange(trials)[:, None], np.argsort(-costs, axis=1)  # the order in which ξ should rise
    moved = weights.copy()
    moved[strongest_first] += share * _step(
        weights[strongest_first], gradient[:, ::-1], costs[strongest_first], norm, sinr
    )
    return _as_weights(moved), sinr[:, 0]


def _step(
    values: np.ndarray, gradient: np.ndarray, costs: np.ndarray, norm: np.ndarray, sinr: np.ndarray
) -> np.ndarray:
    """A move `[T, K]` of λ or ξ, towards the rising values that would be best if the left side were linear in them.

    Its second term is not linear, and counts for more as t falls. So the move shrinks with t.
    """
    target = norm / np.sqrt(sinr) * _rising_ratios(gradient, costs)
    return sinr / (1 + sinr) * (target - values)


def _rising_ratios(gains: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The rising z `[T, K]` that maximises Σ (2 gains · z − costs · z²), by the formula of isotonic regression.

    It is gains / costs, with neighbours pooled wherever that would fall: z_j = max_{i ≤ j} min_{l ≥ j} of the ratio
    of their sums from i to l.
    """
    in_order = ~np.tri(gains.shape[1], k=-1, dtype=bool)  # i ≤ l
    gain_sums = (gains[:, None] * in_order).cumsum(2)
    cost_sums = (costs[:, None] * in_order).cumsum(2)
    ratios = np.divide(gain_sums, cost_sums, out=np.full(gain_sums.shape, -np.inf), where=in_order)
    return np.minimum.accumulate(ratios[..., ::-1], axis=2).max(1)[:, ::-1]


def _pull(paths: Paths, effective: np.ndarray, test: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The gradient of ‖YEΞ‖² in Lᵀ, `[T, r, N + 1]`."""
    trials, num_users = weights.shape
    beams = (test @ test)[:, None] @ effective * weights[:, None, None]
    multipliers = weights[:, None] * np.eye(num_users)
    return paths.gradient(Balanced(None, multipliers, beams.reshape(trials, -1, num_users), weights))


def _unit_rows(columns: np.ndarray) -> np.ndarray:
    """Lᵀ, with each row of L scaled to the length 1, unless it is zero."""
    return columns * (1 / np.sqrt(abs2(columns).sum(1, keepdims=True) + 1e-300))


def _log_squared_norm(stacked: np.ndarray, _: np.ndarray | None = None) -> Balanced:
    """ln ‖E‖², as an objective of `climb`."""
    trials, num_users = len(stacked), stacked.shape[2]
    norm = np.linalg.norm(stacked, axis=(1, 2), keepdims=True) + TINY_GAIN
    multipliers = np.eye(num_users, dtype=complex) / norm
    return Balanced(2 * np.log(norm[:, 0, 0]), multipliers, stacked / norm, np.ones((trials, num_users)))


def _squared_reach(channels: Channels, _: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """A bound on ‖E‖² `[T]` over the phases, as a certificate of `tighten`."""
    links = channels.bs_irs, channels.irs_ue, channels.direct
    return reach(*links, best_weights(*links, factor), real=not np.iscomplexobj(factor)) ** 2


def _covariances(effective: np.ndarray) -> np.ndarray:
    """Each user's e_k e_kᴴ, summed over r effective channels `[T, r, M, K]`. `[T, K, M, M]`."""
    by_user = effective.swapaxes(1, 3).copy()
    return by_user @ hermitian(by_user)


def _as_weights(values: np.ndarray) -> np.ndarray:
    values = np.maximum(values, LEAST_WEIGHT * values.max(1, keepdims=True))
    return values / values.sum(1, keepdims=True)


def _falling(values: np.ndarray) -> np.ndarray:
    return -np.sort(-values, axis=1)
