"""Sweeps: several methods over a grid of settings, all on the same draws."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from irs_lib.methods.method import is_ours
from irs_lib.methods.solve import FailedSolveWarning
from irs_lib.methods.user_errors import showing_users_lines
from irs_lib.model.cautions import warn_caller
from irs_lib.model.channels import Channels, warn_of_empty_draws
from irs_lib.model.checks import one_of, whole_number
from irs_lib.model.objectives import MIN_RATE, LeastPower, SumRate
from irs_lib.model.progress import progress_bar, report
from irs_lib.model.scenario import Scenario
from irs_lib.released.checkpoint_keys import released_key
from irs_lib.study.axes import flat_axes, read_axes
from irs_lib.study.case import FAILED_SOLVES, NUM_OUTCOMES, SCORE, SECONDS, Case, CaughtWarning
from irs_lib.study.checkpoint import Checkpoint
from irs_lib.study.curves import CurveLike, as_curves, named_curves
from irs_lib.study.grid import GridPoint, grid
from irs_lib.study.keys import (
    as_plain_data,
    describe_method,
    describe_objective,
    describe_source,
    result_key,
    why_not_kept,
)
from irs_lib.study.recheck import outdated_cases
from irs_lib.study.tasks import Cases, Label, along_power, chunks, run_task, task_of
from irs_lib.study.workers import check_jobs, map_unordered

__all__ = ["Study", "sweep"]

DEFAULT_TRIALS = 200
MAX_ROWS = 50_000_000


class Study:
    """The definition of a sweep. Building one checks it; `run` computes it.

    Args:
        source: a `Scenario` to draw from, or given `Channels` (which need `noise_dbm` unless they carry their own).
        methods: names, "upper-bound", `Method` objects, functions of one's own, or text such as "mine.py:mine". The
            name of a group, such as "converged" or "textbook", stands for the paper's seven curves with its benchmarks.
        trials: the number of draws; by default 200, or all of the given channels.
        seed: the seed of the draws and of the methods' own randomness.
        max_elements: by method name, the largest N to run it at.
        timed: solve one draw at a time, in this process alone, and add a `seconds` column.
        axes: a value or a list of values for `power_dbm` (30 by default), `noise_dbm`, `phase_bits` (`math.inf` is
            continuous), `estimation_nmse`, any field of `Scenario` but its positions and box, or any option of the
            methods. Every combination is run. A method that lacks an option is computed once, and its rows repeat.

    The score is the min-rate, unless one more keyword argument says otherwise. With `objective=SumRate(...)` it is the
    weighted sum rate. With `objective=LeastPower(...)` it is the least power, and `sinr_db` replaces `power_dbm`.
    """

    @showing_users_lines
    def __init__(
        self,
        source: Scenario | Channels,
        methods: CurveLike | Sequence[CurveLike],
        trials: int | None = None,
        seed: int = 0,
        *,
        max_elements: Mapping[str, int] | None = None,
        timed: bool = False,
        **axes: Any,
    ) -> None:
        if not isinstance(source, Scenario | Channels):
            raise ValueError(f"source must be an irs.Scenario or irs.Channels, got {type(source).__name__}")
        self.source = source
        self.methods = as_curves(methods)
        self.trials = _checked_trials(trials, source)
        self.seed = whole_number("seed", seed, 0)
        self.timed = timed
        self.max_elements = self._checked_max_elements(max_elements or {})
        self.objective, self.axes = read_axes(axes, source, self.methods)
        self._flat_axes = flat_axes(self.axes, self.methods, self.objective)

        num_points = math.prod(len(values) for values in self.axes.values())
        whole_number("trials × methods × points", self.trials * len(self.methods) * num_points, most=MAX_ROWS)
        self.cases = self._make_cases()
        self._check_cases()
        if isinstance(source, Channels):
            warn_of_empty_draws(source if self.trials == len(source) else source[: self.trials])

    @property
    def score_column(self) -> str:
        """The column of the table that holds the score: "min_rate", "sum_rate" or "least_power_dbm"."""
        return self.objective.column

    @property
    def cells(self) -> Cases:
        """The released name of `cases`, which has a label and a `Case` for each method and point."""
        return self.cases

    def settings(self) -> dict[str, Any]:
        """All that the results depend on, as plain JSON data.

        Under `LeastPower`, the first call runs your own method on one draw, to learn whether it returns a precoder.
        """
        settings = {
            "source": describe_source(self.source),
            "methods": [describe_method(method, method.name in self._with_own_precoder) for method in self.methods],
            "trials": self.trials,
            "seed": self.seed,
            "axes": self.axes,
            "max_elements": self.max_elements,
            "timed": self.timed,
        }
        if self.objective != MIN_RATE:
            settings["objective"] = describe_objective(self.objective)
        if self._flat_axes:
            settings["flat_axes"] = self._flat_axes
        return as_plain_data(settings)

    @showing_users_lines
    def run(
        self, jobs: int = -1, scheduler: str = "", checkpoint: str | Path | None = None, progress: bool = True
    ) -> pd.DataFrame:
        """A row for each method, point and draw: `method`, the axes, `trial`, the score and `failed_solves`.

        The score is `min_rate` or `sum_rate` in bit/s/Hz, or `least_power_dbm`, which is inf if out of reach.

        Args:
            jobs: local workers; −1 is one a core. They import your modules afresh, so they do not see a value that
                you have set on one; pass it as an option. Otherwise the numbers do not depend on them.
            scheduler: the address of a Dask scheduler to use in their place.
            checkpoint: a file that keeps each finished chunk, so that a later run computes only what it lacks.
            progress: whether to show a progress bar.
        """
        outcomes = self.no_outcomes()
        resumed = self.complete(outcomes, jobs, scheduler, checkpoint, progress)
        table = self.table(outcomes)
        if resumed and progress:
            report(f"{resumed:,} of {len(table):,} results came from the checkpoint.")
        if table.failed_solves.any():
            warn_caller(failure_report(table), FailedSolveWarning)
        return table

    def no_outcomes(self) -> np.ndarray:
        """NaN for the score, failed solves and seconds of every case and draw, `[cases, trials, 3]`."""
        return np.full((len(self.cases), self.trials, NUM_OUTCOMES), np.nan)

    @showing_users_lines
    def complete(
        self,
        outcomes: np.ndarray,
        jobs: int = -1,
        scheduler: str = "",
        checkpoint: str | Path | None = None,
        progress: bool = True,
    ) -> int:
        """Fill in the `outcomes` that are NaN, as `run` would. Returns how many the checkpoint supplied."""
        if self.timed:
            jobs = 1
            scheduler = ""
        jobs = check_jobs(jobs)
        store = Checkpoint(checkpoint)
        keys = self._checkpoint_keys() if checkpoint else {}
        resumed = self._resume(outcomes, store, keys, jobs, scheduler) if keys else 0

        repeats = self._repeated_cases()
        missing = _missing(outcomes)
        missing[list(repeats)] = False
        caught: dict[CaughtWarning, None] = {}  # each warning once, however many chunks gave it
        if missing.any():
            queue = chunks(self.cases, missing)
            arguments = ((task_of(self.cases, missing, chunk),) for chunk in queue)
            # It counts chunks, because one solve may cost ten thousand times as much as another.
            with progress_bar(len(queue), "chunk", show=progress) as bar:
                for finished in map_unordered(run_task, arguments, jobs, scheduler, resumable=bool(keys)):
                    for part in finished:
                        store.write(keys.get(part.case_index), part.draws, part.outcomes)
                        outcomes[part.case_index, part.draws] = part.outcomes
                        caught.update(dict.fromkeys(part.warnings))
                    bar.update()
        for index, original in repeats.items():
            _fill(outcomes[index], outcomes[original])

        # Sorted, because the order in which workers finish differs from run to run.
        for message, category in sorted(caught, key=lambda warning: warning[0]):
            warn_caller(message, category)
        return resumed

    def table(self, outcomes: np.ndarray) -> pd.DataFrame:
        """What `run` returns, from complete `outcomes`."""
        labels = pd.DataFrame([label for label, _ in self.cases])
        table = labels.loc[labels.index.repeat(self.trials)].reset_index(drop=True)
        table["trial"] = np.tile(self.trial_ids(self.trials), len(labels))
        table[self.score_column] = outcomes[..., SCORE].ravel()
        table["failed_solves"] = outcomes[..., FAILED_SOLVES].ravel()
        table = table.astype({"failed_solves": int})
        if self.timed:
            table["seconds"] = outcomes[..., SECONDS].ravel()
        # The table carries the looks, so that a plot never takes a user's method for the library's of the same name.
        table.attrs["looks"] = {method.name: method.look() for method in self.methods}
        if isinstance(self.objective, SumRate):
            table.attrs["weighted"] = bool(self.objective.weights)  # for the label of a plot's axis
        return table

    def trial_ids(self, trials: int) -> np.ndarray:
        """The numbers of the source's first `trials` draws."""
        return self.source.trial_ids[:trials] if isinstance(self.source, Channels) else np.arange(trials)

    def result_keys(self) -> list[str]:
        """The key of each case. Two results with the same key and the same draw are the same result."""
        settings = self.settings()
        return [result_key(settings, name, point) for name, point in self._grid(settings["axes"])]

    def _grid(self, axes: dict[str, list]) -> list[tuple[str, GridPoint]]:
        names = [method.name for method in self.methods]
        return list(grid(axes, names, self.source.num_elements, self.max_elements))

    def _checked_max_elements(self, limits: Mapping[str, int]) -> dict[str, int]:
        """The limits of this study's methods. A limit for another of the library's methods is allowed, and dropped."""
        names = [method.name for method in self.methods]
        for name in limits:
            one_of("method in max_elements", name, dict.fromkeys([*names, *named_curves()]))
        return {name: limit for name, limit in limits.items() if name in names}

    def _make_cases(self) -> Cases:
        methods = {method.name: method for method in self.methods}
        cases = []
        for name, point in self._grid(self.axes):
            case = Case.at(
                self.source, methods[name], self._own_point(name, point), self.seed, self.timed, self.objective
            )
            cases.append((_label(case, point), case))
        if not cases:
            raise ValueError(f"max_elements={self.max_elements} leaves nothing to run")
        return cases

    def _own_point(self, method_name: str, point: GridPoint) -> GridPoint:
        """The point without the options that this method lacks."""
        lacking = self._flat_axes.get(method_name, [])
        return {axis: value for axis, value in point.items() if axis not in lacking}

    @cached_property
    def _with_own_precoder(self) -> set[str]:
        """Under `LeastPower`, the names of the methods that return a precoder and whose results may be reused."""
        if not isinstance(self.objective, LeastPower):
            return set()
        names = {method.name for method in self.methods if not is_ours(method.function) and not why_not_kept(method)}
        with_each_option = {(case.method.name, repr(case.method.options)): case for _, case in self.cases}
        return {name for (name, _), case in with_each_option.items() if name in names and case.has_own_precoder()}

    def _check_cases(self) -> None:
        handicaps = []
        for group in along_power(self.cases):
            # Only the SNR differs within a group, so it is enough to check the lowest and the highest.
            cases = [self.cases[index][1] for index in group]
            cases.sort(key=lambda case: case.power_dbm - case.noise_dbm)
            cases[0].check()
            if len(cases) > 1:
                cases[-1].check()
            handicaps += cases[0].handicaps()
        for message in dict.fromkeys(handicaps):
            warn_caller(message, UserWarning)

    def _repeated_cases(self) -> dict[int, int]:
        """For each case that only repeats an earlier one along a flat curve, the index of that earlier one."""
        first_at: dict[tuple, int] = {}
        repeats = {}
        for index, (label, case) in enumerate(self.cases):
            place = tuple(self._own_point(case.method.name, label).values())
            if place in first_at:
                repeats[index] = first_at[place]
            else:
                first_at[place] = index
        return repeats

    def _checkpoint_keys(self) -> dict[int, str]:
        """By index, the key of each case that a checkpoint may keep. Warns of the methods that it may not."""
        refused = set()
        for method in self.methods:
            if reason := why_not_kept(method):
                refused.add(method.name)
                warn_caller(f"the checkpoint will not keep the results of {method.name!r}: {reason}", UserWarning)
        # Another release takes other times for the same results.
        suffix = f"-{version('irs-lib')}" if self.timed else ""
        names = [case.method.name for _, case in self.cases]
        return {index: key + suffix for index, key in enumerate(self.result_keys()) if names[index] not in refused}

    def _resume(self, outcomes: np.ndarray, store: Checkpoint, keys: dict[int, str], jobs: int, scheduler: str) -> int:
        """Fill in missing `outcomes` from the checkpoint, and return how many it had. Outdated ones are deleted."""
        settings = self.settings()
        points = [point for _, point in self._grid(settings["axes"])]
        all_keys = {
            index: [key, released_key(self.cases[index][1], settings, points[index], store)]
            for index, key in keys.items()
        }
        kept = self.no_outcomes()
        for index, spellings in all_keys.items():
            for key in spellings:
                if _missing(kept[index]).any():
                    _fill(kept[index], store.read(key, self.trials))
        kept[~_missing(outcomes)] = np.nan

        outdated = outdated_cases(self.cases, kept, jobs, scheduler)
        store.delete([key for index in outdated for key in all_keys[index]])
        kept[outdated] = np.nan
        _fill(outcomes, kept)
        return int(np.count_nonzero(~_missing(kept)))


