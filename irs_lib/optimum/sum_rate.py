"""The weighted sum rate as a function of the effective channel: its best powers, its gradient and its precoder.

As in `balanced_sinr`, the work is done in the dual uplink. With powers q that sum to 1 and C = (I + Q^½ Γ Q^½)⁻¹,
the weighted sum rate in nats is R = −Σ_k w_k ln C_kk. Its maximum over q is that of the best linear precoder.
R can have several peaks in q, so what is found here is the best of a few local maxima.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from irs_lib.model.arrays import abs2, blocks, hermitian
from irs_lib.model.max_min import max_min_precoder
from irs_lib.model.objectives import MinRate, SumRate
from irs_lib.model.precoders import regularised_inverse, unit_columns
from irs_lib.model.rates import sinr
from irs_lib.optimum.balanced_sinr import TOLERANCE, Balanced, balance, uplink_errors

__all__: list[str] = []

MAX_STEPS = 300
STEPS_A_VOTE = 2
MAX_FAVOURED_USERS = 8
RANKING_TOLERANCE = 1e-4  # in ln t: enough to tell which start leads to the highest peak
LONGEST_STEP = 10.0  # in ln q
LEAST_POWER = 1e-30  # a user who is switched off keeps this much, so that ln q stays finite
SWITCHED_OFF = 1e-4  # the SNR at which a greedy start leaves the other users: harmless, yet enough to grow from
TINY = 1e-200


def power_control(objective: MinRate | SumRate, num_users: int, voting: bool = False) -> Callable[..., Balanced]:
    """`balance`, or the function that takes its place under this objective, in the ascent or in a vote."""
    if not isinstance(objective, SumRate):
        return balance
    weights = objective.weights_for(num_users)
    return partial(adjust_power if voting else share_power, weights=weights / weights.sum())


def best_precoder(
    objective: MinRate | SumRate, effective: np.ndarray, power_w: float = 1.0, noise_w: float = 1.0
) -> np.ndarray:
    """The W `[T, M, K]` for this objective, with ‖W‖² = `power_w`. It never scores below the max-min precoder."""
    fair = max_min_precoder(effective, power_w, noise_w)
    if not isinstance(objective, SumRate):
        return fair
    normalised = np.sqrt(power_w / noise_w) * effective
    powers = power_control(objective, effective.shape[2])(normalised).powers
    found = np.sqrt(power_w) * _downlink(normalised, powers)
    better = objective.score(sinr(effective, found, noise_w)) > objective.score(sinr(effective, fair, noise_w))
    return np.where(better[:, None, None], found, fair)


def best_score(objective: MinRate | SumRate, effective: np.ndarray) -> np.ndarray:
    """The objective `[T]` of normalised E `[T, M, K]` under `best_precoder`."""
    return objective.score(sinr(effective, best_precoder(objective, effective)))


def share_power(
    effective: np.ndarray, guess: np.ndarray | None = None, tolerance: float = TOLERANCE, *, weights: np.ndarray
) -> Balanced:
    """Maximise R over q for E `[T, M, K]`, from `guess` `[T, K]` or else from several starts. The weights sum to 1.

    As in `balance`, the error left in ln t is less than about the square of `tolerance`.
    """
    gram = hermitian(effective) @ effective
    start = _best_start(effective, gram, weights) if guess is None else guess
    _, powers = _climb_powers(effective, gram, weights, start, tolerance**2 / 100)
    return _value_and_derivative(effective, gram, weights, powers)


def adjust_power(
    effective: np.ndarray, guess: np.ndarray | None, _tolerance: float, *, weights: np.ndarray
) -> Balanced:
    """As `share_power`, but only a few steps, at first from q = w.

    A vote that went all the way would switch off users whom the surface has not yet had a chance to help.
    """
    gram = hermitian(effective) @ effective
    powers = _of_sum_one(np.tile(weights, (len(effective), 1)) if guess is None else guess)
    for _ in range(STEPS_A_VOTE):
        _, direction, _ = _rate_and_direction(effective, gram, weights, powers)
        powers = _moved(powers, direction)
    return _value_and_derivative(effective, gram, weights, powers)


def _value_and_derivative(effective: np.ndarray, gram: np.ndarray, weights: np.ndarray, powers: np.ndarray) -> Balanced:
    """R in the form of `balance`'s result, with t = e^R − 1: the SINR that would give this R if all users had it.

    From dR = tr(ΛΛᴴ dΓ) with Λ = Q^½ C Diag(w / C_kk)^½, the derivative of ln t follows on dividing by 1 − e^−R.
    """
    root = np.sqrt(powers)
    error, one_minus_mse, filters = uplink_errors(effective, gram, root)
    mse = error.diagonal(0, 1, 2).real
    rate = np.maximum(np.vecdot(np.log1p(one_minus_mse / mse), weights), TINY)
    scale = np.sqrt(weights / mse / -np.expm1(-rate)[:, None])[:, None]
    return Balanced(np.log(np.expm1(rate)), root[:, :, None] * scale * error, filters() * scale, powers)


def _best_start(effective: np.ndarray, gram: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The q `[T, K]` at which the highest of the rough climbs from `_starts` ends."""
    starts = np.stack([*_starts(effective, weights), _greedy_start(gram, weights, min(effective.shape[1:]))], axis=1)
    trials, count, num_users = starts.shape
    best = np.empty((trials, num_users))
    for draws in blocks(trials, count * (effective[0].size + 4 * num_users**2)):
        each = draws.repeat(count)
        first = starts[draws].reshape(-1, num_users)
        rate, powers = _climb_powers(effective[each], gram[each], weights, first, RANKING_TOLERANCE)
        winners = rate.reshape(-1, count).argmax(1)
        best[draws] = powers.reshape(-1, count, num_users)[np.arange(len(draws)), winners]
    return best


