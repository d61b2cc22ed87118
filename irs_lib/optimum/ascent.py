"""One L-BFGS ascent of ln t for a whole batch of draws, over phases or over the factor of their relaxation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from irs_lib.model.arrays import blocks
from irs_lib.model.channels import Channels
from irs_lib.optimum.balanced_sinr import Balanced, Paths, balance
from irs_lib.released import retired_names

__all__ = ["LEAST_GAIN", "MEMORY", "NO_SINR", "SHORTEST_STEP", "Objective", "Point", "Stop", "climb"]

MEMORY = 5  # the number of past steps from which L-BFGS estimates the curvature
BACKTRACKING = 0.3  # after a step that does not raise ln t, the step length is multiplied by this
SHORTEST_STEP = 1e-6  # below this step length, the search gives up
LEAST_GAIN = 1e-13  # in ln t; anything less is rounding error
LAST_STEP_FACTOR = 10  # to settle, a draw's last step must also have gained less than this many times the tolerance
FLAT_SLOPE = 1e-3  # a gradient whose entries add up to less than this, in modulus, counts as zero
NO_SINR = -1e3  # stands for ln t where a user has no path; it is finite, so that differences stay finite
DAMPING = 0.2  # this share of the rows' mean curvature is added to each row's, so that no row takes a huge step


class Point(NamedTuple):
    """Where each draw stands."""

    factor: np.ndarray
    """L, `[T, N + 1, r]`, with rows of length 1. With r = 1 it is v = [φ; 1], up to a common turn."""
    log_sinr: np.ndarray
    """ln t, `[T]`."""
    multipliers: np.ndarray
    """Λ, `[T, K, K]`; see `Balanced`."""
    powers: np.ndarray
    """The uplink powers q, `[T, K]`."""


# From the indices of the draws still climbing, and their points, to whether each may stop.
Stop = Callable[[np.ndarray, Point], np.ndarray]
# From effective channels and a guess at their powers to a value and its derivative, as `balance` does.
Objective = Callable[[np.ndarray, np.ndarray | None], Balanced]


def climb(
    channels: Channels,
    factor: np.ndarray,
    max_steps: int,
    tolerance: float = 0.0,
    *,
    powers: np.ndarray | None = None,
    stop: Stop | None = None,
    stop_every: int = 10,
    objective: Objective = balance,
) -> tuple[Point, np.ndarray]:
    """Climb ln t from `factor`. Returns the highest points, and whether each draw failed to settle, `[T]`.

    Each column of L gives an effective channel, and they count as one with rM antennas. A step is one evaluation.
    Draws leave the batch as they settle, and none depends on the others.

    Args:
        channels: T draws with unit power and noise.
        factor: the first L, `[T, N + 1, r]`, with no zero row. If it is real, it stays real.
        max_steps: the most steps a draw.
        tolerance: a draw settles once its next step is predicted to gain less than this in ln t.
        powers: a guess at q, `[T, K]`.
        stop: asked after every `stop_every` steps; the draws that it stops count as settled.
        objective: another function of the effective channels to climb, in place of ln t.
    """
    trials, size, rank = factor.shape
    num_users = channels.num_users
    tolerance = max(tolerance, LEAST_GAIN)
    peak = Point(
        factor=np.empty(factor.shape, np.result_type(factor, float)),
        log_sinr=np.empty(trials),
        multipliers=np.empty((trials, num_users, num_users), complex),
        powers=np.empty((trials, num_users)),
    )
    failed = np.zeros(trials, bool)
    for draws in blocks(trials, size * (channels.num_antennas + rank * (num_users + 2 * MEMORY))):
        search = _Search(Paths.of(channels, draws), factor[draws], None if powers is None else powers[draws], objective)
        for step in range(max_steps + 1):
            direction, predicted_gain = search.direction()
            settled = (predicted_gain < tolerance) & (search.last_gain < LAST_STEP_FACTOR * tolerance)
            if stop and step and step % stop_every == 0:
                settled |= stop(draws, search.point())
            leaving = settled | (search.step_length < SHORTEST_STEP) | (step == max_steps)
            if leaving.any():
                for field, value in zip(peak, search.point(), strict=True):
                    field[draws[leaving]] = value[leaving]
                # A draw that leaves unsettled has failed, unless its slope is flat and only rounding held it back.
                flat = np.abs(search.here.slope[leaving]).sum(1) < FLAT_SLOPE
                failed[draws[leaving]] = ~settled[leaving] & ~flat
                if leaving.all():
                    break
                draws = draws[~leaving]
                direction = direction[~leaving]
                search.keep(~leaving)
            search.try_step(direction)
    return peak, failed


class _Sample(NamedTuple):
    """One evaluation. `columns` is Lᵀ. The last two fields are real, with an entry for each coordinate of a move."""

    columns: np.ndarray
    log_sinr: np.ndarray
    multipliers: np.ndarray
    powers: np.ndarray
    slope: np.ndarray
    """The gradient, without the part that would change the length of a row."""
    preconditioner: np.ndarray
    """An estimate of 1 / curvature. On the unit sphere, a row's curvature is about the length of its gradient."""


