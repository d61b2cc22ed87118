"""The studies that one notebook computes and others borrow, at their default settings."""

from typing import Any

from irs_lib.book.claims import VARIANTS
from irs_lib.methods.table import METHODS, PAPER_METHODS
from irs_lib.model.checks import one_of
from irs_lib.model.scenario import Scenario
from irs_lib.study.sweep import Study

# Beyond these sizes one draw takes from many seconds to hours.
TIMING_LIMITS = {"sdr": 256, "sdr-warm": 256, "path-following": 1024, "joint": 4096, "upper-bound": 4096}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "fig2": {"methods": PAPER_METHODS, "power_dbm": [-20.0, -10.0, 0.0, 10.0, 20.0, 30.0, 40.0]},
    "fig3": {"methods": PAPER_METHODS, "num_elements": [20, 40, 60, 80, 100, 120]},
    "iterations": {"methods": VARIANTS, "iterations": [1, 2, 3, 4, 5, 7, 10, 20]},
    "metrics": {"methods": VARIANTS, "power_dbm": [-20.0, 0.0, 30.0], "metric": ["direct", "rate", "sinr"]},
    "timing": {
        "methods": [*METHODS, "upper-bound"],
        "num_elements": [16, 32, 64, 100, 256, 1024, 4096, 16384, 65536],
        "max_elements": TIMING_LIMITS,
        "timed": True,
    },
}


def default_study(name: str, scenario: Scenario, trials: int, seed: int, **changed: Any) -> Study:
    """The study behind `data/<name>.csv`. Timing takes a twentieth of the `trials`, as notebook 08 does."""
    draws = fewer(trials, 20) if name == "timing" else trials
    settings = dict(_DEFAULTS[one_of("study", name, _DEFAULTS)])
    return Study(scenario, defined(settings.pop("methods"), scenario), draws, seed, **settings)


def defined(methods: list[str], scenario: Scenario) -> list[str]:
    """The methods, less ZF if there are more users than antennas."""
    return [name for name in methods if name != "allocation-zf" or scenario.num_users <= scenario.num_antennas]


def fewer(trials: int, factor: int) -> int:
    """The draws of a costly side study: `trials / factor`, but two if there are two, so that it has an interval."""
    return max(min(trials, 2), trials // factor)
