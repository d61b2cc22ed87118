"""One L-BFGS ascent of ln t for a whole batch of draws, over phases or over the factor of their relaxation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from irs_lib.model.arrays import blocks
from irs_lib.model.channels import Channels
from irs_lib.optimum.balanced_sinr import Balanced, Paths, balance

MEMORY = 5  # pairs of a move and the change of slope along it
CUT = 0.3  # what is left of a step that failed
SHORTEST_STEP = 1e-6
LEAST_GAIN = 1e-13  # in ln t; anything less is rounding error
LAST_GAIN = 10  # a promise counts only after a step that gained less than this many tolerances
NO_SINR = -1e3  # ln t where a user has no path: finite, so that differences are too
FLOOR = 0.2  # of the mean pull, added to each row's, so that a row that nothing pulls does not leap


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
        tolerance: a draw settles once its next step promises to gain less than this in ln t.
        powers: a guess at q, `[T, K]`.
        stop: asked after every `stop_every` steps; the draws that it stops count as settled.
        objective: another function of the effective channels to climb, in place of ln t.
    """
    trials, size, rank = factor.shape
    num_users, tolerance = channels.num_users, max(tolerance, LEAST_GAIN)
    squares = np.empty((trials, num_users, num_users), complex)
    peak = Point(
        np.empty(factor.shape, np.result_type(factor, float)), np.empty(trials), squares, np.empty((trials, num_users))
    )
    failed = np.zeros(trials, bool)
    for draws in blocks(trials, size * (channels.num_antennas + rank * (num_users + 2 * MEMORY))):
        search = _Search(Paths.of(channels, draws), factor[draws], None if powers is None else powers[draws], objective)
        for step in range(max_steps + 1):
            direction, promise = search.direction()
            settled = (promise < tolerance) & (search.gain < LAST_GAIN * tolerance)
            if stop and step and step % stop_every == 0:
                settled |= stop(draws, search.point())
            leaving = settled | (search.length < SHORTEST_STEP) | (step == max_steps)
            if leaving.any():
                for field, value in zip(peak, search.point(), strict=True):
                    field[draws[leaving]] = value[leaving]
                # A search that finds no ascent has met rounding error if the slope is flat, and has failed otherwise.
                failed[draws[leaving]] = ~settled[leaving] & ~(np.abs(search.here.slope[leaving]).sum(1) < 1e-3)
                if leaving.all():
                    break
                draws, direction = draws[~leaving], direction[~leaving]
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
    """The gradient, less the part that would stretch a row."""
    reach: np.ndarray
    """About 1 / curvature: a row that is pulled hard sits in a narrow peak."""


class _Search:
    """The state of L-BFGS for the draws still climbing."""

    def __init__(self, paths: Paths, factor: np.ndarray, powers: np.ndarray | None, objective: Objective) -> None:
        self.paths, self.objective = paths, objective
        columns = _unit_rows(np.array(factor.mT, np.result_type(factor, float), order="C"))
        self.by_angle = columns.shape[1] == 1 and columns.dtype == complex  # a row is then one angle: half the work
        self.here = self._sample(columns, powers)
        self.pairs: list[tuple[np.ndarray, ...]] = []
        self.gain, self.length, self.scale = np.zeros(len(factor)), np.ones(len(factor)), np.ones(len(factor))

    def point(self) -> Point:
        return Point(self.here.columns.mT, *self.here[1:4])

    def direction(self) -> tuple[np.ndarray, np.ndarray]:
        """The two-loop recursion: a move, and the gain in ln t `[T]` that its parabola promises."""
        direction, shares = self.here.slope.copy(), []
        for move, change in reversed(self.pairs):
            shares.append(np.vecdot(move, direction)[:, None])
            direction -= shares[-1] * change
        direction *= self.scale[:, None] * self.here.reach
        for move, change in self.pairs:
            direction += (shares.pop() - np.vecdot(change, direction)[:, None]) * move
        return direction, np.vecdot(direction, self.here.slope) / 2

    def try_step(self, direction: np.ndarray) -> None:
        """Move where that gains, and cut the next step where it does not. Either way, learn the curvature."""
        here, move = self.here, self.length[:, None] * direction
        if self.by_angle:
            half = move[:, None] / 2  # (1 + jx) / (1 − jx) turns by 2 arctan x, at less cost than an exponential
            cosine = 2 / (1 + half**2)
            turn = np.empty_like(here.columns)
            turn.real, turn.imag = cosine - 1, cosine * half
            there = self._sample(np.multiply(here.columns, turn), here.powers)
            move = 2 * np.arctan(half[:, 0])
        else:
            moved = here.columns + move.view(here.columns.dtype).reshape(here.columns.shape)
            there = self._sample(_unit_rows(moved), here.powers)
            move = _flat(there.columns - here.columns)
        change = here.slope - there.slope
        curvature, size = np.vecdot(move, change), np.vecdot(change * there.reach, change)
        bent = curvature > 1e-10 * size + 1e-200
        weight = (bent / np.sqrt(np.where(bent, curvature, 1)))[:, None]  # so that move · change is 1, or the pair void
        self.pairs = [*self.pairs[1 - MEMORY :], (move * weight, change * weight)]
        self.gain = there.log_sinr - here.log_sinr
        better = self.gain > 0
        self.scale = np.divide(curvature, size, out=self.scale * (1 + better), where=bent)
        self.length = np.where(better, 1, CUT * self.length)
        if not better.all():
            for new, old in zip(there, here, strict=True):
                new[~better] = old[~better]
        self.here = there

    def keep(self, staying: np.ndarray) -> None:
        def rows(arrays: Any) -> tuple[np.ndarray, ...]:
            return tuple(array[staying] for array in arrays)

        self.paths, self.here = Paths(*rows(self.paths)), _Sample(*rows(self.here))
        self.pairs = [rows(pair) for pair in self.pairs]
        self.gain, self.length, self.scale = rows([self.gain, self.length, self.scale])

    def _sample(self, columns: np.ndarray, powers: np.ndarray | None) -> _Sample:
        balanced = self.objective(self.paths.effective(columns), powers)
        gradient = self.paths.gradient(balanced)
        if self.by_angle:
            slope, pull = np.multiply(columns.conj(), gradient)[:, 0].imag.copy(), np.abs(gradient[:, 0])
        else:
            gradient = gradient if columns.dtype == complex else gradient.real
            slope = _flat(gradient - _row_products(columns, gradient) * columns)
            pull = np.sqrt(_row_products(gradient, gradient))[:, 0]
        reach = 1 / (pull + (FLOOR / (pull.shape[1] - 1) * pull[:, :-1].sum(1, keepdims=True) + 1e-100))
        if not self.by_angle:
            reach = np.tile(reach.repeat(columns.itemsize // 8, axis=1), columns.shape[1])
        log_sinr = np.maximum(balanced.log_sinr, NO_SINR)
        return _Sample(columns, log_sinr, balanced.multipliers, balanced.powers, slope, reach)


def _unit_rows(columns: np.ndarray) -> np.ndarray:
    return columns * (1 / np.sqrt(_row_products(columns, columns)))


def _row_products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The real inner products of the rows of two factors, given as Lᵀ `[T, r, N + 1]`. `[T, 1, N + 1]`."""
    return np.multiply(first.conj(), second).real.sum(1, keepdims=True)


def _flat(columns: np.ndarray) -> np.ndarray:
    return columns.reshape(len(columns), -1).view(float)
