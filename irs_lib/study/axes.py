"""Reading and checking the axes that a user gives to a sweep."""

import inspect
import math
from collections.abc import Sequence
from typing import Any

from irs_lib.methods.method import Curve, Method
from irs_lib.methods.problem import FACTS
from irs_lib.model.cautions import warn_caller
from irs_lib.model.channels import Channels
from irs_lib.model.checks import as_list, check_distinct, check_name, one_of
from irs_lib.model.objectives import MIN_RATE, LeastPower, Objective
from irs_lib.model.scenario import DISTANCE_FIELDS, POSITION_FIELDS, Scenario
from irs_lib.study.grid import SCENARIO_FIELDS, SOLVE_SETTINGS, is_option

__all__: list[str] = []

TEXT_FIELDS = ["irs_plane", "bs_axis"]


def read_axes(
    given: dict[str, Any], source: Scenario | Channels, methods: Sequence[Curve]
) -> tuple[Objective, dict[str, list]]:
    """The objective among a study's keyword arguments, and its axes, each with a list of values."""
    given = dict(given)
    options = {option for method in methods for option in method.all_options()}

    objective: Objective = MIN_RATE
    if isinstance(given.get("objective"), Objective):
        objective = given.pop("objective")
    elif "objective" in given and "objective" not in options:  # a user's method may have an option of that name
        raise ValueError(f"objective must be one irs.SumRate(...) or irs.LeastPower(...), got {given['objective']!r}")

    if isinstance(source, Channels) and source.noise_dbm is not None:
        given.setdefault("noise_dbm", source.noise_dbm)  # as an axis, it enters the stored settings

    axes: dict[str, list] = {"power_dbm": [30.0]}
    if isinstance(objective, LeastPower):
        _check_least_power_axes(given)
        axes = {"sinr_db": list(objective.sinr_db)}

    scenario_fields = SCENARIO_FIELDS if isinstance(source, Scenario) else []
    for name, values in given.items():
        one_of("axis", name, [*SOLVE_SETTINGS, *scenario_fields, *sorted(options)])
        _check_not_a_position(name, source)
        axes[name] = _checked_values(name, values, may_be_text=name in [*options, *TEXT_FIELDS])
    return objective, axes


def flat_axes(axes: dict[str, list], methods: Sequence[Curve], objective: Objective) -> dict[str, list[str]]:
    """For each method that lacks some of the swept options, the names of those. Its curve along them is flat.

    It warns if that method has other options, since one of them may be the same thing under another name.
    """
    swept_options = [axis for axis in axes if is_option(axis, isinstance(objective, LeastPower))]
    flat = {}
    for method in methods:
        lacking = [option for option in swept_options if option not in method.all_options()]
        if lacking and _takes_any_keyword(method):
            raise ValueError(
                f"method {method.name!r} takes any keyword, so it is unclear whether the axis {lacking[0]} is meant "
                f"for it. If so, give its function a parameter {lacking[0]} with a default; if not, sweep it apart."
            )
        if lacking:
            flat[method.name] = lacking
            _warn_of_flat_curve(method, lacking)
    return flat


def _warn_of_flat_curve(method: Curve, lacking: list[str]) -> None:
    options = [option for option in method.all_options() if option not in FACTS]
    if options and isinstance(method, Method):  # the bound holds for every value of every option
        message = (
            f"method {method.name!r} has no option {' or '.join(lacking)}, so its curve along that axis is flat. "
            f"Its options are {', '.join(options)}. If one of them means the same, sweep it in a study of its own."
        )
        warn_caller(message, UserWarning)


def _takes_any_keyword(method: Curve) -> bool:
    parameters = inspect.signature(method.function).parameters.values()
    return any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)


def _check_least_power_axes(given: dict[str, Any]) -> None:
    if "power_dbm" in given:
        raise ValueError("power_dbm cannot be given under irs.LeastPower, since the power is what the sweep finds")
    if "sinr_db" in given:
        raise ValueError("the targets belong in the objective, as in objective=irs.LeastPower(sinr_db=[0, 10])")


def _check_not_a_position(name: str, source: Scenario | Channels) -> None:
    """Refuse a position as an axis, since its three coordinates would be taken for three values."""
    fixed = [*POSITION_FIELDS.values(), "user_box_m"]
    if isinstance(source, Scenario) and source.bs_position_m:
        fixed += DISTANCE_FIELDS.values()
    if name in fixed:
        raise ValueError(
            f"{name} cannot be an axis: positions and the box belong in the Scenario, where they replace the "
            "distances. docs/recipes.md shows how to walk a user along a line."
        )


def _checked_values(name: str, given: Any, may_be_text: bool) -> list:
    values = as_list(given)
    if name == "phase_bits":  # None and infinity both mean continuous phases, but only a number fits in a table
        values = [math.inf if value is None else value for value in values]
    check_distinct(name, values)
    for value in values:
        if isinstance(value, str) and may_be_text:
            check_name(f"a value of {name}", value)
        elif not isinstance(value, int | float):
            raise ValueError(f"{name} must be a number or a list of numbers, got {value!r}")
    return values
