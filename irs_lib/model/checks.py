"""Checks on arguments and sizes. Each error names the argument, what came and what is expected."""

import difflib
import math
import re
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Annotated, Any, TypeVar

import numpy as np

__all__: list[str] = []

MAX_ANTENNAS = 1024
MAX_USERS = 256
MAX_ELEMENTS = 2**20
MAX_PHASE_BITS = 16
MAX_ENTRIES = 2**28  # complex numbers in one batch: 4 GiB, and about three times that while it is drawn

# Marks a field or an option that came after release 1.0. At its default it is left out of checkpoint keys and
# stored settings, so that older ones still match. Its default must therefore be the old behaviour.
_Value = TypeVar("_Value")
Later = Annotated[_Value, "later"]


def whole_number(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """Return `value` as an int in [least, most]. A float such as 1e3 counts; a boolean does not."""
    if _is_finite_number(value) and value == int(value) and least <= value <= most:
        return int(value)
    span = f"of at least {least}" if most == math.inf else f"from {least} to the limit of {most:,}"
    raise ValueError(f"{name} must be a whole number {span}, got {value!r}")


def real_number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    """Return `value` as a finite float in [least, most]."""
    if _is_finite_number(value) and least <= value <= most:
        return float(value)
    span = f" of at least {least:g}" if most == math.inf else f" from {least:g} to {most:g}"
    raise ValueError(f"{name} must be a finite number{span if least > -math.inf else ''}, got {value!r}")


def point(name: str, value: Any) -> tuple[float, ...]:
    """Return (x, y) or (x, y, z) as three floats; a missing z is 0."""
    if len(_items(value)) not in (2, 3):
        raise ValueError(f"{name} must be a point, (x, y) or (x, y, z), got {value!r}")
    return tuple(real_number(f"each coordinate of {name}", each) for each in [*_items(value), 0][:3])


def points(name: str, value: Any) -> tuple:
    """Return one `point`, or a list of them as a tuple."""
    rows = _items(value)
    return tuple(point(f"each of {name}", row) for row in rows) if any(map(_items, rows)) else point(name, value)


def sides(name: str, value: Any) -> tuple[float, ...]:
    """Return the two sides of a rectangle."""
    if len(_items(value)) != 2:
        raise ValueError(f"{name} must be two lengths, the full sides in x and y, got {value!r}")
    return tuple(real_number(f"each side of {name}", each, least=0) for each in _items(value))


def or_none(check: Callable) -> Callable:
    """The same check, but one that lets `None` through."""
    return lambda name, value: None if value is None else check(name, value)


def boolean(name: str, value: object) -> bool:
    """Return `value` if it is True or False."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be true or false, got {value!r}")


def one_of(name: str, value: object, choices: Iterable[str], advice: str = "") -> str:
    """Return `value` if it is among `choices`. If not, suggest the nearest, and give the `advice` or a list."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    advice = advice or f"Expected one of: {', '.join(choices) or '(none)'}"
    raise ValueError(f"unknown {name} {value!r}.{hint} {advice}")


def as_list(values: Any) -> list:
    """A list of plain Python values from any iterable, or from a single value."""
    values = values.tolist() if isinstance(values, np.ndarray) else values
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return [value.item() if isinstance(value, np.generic) else value for value in listed]


def check_distinct(name: str, values: list) -> None:
    """Refuse an empty list, or one with a repeat, which would count the same draws twice."""
    if not values:
        raise ValueError(f"{name} must list at least one value, got none")
    seen = set()
    for value in values:
        try:
            hash(key := value)
        except TypeError:  # such as a list, or a Method with its options
            key = (type(value), repr(value))
        if key in seen:
            raise ValueError(f"{name} must list no value twice, got {value!r:.80} twice")
        seen.add(key)


def check_name(what: str, name: object) -> None:
    """Refuse text that a spreadsheet could read as a formula, or a file system as a path."""
    if not (isinstance(name, str) and re.fullmatch(r"[^\W_][\w.+-]*", name)):
        raise ValueError(f"{what} must be a letter or digit followed by letters, digits or _.+-, got {name!r}")


def check_entries(what: str, entries: int, advice: str = "Use fewer draws at a time.") -> None:
    """Refuse, before allocating, anything of more than `MAX_ENTRIES` numbers."""
    if entries > MAX_ENTRIES:
        raise ValueError(f"{what} would hold {entries:,} numbers; the limit is {MAX_ENTRIES:,}. {advice}")


def entries_a_draw(num_antennas: int, num_elements: int, num_users: int) -> int:
    """The numbers in one draw's three links and its K × K gains."""
    return (num_elements + num_users) * (num_antennas + num_users)


def check_sizes(trials: int, num_antennas: int, num_elements: int, num_users: int) -> None:
    """Refuse channels that are empty or beyond the size limits."""
    whole_number("trials", trials)
    whole_number("num_antennas", num_antennas, most=MAX_ANTENNAS)
    whole_number("num_elements", num_elements, most=MAX_ELEMENTS)
    whole_number("num_users", num_users, most=MAX_USERS)
    check_entries(
        f"{trials:,} trials with M = {num_antennas}, N = {num_elements}, K = {num_users}",
        trials * entries_a_draw(num_antennas, num_elements, num_users),
        "Use fewer draws at a time; irs.sweep draws a Scenario in chunks.",
    )


def _items(value: Any) -> list:
    items = list(value) if isinstance(value, list | tuple) else np.asarray(value).tolist()
    return items if isinstance(items, list) else []


def _is_finite_number(value: Any) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and -math.inf < value < math.inf
