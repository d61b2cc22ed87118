"""Cutting a sweep into tasks for the workers, and running one."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from irs_lib.methods.sharing import sharing_work
from irs_lib.study.cell import CaughtWarning, Cell

__all__: list[str] = []

MAX_POWERS_IN_A_TASK = 10

Label = dict[str, Any]  # what a table's rows say of a cell: the method's name and the point
Cells = list[tuple[Label, Cell]]


class Part(NamedTuple):
    """Some draws of one cell. A task is a list of parts."""

    cell_index: int
    label: Label
    cell: Cell
    draws: np.ndarray


class FinishedPart(NamedTuple):
    """What a worker sends back for a part."""

    cell_index: int
    draws: np.ndarray
    outcomes: np.ndarray
    warnings: list[CaughtWarning]


def along_power(cells: Cells) -> list[list[int]]:
    """The indices of the cells, grouped where only the power and the noise differ."""
    groups: dict[tuple, list[int]] = {}
    for index, (label, _) in enumerate(cells):
        other_values = tuple(value for name, value in label.items() if name not in ("power_dbm", "noise_dbm"))
        groups.setdefault(other_values, []).append(index)
    return list(groups.values())


def tasks(cells: Cells, missing: np.ndarray) -> Iterator[list[Part]]:
    """Tasks that cover the draws that are `missing`, a mask `[cells, trials]`."""
    _, first_cell = cells[0]
    if first_cell.timed:
        # The cells take turns on each draw, so that a machine whose speed drifts slows them all alike.
        for draw, index in np.argwhere(missing.T):
            yield [_part(cells, index, np.array([draw]))]
        return
    for group in along_power(cells):
        _, cell = cells[group[0]]
        # A slow method takes a draw through several powers in one task, so that it can share work between them.
        num_powers = 1 if cell.method.batched else MAX_POWERS_IN_A_TASK
        for start in range(0, len(group), num_powers):
            indices = group[start : start + num_powers]
            draws_per_task = max(1, cell.chunk_size() // len(indices))
            yield from _tasks_of(cells, indices, missing, draws_per_task)


def run_task(parts: list[Part]) -> list[FinishedPart]:
    """Compute each part. An error says which method, point and draws it came from."""
    finished = []
    with sharing_work() if len(parts) > 1 else nullcontext():
        for part in parts:
            try:
                outcomes, caught = part.cell.compute(part.draws)
            except Exception as error:
                _say_where(error, part)
                raise
            finished.append(FinishedPart(part.cell_index, part.draws, outcomes, caught))
    return finished


def _tasks_of(cells: Cells, indices: list[int], missing: np.ndarray, draws_per_task: int) -> Iterator[list[Part]]:
    """The tasks of some cells that are computed together: one for each chunk of draws in which any are missing."""
    trials = missing.shape[1]
    for start in range(0, trials, draws_per_task):
        parts = []
        for index in indices:
            draws = start + np.flatnonzero(missing[index, start : start + draws_per_task])
            if draws.size:
                parts.append(_part(cells, index, draws))
        if parts:
            yield parts


def _part(cells: Cells, index: int, draws: np.ndarray) -> Part:
    label, cell = cells[index]
    return Part(int(index), label, cell.for_draws(draws), draws)


def _say_where(error: Exception, part: Part) -> None:
    """Add the place to the error itself, so that it keeps its type and its traceback."""
    point = ", ".join(f"{name}={value}" for name, value in part.label.items() if name != "method")
    first, last = part.draws[0], part.draws[-1]
    span = f"draw {first}" if first == last else f"draws {first} to {last}"
    place = f"in method {part.label['method']!r} at {point}, on {span}"
    if type(error).__module__ == "builtins" and len(error.args) <= 1:
        error.args = (f"{error} ({place})".lstrip(),)
    else:  # other types may build their message themselves
        error.add_note(place)
