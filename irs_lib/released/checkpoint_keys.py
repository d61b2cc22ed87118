"""The keys under which earlier releases kept draws in a checkpoint. They are read, and never written."""

import hashlib
from typing import Any

from irs_lib.methods.method import is_ours
from irs_lib.model.objectives import MIN_RATE, SumRate
from irs_lib.model.scenario import Scenario
from irs_lib.study.case import Case
from irs_lib.study.checkpoint import Checkpoint
from irs_lib.study.grid import GridPoint
from irs_lib.study.keys import as_json, describe_method, describe_source, result_key

__all__: list[str] = []


def released_key(case: Case, settings: dict[str, Any], point: GridPoint, store: Checkpoint) -> str | None:
    """The earlier key of the case at this `point` of a study's `settings`, or None if no such results hold."""
    if isinstance(case.objective, SumRate):
        # Releases 1.3 and 1.4 had another beamformer, so only a method that returns its own keeps its scores.
        key = result_key(settings | {"objective": settings["objective"] | {"version": 1}}, case.method.name, point)
        may_hold = not is_ours(case.method.function) and store.read_scores(key).size
        return key if may_hold and case.has_own_precoder() else None
    if case.timed or case.objective != MIN_RATE or case.method.version == "code":
        return None
    parts = {  # as in releases 1.0 to 1.2
        # An axis may have changed a scenario. Given channels are the study's own, and are slow to describe again.
        "source": describe_source(case.source) if isinstance(case.source, Scenario) else settings["source"],
        "method": describe_method(case.method),
        "seed": case.seed,
        "timed": case.timed,
        "noise_dbm": case.noise_dbm,
        "power_dbm": case.power_dbm,
        "phase_bits": case.phase_bits,
        "estimation_nmse": case.estimation_nmse,
    }
    return hashlib.sha256(as_json(parts, sort_keys=True).encode()).hexdigest()[:32]
