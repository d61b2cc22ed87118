"""Cutting a sweep into tasks for the workers, and running one."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from irs_lib.methods.sharing import sharing_work
from irs_lib.study.case import Case, CaughtWarning

__all__: list[str] = []

MAX_POWERS_IN_A_TASK = 10

Label = dict[str, Any]  # what a table's rows say of a case: the method's name and the point
Cases = list[tuple[Label, Case]]


class Part(NamedTuple):
    """Some draws of one case. A task is a list of parts."""

    case_index: int
    label: Label
    case: Case
    draws: np.ndarray


class FinishedPart(NamedTuple):
    """What a worker sends back for a part."""

    case_index: int
    draws: np.ndarray
    outcomes: np.ndarray
    warnings: list[CaughtWarning]


def along_power(cases: Cases) -> list[list[int]]:
    """The indices of the cases, grouped where only the power and the noise differ."""
    groups: dict[tuple, list[int]] = {}
    for index, (label, _) in enumerate(cases):
        other_values = tuple(value for name, value in label.items() if name not in ("power_dbm", "noise_dbm"))
        groups.setdefault(other_values, []).append(index)
    return list(groups.values())


def tasks(cases: Cases, missing: np.ndarray) -> Iterator[list[Part]]:
    """Tasks that cover the draws that are `missing`, a mask `[cases, trials]`."""
    _, first_case = cases[0]
    if first_case.timed:
        # The cases take turns on each draw, so that a machine whose speed drifts slows them all alike.
        for draw, index in np.argwhere(missing.T):
            yield [_part(cases, index, np.array([draw]))]
        return
    for group in along_power(cases):
        _, case = cases[group[0]]
        # A slow method takes a draw through several powers in one task, so that it can share work between them.
        num_powers = 1 if case.method.batched else MAX_POWERS_IN_A_TASK
        for start in range(0, len(group), num_powers):
            indices = group[start : start + num_powers]
            draws_per_task = max(1, case.chunk_size() // len(indices))
            yield from _tasks_of(cases, indices, missing, draws_per_task)


def run_task(parts: list[Part]) -> list[FinishedPart]:
    """Compute each part. An error says which method, point and draws it came from."""
    finished = []
    with sharing_work() if len(parts) > 1 else nullcontext():
        for part in parts:
            try:
                outcomes, caught = part.case.compute(part.draws)
            except Exception as error:
                _say_where(error, part)
                raise
            finished.append(FinishedPart(part.case_index, part.draws, outcomes, caught))
    return finished


def _tasks_of(cases: Cases, indices: list[int], missing: np.ndarray, draws_per_task: int) -> Iterator[list[Part]]:
    """The tasks of some cases that are computed together: one for each chunk of draws in which any are missing."""
    trials = missing.shape[1]
    for start in range(0, trials, draws_per_task):
        parts = []
        for index in indices:
            draws = start + np.flatnonzero(missing[index, start : start + draws_per_task])
            if draws.size:
                parts.append(_part(cases, index, draws))
        if parts:
            yield parts


def _part(cases: Cases, index: int, draws: np.ndarray) -> Part:
    label, case = cases[index]
    return Part(int(index), label, case.for_draws(draws), draws)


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