class _Search:
    """The state of L-BFGS for the draws still climbing."""

    def __init__(self, paths: Paths, factor: np.ndarray, powers: np.ndarray | None, objective: Objective) -> None:
        self.paths = paths
        self.objective = objective
        columns = _unit_rows(np.array(factor.mT, np.result_type(factor, float), order="C"))
        # With one complex column, each row is a single angle, and moving in angles halves the work.
        self.by_angle = columns.shape[1] == 1 and columns.dtype == complex
        self.here = self._sample(columns, powers)
        self.pairs: list[tuple[np.ndarray, ...]] = []  # each past move, with the change of slope along it
        self.last_gain = np.zeros(len(factor))
        self.step_length = np.ones(len(factor))
        self.scale = np.ones(len(factor))  # times the preconditioner, it is the first guess at the inverse Hessian

    def point(self) -> Point:
        here = self.here
        return Point(here.columns.mT, here.log_sinr, here.multipliers, here.powers)

    def direction(self) -> tuple[np.ndarray, np.ndarray]:
        """The two-loop recursion: a move, and the gain in ln t `[T]` that the quadratic model predicts for it."""
        direction = self.here.slope.copy()
        coefficients = []
        for move, change in reversed(self.pairs):
            coefficients.append(np.vecdot(move, direction)[:, None])
            direction -= coefficients[-1] * change
        direction *= self.scale[:, None] * self.here.preconditioner
        for move, change in self.pairs:
            direction += (coefficients.pop() - np.vecdot(change, direction)[:, None]) * move
        return direction, np.vecdot(direction, self.here.slope) / 2

    def try_step(self, direction: np.ndarray) -> None:
        """Move where that raises ln t, and shorten the next step where it does not. Either way, learn the curvature."""
        here = self.here
        there, move = self._sample_after(self.step_length[:, None] * direction)
        self.last_gain = there.log_sinr - here.log_sinr
        better = self.last_gain > 0
        self.step_length = np.where(better, 1, BACKTRACKING * self.step_length)

        change = here.slope - there.slope
        curvature = np.vecdot(move, change)
        squared_change = np.vecdot(change * there.preconditioner, change)
        concave = curvature > 1e-10 * squared_change + 1e-200
        # The pair is scaled so that move · change = 1. Where ln t was not concave it becomes zero, and has no effect.
        weight = np.where(concave, 1 / np.sqrt(np.where(concave, curvature, 1)), 0)[:, None]
        self.pairs = [*self.pairs[1 - MEMORY :], (move * weight, change * weight)]
        fallback = np.where(better, 2 * self.scale, self.scale)  # with no curvature to go by, a success doubles it
        self.scale = np.divide(curvature, squared_change, out=fallback, where=concave)

        if not better.all():
            for new, old in zip(there, here, strict=True):
                new[~better] = old[~better]
        self.here = there

    def keep(self, staying: np.ndarray) -> None:
        """Drop every draw that is not in the mask `staying`."""

        def rows(arrays: Any) -> tuple[np.ndarray, ...]:
            return tuple(array[staying] for array in arrays)

        self.paths = Paths(*rows(self.paths))
        self.here = _Sample(*rows(self.here))
        self.pairs = [rows(pair) for pair in self.pairs]
        self.last_gain = self.last_gain[staying]
        self.step_length = self.step_length[staying]
        self.scale = self.scale[staying]

    def _sample_after(self, move: np.ndarray) -> tuple[_Sample, np.ndarray]:
        """The sample after `move`, and the move that was really made, since the rows must keep the length 1."""
        here = self.here
        if self.by_angle:
            half = move[:, None] / 2  # (1 + jx) / (1 − jx) turns by 2 arctan x, at less cost than an exponential
            one_plus_cosine = 2 / (1 + half**2)
            turn = np.empty_like(here.columns)
            turn.real = one_plus_cosine - 1
            turn.imag = one_plus_cosine * half
            return self._sample(np.multiply(here.columns, turn), here.powers), 2 * np.arctan(half[:, 0])
        moved = here.columns + move.view(here.columns.dtype).reshape(here.columns.shape)
        there = self._sample(_unit_rows(moved), here.powers)
        return there, _flat(there.columns - here.columns)

    def _sample(self, columns: np.ndarray, powers: np.ndarray | None) -> _Sample:
        balanced = self.objective(self.paths.effective(columns), powers)
        gradient = self.paths.gradient(balanced)
        if self.by_angle:
            slope = np.multiply(columns.conj(), gradient)[:, 0].imag.copy()
            curvature = np.abs(gradient[:, 0])
        else:
            gradient = gradient if columns.dtype == complex else gradient.real
            slope = _flat(gradient - _row_products(columns, gradient) * columns)
            curvature = np.sqrt(_row_products(gradient, gradient))[:, 0]
        of_elements = curvature[:, :-1]  # the last row belongs to the direct link
        damping = DAMPING / of_elements.shape[1] * of_elements.sum(1, keepdims=True) + 1e-100
        preconditioner = 1 / (curvature + damping)
        if not self.by_angle:  # a row's value serves all of its real coordinates
            reals_an_entry = 2 if columns.dtype == complex else 1
            preconditioner = np.tile(preconditioner.repeat(reals_an_entry, axis=1), columns.shape[1])
        log_sinr = np.maximum(balanced.log_sinr, NO_SINR)
        return _Sample(columns, log_sinr, balanced.multipliers, balanced.powers, slope, preconditioner)


def _unit_rows(columns: np.ndarray) -> np.ndarray:
    return columns * (1 / np.sqrt(_row_products(columns, columns)))


def _row_products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The real inner products of the rows of two factors, given as Lᵀ `[T, r, N + 1]`. `[T, 1, N + 1]`."""
    return np.multiply(first.conj(), second).real.sum(1, keepdims=True)


def _flat(columns: np.ndarray) -> np.ndarray:
    return columns.reshape(len(columns), -1).view(float)


__getattr__ = retired_names(__name__)
