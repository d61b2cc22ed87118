"""A sweep's table as curves, and as a table for reading."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from irs_lib.book.labels import AXIS_LABELS as AXIS_LABELS
from irs_lib.book.labels import HEADINGS as HEADINGS
from irs_lib.book.labels import axis_label, typeset
from irs_lib.book.labels import heading as heading
from irs_lib.book.looks import as_text, declared, line_styles
from irs_lib.book.looks import label as label
from irs_lib.model.checks import one_of
from irs_lib.study.curves import CurveLike
from irs_lib.study.statistics import interval_table, paired_gain, summarise

COLUMN_WIDTH_INCHES, COLUMN_FONT_POINTS = 3.5, 8
EMBEDDED_FONTS: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}  # IEEE's check rejects the default, Type 3
plt.rcParams.update(EMBEDDED_FONTS)  # Matplotlib reads this when the user saves, so it cannot be set figure by figure


def use_style() -> None:
    """The theme of every figure."""
    rc = {
        "figure.dpi": 100, "figure.constrained_layout.use": True, "axes.titlesize": "medium", "axes.linewidth": 1,
        "lines.linewidth": 1.2, "lines.markersize": 4.8, "grid.color": "0.92", "grid.linewidth": 0.8,
    }  # fmt: skip
    sns.set_theme(style="whitegrid", font="DejaVu Sans", font_scale=0.88, color_codes=False, rc=rc | EMBEDDED_FONTS)


def panels(count: int = 1, **options: Any) -> tuple[Figure, Any]:
    """A figure with `count` panels side by side and room for `finish`'s legend."""
    plt.rcParams.update(EMBEDDED_FONTS)  # a style of the user's own may have reset them
    options.setdefault("layout", "constrained")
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
    geometric: bool = False,
) -> None:
    """Draw each method's mean of column `y` (times `scale`) against column `x`, with its 95% interval.

    `methods` supplies labels for methods outside the table. `spacing` is "linear", "log" or "even", which an axis of
    text or with infinity always gets. `geometric` averages the logarithms and draws on a log scale, as suits times.
    """
    ticks = sorted(table[one_of("column", x, table.columns)].unique())
    if any(isinstance(tick, str) or np.isinf(tick) for tick in ticks):
        spacing = "even"
    looks = line_styles(table, methods)
    means = summarise(table.assign(**{y: np.log(table[y])}) if geometric else table, y, ["method", x])
    if geometric:
        means[["mean", "low", "high"]] = np.exp(means[["mean", "low", "high"]])
        axes.set_yscale("log")
    for name, rows in means.sort_values(x).groupby("method"):
        position = rows[x].map(ticks.index) if spacing == "even" else rows[x]
        axes.plot(position, scale * rows["mean"], **looks[name])
        interval = position, scale * rows.low, scale * rows.high
        if len(rows) > 1:
            axes.fill_between(*interval, color=looks[name]["color"], alpha=0.15, lw=0)
        else:
            axes.vlines(*interval, color=looks[name]["color"], lw=1)
    mark_axis(axes, x, ticks, spacing)
    axes.set_ylabel(as_text(ylabel or axis_label(y)))


def mark_axis(axes: Axes, x: str, ticks: Sequence[float], spacing: str = "linear") -> None:
    """Name the horizontal axis after column `x`, and put its ticks at the points that were run."""
    if spacing == "log":
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if spacing != "linear" or len(ticks) <= 8:
        axes.set_xticks(range(len(ticks)) if spacing == "even" else ticks, [typeset(tick) for tick in ticks])
    axes.set_xlabel(as_text(axis_label(x)))


def rate_against_time(axes: Axes, table: pd.DataFrame, baseline: str = "no-irs") -> None:
    """One marker a method: its paired gain over `baseline` against its time, from a timed table at one point."""
    gains, looks = summarise(paired_gain(table, baseline), "gain"), line_styles(table)
    seconds = table.groupby("method").seconds.median()
    for row in gains.itertuples():
        look: dict[str, Any] = looks[row.method] | {"linestyle": "none", "markersize": 10}
        axes.plot(seconds[row.method], row.mean, **look)
        axes.vlines(seconds[row.method], row.low, row.high, color=look["color"], lw=1)
    axes.set(xscale="log", xlabel=AXIS_LABELS["seconds"], ylabel=f"Gain over {looks[baseline]['label']} (bit/s/Hz)")


def rate_unit(bandwidth_hz: float | None) -> tuple[float, str]:
    """The factor on bit/s/Hz and the unit that a figure shows: Mbit/s given a bandwidth."""
    return (bandwidth_hz / 1e6, "Mbit/s") if bandwidth_hz else (1.0, "bit/s/Hz")


def second_unit(axes: Axes, bandwidth_hz: float) -> None:
    """Add a scale in bit/s/Hz on the right of a panel that is in Mbit/s."""
    bandwidth_mhz = bandwidth_hz / 1e6
    scale = axes.secondary_yaxis("right", (lambda y: y / bandwidth_mhz, lambda y: y * bandwidth_mhz))  # type: ignore[operator]
    scale.set_ylabel("(bit/s/Hz)")
    scale.tick_params(length=0)


def legend_entries(figure: Figure, order: Sequence[str] = ()) -> dict[str, Any]:
    """By label, one of each curve that the panels hold: those of the methods in `order` first."""
    drawn = [each for axes in figure.axes for each in (*axes.lines, *axes.collections)]
    drawn.sort(key=lambda each: ([*order, each.get_gid()].index(each.get_gid()), each.get_zorder()))
    return {str(each.get_label()): each for each in drawn if each.get_gid() or str(each.get_label())[:1] != "_"}


