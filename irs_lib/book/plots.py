"""A sweep's table as curves, and as a table for reading.

Wherever a column defaults to "min_rate", a table of sum rates or of least powers shows that score in its place.
"""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from irs_lib.book.column import COLUMN_FONT_POINTS, COLUMN_WIDTH_INCHES, EMBEDDED_FONTS, column_style, finish_column
from irs_lib.book.labels import (
    AXIS_LABELS,
    HEADINGS,
    axis_label,
    heading,
    rate_unit,
    score_of,
    typeset,
    value_column,
    value_label,
)
from irs_lib.book.looks import as_text, declared, label, line_styles, wrapped
from irs_lib.model.checks import one_of
from irs_lib.released import retired_names
from irs_lib.study.curves import CurveLike
from irs_lib.study.statistics import interval_table, paired_gain, summarise

__all__ = [
    "AXIS_LABELS", "COLUMN_FONT_POINTS", "COLUMN_WIDTH_INCHES", "EMBEDDED_FONTS", "HEADINGS", "box_plot",
    "column_figure", "curves", "distribution_figure", "dot_figure", "finish", "gain_table", "heading", "label",
    "legend_entries", "line_styles", "mark_axis", "panels", "ranking", "rate_figure", "rate_unit", "second_unit",
    "use_style",
]  # fmt: skip

TITLE_CHARACTERS_PER_INCH = 12
MOST_TICKS = 8  # an axis with more points than this gets round numbers as its ticks
POSITION_COLUMNS = ("surface_x_m", "x_m")  # so do these, whose points follow from a map
MOST_MARKERS = 16  # a curve with more points than this has a marker on only some of them

plt.rcParams.update(EMBEDDED_FONTS)  # Matplotlib reads this when the user saves, so it cannot be set figure by figure


def use_style() -> None:
    """The theme of every figure."""
    rc = {
        "figure.dpi": 100,
        "figure.constrained_layout.use": True,
        "axes.titlesize": "medium",
        "axes.linewidth": 1,
        "lines.linewidth": 1.2,
        "lines.markersize": 4.8,
        "grid.color": "0.92",
        "grid.linewidth": 0.8,
    }
    sns.set_theme(style="whitegrid", font="DejaVu Sans", font_scale=0.88, color_codes=False, rc=rc | EMBEDDED_FONTS)


def panels(count: int = 1, **options: Any) -> tuple[Figure, Any]:
    """A figure with `count` panels side by side and room for `finish`'s legend."""
    plt.rcParams.update(EMBEDDED_FONTS)  # a style of the user's own may have reset them
    options.setdefault("layout", "constrained")
    width_inches = min(3 + 3.7 * count, 11.5)
    return plt.subplots(1, count, figsize=(width_inches, 4.6), **options)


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
    intervals: str = "bands",
) -> None:
    """Draw each method's mean of column `y` (times `scale`) against column `x`, with its 95% interval.

    A method with no value of `x`, as in a joined table, is a flat line. A point at which a draw is out of reach has no
    finite mean: it is left out, and the method's label counts those draws.

    Args:
        methods: supplies the labels and looks of methods that the table does not describe.
        spacing: "linear", "log" or "even". An axis of text, or with infinity, is always spaced evenly.
        geometric: average the logarithms and draw on a log scale, as suits times.
        intervals: "bands", "bars" or "none". Bars stay legible where curves lie close together.
    """
    one_of("intervals", intervals, ["bands", "bars", "none"])
    one_of("column", x, table.columns)
    y = one_of("column", value_column(table, y), table.columns)
    ticks = sorted(table[x].dropna().unique())
    if not ticks:
        raise ValueError(f"no row of the table has a value of {x}")
    if any(isinstance(tick, str) or np.isinf(tick) for tick in ticks):
        spacing = "even"
    if geometric:
        axes.set_yscale("log")

    styles = line_styles(table, methods)
    for name, rows in table.groupby("method"):
        means = _means(rows, x, y, ticks, geometric)
        positions = means[x].map(ticks.index) if spacing == "even" else means[x]
        marked = slice(0, None, math.ceil(len(means) / MOST_MARKERS))
        style = styles[name]
        style["label"] += _out_of_reach_note(rows, x)
        axes.plot(positions, scale * means["mean"], markevery=marked, **style)

        low = scale * means.low
        high = scale * means.high
        if intervals == "bands" and means["mean"].count() > 1:
            axes.fill_between(positions, low, high, color=_band_colour(style["color"]), lw=0)
        elif intervals != "none":
            _draw_bars(axes, positions[marked], low[marked], high[marked], style["color"])
    mark_axis(axes, x, ticks, spacing)
    axes.set_ylabel(as_text(ylabel or value_label(table, y)))