@showing_users_lines
def sweep(
    source: Scenario | Channels,
    methods: CurveLike | Sequence[CurveLike],
    trials: int | None = None,
    seed: int = 0,
    *,
    jobs: int = -1,
    scheduler: str = "",
    checkpoint: str | Path | None = None,
    progress: bool = True,
    **axes: Any,
) -> pd.DataFrame:
    """Define a `Study` and run it, as in ``sweep(Scenario(), ["no-irs", "joint"], 50, power_dbm=[0, 30])``.

    Any other keyword argument goes to `Study`: an axis, or one such as ``objective=SumRate()``.
    """
    return Study(source, methods, trials, seed, **axes).run(jobs, scheduler, checkpoint, progress)


def failure_report(table: pd.DataFrame) -> str:
    """One sentence on the failed inner solves in a sweep's table."""
    counts = table.groupby("method", sort=False).failed_solves.sum()
    if not counts.any():
        return "No inner solve failed."
    listed = ", ".join(f"{name} {count}" for name, count in counts[counts > 0].items())
    return f"Failed inner solves: {listed}. Those draws went on from their last good point and stay in every mean."


def _checked_trials(trials: int | None, source: Scenario | Channels) -> int:
    if isinstance(source, Channels):
        return whole_number("trials", len(source) if trials is None else trials, most=len(source))
    return whole_number("trials", DEFAULT_TRIALS if trials is None else trials)


def _label(case: Case, point: GridPoint) -> Label:
    """The first columns of the case's rows: the method, the power or the target, N, and then the other axes."""
    label: Label = {"method": case.method.name}
    if "power_dbm" in point:
        label["power_dbm"] = case.power_dbm
    else:
        label["sinr_db"] = point["sinr_db"]
    label["num_elements"] = case.source.num_elements
    for axis, value in point.items():
        label.setdefault(axis, value)
    return label


def _missing(outcomes: np.ndarray) -> np.ndarray:
    return np.isnan(outcomes[..., SCORE])


def _fill(outcomes: np.ndarray, known: np.ndarray) -> None:
    """Copy the `known` outcomes `[..., trials, 3]` into the draws that `outcomes` lacks."""
    missing = _missing(outcomes)
    outcomes[missing] = known[missing]
