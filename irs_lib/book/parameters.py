"""Reading notebook parameters in the forms that papermill, the command line and set-ups deliver them."""

import math
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from irs_lib.methods.table import GROUPS, with_readings
from irs_lib.methods.user_file import names_code_file
from irs_lib.model import checks
from irs_lib.model.objectives import SumRate
from irs_lib.model.scenario import FIELD_CHECKS, PER_USER_FIELDS, POSITION_FIELDS
from irs_lib.study.curves import as_curve, named_curves
from irs_lib.study.workers import check_jobs

__all__ = ["READERS", "read_parameters"]

Reader = Callable[[str, Any], Any]  # from a parameter's name and what was typed to the checked value
MAX_RANGE = 100_000
QUOTES = "'\""
RANGE_PATTERN = r"[-−+.\deE]+(:[-−+.\deE]+){1,2}"
WHERE_LISTED = "A notebook lists its parameters in its first cell, and setups/paper.yaml lists those of the scenario."
BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def read_parameters(values: dict[str, Any]) -> None:
    """Check those of the `values` that are parameters, and convert them in place."""
    for name, value in values.items():
        if name in READERS:
            values[name] = READERS[name](name, value)


def items_of(name: str, value: Any) -> list:
    """The items of a list, of a single value, or of text such as "[1, 2]", "1 2" and MATLAB's "0:10:30"."""
    items = _split(value) if isinstance(value, str) else checks.as_list(value)
    return [each for item in items for each in _expanded(name, item)]


def range_warning(name: str, value: Any) -> str:
    """A sentence if a list arrived as one number that YAML may have made from a range, and "" otherwise."""
    parts = _range_behind(value) if name in LIST_ITEM_READERS else []
    return _range_advice(name, value, parts) if parts else ""


def _as_number(value: Any) -> Any:
    """YAML leaves 1e7 as text, and spells infinity .inf; a minus sign may be pasted from a page."""
    if not isinstance(value, str):
        return value
    text = value.strip().lower().replace("−", "-").replace(".inf", "inf")
    if text in ("none", "null", "~", ""):
        return None
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return value


def _number(check: Callable[..., Any], **limits: float) -> Reader:
    def read_number(name: str, value: Any) -> Any:
        return check(name, _as_number(value), **limits)

    return read_number


def _boolean(name: str, value: Any) -> bool:
    word = str(value).strip().lower()
    return checks.boolean(name, BOOLEANS.get(word, value))


def _text(name: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str | Path) or type(value) is int:  # -p turns a folder named after a date into a number
        return str(value)
    raise ValueError(
        f"{name} must be text, got {value!r}, which may not be what was typed (papermill reads 1.10 as "
        "1.1). Pass it with papermill's -r in place of -p, or in quotes in YAML."
    )


def _out_dir(name: str, value: Any) -> str:
    return "runs" if value is None else _text(name, value)


def method_items(name: str, value: Any) -> list:
    """The items of a list of methods, unchecked. A file's path may hold spaces, so then only commas part them."""
    if isinstance(value, str) and any(map(names_code_file, items_of(name, value))):
        return _split(value, separator=r"\s*,\s*")
    return items_of(name, value)


def _methods(name: str, value: Any) -> list:
    """Names of methods or of readings, functions in files such as "mine.py:mine", or `Method` objects."""
    methods = with_readings(method_items(name, value))
    for method in methods:
        if isinstance(method, str) and not names_code_file(method):
            checks.one_of("method", method, named_curves() | GROUPS)
        as_curve(method)
    checks.check_distinct(name, methods)
    return methods


def _split(text: str, separator: str = r"\s*,\s*|\s+") -> list[str]:
    text = text.strip().strip(QUOTES)
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1]
    text = re.sub(r"\s*:\s*", ":", text)
    text = text.strip().removesuffix(",")
    items = re.split(separator, text) if text else []
    return [item.strip(QUOTES) for item in items]


def _expanded(name: str, item: Any) -> list:
    """The values of a range "first:last" or "first:step:last"; any other item stands for itself."""
    if not (isinstance(item, str) and re.fullmatch(RANGE_PATTERN, item)):
        return [item]
    first, *steps, last = [_real(f"each part of {name} = {item}", part) for part in item.split(":")]
    step = steps[0] if steps else 1
    if not step or not 0 <= (last - first) / step < MAX_RANGE:
        raise ValueError(f"{name} = {item} must be first:step:last, with from 1 to {MAX_RANGE:,} values")
    count = math.floor((last - first) / step + 1e-9) + 1
    return [round(first + index * step, 12) for index in range(count)]


def _range_behind(value: Any) -> list[int]:
    """The parts of the rising range, if there is one, that YAML reads as this whole number in base 60."""
    if type(value) is not int or abs(value) < 60:
        return []
    sign = 1 if value > 0 else -1
    rest, last = divmod(abs(value), 60)
    if rest < 60:
        parts = [sign * rest, last]
    else:
        first, step = divmod(rest, 60)
        parts = [sign * first, step, last]
    is_rising = parts[0] < last and 0 not in parts[1:-1]
    return parts if is_rising else []


def _range_advice(name: str, value: int, parts: list[int]) -> str:
    spelling = ":".join(map(str, parts))
    return (
        f"{name} is {value}, which is also how YAML reads {spelling}. In a file for papermill's -f, a range needs "
        f'quotes: write "{spelling}", or [{value}] if that one value is meant.'
    )


