"""The axes of a sweep, and the order in which it visits their points."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

from irs_lib.model.scenario import Scenario

__all__: list[str] = []

SCENARIO_FIELDS = [field.name for field in fields(Scenario)]
SOLVE_SETTINGS = ["power_dbm", "noise_dbm", "phase_bits", "estimation_nmse"]

GridPoint = dict[str, Any]  # one value of each axis


def grid(
    axes: Mapping[str, list], method_names: Sequence[str], num_elements: int, max_elements: Mapping[str, Any]
) -> Iterator[tuple[str, GridPoint]]:
    """Each method's name at each point, in the order of the table's rows. `num_elements` is the source's own N."""
    for values in itertools.product(*axes.values()):
        point = dict(zip(axes, values, strict=True))
        for name in method_names:
            if point.get("num_elements", num_elements) <= float(max_elements.get(name, math.inf)):
                yield name, point


def is_option(axis: str, has_target: bool) -> bool:
    """Whether the axis sets an option of the methods. `sinr_db` is the target in a study of least power."""
    if axis == "sinr_db":
        return not has_target
    return axis not in SOLVE_SETTINGS and axis not in SCENARIO_FIELDS
