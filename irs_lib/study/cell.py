"""One method at one setting: the unit that a sweep computes, stores and resumes."""

import hashlib
import math
import time
import warnings
from dataclasses import dataclass, fields, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from irs_lib.methods.method import Method
from irs_lib.methods.sharing import once
from irs_lib.methods.solve import FailedSolveWarning
from irs_lib.model.arrays import single_blas_thread
from irs_lib.model.channels import Channels
from irs_lib.model.checks import MAX_PHASE_BITS, entries_a_draw, real_number, whole_number
from irs_lib.model.estimation import estimate
from irs_lib.model.scenario import Scenario
from irs_lib.study.curves import Bound, Setting, score
from irs_lib.study.keys import as_json, describe_method, describe_source

OUTCOMES = ["min_rate", "failed_solves", "seconds"]
SCENARIO_FIELDS = [field.name for field in fields(Scenario)]
SOLVE_SETTINGS = ["power_dbm", "noise_dbm", "phase_bits", "estimation_nmse"]


@dataclass(frozen=True)
class Cell:
    """Everything that a draw's result depends on, other than the draw's number."""

    source: Scenario | Channels
    method: Method | Bound
    seed: int
    timed: bool
    noise_dbm: float
    power_dbm: float = 30.0
    phase_bits: int | None = None
    estimation_nmse: float = 0.0

    @classmethod
    def at(
        cls, source: Scenario | Channels, method: Method | Bound, point: dict[str, Any], seed: int, timed: bool
    ) -> "Cell":
        """The cell at one point of a sweep."""
        settings = {name: value for name, value in point.items() if name in SOLVE_SETTINGS}
        options = {name: value for name, value in point.items() if name not in SOLVE_SETTINGS + SCENARIO_FIELDS}
        if changes := {name: value for name, value in point.items() if name in SCENARIO_FIELDS}:
            source = replace(source, **changes)
        if isinstance(source, Scenario):
            settings.setdefault("noise_dbm", source.noise_dbm)
        elif "noise_dbm" not in settings:
            raise ValueError("noise_dbm must be given when sweeping over Channels that carry no noise power")
        phase_bits = settings.pop("phase_bits", None)
        checked: dict[str, Any] = {name: real_number(name, value) for name, value in settings.items()}
        if phase_bits not in (None, math.inf):
            checked["phase_bits"] = whole_number("phase_bits", phase_bits, most=MAX_PHASE_BITS)
        real_number("estimation_nmse", checked.get("estimation_nmse", 0), least=0)
        return cls(source, method.with_options(**options), seed, timed, **checked)

    def check(self) -> None:
        """Raise the error that computing would, before any work."""
        source = self.source
        self.method.check_options(self.phase_bits)
        self.method.check_sizes(source.num_antennas, source.num_elements, source.num_users, self.phase_bits)
        channels = source.draw(1, self.seed) if isinstance(source, Scenario) else source
        channels.normalised(self.power_dbm, self.noise_dbm)

    def key(self) -> str:
        """A digest of the cell, under which a checkpoint keeps its draws."""
        source = once(self.source, lambda: describe_source(self.source))
        parts = vars(self) | {"source": source, "method": describe_method(self.method)}
        if self.timed:  # another release takes other times for the same rates
            parts["timed"] = version("irs-lib")
        return hashlib.sha256(as_json(parts, sort_keys=True).encode()).hexdigest()[:32]

    def chunk_size(self) -> int:
        """Draws in one task: enough to hide the overhead, few enough for memory and for frequent saves."""
        entries = entries_a_draw(self.source.num_antennas, self.source.num_elements, self.source.num_users)
        return max(1, min(500, 500_000 // entries) if self.method.batched else min(10, 12_500 // entries))

    def for_draws(self, draws: np.ndarray) -> "Cell":
        """The cell to send to a worker: given channels are cut down to those draws."""
        return self if isinstance(self.source, Scenario) else replace(self, source=self.source[draws])

    def compute(self, draws: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """The `OUTCOMES` `[draws, 3]` of a cell from `for_draws`, and warnings that a worker's log would swallow."""
        channels = self.source
        if isinstance(channels, Scenario):
            channels = channels.draw(draws[-1] - draws[0] + 1, self.seed, draws[0])[draws - draws[0]]
        with single_blas_thread(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            warnings.simplefilter("ignore", FailedSolveWarning)  # it has a column of its own
            outcomes = self._timed_outcomes(channels, draws) if self.timed else self._outcomes(channels)
        return outcomes, [str(each.message) for each in caught]

    def _timed_outcomes(self, channels: Channels, draws: np.ndarray) -> np.ndarray:
        """One draw at a time. Short solves are repeated and the best is kept, since noise only ever adds time."""
        rows: list[np.ndarray] = []
        for number, draw in zip(draws, channels, strict=True):
            repeats = [self._outcomes(draw)[0]]
            if number == 0 and repeats[0][2] < 3:  # it also paid for imports, which only a long solve hides
                repeats = [self._outcomes(draw)[0]]
            while len(repeats) < 9 and sum(row[2] for row in repeats) < 0.05:
                repeats.append(self._outcomes(draw)[0])
            rows.append(np.min(repeats, axis=0))
        return np.array(rows)

    def _outcomes(self, truth: Channels) -> np.ndarray:
        known = estimate(truth, self.estimation_nmse, self.seed) if self.estimation_nmse else truth
        started = time.perf_counter()
        setting = Setting(self.power_dbm, self.noise_dbm, self.seed, self.phase_bits)
        min_rate, failed_solves = score(self.method, known, truth, setting)
        seconds = (time.perf_counter() - started) / len(truth)
        return np.column_stack([min_rate, failed_solves, np.full(len(truth), seconds)])
