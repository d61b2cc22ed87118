"""Curves from a sweep's table, with one look a method everywhere."""

import itertools
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from irs_lib.study.curves import CurveLike, as_curve, named_curves
from irs_lib.study.statistics import interval_table, paired_gain, summarise

AXIS_LABELS = {
    "power_dbm": "Transmit power $P$ (dBm)",
    "num_elements": "Surface elements $N$",
    "iterations": "Iterations $V$",
    "rounds": "Rounds",
    "phase_bits": "Phase resolution (bits)",
    "estimation_nmse": "Estimation error (NMSE, linear)",
    "nmse_db": "Estimation error (NMSE, dB)",
    "rician_factor": "Rician factor (linear)",
    "element_spacing_wavelengths": "Element spacing (wavelengths)",
    "direct_loss_db": "Extra loss on the direct link (dB)",
    "min_rate": "Min-rate (bit/s/Hz)",
    "gain": "Paired gain (bit/s/Hz)",
    "seconds": "Time for one draw (s)",
}
HEADINGS = {"power_dbm": "{} dBm", "num_elements": "N = {}", "iterations": "V = {}", "nmse_db": "NMSE {} dB"}
# For methods outside the table, in hues that the table leaves free.
SPARE_LOOKS = [("#A50F15", "o"), ("#8C6D31", "X"), ("#17A5A5", "<"), ("#6B8E23", ">"), ("#E7298A", "h")]


def use_style() -> None:
    """The theme of every figure."""
    sns.set_theme("paper", "whitegrid", font="DejaVu Sans", font_scale=1.1)
    plt.rcParams.update({"figure.constrained_layout.use": True, "figure.dpi": 100, "grid.color": "0.92"})


def panels(count: int = 1, **options: Any) -> tuple[Figure, Any]:
    """A figure with `count` panels side by side and room for `finish`'s legend."""
    return plt.subplots(1, count, figsize=(min(3 + 3.7 * count, 11.5), 4.6), **options)


def curves(
    axes: Axes,
    table: pd.DataFrame,
    x: str,
    y: str = "min_rate",
    *,
    methods: Sequence[CurveLike] = (),
    scale: float = 1.0,
    spacing: str = "linear",
    ylabel: str = "",
) -> None:
    """Draw each method's mean of column `y` (times `scale`) against column `x`, with its 95% interval.

    `methods` supplies labels for methods outside the table. `spacing` is "linear", "log", or "even" for an axis
    that holds zero or infinity.
    """
    ticks = sorted(table[x].unique())
    looks = _looks(table, methods)
    for name, rows in summarise(table, y, ["method", x]).sort_values(x).groupby("method"):
        position = rows[x].map(ticks.index) if spacing == "even" else rows[x]
        axes.plot(position, scale * rows["mean"], **looks[name])
        axes.fill_between(position, scale * rows.low, scale * rows.high, color=looks[name]["color"], alpha=0.15, lw=0)
    if spacing == "log":
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if spacing != "linear" or len(ticks) <= 8:
        labels = ["∞" if tick == np.inf else f"{tick:g}".replace("-", "−") for tick in ticks]
        axes.set_xticks(range(len(ticks)) if spacing == "even" else ticks, labels)
    axes.set(xlabel=AXIS_LABELS.get(x, x), ylabel=ylabel or AXIS_LABELS.get(y, y))


def rate_against_time(axes: Axes, table: pd.DataFrame, baseline: str = "no-irs") -> None:
    """One marker a method: its paired gain over `baseline` against its time, from a timed table at one point."""
    gains, looks = summarise(paired_gain(table, baseline), "gain"), _looks(table, ())
    seconds = table.groupby("method").seconds.median()
    for row in gains.itertuples():
        look: dict[str, Any] = looks[row.method] | {"linestyle": "none", "markersize": 10}
        axes.plot(seconds[row.method], row.mean, **look)
        axes.vlines(seconds[row.method], row.low, row.high, color=look["color"], lw=1)
    axes.set(xscale="log", xlabel=AXIS_LABELS["seconds"], ylabel=f"Gain over {looks[baseline]['label']} (bit/s/Hz)")


def finish(figure: Figure, title: str, draws: int) -> Figure:
    """Add the title, the number of draws, and one legend below the panels."""
    lines = sorted((line for axes in figure.axes for line in axes.lines), key=lambda line: line.get_zorder())
    entries = {str(line.get_label()): line for line in lines if not str(line.get_label()).startswith("_")}
    columns = 4 if figure.get_figwidth() > 8 else 2 if len(entries) == 4 else 3
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns, frameon=False)
    figure.suptitle(f"{title}\nmeans of {draws} common draws, with 95% intervals", fontsize="medium")
    return figure


def rate_figure(
    table: pd.DataFrame, x: str, title: str = "", bandwidth_hz: float | None = None, methods: Sequence[CurveLike] = ()
) -> Figure:
    """Min-rate against `x`, and the paired gain over No-IRS (or else the first method). In Mbit/s given a bandwidth."""
    baseline = "no-irs" if (table.method == "no-irs").any() else table.method.iloc[0]
    scale, unit = (bandwidth_hz / 1e6, "Mbit/s") if bandwidth_hz else (1.0, "bit/s/Hz")
    gain_label = f"Paired gain over {_looks(table, methods)[baseline]['label']} ({unit})"
    figure, (left, right) = panels(2)
    curves(left, table, x, methods=methods, scale=scale, ylabel=f"Min-rate ({unit})")
    curves(right, paired_gain(table, baseline), x, "gain", methods=methods, scale=scale, ylabel=gain_label)
    return finish(figure, title, table.trial.nunique())


def gain_table(
    table: pd.DataFrame, across: str, value: str = "min_rate", digits: int = 2, methods: Sequence[CurveLike] = ()
) -> pd.DataFrame:
    """`interval_table` for reading: labels as rows, quantity and unit in the headers, and no rows of zeros."""
    cells, looks = interval_table(table, across, value, digits), _looks(table, methods)
    nonzero = table[value].ne(0).groupby(table.method).any()
    cells = cells.loc[[name for name in cells.index if nonzero[name] or not nonzero.any()]]
    return pd.DataFrame(
        cells.to_numpy(),
        [looks[name]["label"].replace(r"\$", "$") for name in cells.index],
        pd.Index([_heading(across, each) for each in cells.columns], name=AXIS_LABELS.get(value, value)),
    )


def _heading(column: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if column == "phase_bits":
        return "continuous" if value == np.inf else f"{value:g} bit{'s' * int(value != 1)}"
    pattern = HEADINGS.get(column, column.replace("_", " ") + " {}")
    return pattern.format("∞" if value == np.inf else f"{value:g}".replace("-", "−"))


def _looks(table: pd.DataFrame, methods: Sequence[CurveLike]) -> dict[Any, dict[str, Any]]:
    known = named_curves() | {method.name: method for method in map(as_curve, methods)}
    spare, looks = itertools.cycle(SPARE_LOOKS), {}
    for order, name in enumerate(table.method.unique()):
        method = known.get(name)
        colour, marker = (method.colour, method.marker or "o") if method and method.colour else next(spare)
        looks[name] = {
            "label": ((method.label if method else "") or name).replace("$", r"\$"),  # a label is text, not maths
            "color": colour,
            "marker": marker,
            "linestyle": method.dashes if method else "-",
            "markersize": 6.5,
            "markerfacecolor": colour if marker in (".", "*") else "none",
            "markeredgecolor": colour,
            "markeredgewidth": 1.1,
            "zorder": 2 + (list(known).index(name) if method else len(known) + order) / 100,  # also the legend's order
        }
    return looks