def _starts(effective: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """The max-min powers, powers in proportion to the weights, and nearly all power to each of the strongest users."""
    gains = abs2(effective).sum(1)
    starts = [balance(effective).powers, np.broadcast_to(weights, gains.shape)]
    faint = 0.1 / (1 + gains)  # received below the noise, so that only users who fit in beside the favoured one grow
    ranking = np.argsort(-weights * np.log1p(gains), axis=1, kind="stable")
    for favoured in ranking.T[:MAX_FAVOURED_USERS]:
        starts.append(np.where(np.arange(len(weights)) == favoured[:, None], 1, faint))
    return starts


def _greedy_start(gram: np.ndarray, weights: np.ndarray, most_users: int) -> np.ndarray:
    """Switch users on one at a time, each time the one who raises R most. Returns the q `[T, K]` of the best set met.

    Within a set, the powers are in proportion to the weights.
    """
    draws = np.arange(len(gram))
    served = np.zeros(gram.shape[:2], bool)
    best = served.copy()
    highest = np.full(len(gram), -np.inf)
    for _ in range(min(most_users, len(np.flatnonzero(weights)))):
        rates = np.where(served | (weights == 0), -np.inf, _rates_with_one_more(gram, weights, served))
        served[draws, rates.argmax(1)] = True
        better = rates.max(1) > highest
        best[better] = served[better]
        highest[better] = rates.max(1)[better]
    return np.where(best, weights / np.vecdot(best, weights)[:, None], SWITCHED_OFF / (1 + gram.diagonal(0, 1, 2).real))


def _rates_with_one_more(gram: np.ndarray, weights: np.ndarray, served: np.ndarray) -> np.ndarray:
    """R `[T, K]` if user j joins the `served` `[T, K]`, at the powers w_k / s_j, where s_j makes them sum to 1.

    User j adds a row and a column to C⁻¹, so a Schur complement gives the new diagonal of C. One eigendecomposition
    serves every s_j, so this costs O(K³), where K inverses would cost O(K⁴).
    """
    root = np.sqrt(weights * served)
    totals = np.maximum(np.vecdot(served, weights)[:, None] + weights, TINY)  # s_j
    eigenvalues, vectors = np.linalg.eigh(gram * root[:, :, None] * root[:, None])
    shrink = totals[:, None] / (
        totals[:, None] + eigenvalues.clip(0)[:, :, None]
    )  # the old C's eigenvalues, for each j
    border = hermitian(vectors) @ (root[:, :, None] * gram) * (np.sqrt(weights) / totals)[:, None]
    own_sinr = weights / totals * gram.diagonal(0, 1, 2).real - (abs2(border) * shrink).sum(1)
    schur = 1 + own_sinr.clip(0)
    mse = abs2(vectors) @ shrink + abs2(vectors @ (border * shrink)) / schur[:, None]
    return weights * np.log(schur) - ((weights * served)[:, :, None] * np.log(mse)).sum(1)


def _climb_powers(
    effective: np.ndarray, gram: np.ndarray, weights: np.ndarray, start: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """R `[T]` and q `[T, K]` at a peak above `start`. A step that gains is lengthened, and one that loses is undone."""
    powers = _of_sum_one(start)
    rate, direction, slope = _rate_and_direction(effective, gram, weights, powers)
    length = np.ones(len(powers))
    for _ in range(MAX_STEPS):
        expected_gain = np.minimum(length, 1) * slope
        active = np.flatnonzero(expected_gain > tolerance * -np.expm1(-rate))
        if not active.size:
            break
        tried = _moved(powers[active], length[active, None] * direction[active])
        there = _rate_and_direction(effective[active], gram[active], weights, tried)
        gained = there[0] > rate[active]
        for field, update in zip((powers, rate, direction, slope), (tried, *there), strict=True):
            field[active[gained]] = update[gained]
        length[active] *= np.where(gained, 1.5, 0.25)
    return rate, powers


def _rate_and_direction(
    effective: np.ndarray, gram: np.ndarray, weights: np.ndarray, powers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """R `[T]`, a direction in ln q `[T, K]` in which it rises, and its slope in that direction `[T]`.

    ∂R/∂ln q_j = gain_j − harm_j, with gain_j = w_j (1 − C_jj) and harm_j = Σ_{k≠j} w_k |C_kj|² / C_kk. At a peak this
    equals λ q_j, where λ = Σ(gain − harm) is the price of power. The direction is ln(gain_j / (harm_j + λ q_j)).
    """
    error, one_minus_mse, _ = uplink_errors(effective, gram, np.sqrt(powers))
    mse = error.diagonal(0, 1, 2).real
    gain = weights * one_minus_mse
    harm = (abs2(error) * (1 - np.eye(len(weights))) * (weights / mse)[:, :, None]).sum(1)
    price = np.maximum((gain - harm).sum(1, keepdims=True), 0)
    cost = harm + price * powers
    direction = np.log((gain + TINY) / (cost + TINY))
    return np.vecdot(np.log1p(one_minus_mse / mse), weights), direction, np.vecdot(gain - cost, direction)


def _moved(powers: np.ndarray, step: np.ndarray) -> np.ndarray:
    return _of_sum_one(powers * np.exp(np.clip(step, -LONGEST_STEP, LONGEST_STEP)))


def _of_sum_one(powers: np.ndarray) -> np.ndarray:
    return np.maximum(powers / powers.sum(1, keepdims=True), LEAST_POWER)


def _downlink(effective: np.ndarray, uplink_powers: np.ndarray) -> np.ndarray:
    """The W `[T, M, K]` of norm 1 that gives each user the SINR that it has in the uplink.

    The beams are the MMSE filters. With A_ki the gain of beam i at user k ≠ i, their powers are q_k x_k, where
    (1 + Σ_j q_j A_jk) x_k − Σ_i A_ki q_i x_i = 1.
    """
    identity = np.eye(effective.shape[2])
    filters = unit_columns(regularised_inverse(effective * np.sqrt(uplink_powers)[:, None], 1.0))
    leaks = abs2(hermitian(effective) @ filters) * (1 - identity)
    disturbance = 1 + (leaks * uplink_powers[:, :, None]).sum(1)
    system = identity - leaks * uplink_powers[:, None] / disturbance[:, :, None]
    # Where interference swamps the noise this is nearly singular. Adding Σ q_i x_i = 1 to each equation mends that.
    ratios = np.linalg.solve(system + uplink_powers[:, None], 1 + 1 / disturbance[:, :, None])[:, :, 0]
    powers = uplink_powers * np.abs(ratios)
    return filters * np.sqrt(powers / powers.sum(1, keepdims=True))[:, None]
