"""Sweeps: several methods over a grid of settings, all on the same draws."""

import itertools
import json
import math
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from irs_lib.methods.sharing import sharing_work
from irs_lib.methods.solve import FailedSolveWarning
from irs_lib.methods.table import with_readings
from irs_lib.model.channels import Channels
from irs_lib.model.checks import as_list, check_distinct, check_name, one_of, whole_number
from irs_lib.model.progress import progress_bar
from irs_lib.model.scenario import DISTANCE_FIELDS, POSITION_FIELDS, Scenario
from irs_lib.study.cell import OUTCOMES, SCENARIO_FIELDS, SOLVE_SETTINGS, Cell
from irs_lib.study.checkpoint import Checkpoint
from irs_lib.study.curves import CurveLike, as_curve, named_curves
from irs_lib.study.keys import as_json, describe_method, describe_source, why_not_kept
from irs_lib.study.tasks import Cells, along_power, run_task, tasks
from irs_lib.study.workers import check_jobs, map_unordered

MAX_ROWS = 50_000_000


class Study:
    """The definition of a sweep. Building one checks it; `run` computes it.

    Args:
        source: a `Scenario` to draw from, or given `Channels` (which need `noise_dbm` unless they carry their own).
        methods: names, "upper-bound", `Method` objects, or functions of one's own. The name of a reading, such as
            "textbook", stands for the paper's seven curves under it.
        trials: the number of draws; by default 200, or all of the given channels.
        seed: the seed of the draws and of the methods' own randomness.
        max_elements: by method name, the largest N to run it at.
        timed: solve one draw at a time, in this process alone, and add a `seconds` column.
        axes: a value or a list of values for `power_dbm` (30 by default), `noise_dbm`, `phase_bits` (`math.inf` is
            continuous), `estimation_nmse`, any field of `Scenario` but its positions and box, or any option that
            all the methods have. Every combination is run.
    """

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
        self.source, self.seed, self.timed = source, whole_number("seed", seed, 0), timed
        self.methods = [as_curve(method) for method in with_readings(as_list(methods))]
        names = [method.name for method in self.methods]
        check_distinct("methods (irs.Method(name, function) gives one a name)", names)
        for each in self.methods:
            if named_curves().get(each.name, each).function is not each.function:
                advice = "rename it, or a table joined with others will pass it off as the library's"
                warnings.warn(f"your method {each.name!r} has the name of one of ours: {advice}", stacklevel=2)
        default, available = (len(source), len(source)) if isinstance(source, Channels) else (200, math.inf)
        self.trials = whole_number("trials", default if trials is None else trials, most=available)
        if isinstance(source, Channels) and source.noise_dbm is not None:
            axes.setdefault("noise_dbm", source.noise_dbm)  # as an axis, it enters the stored settings
        self.axes = self._checked_axes({"power_dbm": 30.0} | axes)
        for name in max_elements or {}:
            one_of("method in max_elements", name, dict.fromkeys([*names, *named_curves()]))
        self.max_elements = {name: limit for name, limit in (max_elements or {}).items() if name in names}
        rows = self.trials * len(self.methods) * math.prod(map(len, self.axes.values()))
        whole_number("trials × methods × points", rows, most=MAX_ROWS)

        self.cells: Cells = []
        for values, method in itertools.product(itertools.product(*self.axes.values()), self.methods):
            point = dict(zip(self.axes, values, strict=True))
            if point.get("num_elements", source.num_elements) <= self.max_elements.get(method.name, math.inf):
                cell = Cell.at(source, method, point, self.seed, timed)
                fixed = {"power_dbm": cell.power_dbm, "num_elements": cell.source.num_elements}
                self.cells.append(({"method": method.name} | fixed | point | fixed, cell))
        if not self.cells:
            raise ValueError(f"max_elements={self.max_elements} leaves nothing to run")
        for group in along_power(self.cells):  # only the SNR differs within a group, so its two ends stand for it
            by_snr = sorted((self.cells[index][1] for index in group), key=lambda cell: cell.power_dbm - cell.noise_dbm)
            for cell in by_snr[:: max(1, len(group) - 1)]:
                cell.check()

    def settings(self) -> dict[str, Any]:
        """All that the results depend on, as plain JSON data."""
        settings = {
            "source": describe_source(self.source),
            "methods": [describe_method(method) for method in self.methods],
            **{name: getattr(self, name) for name in ("trials", "seed", "axes", "max_elements", "timed")},
        }
        return json.loads(as_json(settings), parse_constant=str)  # JSON has no infinity

    def run(
        self, jobs: int = -1, scheduler: str = "", checkpoint: str | Path | None = None, progress: bool = True
    ) -> pd.DataFrame:
        """A row a method, point and draw: `method`, the axes, `trial`, `min_rate` in bit/s/Hz, `failed_solves`.

        Args:
            jobs: local workers; −1 is one a core. The numbers do not depend on it.
            scheduler: the address of a Dask scheduler to use in their place.
            checkpoint: a file that keeps each finished chunk, so that a later run computes only what it lacks.
            progress: whether to show a progress bar.
        """
        outcomes = self.no_outcomes()
        resumed = self.complete(outcomes, jobs, scheduler, checkpoint, progress)
        if resumed and progress:
            print(f"{resumed:,} of {outcomes[..., 0].size:,} results came from the checkpoint.", file=sys.stderr)
        table = self.table(outcomes)
        if table.failed_solves.any():
            warnings.warn(failure_report(table), FailedSolveWarning, stacklevel=2)
        return table

    def no_outcomes(self) -> np.ndarray:
        """NaN for the min-rate, failed solves and seconds of every cell and draw, `[cells, trials, 3]`."""
        return np.full((len(self.cells), self.trials, len(OUTCOMES)), np.nan)

    def complete(
        self,
        outcomes: np.ndarray,
        jobs: int = -1,
        scheduler: str = "",
        checkpoint: str | Path | None = None,
        progress: bool = True,
    ) -> int:
        """Fill in the `outcomes` that are NaN, as `run` would. Returns how many the checkpoint supplied."""
        jobs, scheduler = (1, "") if self.timed else (check_jobs(jobs), scheduler)
        store, keys = Checkpoint(checkpoint), self._keys() if checkpoint else {}
        lacking = np.isnan(outcomes[..., 0])
        for index, key in keys.items():
            outcomes[index, lacking[index]] = store.read(key, self.trials)[lacking[index]]
        missing, notes = np.isnan(outcomes[..., 0]), set()
        if missing.any():
            with progress_bar(int(missing.sum()), "solve", show=progress) as bar:
                for done in map_unordered(run_task, tasks(self.cells, missing), jobs, scheduler, bool(keys)):
                    for index, draws, values, warned in done:
                        store.write(keys.get(index), draws, values)
                        outcomes[index, draws] = values
                        notes.update(warned)
                        bar.update(len(draws))
        for note in sorted(notes):
            warnings.warn(note, RuntimeWarning, stacklevel=3)
        return int(lacking.sum() - missing.sum())

    def _keys(self) -> dict[int, str]:
        """The checkpoint's key of each cell that may be kept, by index. Warns of the others."""
        refused = {method.name: reason for method in self.methods if (reason := why_not_kept(method))}
        for name, reason in refused.items():
            warnings.warn(f"the checkpoint will not keep the results of {name!r}: {reason}", stacklevel=4)
        with sharing_work():  # given channels are hashed once
            return {index: cell.key() for index, (_, cell) in enumerate(self.cells) if cell.method.name not in refused}

    def _checked_axes(self, axes: dict[str, Any]) -> dict[str, list]:
        options = set.intersection(*(set(method.all_options()) for method in self.methods))
        known = SOLVE_SETTINGS + (SCENARIO_FIELDS if isinstance(self.source, Scenario) else []) + sorted(options)
        unswept = [*POSITION_FIELDS.values(), "user_box_m"]  # a point would pass for three values
        if isinstance(self.source, Scenario) and self.source.bs_position_m:
            unswept += DISTANCE_FIELDS.values()
        checked = {}
        for name, values in axes.items():
            values = [math.inf if name == "phase_bits" and value is None else value for value in as_list(values)]
            checked[one_of("axis", name, known)] = values
            if name in unswept:
                raise ValueError(
                    f"{name} cannot be an axis: positions and the box belong in the Scenario, where they replace the "
                    "distances. docs/recipes.md shows how to walk a user along a line."
                )
            check_distinct(name, values)
            for value in values:
                if isinstance(value, str) and name in options:
                    check_name(f"a value of {name}", value)
                elif not isinstance(value, int | float):
                    raise ValueError(f"{name} must be a number or a list of numbers, got {value!r}")
        return checked

    def table(self, outcomes: np.ndarray) -> pd.DataFrame:
        """What `run` returns, from complete `outcomes`."""
        labels = pd.DataFrame([label for label, _ in self.cells])
        table = labels.loc[labels.index.repeat(self.trials)].reset_index(drop=True)
        trial_ids = self.source.trial_ids[: self.trials] if isinstance(self.source, Channels) else range(self.trials)
        table["trial"] = np.tile(trial_ids, len(labels))
        table[OUTCOMES] = outcomes.reshape(-1, len(OUTCOMES))
        table = table.astype({"failed_solves": int})
        # So that a plot never takes a user's method for the library's of the same name.
        table.attrs["looks"] = {each.name: each.look() for each in self.methods}
        return table if self.timed else table.drop(columns="seconds")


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
    """Define a `Study` and run it, as in ``sweep(Scenario(), ["no-irs", "joint"], 50, power_dbm=[0, 30])``."""
    return Study(source, methods, trials, seed, **axes).run(jobs, scheduler, checkpoint, progress)


def failure_report(table: pd.DataFrame) -> str:
    """One sentence on the failed inner solves in a sweep's table."""
    counts = table.groupby("method", sort=False).failed_solves.sum()
    if not counts.any():
        return "No inner solve failed."
    listed = ", ".join(f"{name} {count}" for name, count in counts[counts > 0].items())
    return f"Failed inner solves: {listed}. Those draws went on from their last good point and stay in every mean."