def ranking(table: pd.DataFrame, x: str, y: str = "min_rate") -> list[str]:
    """The methods from top to bottom, as their curves end on the right."""
    ends = table[table[x] == table.groupby("method")[x].transform("max")]
    return list(ends.groupby("method")[y].mean().round(4).sort_values(ascending=False, kind="stable").index)


def finish(figure: Figure, title: str, draws: int, order: Sequence[str] = ()) -> Figure:
    """Add the title, the number of draws, and one legend: below the panels, or beside them in an `order` of methods."""
    entries = legend_entries(figure, order)
    columns = 4 if figure.get_figwidth() > 8 else 2 if len(entries) == 4 else 3
    place = {"loc": "outside right center"} if order else {"loc": "outside lower center", "ncols": columns}
    figure.legend(entries.values(), entries.keys(), frameon=False, **place)
    basis = f"means of {draws} common draws, with 95% intervals" if draws > 1 else "one draw, so no intervals"
    figure.suptitle(f"{as_text(title)}\n{basis}", fontsize="medium")
    return figure


def rate_figure(
    table: pd.DataFrame, x: str, title: str = "", bandwidth_hz: float | None = None, methods: Sequence[CurveLike] = ()
) -> Figure:
    """Min-rate against `x`, and the paired gain over No-IRS (or else the first method). In Mbit/s given a bandwidth."""
    baseline = "no-irs" if (table.method == "no-irs").any() else table.method.iloc[0]
    scale, unit = rate_unit(bandwidth_hz)
    gain_label = f"Paired gain over {line_styles(table, methods)[baseline]['label']} ({unit})"
    figure, (left, right) = panels(2)
    curves(left, table, x, methods=methods, scale=scale, ylabel=f"Min-rate ({unit})")
    curves(right, paired_gain(table, baseline), x, "gain", methods=methods, scale=scale, ylabel=gain_label)
    if bandwidth_hz:
        second_unit(left, bandwidth_hz)
        second_unit(right, bandwidth_hz)
    return finish(figure, title, table.trial.nunique())


def column_figure(
    table: pd.DataFrame,
    x: str,
    y: str = "min_rate",
    *,
    baseline: str = "",
    methods: Sequence[CurveLike] = (),
    spacing: str = "linear",
) -> Figure:
    """`curves` for one column of a paper: 3.5 inches wide, in 8 pt type, with no title. Save it with `savefig`.

    Given a `baseline` method, a second panel shows the paired gain over it, which parts curves that lie close.
    """
    plt.rcParams.update(EMBEDDED_FONTS)
    theme = {"font.family": "STIXGeneral", "mathtext.fontset": "stix", "lines.linewidth": 0.8, "axes.linewidth": 0.6}
    sizes = ["font.size", "axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize"]
    with plt.rc_context(sns.axes_style("ticks") | theme | dict.fromkeys(sizes, COLUMN_FONT_POINTS)):
        figure = Figure((COLUMN_WIDTH_INCHES, 1), layout="constrained")
        column = figure.subplots(2 if baseline else 1, sharex=True, squeeze=False)[:, 0]
        curves(column[0], table, x, y, methods=methods, spacing=spacing)
        if baseline:
            gains = paired_gain(table, baseline, value=y)
            ylabel = f"Gain over {line_styles(table, methods)[baseline]['label']}" + "\n(bit/s/Hz)" * (y == "min_rate")
            curves(column[1], gains, x, "gain", methods=methods, spacing=spacing, ylabel=ylabel)
        for axes in column:
            axes.label_outer()
            axes.tick_params(labelsize=COLUMN_FONT_POINTS, labelfontfamily="STIXGeneral", length=2.5, width=0.6)
            axes.grid(True, color="0.9", linewidth=0.4)
            for line in axes.lines:
                line.set(markersize=0.65 * line.get_markersize(), markeredgewidth=0.7)
        entries = legend_entries(figure, ranking(table, x, y))
        for columns in (2, 1):
            figure.legends.clear()
            style: dict[str, Any] = {"ncols": columns, "frameon": False, "columnspacing": 0.8, "handletextpad": 0.4}
            legend = figure.legend(entries.values(), entries.keys(), loc="outside lower center", **style)
            box = legend.get_window_extent()
            if box.width / figure.dpi < COLUMN_WIDTH_INCHES - 0.1:
                break
    figure.set_figheight(box.height / figure.dpi + (3.9 if baseline else 2.6))
    return figure


def gain_table(
    table: pd.DataFrame, across: str, value: str = "min_rate", digits: int = 2, methods: Sequence[CurveLike] = ()
) -> pd.DataFrame:
    """`interval_table` for reading: labels as rows, quantity and unit in the headers, and no rows of zeros."""
    cells, looks = interval_table(table, across, value, digits), declared(table, methods)
    telling = cells.map(lambda text: bool(text.strip("0.± ")))
    if telling.any(axis=None):
        cells = cells.loc[telling.any(axis=1), table[value].ne(0).groupby(table[across]).any()[cells.columns]]
    return pd.DataFrame(
        cells.map(lambda text: text.replace("-", "−")).to_numpy(),
        [looks[name]["label"] for name in cells.index],
        pd.Index([heading(across, each) for each in cells.columns], name=axis_label(value)),
    )
