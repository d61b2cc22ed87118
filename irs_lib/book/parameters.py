"""Reading notebook parameters in the forms that papermill delivers them."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from irs_lib.methods.table import BENCHMARKS, with_readings
from irs_lib.model import checks
from irs_lib.model.scenario import FIELD_CHECKS, PER_USER_FIELDS, POSITION_FIELDS
from irs_lib.study.curves import as_curve, named_curves
from irs_lib.study.workers import check_jobs

Reader = Callable[[str, Any], Any]
MAX_RANGE = 100_000


def _as_number(value: Any) -> Any:
    """YAML leaves 1e7 as text, and spells infinity .inf; a minus sign may be pasted from a page."""
    if isinstance(value, str):
        text = value.replace("−", "-").strip().lower().replace(".inf", "inf")
        with suppress(ValueError):
            return None if text in ("none", "null", "~", "") else int(text) if text.isdecimal() else float(text)
    return value


def _number(check: Reader) -> Reader:
    return lambda name, value: check(name, _as_number(value))


def _boolean(name: str, value: Any) -> bool:
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    return checks.boolean(name, words.get(str(value).strip().lower(), value))


def _text(name: str, value: Any) -> str:
    if not (isinstance(value, str | Path | None) or type(value) is int):  # -p turns a folder such as a date into one
        raise ValueError(
            f"{name} must be text, got {value!r}, which may not be what was typed (papermill reads 1.10 as "
            "1.1). Pass it with papermill's -r in place of -p, or in quotes in YAML."
        )
    return "" if value is None else str(value)


def _methods(name: str, value: Any) -> list:
    """Names of methods or of readings, or `Method` objects."""
    methods = with_readings(_items(name, value))
    for method in methods:
        as_curve(checks.one_of("method", method, named_curves() | BENCHMARKS) if isinstance(method, str) else method)
    checks.check_distinct(name, methods)
    return methods


def _items(name: str, value: Any) -> list:
    """The items of a list, of a single value, or of text such as "[1, 2]", "1 2" and MATLAB's "0:10:30"."""
    if isinstance(value, str):
        inner = re.sub(r"^\[(.*)\]$|^\((.*)\)$", r"\1\2", value.strip().strip("'\""), flags=re.DOTALL)
        inner = re.sub(r"\s*:\s*", ":", inner).strip().removesuffix(",")
        value = [item.strip("'\"") for item in re.split(r"\s*,\s*|\s+", inner)] if inner else []
    elif isinstance(value, int):
        first, step, last = value // 3600, value // 60 % 60, value % 60
        if 0 < first < last and step and (last - first) % step == 0:
            raise ValueError(
                f"{name} is {value}, which is also how YAML reads {first}:{step}:{last}. "
                f"Write {list(range(first, last + 1, step))}, or [{value}] if that is meant."
            )
    return [each for item in checks.as_list(value) for each in _expanded(name, item)]


def _expanded(name: str, item: Any) -> list:
    if not (isinstance(item, str) and re.fullmatch(r"[-−+.\deE]+(:[-−+.\deE]+){1,2}", item)):
        return [item]
    first, *steps, last = (_real(f"each part of {name} = {item}", part) for part in item.split(":"))
    step = steps[0] if steps else 1
    if not step or not 0 <= (last - first) / step < MAX_RANGE:
        raise ValueError(f"{name} = {item} must be first:step:last, with from 1 to {MAX_RANGE:,} values")
    return [round(first + index * step, 12) for index in range(math.floor((last - first) / step + 1e-9) + 1)]


def _list_of(read: Reader) -> Reader:
    def read_list(name: str, value: Any) -> list:
        items = [read(f"each of {name}", item) for item in _items(name, value)]
        checks.check_distinct(name, items)
        return items

    return read_list


def _per_user(name: str, value: Any) -> Any:
    """One number for all users, or a list. A list of one stays a list, so that its length is checked."""
    value = _as_number(value)
    items = [_as_number(item) for item in _items(name, value)]
    return FIELD_CHECKS[name](name, items if isinstance(value, Iterable) else value)


def _coordinates(name: str, value: Any) -> Any:
    """A point such as "0,0,25", or several as "[[60, 0], [70, 5]]" or "60 0; 70 5"."""
    if (value := _as_number(value)) is None:
        return None
    if isinstance(value, str):
        value = [row.strip("[]()'\" ") for row in re.split(r"[\])]\s*,?\s*[\[(]|;", value)]
    rows = [[_as_number(item) for item in _items(name, row)] for row in checks.as_list(value)]
    if all(len(row) == 1 for row in rows):  # the rows are the coordinates of one point
        rows = [[item for (item,) in rows]]
    return FIELD_CHECKS[name](name, rows[0] if len(rows) == 1 else rows)


def _phase_bits(name: str, value: Any) -> int:
    """0 is continuous, as are None and infinity, which `solve` and `sweep` use."""
    return 0 if value in (None, math.inf) else checks.whole_number(name, value, 0, checks.MAX_PHASE_BITS)


def _paths(name: str, value: Any) -> list[str]:
    """One path, or a list of them. Only brackets make a list, since a path may hold commas and spaces."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        value = [item.strip().strip("'\"") for item in value[1:-1].split(",")]
    return [path for item in checks.as_list(value) if (path := _text(name, item))]


_count, _real = _number(checks.whole_number), _number(checks.real_number)
READERS: dict[str, Reader] = {
    **{name: _per_user if name in PER_USER_FIELDS else _number(check) for name, check in FIELD_CHECKS.items()},
    **dict.fromkeys(["trials", "num_iterations"], _count),
    **dict.fromkeys(["element_counts", "iteration_counts"], _list_of(_count)),
    **dict.fromkeys([*POSITION_FIELDS.values(), "user_box_m"], _coordinates),
    **dict.fromkeys(["powers_dbm", "errors_db"], _list_of(_real)),
    **dict.fromkeys(["setup", "scheduler", "checkpoint", "bs_irs", "irs_ue", "direct", "cascade"], _text),
    **dict.fromkeys(["seed", "max_draws"], _number(partial(checks.whole_number, least=0))),
    **dict.fromkeys(["correlated", "use_stored"], _boolean),
    "out_dir": lambda name, value: "runs" if value is None else _text(name, value),
    "power_dbm": _real,
    "noise_dbm": _number(checks.or_none(checks.real_number)),
    "direct_losses_db": _list_of(_number(partial(checks.real_number, least=0))),
    "rician_factors": _list_of(_number(FIELD_CHECKS["rician_factor"])),
    "distance_factors": _list_of(_number(partial(checks.real_number, least=1e-3))),
    "guo_powers_dbm": _list_of(_real),
    "guo_element_counts": _list_of(_count),
    "phase_bits": _number(_phase_bits),
    "spacings_wavelengths": _list_of(_number(partial(checks.real_number, least=1e-3))),
    "bit_counts": _list_of(_number(partial(checks.whole_number, most=checks.MAX_PHASE_BITS))),
    "bandwidth_hz": _number(partial(checks.real_number, least=1)),
    "jobs": _number(lambda _, value: check_jobs(value)),
    "save_as": partial(checks.one_of, choices=["mat", "npz"]),
    "methods": _methods,
    "path": _paths,
}


def read_parameters(values: dict[str, Any]) -> None:
    """Check those of the `values` that are parameters, and convert them in place."""
    values.update({name: READERS[name](name, value) for name, value in values.items() if name in READERS})