def _refuse_certain_range(name: str, value: Any) -> None:
    """Refuse a number that can hardly be anything but a range. `range_warning` speaks of the doubtful ones."""
    parts = _range_behind(value)
    if len(parts) == 3:
        first, step, last = parts
        is_certain = value < 0 or (last - first) % step == 0
    else:
        is_certain = bool(parts) and value < -1000  # no level in dB is so low
    if is_certain:
        raise ValueError(_range_advice(name, value, parts))


def _list(name: str, value: Any) -> list:
    _refuse_certain_range(name, value)
    read_item = LIST_ITEM_READERS[name]
    items = [read_item(f"each of {name}", item) for item in items_of(name, value)]
    checks.check_distinct(name, items)
    return items


def _per_user(name: str, value: Any) -> Any:
    """One number for all users, or a list. A list of one stays a list, so that its length is checked."""
    value = _as_number(value)
    _refuse_certain_range(name, value)
    if isinstance(value, Iterable):
        value = [_as_number(item) for item in items_of(name, value)]
    return FIELD_CHECKS[name](name, value)


def _coordinates(name: str, value: Any) -> Any:
    """A point such as "0,0,25", or several as "[[60, 0], [70, 5]]", "[(60, 0), (70, 5)]" or "[60 0; 70 5]"."""
    value = _as_number(value)
    if value is None:
        return None
    if isinstance(value, list) and any(isinstance(item, str) and re.search(r"[();]", item) for item in value):
        value = ", ".join(map(str, value))  # YAML knows neither sign, and has cut the text at every comma
    if isinstance(value, str):
        rows = re.split(r"[\])]\s*[,;]?\s*[\[(]|;", value)
        value = [row.strip("[]() " + QUOTES) for row in rows]
    points = [[_as_number(item) for item in items_of(name, row)] for row in checks.as_list(value)]
    if all(len(point) == 1 for point in points):  # the rows are the coordinates of one point
        points = [[coordinate for (coordinate,) in points]]
    return FIELD_CHECKS[name](name, points[0] if len(points) == 1 else points)


def _phase_bits(name: str, value: Any) -> int:
    """0 is continuous, as are None and infinity, which `solve` and `sweep` use."""
    if value in (None, math.inf):
        return 0
    return checks.whole_number(name, value, 0, checks.MAX_PHASE_BITS)


def _paths(name: str, value: Any) -> list[str]:
    """One path, or a list of them. Only brackets make a list, since a path may hold commas and spaces."""
    if isinstance(value, str) and value[:1] + value[-1:] in ("[]", "()"):  # papermill hands a tuple on as text
        items = re.findall(r"""\s*('[^']*'|"[^"]*"|[^,]+)""", value[1:-1])
        value = [item.strip().strip(QUOTES) for item in items]
    paths = [_text(name, item) for item in checks.as_list(value)]
    return [path for path in paths if path]


def _weights(name: str, value: Any) -> list[float] | None:
    if _as_number(value) is None:
        return None
    return list(SumRate([_as_number(item) for item in items_of(name, value)]).weights)


def _parts_left_out(name: str, value: Any) -> list[str]:
    items = [] if value is None else items_of(name, value)
    return [checks.one_of(f"value of {name}", item, ["joint", "upper-bound", "position"]) for item in items]


def _jobs(name: str, value: Any) -> int:
    return check_jobs(_as_number(value))


_count = _number(checks.whole_number)
_real = _number(checks.real_number)
_positive = _number(checks.real_number, least=1e-3)

LIST_ITEM_READERS: dict[str, Reader] = {
    **dict.fromkeys(["element_counts", "iteration_counts", "guo_element_counts"], _count),
    **dict.fromkeys(["powers_dbm", "errors_db", "guo_powers_dbm", "surface_places", "sinrs_db"], _real),
    **dict.fromkeys(["distance_factors", "spacings_wavelengths"], _positive),
    "direct_losses_db": _number(checks.real_number, least=0),
    "rician_factors": _number(FIELD_CHECKS["rician_factor"]),
    "bit_counts": _number(checks.whole_number, most=checks.MAX_PHASE_BITS),
}
READERS: dict[str, Reader] = {
    **{name: _number(check) for name, check in FIELD_CHECKS.items()},
    **dict.fromkeys(PER_USER_FIELDS, _per_user),
    **dict.fromkeys([*POSITION_FIELDS.values(), "user_box_m"], _coordinates),
    **dict.fromkeys(LIST_ITEM_READERS, _list),
    **dict.fromkeys(["trials", "timed_trials", "num_iterations"], _count),
    **dict.fromkeys(["setup", "scheduler", "checkpoint", "bs_irs", "irs_ue", "direct", "cascade"], _text),
    **dict.fromkeys(["seed", "max_draws"], _number(checks.whole_number, least=0)),
    **dict.fromkeys(["correlated", "use_stored"], _boolean),
    "out_dir": _out_dir,
    **dict.fromkeys(["power_dbm", "sinr_db"], _real),
    "objective": partial(checks.one_of, choices=["min-rate", "sum-rate", "least-power"]),
    "weights": _weights,
    "estimation_nmse": _number(checks.real_number, least=0),
    "leave_out": _parts_left_out,
    "noise_dbm": _number(checks.or_none(checks.real_number)),
    "phase_bits": _number(_phase_bits),
    "bandwidth_hz": _number(checks.real_number, least=1),
    "jobs": _jobs,
    "save_as": partial(checks.one_of, choices=["mat", "npz"]),
    "methods": _methods,
    "path": _paths,
}
