"""The studies that one notebook computes and others borrow. Their axes are that notebook's own parameters."""

import inspect
from dataclasses import replace
from typing import Any

import numpy as np

from irs_lib.book import cells
from irs_lib.book.readings import BENCHMARKS, PATH_FOLLOWING, SDR, VARIANTS, ZF
from irs_lib.methods.problem import FACTS
from irs_lib.methods.table import METHODS, with_readings
from irs_lib.methods.vote import scattered
from irs_lib.model.cautions import warn_caller
from irs_lib.model.checks import one_of
from irs_lib.model.precoders import zf
from irs_lib.model.scenario import Scenario
from irs_lib.study.curves import as_curve
from irs_lib.study.sweep import Study

__all__ = ["OWNERS", "TIMING_LIMITS", "curves", "default_study", "defaults", "defined", "fewer"]

# The number of the notebook that computes each study.
OWNERS = {"fig2": "06", "fig3": "07", "iterations": "04", "metrics": "04", "timing": "08"}
# The largest N at which a method is timed. Beyond it, one draw takes from many seconds to hours.
TIMING_LIMITS = {"sdr": 256, "sdr-warm": 100, "path-following": 1024, "joint": 4096, "upper-bound": 4096}
PAPER_ITERATIONS = 5


def default_study(name: str, scenario: Scenario, trials: int, seed: int, **changed: Any) -> Study:
    """A notebook's study, from its default parameters and those `changed`.

    "timing" covers more methods than notebook 08 shows. It takes a twentieth of the `trials`, but at least five.
    """
    parameters = defaults(name) | changed
    sweeps_power = name in ("fig2", "metrics")
    powers_dbm = parameters["powers_dbm"] if sweeps_power else [parameters["power_dbm"]]
    axes: dict[str, Any] = {"power_dbm": [float(power_dbm) for power_dbm in powers_dbm]}
    if name in ("fig3", "timing"):
        axes["num_elements"] = parameters["element_counts"]

    if name == "timing":
        return _timing_study(scenario, trials, seed, axes)
    if name == "iterations":
        axes["iterations"] = parameters["iteration_counts"]
        return Study(scenario, defined(VARIANTS, scenario), trials, seed, **axes)
    if name == "metrics":
        axes["metric"] = ["direct", "rate", "sinr"]
        return Study(scenario, defined(VARIANTS, scenario), trials, seed, **axes)

    # Fig. 2 or Fig. 3
    if parameters.get("phase_bits"):
        axes["phase_bits"] = parameters["phase_bits"]
    element_counts = axes.get("num_elements", [scenario.num_elements])
    smallest = replace(scenario, num_elements=min(element_counts))  # if ZF exists here, it exists at every size
    num_iterations = parameters.get("num_iterations", PAPER_ITERATIONS)
    return Study(scenario, curves(parameters["methods"], smallest, num_iterations), trials, seed, **axes)


def curves(methods: list[Any], scenario: Scenario, num_iterations: int = PAPER_ITERATIONS) -> list[Any]:
    """The `defined` methods, with V = `num_iterations` in Algorithm 1 and in the textbook benchmarks.

    The name of a reading stands for its seven curves. Another function gets V if it has such an argument, with no
    default. One with a default keeps it, and a warning says if that differs.
    """
    listed = defined(with_readings(list(methods)), scenario)
    return [_with_iterations(as_curve(method), num_iterations) for method in listed]


def defaults(name: str) -> dict[str, Any]:
    """The shipped parameters of the notebook that computes this study."""
    number = OWNERS[one_of("study", name, OWNERS)]
    return cells.shipped_defaults(number)


def defined(methods: list[str], scenario: Scenario) -> list[str]:
    """The methods, less ZF if the users' channels are linearly dependent, as with more users than antennas."""
    if ZF in methods and not _zero_forcing_exists(scenario):
        return [method for method in methods if method != ZF]
    return list(methods)


def fewer(trials: int, factor: int, least: int = 2) -> int:
    """The draws of a costly side study: `trials / factor`, but no fewer than `least` if there are that many.

    A 95% interval spans ±9 standard deviations on two draws, ±1.2 on five and ±0.5 on twenty.
    """
    fewest = min(trials, least)
    return max(fewest, trials // factor)


def _timing_study(scenario: Scenario, trials: int, seed: int, axes: dict[str, Any]) -> Study:
    """`METHODS`, the benchmarks' other readings up to N = 100, and the bound, all timed."""
    benchmarks = [*SDR.values(), *PATH_FOLLOWING.values()]
    other_readings = [name for name in benchmarks if name not in METHODS]
    methods = defined([*METHODS, *other_readings, "upper-bound"], scenario)
    max_elements = TIMING_LIMITS | dict.fromkeys(other_readings, 100)
    draws = fewer(trials, 20, least=5)
    return Study(scenario, methods, draws, seed, max_elements=max_elements, timed=True, **axes)


def _with_iterations(curve: Any, num_iterations: int) -> Any:
    """The curve with V iterations, if it is Algorithm 1, a textbook benchmark, or a function that asks for V."""
    if "V" in inspect.signature(curve.function).parameters:
        return _with_argument_v(curve, num_iterations)
    if num_iterations == PAPER_ITERATIONS:
        return curve  # their own default, under which their results are stored
    if curve.name in VARIANTS:
        return curve.with_options(iterations=num_iterations)
    if curve.name in BENCHMARKS["textbook"]:
        return curve.with_options(rounds=num_iterations)
    return curve


def _with_argument_v(curve: Any, num_iterations: int) -> Any:
    if "V" not in curve.all_options():
        arguments = inspect.signature(curve.function).parameters.values()
        required = [each.name for each in arguments if each.default is each.empty and each.name not in FACTS]
        is_channel = len(required) == 4 and "V" in required[:3]  # as in a function of (U, V, D, rng)
        return curve if is_channel else curve.with_options(V=num_iterations)
    kept = curve.all_options()["V"]
    was_chosen = "V" in curve.options or "V" in getattr(curve.function, "keywords", {})
    if not was_chosen and not np.array_equal(kept, num_iterations):
        message = (
            f"method {curve.name!r} keeps its default V={kept!r}, while Algorithm 1 runs V={num_iterations} here. "
            "To receive the run's value, remove the default, as in `def mine(H, G, D, rng, *, V)`. "
            "To keep your own, give it as an option."
        )
        warn_caller(message, UserWarning)
    return curve


def _zero_forcing_exists(scenario: Scenario) -> bool:
    """Whether the users' effective channels are linearly independent, on one draw with patternless phases."""
    draw = scenario.draw(1)
    effective = draw.effective(scattered(draw))
    try:
        zf(effective)
    except ValueError:
        return False
    return True
