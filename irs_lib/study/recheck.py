"""Noticing that a method has changed although its version has not.

An automatic version is a digest of code, and no digest sees a file of weights or every way to install a package.
"""

import math
from collections import Counter, defaultdict

import numpy as np

from irs_lib.model.cautions import warn_caller
from irs_lib.model.progress import report
from irs_lib.study.case import FAILED_SOLVES, SCORE, SECONDS
from irs_lib.study.keys import has_automatic_version
from irs_lib.study.tasks import Cases, FinishedPart, Part, chunks, run_task, task_of
from irs_lib.study.workers import map_unordered

__all__: list[str] = []

FEWEST_DRAWS = 5  # with discrete phases, a change may leave many draws as they were
SAME_SCORE = 1e-6  # in bit/s/Hz or dB
REPEATS = 3  # of draws that differ, since a random method may well give the same result twice
FAR = 5  # stored results are outdated if they lie this many times as far from fresh ones as those lie from each other
OUT_OF_REACH_DBM = 1e4  # stands for an infinite power, so that two of them can be subtracted


def outdated_cases(
    cases: Cases, kept: np.ndarray, jobs: int = 1, scheduler: str = "", tolerance: float = SAME_SCORE
) -> list[int]:
    """The indices of all cases of each method whose `kept` outcomes `[cases, trials, 3]` no longer hold.

    For a method with an automatic version, the first kept draw at each point is computed again. If it has few
    points, so are the next draws, up to `FEWEST_DRAWS` in all. If a score or a count of failed solves differs, they
    are all repeated, to tell a changed method from one with randomness of its own.
    """
    names = [case.method.name for _, case in cases]
    is_kept = ~np.isnan(kept[..., SCORE])
    num_points = Counter(name for name, draws in zip(names, is_kept, strict=True) if draws.any())
    chosen = np.zeros_like(is_kept)
    for index, (_, case) in enumerate(cases):
        if has_automatic_version(case.method) and is_kept[index].any():
            count = math.ceil(FEWEST_DRAWS / num_points[names[index]])
            chosen[index, np.flatnonzero(is_kept[index])[:count]] = True
    if not chosen.any():
        return []

    owners = np.array(names)[chosen.nonzero()[0]]  # the method of each chosen draw
    stored = _comparable(kept[chosen])
    first = _fresh_outcomes(cases, chosen, 1, jobs, scheduler)
    differs = (np.abs(first - stored) > tolerance).any(axis=(0, 2))
    changed = set()
    for name in np.unique(owners[differs]):
        repeats = _fresh_outcomes(cases, chosen & np.equal(names, name)[:, None], REPEATS, jobs, scheduler)
        fresh = np.concatenate([first[:, owners == name], repeats])
        if _has_changed(stored[owners == name], fresh, tolerance):
            changed.add(name)
            report(f"{name} no longer gives its stored results, so all of them are computed again.")
        else:
            message = f"{name} gives other results each time that it runs, so a change to it may go unnoticed."
            warn_caller(f"{message} Its stored results are kept. Take all randomness from `rng`.", UserWarning)
    return [index for index, name in enumerate(names) if name in changed]


def _has_changed(stored: np.ndarray, fresh: np.ndarray, tolerance: float) -> bool:
    """Whether `stored` outcomes `[draws, 2]` lie far outside the scatter of the `fresh` ones `[repeats, draws, 2]`."""
    distance = np.abs(fresh - stored).max(axis=(0, 1))
    scatter = np.ptp(fresh, axis=0).max(axis=0)
    if scatter[SCORE] > SAME_SCORE:  # a random method may fail a solve too seldom for the repeats to show it
        scatter[FAILED_SOLVES] = max(scatter[FAILED_SOLVES], 1)
    return bool(np.any(distance > np.maximum(FAR * scatter, tolerance)))


def _fresh_outcomes(cases: Cases, chosen: np.ndarray, repeats: int, jobs: int, scheduler: str) -> np.ndarray:
    """The score and the failed solves of the `chosen` draws, `[repeats, draws, 2]`, in the order of that mask."""
    by_draw = defaultdict(list)
    arguments = ((task_of(cases, chosen, chunk), repeats) for chunk in chunks(cases, chosen))
    for finished in map_unordered(_run_repeatedly, arguments, jobs, scheduler, resumable=True):
        for part in finished:
            for draw, outcome in zip(part.draws, part.outcomes, strict=True):
                by_draw[part.case_index, draw].append(outcome)
    return _comparable(np.stack([by_draw[place] for place in sorted(by_draw)], axis=1))


def _run_repeatedly(parts: list[Part], repeats: int) -> list[FinishedPart]:
    """One worker does all repeats, since two that had each just run `np.random.seed(0)` would agree."""
    return [part for _ in range(repeats) for part in run_task(parts)]


def _comparable(outcomes: np.ndarray) -> np.ndarray:
    return np.minimum(outcomes[..., :SECONDS], OUT_OF_REACH_DBM)