def _means(rows: pd.DataFrame, x: str, y: str, ticks: list, geometric: bool) -> pd.DataFrame:
    """One method's `mean`, `low` and `high` in the order of `x`. They are NaN where a draw is out of reach."""
    rows = _spread_if_blank(rows, x, ticks)
    if geometric:
        rows = rows.assign(**{y: np.log(rows[y])})
    means = summarise(rows, y, ["method", x]).dropna(subset=x).sort_values(x, ignore_index=True)
    columns = ["mean", "low", "high"]
    means[columns] = means[columns].replace([np.inf, -np.inf], np.nan)
    if geometric:
        means[columns] = np.exp(means[columns])
    return means


def _spread_if_blank(rows: pd.DataFrame, x: str, ticks: list) -> pd.DataFrame:
    """One method's rows. If none has a value of `x`, as in a joined table, they are repeated at each of the `ticks`."""
    if rows[x].notna().any():
        return rows
    return pd.concat([rows.assign(**{x: tick}) for tick in ticks], ignore_index=True)


def _out_of_reach_note(rows: pd.DataFrame, x: str) -> str:
    """What follows a method's label if some of its draws cannot reach the target SINR at any power."""
    if "least_power_dbm" not in rows:
        return ""
    counts = np.isposinf(rows.least_power_dbm).groupby(rows[x], dropna=False).sum()
    counts = counts[counts > 0]
    if counts.empty:
        return ""
    draws = rows.trial.nunique()
    if len(counts) == 1:
        return f"\n{counts.iloc[0]} of {draws} draws out of reach at {heading(x, counts.index[0])}"
    how_many = str(counts.max()) if counts.nunique() == 1 else f"{counts.min()} to {counts.max()}"
    return f"\n{how_many} of {draws} draws out of reach at {len(counts)} points"


def _draw_bars(axes: Axes, positions: pd.Series, low: pd.Series, high: pd.Series, colour: Any) -> None:
    """Error bars under the lines. Their caps show where each ends, even if another bar covers it."""
    axes.vlines(positions, low, high, color=colour, lw=0.5, zorder=1.9)
    for ends in (low, high):
        axes.scatter(positions, ends, s=20, color=colour, marker="_", lw=0.8, zorder=1.9)


def _band_colour(colour: Any) -> tuple[float, ...]:
    """A pale, see-through shade. EPS has no transparency, so the shade must be pale in itself, or it hides its line."""
    pale = 0.35 * np.array(to_rgb(colour)) + 0.65
    return (*pale, 0.45)


def mark_axis(axes: Axes, x: str, ticks: Sequence[float], spacing: str = "linear") -> None:
    """Name the horizontal axis after column `x`, and put its ticks at the points that were run."""
    if spacing == "log":
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if spacing != "linear" or (len(ticks) <= MOST_TICKS and x not in POSITION_COLUMNS):
        positions = range(len(ticks)) if spacing == "even" else ticks
        axes.set_xticks(positions, [as_text(typeset(tick)) for tick in ticks])
    elif x == "iteration":
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axes.set_xlabel(as_text(axis_label(x)))


def second_unit(axes: Axes, bandwidth_hz: float) -> None:
    """Add a scale in bit/s/Hz on the right of a panel that is in Mbit/s."""
    bandwidth_mhz = bandwidth_hz / 1e6
    conversions: Any = (lambda mbit_s: mbit_s / bandwidth_mhz, lambda bit_s_hz: bit_s_hz * bandwidth_mhz)
    scale = axes.secondary_yaxis("right", conversions)
    scale.set_ylabel("(bit/s/Hz)")
    scale.tick_params(length=0)


def box_plot(data: pd.DataFrame, *, ax: Axes, **options: Any) -> Axes:
    """`seaborn.boxplot`, without the argument `vert` that seaborn 0.13.2 passes on and Matplotlib 3.13 is to drop."""

    def draw_boxes(*args: Any, vert: bool | None = None, **kwargs: Any) -> Any:
        if vert is not None:
            kwargs["orientation"] = "vertical" if vert else "horizontal"
        return type(ax).bxp(ax, *args, **kwargs)

    vars(ax)["bxp"] = draw_boxes  # on these axes alone, and for this call alone
    try:
        return sns.boxplot(data, ax=ax, **options)
    finally:
        del vars(ax)["bxp"]


def legend_entries(figure: Figure, order: Sequence[str] = ()) -> dict[str, Any]:
    """By label, one of each curve that the panels hold: those of the methods in `order` first."""
    drawn: list[Any] = []
    for axes in figure.axes:
        drawn += [*axes.lines, *axes.collections]
    # Matplotlib starts the label of an unnamed line with "_". A method's line has a gid, and may have any label.
    named = [artist for artist in drawn if artist.get_gid() or not str(artist.get_label()).startswith("_")]
    places = {name: place for place, name in enumerate(dict.fromkeys(order))}
    named.sort(key=lambda artist: (places.get(artist.get_gid(), len(order)), artist.get_zorder()))
    return {str(artist.get_label()): artist for artist in named}


