"""Cutting a sweep into tasks for the workers, and running one."""

from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from irs_lib.methods.sharing import sharing_work
from irs_lib.methods.user_errors import showing_users_lines
from irs_lib.study.case import Case, CaughtWarning

__all__: list[str] = []

MAX_POWERS_IN_A_TASK = 10

Label = dict[str, Any]  # what a table's rows say of a case: the method's name and the point
Cases = list[tuple[Label, Case]]


class Chunk(NamedTuple):
    """The cases and the draws that one task covers."""

    case_indices: list[int]
    draws: slice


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


def chunks(cases: Cases, missing: np.ndarray) -> list[Chunk]:
    """Chunks that cover the draws that are `missing`, a mask `[cases, trials]`, in the order to compute them.

    Every stretch of the list holds the same mix of methods and settings, so the time so far predicts the time to go.
    """
    _, first_case = cases[0]
    if first_case.timed:
        # The cases take turns on each draw, so that a machine whose speed drifts slows them all alike.
        return [Chunk([index], slice(draw, draw + 1)) for draw, index in np.argwhere(missing.T)]

    by_method: dict[str, list[list[Chunk]]] = {}
    for group in along_power(cases):
        _, case = cases[group[0]]
        # A slow method takes a draw through several powers in one task, so that it can share work between them.
        num_powers = 1 if case.method.batched else MAX_POWERS_IN_A_TASK
        for start in range(0, len(group), num_powers):
            indices = group[start : start + num_powers]
            draws_per_chunk = max(1, case.chunk_size() // len(indices))
            by_method.setdefault(case.method.name, []).append(_chunks_of(indices, missing, draws_per_chunk))
    return _interleaved([_interleaved(settings) for settings in by_method.values()])


def task_of(cases: Cases, missing: np.ndarray, chunk: Chunk) -> list[Part]:
    """What a worker needs for a chunk: a part for each of its cases that is `missing` any of its draws."""
    parts = []
    for index in chunk.case_indices:
        draws = chunk.draws.start + np.flatnonzero(missing[index, chunk.draws])
        if draws.size:
            label, case = cases[index]
            parts.append(Part(int(index), label, case.for_draws(draws), draws))
    return parts


@showing_users_lines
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


def _chunks_of(indices: list[int], missing: np.ndarray, draws_per_chunk: int) -> list[Chunk]:
    """The chunks of some cases that are computed together, without those in which no draw is `missing`."""
    needed = missing[indices].sum(axis=0)  # for each draw
    spans = (slice(start, start + draws_per_chunk) for start in range(0, len(needed), draws_per_chunk))
    return [Chunk(indices, span) for span in spans if needed[span].any()]


def _interleaved(queues: list[list[Chunk]]) -> list[Chunk]:
    """One list, over which the chunks of each queue are spread evenly."""
    placed = [((place + 0.5) / len(queue), chunk) for queue in queues for place, chunk in enumerate(queue)]
    placed.sort(key=lambda pair: pair[0])
    return [chunk for _, chunk in placed]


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
