"""The label, colour, marker and dashes of each curve in a sweep's table."""

import itertools
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from matplotlib.mathtext import MathTextParser

from irs_lib.book.readings import BASELINES, BENCHMARKS, VARIANTS
from irs_lib.study.curves import UPPER_BOUND, CurveLike, as_curve, named_curves

__all__: list[str] = []

NO_LOOK = {"label": "", "colour": "", "marker": "", "dashes": ""}
FLOOR_LABEL = "Lower bound"  # the upper bound on the rate is a lower bound on the power
SOLID_MARKERS = (".", "*", "d", ">", "P")  # the others are outlines, so that coinciding curves stay visible

# A method that declares no look gets a spare colour and a half-filled marker. No method of the library has either.
# Both lists have a prime length, so that names which differ in one character, such as v1 and v2, differ in both.
SPARE_COLOURS = [
    "#17A5A5", "#E7298A", "#6B8E23", "#1A237E", "#FF6F59", "#37474F", "#8A5CF5", "#B8A000", "#E41A1C", "#5FB000",
    "#8D6E63",
]  # fmt: skip
SPARE_MARKERS = [(shape, half) for half in ("left", "bottom", "right", "top") for shape in "os^Dvp"][:23]


def label(name: str) -> str:
    """What legends and tables call the library's method of this name."""
    curve = named_curves().get(name)
    return curve.label if curve and curve.label else name


def declared(table: pd.DataFrame, methods: Sequence[CurveLike] = ()) -> dict[str, dict[str, Any]]:
    """By name, the `label`, `colour`, `marker` and `dashes` of each curve in the table; an unset one is empty.

    They come from `methods`, else from the sweep's own record in `table.attrs`, else from the library by name.
    Curves that share a label have their names added to it.
    """
    known = {name: curve.look() for name, curve in named_curves().items()}
    known.update(table.attrs.get("looks", {}))
    for method in methods:
        if not isinstance(method, str):
            curve = as_curve(method)
            known[curve.name] = curve.look()

    looks = {}
    for name in table.method.unique():
        looks[name] = dict(known.get(name) or NO_LOOK)
        looks[name]["label"] = looks[name]["label"] or name
        if "least_power_dbm" in table and looks[name]["label"] == UPPER_BOUND.label:
            looks[name]["label"] = FLOOR_LABEL
    uses = Counter(look["label"] for look in looks.values())
    for name, look in looks.items():
        if uses[look["label"]] > 1 and look["label"] != name:
            look["label"] += f" ({name})"
    return looks


def line_styles(table: pd.DataFrame, methods: Sequence[CurveLike] = ()) -> dict[Any, dict[str, Any]]:
    """By name, the keyword arguments of `Axes.plot` for each curve.

    A colour or marker that a method does not declare follows from its name, and so is the same in every figure.
    Should two names in one table lead to the same colour and marker, the later in the alphabet takes another marker.
    """
    looks = declared(table, methods)
    legend_order = _legend_order(list(looks))
    styles = {}
    taken = set()
    for name in sorted(looks):
        look = looks[name]
        number = int.from_bytes(look.get("look_of", name).encode())
        colour = look["colour"] or SPARE_COLOURS[number % len(SPARE_COLOURS)]
        if look["marker"]:
            marker = look["marker"]
            fill = "full" if marker in SOLID_MARKERS else "none"
        else:
            marker, fill = next(spare for spare in _spare_markers(number) if (str(colour), spare) not in taken)
            taken.add((str(colour), (marker, fill)))
        dashes = look["dashes"] or "-"
        styles[name] = {
            "label": as_text(look["label"]),
            "gid": name,  # marks a method's line for the legend, whatever its label
            "color": colour,
            "marker": marker,
            "fillstyle": fill,
            "linestyle": tuple(dashes) if isinstance(dashes, list) else dashes,  # JSON stores a tuple as a list
            "markersize": 8.5 if marker in ("*", "1") else 6.5,
            "markeredgecolor": colour,
            "markeredgewidth": 0.4 if marker in SOLID_MARKERS and marker != "." else 1.1,
            "zorder": 2 + legend_order.index(name) / 1000,  # a legend lists the curves in this order
        }
    return {name: styles[name] for name in looks}


def as_text(text: str) -> str:
    """The text for Matplotlib: a line that is valid mathematics is typeset, and any other is shown as typed."""
    lines = [line if is_mathematics(line) else re.sub(r"(?<!\\)\$", r"\\$", line) for line in text.split("\n")]
    return "\n".join(lines)


def wrapped(text: str, width: int) -> str:
    """The text in lines of at most `width` characters, with no break inside a formula."""
    glued = re.sub(r"(?<!\\)\$.*?(?<!\\)\$", lambda formula: formula[0].replace(" ", "\0"), text)
    options: dict[str, Any] = {"break_on_hyphens": False, "break_long_words": "$" not in text}
    lines = [textwrap.fill(line, width, **options) for line in glued.split("\n")]
    return "\n".join(lines).replace("\0", " ")


def is_mathematics(line: str) -> bool:
    """Whether Matplotlib can typeset the parts of the line that stand between dollar signs."""
    dollars = re.findall(r"(?<!\\)\$", line)
    holds_prices = re.search(r"\$\d[^$\\]*[\s-]\$\d", line)  # as in "$5 or $10"
    if not dollars or len(dollars) % 2 or holds_prices:
        return False
    try:
        MathTextParser("path").parse(line)
    except ValueError:
        return False
    return True


def _legend_order(names: list[str]) -> list[str]:
    """The paper's methods, then the library's others, then the rest of the `names`."""
    order = [*BASELINES, *VARIANTS]
    for pair in BENCHMARKS.values():
        order += pair
    order += [*named_curves(), *names]
    return list(dict.fromkeys(order))


def _spare_markers(number: int) -> Iterator[tuple[str, str]]:
    """Shapes with their fills: the one for this number, then the other spare ones, then numerals without end."""
    first = number % len(SPARE_MARKERS)
    yield from SPARE_MARKERS[first:]
    yield from SPARE_MARKERS[:first]
    for numeral in itertools.count(1):
        yield f"${numeral}$", "full"