def ranking(table: pd.DataFrame, x: str, y: str = "min_rate") -> list[str]:
    """The methods from top to bottom, as their curves end on the right."""
    values = table[value_column(table, y)].replace(-np.inf, np.inf)  # a mean of both infinities would warn
    means = values.groupby([table.method, table[x]], dropna=False).mean()
    drawn = means.replace(np.inf, np.nan)  # a curve ends before its target goes out of reach
    ends = drawn.groupby(level=0).last()
    ends = ends.round(4)  # so that rounding errors do not order curves that coincide
    return list(ends.sort_values(ascending=False, kind="stable").index)


def finish(figure: Figure, title: str, draws: int, order: Sequence[str] = ()) -> Figure:
    """Add the title, the number of draws, and one legend: below the panels, or beside them in an `order` of methods."""
    entries = legend_entries(figure, order)
    if order:
        figure.legend(entries.values(), entries.keys(), frameon=False, loc="outside right center")
    else:
        columns = 2 if len(entries) == 4 else 3
        if figure.get_figwidth() > 8:
            columns = 4
        figure.legend(entries.values(), entries.keys(), frameon=False, loc="outside lower center", ncols=columns)
    _add_title(figure, title, draws)
    return figure


def _add_title(figure: Figure, title: str, draws: int) -> None:
    title = wrapped(title, int(TITLE_CHARACTERS_PER_INCH * figure.get_figwidth()))
    basis = f"means of {draws} common draws, with 95% intervals" if draws > 1 else "one draw, so no intervals"
    figure.suptitle(f"{as_text(title)}\n{basis}", fontsize="medium")


def rate_figure(
    table: pd.DataFrame, x: str, title: str = "", bandwidth_hz: float | None = None, methods: Sequence[CurveLike] = ()
) -> Figure:
    """The score against `x`, and the paired gain over No-IRS (or else the first method).

    Rates are in Mbit/s given a bandwidth.
    """
    score = score_of(table, bandwidth_hz)
    baseline = "no-irs" if (table.method == "no-irs").any() else table.method.iloc[0]
    baseline_label = line_styles(table, methods)[baseline]["label"]
    gains = paired_gain(table, baseline, value=score.column)

    figure, (left, right) = panels(2)
    curves(left, table, x, methods=methods, scale=score.scale, ylabel=score.label)
    gain_label = f"Paired {score.gain_words} over {baseline_label} ({score.gain_unit})"
    curves(right, gains, x, "gain", methods=methods, scale=score.scale, ylabel=gain_label)
    if bandwidth_hz and score.unit == "Mbit/s":
        second_unit(left, bandwidth_hz)
        second_unit(right, bandwidth_hz)
    return finish(figure, title, table.trial.nunique())


def dot_figure(
    gains: pd.DataFrame, across: str, xlabel: str, title: str = "", methods: Sequence[CurveLike] = ()
) -> Figure:
    """A row for each method, with its mean "gain" and 95% interval, in a panel for each value of column `across`.

    It suits methods that lie too close together to be told apart as curves. Each panel has a scale of its own.
    """
    points = sorted(gains[across].dropna().unique())
    spread = pd.concat([_spread_if_blank(rows, across, points) for _, rows in gains.groupby("method", sort=False)])
    means = summarise(spread, "gain", ["method", across])
    order = ranking(gains, across, "gain")
    styles = line_styles(gains, methods)

    figure, grid = panels(len(points), sharey=True, squeeze=False)
    figure.set_figheight(1.6 + 0.3 * len(order))
    for axes, point in zip(grid[0], points, strict=True):
        axes.axvline(0, color="0.5", lw=0.8, zorder=1)
        for row in means[means[across] == point].itertuples():
            place = order.index(row.method)
            style: dict[str, Any] = styles[row.method] | {"linestyle": "none"}
            if np.isinf(row.mean):
                text = f"{'baseline ' if row.mean < 0 else ''}out of reach"
                axes.text(0.5, place, text, transform=axes.get_yaxis_transform(), ha="center", va="center")
                continue
            axes.plot(row.mean, place, **style)
            axes.hlines(place, row.low, row.high, color=style["color"], lw=1.2)
        axes.set_title(as_text(heading(across, point)))
        axes.locator_params(axis="x", nbins=5)
    grid[0, 0].set_yticks(range(len(order)), [styles[name]["label"] for name in order])
    grid[0, 0].set_ylim(len(order) - 0.5, -0.5)
    figure.supxlabel(as_text(xlabel), fontsize="medium")
    _add_title(figure, title, gains.trial.nunique())
    return figure


