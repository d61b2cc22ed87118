"""Cutting a sweep into tasks for the workers, and running one."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from irs_lib.methods.sharing import sharing_work
from irs_lib.study.cell import Cell

MAX_POWERS_IN_A_TASK = 10

Cells = list[tuple[dict[str, Any], Cell]]  # each with its label: the method's name and the point
Part = tuple[int, dict[str, Any], Cell, np.ndarray]  # a cell's index, its label, the cell, and draws of it


def along_power(cells: Cells) -> list[list[int]]:
    """The indices of the cells, grouped where only the power and the noise differ."""
    groups: dict[tuple, list[int]] = {}
    for index, (label, _) in enumerate(cells):
        rest = tuple(value for name, value in label.items() if name not in ("power_dbm", "noise_dbm"))
        groups.setdefault(rest, []).append(index)
    return list(groups.values())


def tasks(cells: Cells, missing: np.ndarray) -> Iterator[tuple[list[Part]]]:
    """Arguments for `run_task` that cover `missing`, `[cells, trials]`.

    A slow method takes a draw through several powers in one task, so that it can share work between them.
    Timed cells take turns on each draw, so that a machine whose speed drifts slows them all alike.
    """
    if cells[0][1].timed:
        for draw, index in np.argwhere(missing.T):
            (label, cell), one = cells[index], np.array([draw])
            yield ([(int(index), label, cell.for_draws(one), one)],)
        return
    for group in along_power(cells):
        first = cells[group[0]][1]
        width = 1 if first.method.batched else MAX_POWERS_IN_A_TASK
        for indices in (group[start : start + width] for start in range(0, len(group), width)):
            size = max(1, first.chunk_size() // len(indices))
            needed = np.flatnonzero(missing[indices].any(0))
            for draws in np.split(needed, 1 + np.flatnonzero(np.diff(needed // size))) if needed.size else ():
                wanted = [(index, draws[missing[index, draws]]) for index in indices]
                yield ([(i, cells[i][0], cells[i][1].for_draws(some), some) for i, some in wanted if some.size],)


def run_task(parts: list[Part]) -> list[tuple[int, np.ndarray, np.ndarray, list[str]]]:
    """For each part: the cell's index, the draws, their outcomes and any warnings."""
    done = []
    with sharing_work() if len(parts) > 1 else nullcontext():
        for index, label, cell, draws in parts:
            try:
                done.append((index, draws, *cell.compute(draws)))
            except Exception as error:
                _say_where(error, label, draws)
                raise
    return done


def _say_where(error: Exception, label: dict[str, Any], draws: np.ndarray) -> None:
    """Add the place to the error itself, so that it keeps its type and its traceback."""
    point = ", ".join(f"{name}={value}" for name, value in label.items() if name != "method")
    span = f"draw {draws[0]}" if len(draws) == 1 else f"draws {draws[0]} to {draws[-1]}"
    place = f"in method {label['method']!r} at {point}, on {span}"
    if type(error).__module__ == "builtins" and len(error.args) <= 1:
        error.args = (f"{error} ({place})".lstrip(),)
    else:  # other types may build their message themselves
        error.add_note(place)
