"""The label, colour, marker and dashes of each curve in a sweep's table."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd
from matplotlib.mathtext import MathTextParser

from irs_lib.book.readings import BASELINES, BENCHMARKS, VARIANTS
from irs_lib.study.curves import CurveLike, as_curve, named_curves

UNSET = dict.fromkeys(["label", "colour", "marker", "dashes"], "")
SOLID_MARKERS = (".", "*", "d", ">", "P")  # the others are outlines, so that coinciding curves stay visible
# For methods outside the table: hues that it leaves free, and half-filled markers, of which it has none.
SPARE_COLOURS = ["#17A5A5", "#6B8E23", "#E7298A", "#37474F", "#B8A000"]
SPARE_MARKERS = [("o", "left"), ("s", "bottom"), ("^", "right"), ("D", "top"), ("v", "left")]


def label(name: str) -> str:
    """What legends and tables call the library's method of this name."""
    return getattr(named_curves().get(name), "label", "") or name


def declared(table: pd.DataFrame, methods: Sequence[CurveLike] = ()) -> dict[str, dict[str, Any]]:
    """By name, the `label`, `colour`, `marker` and `dashes` of each curve that ran; an unset one is empty.

    They come from `methods`, else from the sweep's own record in `table.attrs`, else from the library by name.
    """
    given = [as_curve(method) for method in methods if not isinstance(method, str)]
    known = {name: curve.look() for name, curve in named_curves().items()} | table.attrs.get("looks", {})
    known |= {curve.name: curve.look() for curve in given}
    looks = {name: dict(known.get(name) or UNSET) for name in table.method.unique()}
    uses = Counter(look["label"] or name for name, look in looks.items())
    for name, look in looks.items():
        text = look["label"] or name
        look["label"] = f"{text} ({name})" if uses[text] > 1 and text != name else text
    return looks


def line_styles(table: pd.DataFrame, methods: Sequence[CurveLike] = ()) -> dict[Any, dict[str, Any]]:
    """By name, the keyword arguments of `Axes.plot` for each curve."""
    looks, styles = declared(table, methods), {}
    order = list(dict.fromkeys(itertools.chain(BASELINES, VARIANTS, *BENCHMARKS.values(), named_curves(), looks)))
    colours, markers = itertools.cycle(SPARE_COLOURS), _spare_markers()
    for name, look in looks.items():
        colour = look["colour"] or next(colours)
        marker, fill = look["marker"], "full" if look["marker"] in SOLID_MARKERS else "none"
        if not marker:
            marker, fill = next(markers)
        styles[name] = {
            "label": as_text(look["label"]),
            "gid": name,  # marks a method's line for the legend, whatever its label
            "color": colour,
            "marker": marker,
            "fillstyle": fill,
            "linestyle": tuple(look["dashes"]) if isinstance(look["dashes"], list) else look["dashes"] or "-",
            "markersize": 8.5 if marker in ("*", "1") else 6.5,
            "markeredgecolor": colour,
            "markeredgewidth": 0.4 if marker in SOLID_MARKERS[1:] else 1.1,
            "zorder": 2 + order.index(name) / 1000,  # also the legend's order
        }
    return styles


def as_text(text: str) -> str:
    """The text for Matplotlib: a line that is valid mathematics is typeset, and any other is shown as typed."""
    return "\n".join(map(_line_as_text, text.split("\n")))


def _line_as_text(line: str) -> str:
    dollars = list(re.finditer(r"(?<!\\)\$", line))
    prices = re.search(r"\$\d[^$\\]*[\s-]\$\d", line)  # as in "$5 or $10"
    if dollars and len(dollars) % 2 == 0 and not prices:
        with suppress(ValueError):
            MathTextParser("path").parse(line)
            return line
    return re.sub(r"(?<!\\)\$", r"\\$", line)


def _spare_markers() -> Iterator[tuple[str, str]]:
    yield from SPARE_MARKERS
    yield from ((f"${number}$", "full") for number in itertools.count(len(SPARE_MARKERS) + 1))
