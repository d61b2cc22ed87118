"""The studies that one notebook computes and others borrow. Their axes are that notebook's own parameters."""

from dataclasses import replace
from typing import Any

from irs_lib.book import cells
from irs_lib.book.readings import BENCHMARKS, PATH_FOLLOWING, SDR, VARIANTS
from irs_lib.methods.table import METHODS, with_readings
from irs_lib.methods.vote import scattered
from irs_lib.model.checks import one_of
from irs_lib.model.precoders import zf
from irs_lib.model.scenario import Scenario
from irs_lib.study.curves import as_curve
from irs_lib.study.sweep import Study

OWNERS = {"fig2": "06", "fig3": "07", "iterations": "04", "metrics": "04", "timing": "08"}
# Beyond these sizes one draw takes from many seconds to hours, or shows nothing new.
TIMING_LIMITS = {"sdr": 256, "sdr-warm": 100, "path-following": 1024, "joint": 4096, "upper-bound": 4096}


def default_study(name: str, scenario: Scenario, trials: int, seed: int, **changed: Any) -> Study:
    """A notebook's study, from its default parameters and those `changed`.

    "timing" covers more methods than notebook 08 shows, and takes a twentieth of the `trials`, or five.
    """
    given = defaults(name) | changed
    axes: dict[str, Any] = {"power_dbm": [float(each) for each in _powers(name, given)]}
    if name in ("fig3", "timing"):
        axes["num_elements"] = given["element_counts"]
    if name == "timing":
        other_readings = [each for each in (*SDR.values(), *PATH_FOLLOWING.values()) if each not in METHODS]
        axes |= {"max_elements": TIMING_LIMITS | dict.fromkeys(other_readings, 100), "timed": True}
        timed = defined([*METHODS, *other_readings, "upper-bound"], scenario)
        return Study(scenario, timed, fewer(trials, 20, least=5), seed, **axes)
    if name in ("iterations", "metrics"):
        axes |= {"metric": ["direct", "rate", "sinr"]} if name == "metrics" else {name: given["iteration_counts"]}
        return Study(scenario, defined(VARIANTS, scenario), trials, seed, **axes)

    if given.get("phase_bits"):
        axes["phase_bits"] = given["phase_bits"]
    smallest = replace(scenario, num_elements=min(axes.get("num_elements", [scenario.num_elements])))
    return Study(scenario, curves(given["methods"], smallest, given.get("num_iterations", 5)), trials, seed, **axes)


def curves(methods: list[Any], scenario: Scenario, num_iterations: int = 5) -> list[Any]:
    """The `defined` methods, with V = `num_iterations` in Algorithm 1 and in the textbook benchmarks."""
    found = [as_curve(method) for method in defined(with_readings(list(methods)), scenario)]
    if num_iterations == 5:  # they stay the curves that are stored
        return found
    option = dict.fromkeys(VARIANTS, "iterations") | dict.fromkeys(BENCHMARKS["textbook"], "rounds")
    return [each.with_options(**{option[each.name]: num_iterations}) if each.name in option else each for each in found]


def defaults(name: str) -> dict[str, Any]:
    """The shipped parameters of the notebook that computes this study."""
    number = OWNERS[one_of("study", name, OWNERS)]
    return next(values for stem, values in cells.recorded().items() if stem.startswith(number))


def defined(methods: list[str], scenario: Scenario) -> list[str]:
    """The methods, less ZF if the users' channels are linearly dependent, as with more users than antennas."""
    if "allocation-zf" in methods:
        draw = scenario.draw(1)
        try:
            zf(draw.effective(scattered(draw)))
        except ValueError:
            return [name for name in methods if name != "allocation-zf"]
    return list(methods)


def fewer(trials: int, factor: int, least: int = 2) -> int:
    """The draws of a costly side study: `trials / factor`, but no fewer than `least` if there are that many.

    A 95% interval spans ±9 standard deviations on two draws, ±1.2 on five and ±0.5 on twenty.
    """
    return max(min(trials, least), trials // factor)


def _powers(name: str, given: dict[str, Any]) -> list[float]:
    return given["powers_dbm"] if name in ("fig2", "metrics") else [given["power_dbm"]]
