"""One method at one setting: the unit that a sweep computes, stores and resumes."""

import hashlib
import inspect
import json
import math
import time
import warnings
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from irs_lib.methods.method import Method
from irs_lib.methods.solve import FailedSolveWarning
from irs_lib.model.arrays import single_blas_thread
from irs_lib.model.channels import Channels
from irs_lib.model.checks import MAX_PHASE_BITS, entries_a_draw, real_number, whole_number
from irs_lib.model.estimation import estimate
from irs_lib.model.scenario import Scenario
from irs_lib.study.curves import Bound, Setting, score

MODEL_VERSION = 1  # raise it when the draws, the max-min precoder or the scoring change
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
        """The cell at one point of a sweep, checked so that bad settings fail before any work."""
        settings = {name: value for name, value in point.items() if name in SOLVE_SETTINGS}
        options = {name: value for name, value in point.items() if name not in SOLVE_SETTINGS + SCENARIO_FIELDS}
        if isinstance(source, Scenario):
            source = replace(source, **{name: value for name, value in point.items() if name in SCENARIO_FIELDS})
            settings.setdefault("noise_dbm", source.noise_dbm)
        elif "noise_dbm" not in settings:
            raise ValueError("noise_dbm must be given when sweeping over Channels, which carry no noise power")
        phase_bits = settings.pop("phase_bits", None)
        checked: dict[str, Any] = {name: real_number(name, value) for name, value in settings.items()}
        if phase_bits not in (None, math.inf):
            checked["phase_bits"] = whole_number("phase_bits", phase_bits, most=MAX_PHASE_BITS)
        cell = cls(source, method.with_options(**options), seed, timed, **checked)
        real_number("estimation_nmse", cell.estimation_nmse, least=0)
        cell.method.check_options(cell.phase_bits)
        cell.method.check_sizes(source.num_antennas, source.num_elements, source.num_users)
        (source.draw(1, seed) if isinstance(source, Scenario) else source).normalised(cell.power_dbm, cell.noise_dbm)
        return cell

    def key(self) -> str | None:
        """A digest of the cell, under which its draws are kept; `None` if the method has no version."""
        if self.method.version is None:
            return None
        parts = vars(self) | {"source": describe_source(self.source), "method": describe_method(self.method)}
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
            outcomes = self._timed_outcomes(channels) if self.timed else self._outcomes(channels)
        return outcomes, [str(each.message) for each in caught]

    def _timed_outcomes(self, channels: Channels) -> np.ndarray:
        """One draw at a time. Short solves are repeated and the best is kept, since noise only ever adds time."""
        self._outcomes(channels[0])  # pays for imports and for cvxpy's compilation
        rows = []
        for draw in channels:
            repeats = [self._outcomes(draw)[0]]
            while len(repeats) < 9 and sum(row[2] for row in repeats) < 0.1:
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


def describe_source(source: Scenario | Channels) -> dict[str, Any]:
    """A scenario's fields, or a digest of given channels."""
    if isinstance(source, Scenario):
        return {"model_version": MODEL_VERSION, **_without_later_defaults(Scenario, asdict(source))}
    digest = hashlib.sha256()
    for array in (source.bs_irs, source.irs_ue, source.direct, source.trial_ids):
        digest.update(array.data)
    return {"model_version": MODEL_VERSION, "channels": repr(source), "sha256": digest.hexdigest()}


def describe_method(method: Method | Bound) -> dict[str, Any]:
    """A method's name, version and every option in force."""
    function, bound = method.function, {}
    if isinstance(function, partial):
        bound = {"bound_arguments": [function.args, function.keywords]}
        function = function.func
    names = {"name": method.name, "function": getattr(function, "__name__", "")}
    return (
        names
        | {"version": method.version, "options": _without_later_defaults(method.function, method.all_options())}
        | bound
    )


def as_json(data: Any, sort_keys: bool = False) -> str:
    """JSON text with arrays written out in full, since `repr` would shorten two long ones to the same text."""

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)

    return json.dumps(data, sort_keys=sort_keys, default=plain)


def _without_later_defaults(function: Any, values: dict[str, Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    later = {each.name: each.default for each in parameters if "later" in getattr(each.annotation, "__metadata__", ())}
    return {name: value for name, value in values.items() if name not in later or value != later[name]}
