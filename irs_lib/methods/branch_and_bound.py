"""Branch and bound (ours, not the paper's): the best phases of a one- or two-bit surface, with a proof.

Notebook 13 derives it. Fixing an element adds its path to the direct link, which leaves a problem of the same kind.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from irs_lib.methods.joint import joint
from irs_lib.methods.problem import Design, Problem
from irs_lib.model.arrays import blocks, single_blas_thread
from irs_lib.model.channels import Channels
from irs_lib.model.checks import boolean, real_number, whole_number
from irs_lib.model.max_min import max_min_sinr
from irs_lib.model.progress import progress_bar
from irs_lib.optimum.bound import FAINT_GAIN, ROUNDING_MARGIN, check_bound_sizes, sinr_bound
from irs_lib.optimum.reach import path_lengths
from irs_lib.optimum.relaxation import HALVES, as_signs, first_factor, tighten
from irs_lib.optimum.weighted import tighten_weighted

__all__ = [
    "MAX_ELEMENTS", "MAX_WIDTH", "QUIET_SECONDS", "STEPS_A_NODE", "Nodes", "Round", "branch_and_bound",
    "branch_and_bound_limits", "search",
]  # fmt: skip

MAX_ELEMENTS = 256
MAX_WIDTH = 64  # nodes of one draw that are bounded together
STEPS_A_NODE = 24
QUIET_SECONDS = 10


class Nodes(NamedTuple):
    """B nodes, from the trees of any draws. Each stands for all the signs that agree with those it has fixed."""

    draw: np.ndarray
    """The index of each node's draw, `[B]`."""
    signs: np.ndarray
    """±1 where an element is fixed and 0 where it is free, `[B, bits × N]`."""
    factor: np.ndarray
    """The real L from which its relaxation starts, `[B, bits × N + 1, r]`."""

    def pick(self, which: np.ndarray) -> "Nodes":
        """The nodes picked by a mask or by indices."""
        return Nodes(*(field[which] for field in self))


class Round(NamedTuple):
    """One round of `search`."""

    nodes: Nodes
    """The nodes that it bounded."""
    split: np.ndarray
    """The element on which each was split, or −1 if it was closed, `[B]`."""
    best: np.ndarray
    """The best phases so far, `[T, N]`."""
    waiting: np.ndarray
    """The nodes of each draw that are still open, `[T]`."""


def branch_and_bound(
    problem: Problem, *, tolerance: float = 1e-3, max_nodes: int = 20_000, progress: bool = True
) -> Design:
    """Phases of one or two bits whose SINR is proved to lie within `tolerance` of the global optimum.

    The work grows exponentially with N. It starts from `joint`, and never ends below it.

    Args:
        tolerance: no phases on the grid give an SINR that is higher by more than this share.
        max_nodes: the most nodes a draw. A draw that needs more keeps its best phases, and counts as a failed solve.
        progress: whether to show a progress bar when the work is long.
    """
    tolerance = real_number("tolerance", tolerance, 0, 1)
    max_nodes = whole_number("max_nodes", max_nodes)
    channels = problem.channels
    bits = problem.phase_bits
    if bits not in (1, 2):
        given = "continuous phases" if bits is None else f"phase_bits={bits}"
        raise ValueError(f"branch-and-bound needs phase_bits=1 or phase_bits=2, got {given}; 'joint' takes any")
    progress = boolean("progress", progress)
    reflection = joint(Problem(channels, problem.seed, bits)).reflection.copy()  # for the min-rate, as the proof is
    failed = np.zeros(len(channels), int)
    nodes = 0
    entries = 8 * bits * channels.num_elements * channels.num_antennas * channels.num_users
    with single_blas_thread(), progress_bar(len(channels), "draw", "branch and bound", progress, QUIET_SECONDS) as bar:
        for draws in blocks(len(channels), entries):
            for last in search(channels[draws], bits, reflection[draws], tolerance, max_nodes):
                nodes += len(last.split)
                bar.set_postfix_str(f"{nodes:,} nodes, {last.waiting.sum():,} open", refresh=False)
                bar.update(draws[0] + np.count_nonzero(last.waiting == 0) - bar.n)
            reflection[draws] = last.best
            failed[draws] = last.waiting > 0
            bar.update(draws[-1] + 1 - bar.n)
    return Design(reflection, failed)


def branch_and_bound_limits(num_antennas: int, num_elements: int, num_users: int, options: dict[str, Any]) -> None:
    """Refuse a surface far beyond what the search can finish."""
    whole_number("num_elements for branch-and-bound", num_elements, most=MAX_ELEMENTS)
    check_bound_sizes(num_antennas, num_elements, num_users, options.get("phase_bits"))


