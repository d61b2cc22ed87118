"""The keys under which releases 1.0 to 1.2 kept draws in a checkpoint. They are read, and never written."""

import hashlib
from typing import Any

from irs_lib.model.objectives import MIN_RATE
from irs_lib.model.scenario import Scenario
from irs_lib.study.case import Case
from irs_lib.study.keys import as_json, describe_method, describe_source

__all__: list[str] = []


def released_key(case: Case, settings: dict[str, Any]) -> str | None:
    """The case's key in those releases, or None if they cannot have kept it. `settings` are those of its study."""
    if case.timed or case.objective != MIN_RATE or case.method.version == "code":
        return None
    parts = {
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