def column_figure(
    table: pd.DataFrame,
    x: str,
    y: str = "min_rate",
    *,
    baseline: str = "",
    methods: Sequence[CurveLike] = (),
    spacing: str = "linear",
    no_gain_for: Sequence[str] = (),
    intervals: str = "bars",
    note: str = "",
    foremost: Sequence[str] = (),
    geometric: bool = False,
) -> Figure:
    """`curves` for one column of a paper: 3.5 inches wide, in 9 pt type, with no title. Save it with `savefig`.

    Nothing in it is transparent, so it can be saved as EPS. Given a `baseline` method, a second panel shows the paired
    gain over it, which parts curves that lie close. That panel leaves out the methods in `no_gain_for`, which suits one
    so far below that it would squeeze the rest. A `note`, such as the number of draws, heads the legend. The
    `foremost` methods come first in it, and their lines are bold.
    """
    y = value_column(table, y)
    options: dict[str, Any] = {"methods": methods, "spacing": spacing, "intervals": intervals}
    with column_style() as figure:
        column = figure.subplots(2 if baseline else 1, sharex=True, squeeze=False)[:, 0]
        curves(column[0], table, x, y, geometric=geometric, **options)
        if baseline:
            ylabel = _column_gain_label(table, y, line_styles(table, methods)[baseline]["label"])
            gains = paired_gain(table, baseline, value=y)
            is_shown = (gains.method == baseline) | ~gains.method.isin(no_gain_for)
            curves(column[1], gains[is_shown], x, "gain", ylabel=ylabel, **options)
            column[0].set_ylabel(column[0].get_ylabel().replace(", ", ",\n"))  # half a column is too low for one line
        return finish_column(figure, legend_entries(figure, [*foremost, *ranking(table, x, y)]), note, foremost)


def _column_gain_label(table: pd.DataFrame, y: str, baseline_label: str) -> str:
    if y not in ("min_rate", "sum_rate", "least_power_dbm"):
        return f"Gain over\n{baseline_label}"
    score = score_of(table)
    return f"{score.gain_words.capitalize()} ({score.gain_unit}) over\n{baseline_label}"


def distribution_figure(
    table: pd.DataFrame, *, methods: Sequence[CurveLike] = (), note: str = "", foremost: Sequence[str] = ()
) -> Figure:
    """Each method's distribution function of the score, from a table at one point, in the style of `column_figure`.

    Draws that are out of reach count in the total, so their method's curve ends below 1.
    """
    score = score_of(table)
    summary = summarise(table, score.column, ["method"])  # this refuses a table that holds several points
    styles = line_styles(table, methods)
    with column_style() as figure:
        axes = figure.subplots()
        for name, scores in table.groupby("method")[score.column]:
            reached = np.sort(scores[np.isfinite(scores)])
            style = styles[name]
            marked = slice(1, None, math.ceil(len(scores) / 6))
            if len(reached) < len(scores):
                style["label"] += f"\n{len(scores) - len(reached)} of {len(scores)} draws out of reach"
            steps = np.concatenate([reached[:1], reached])  # the curve rises from 0 at the lowest score
            axes.plot(steps, np.arange(len(steps)) / len(scores), drawstyle="steps-post", markevery=marked, **style)
        xlabel = axis_label(score.column) if score.unit == "dBm" else score.label
        axes.set(xlabel=xlabel, ylabel="Share of draws at or below", ylim=(-0.02, 1.02))
        order = list(summary.sort_values("mean", ascending=False, kind="stable").method)
        return finish_column(figure, legend_entries(figure, [*foremost, *order]), note, foremost)


def gain_table(
    table: pd.DataFrame, across: str, value: str = "min_rate", digits: int = 2, methods: Sequence[CurveLike] = ()
) -> pd.DataFrame:
    """`interval_table` for reading: labels as rows, and the quantity and its unit in the headers.

    A table of the column "gain" leaves out the baseline's own row or column, which is zero on every draw.
    """
    value = value_column(table, value)
    cells = interval_table(table, across, value, digits)
    if value == "gain":
        cells = cells.drop(index=_baseline_in(table, "method"), columns=_baseline_in(table, across))
        cells = cells.loc[:, cells.ne("").any()]  # the baseline may have had a column to itself
    looks = declared(table, methods)
    return pd.DataFrame(
        cells.map(lambda text: text.replace("-", "−")).to_numpy(),
        index=[looks[name]["label"] for name in cells.index],
        columns=pd.Index([heading(across, each) for each in cells.columns], name=value_label(table, value)),
    )


def _baseline_in(gains: pd.DataFrame, column: str) -> list:
    """The one value of `column` at which every gain is zero. The list is empty if there is none, or if several tie."""
    is_zero = gains.gain.eq(0).groupby(gains[column]).all()
    if is_zero.sum() == 1 and len(is_zero) > 1:
        return list(is_zero.index[is_zero])
    return []


__getattr__ = retired_names(__name__)