def search(channels: Channels, phase_bits: int, start: np.ndarray, tolerance: float, max_nodes: int) -> Iterator[Round]:
    """Search every draw's tree, newest nodes first, from the phases `start` `[T, N]`. Power and noise are 1."""
    trials = len(channels)
    ceiling = sinr_bound(channels, None, STEPS_A_NODE, tolerance)
    channels = as_signs(channels, phase_bits)
    best = np.sign(start.real if phase_bits == 1 else (start[..., None] / HALVES).real.reshape(trials, -1))
    value = max_min_sinr(channels.effective(best))
    spent = np.zeros(trials, int)
    stack = Nodes(np.arange(trials), np.zeros(best.shape, np.int8), first_factor(channels, real=True))
    stack.signs[~channels.direct.any((1, 2)), :phase_bits] = 1  # with no direct path, a common turn changes nothing
    entries = channels.num_elements * channels.num_antennas * channels.num_users

    while (taken := _newest(stack.draw, np.minimum(max_nodes - spent, MAX_WIDTH))).any():
        nodes, stack = stack.pick(taken), stack.pick(~taken)
        goal = value * (1 + tolerance)
        split = np.full(len(nodes.draw), -1)
        for part in blocks(len(split), entries):
            split[part], nodes.factor[part] = _examine(channels, nodes.pick(part), goal, ceiling)

        # Rounding a node's relaxation gives phases to try. At a leaf, they are the only ones that it stands for.
        leaning = np.vecdot(nodes.factor[:, :-1], nodes.factor[:, -1:])
        rounded = np.where(nodes.signs, nodes.signs, np.copysign(1, leaning))
        for part in blocks(len(split), entries):
            values = max_min_sinr(channels[nodes.draw[part]].effective(rounded[part]))
            for node, found in zip(part, values, strict=True):
                if found > value[nodes.draw[node]]:
                    value[nodes.draw[node]], best[nodes.draw[node]] = found, rounded[node]

        parents = np.flatnonzero(split >= 0).repeat(2)
        children = nodes.pick(parents)
        sides = np.resize([-1, 1], len(parents))  # the likelier child is the newer
        children.signs[np.arange(len(parents)), split[parents]] = sides * rounded[parents, split[parents]]
        stack = Nodes(*map(np.concatenate, zip(stack, children, strict=True)))
        spent += np.bincount(nodes.draw, minlength=trials)
        phases = best.astype(complex) if phase_bits == 1 else best.reshape(trials, -1, 2) @ HALVES
        yield Round(nodes, split, phases, np.bincount(stack.draw, minlength=trials))


def _newest(draw: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """A mask of the last `counts[t]` nodes of each draw t."""
    order = np.argsort(draw, kind="stable")
    later = np.empty(len(draw), int)
    later[order] = np.searchsorted(draw[order], draw[order], side="right") - 1 - np.arange(len(draw))
    return later < counts[draw]


def _examine(channels: Channels, nodes: Nodes, goal: np.ndarray, ceiling: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each node, the element to split on, or −1 if it cannot pass its draw's `goal`; and its relaxed L."""
    whole = channels[nodes.draw]
    free = nodes.signs == 0
    left = Channels(whole.bs_irs, whole.irs_ue * free[..., None], whole.effective(nodes.signs))
    goal = np.maximum(goal[nodes.draw] / (1 + ROUNDING_MARGIN), FAINT_GAIN)
    factor = nodes.factor
    split = np.full(len(goal), -1)
    alive = np.flatnonzero(free.any(1) & (np.minimum(left.peak_gain().min(1), ceiling[nodes.draw]) > goal))
    if alive.size:
        left, goal = left[alive], goal[alive]
        bound, peak = tighten(left, factor[alive], goal, STEPS_A_NODE, 0, any_gain=True)
        still_open = bound >= goal
        if still_open.any():
            bound[still_open] = tighten_weighted(
                left[still_open], peak.factor[still_open], goal[still_open], STEPS_A_NODE, 0
            )
        # Split where a strong path is most undecided.
        strength = path_lengths(left.bs_irs, left.irs_ue @ peak.multipliers, left.direct)[:, :-1]
        priority = strength * (1 - np.vecdot(peak.factor[:, :-1], peak.factor[:, -1:]) ** 2)
        split[alive] = np.where(bound < goal, -1, np.where(free[alive], priority, -np.inf).argmax(1))
        factor[alive] = peak.factor
    return split, factor
