"""Noticing that a method has changed although its version has not.

An automatic version is a digest of code, and no digest sees a file of weights or every way to install a package.
"""

import math
import sys
from collections import Counter

import numpy as np

from irs_lib.study.case import SCORE
from irs_lib.study.keys import has_automatic_version
from irs_lib.study.tasks import Cases, chunks, run_task, task_of
from irs_lib.study.workers import map_unordered

__all__: list[str] = []

FEWEST_DRAWS = 5  # with discrete phases, a change may leave many draws as they were
SAME_SCORE = 1e-6  # in bit/s/Hz or dB


def outdated_cases(
    cases: Cases, kept: np.ndarray, jobs: int = 1, scheduler: str = "", tolerance: float = SAME_SCORE
) -> list[int]:
    """The indices of all cases of each method whose `kept` outcomes `[cases, trials, 3]` no longer hold.

    For a method with an automatic version, the first kept draw at each point is computed again. If it has few
    points, so are the next draws, up to `FEWEST_DRAWS` in all.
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

    changed = set()
    arguments = ((task_of(cases, chosen, chunk),) for chunk in chunks(cases, chosen))
    for finished in map_unordered(run_task, arguments, jobs, scheduler, resumable=True):
        for part in finished:
            before = kept[part.case_index, part.draws, SCORE]
            if not np.allclose(part.outcomes[:, SCORE], before, rtol=0, atol=tolerance):
                changed.add(names[part.case_index])
    for name in sorted(changed):
        print(f"{name} no longer gives its stored results, so all of them are computed again.", file=sys.stderr)
    return [index for index, name in enumerate(names) if name in changed]
