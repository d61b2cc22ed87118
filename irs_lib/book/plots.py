"""A sweep's table as curves, and as a table for reading."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from irs_lib.book.looks import as_text, declared, line_styles
from irs_lib.book.looks import label as label
from irs_lib.study.curves import CurveLike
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
HEADINGS = {
    "power_dbm": "{} dBm",
    "num_elements": "N = {}",
    "num_antennas": "M = {}",
    "num_users": "K = {}",
    "iterations": "V = {}",
    "rounds": "round {}",
    "estimation_nmse": "NMSE {}",
    "nmse_db": "NMSE {} dB",
    "rician_factor": "Rician factor {}",
    "element_spacing_wavelengths": "spacing {} λ",
    "direct_loss_db": "direct loss {} dB",
}


def use_style() -> None:
    """The theme of every figure."""
    plt.style.use(["seaborn-v0_8-whitegrid", "seaborn-v0_8-deep"])  # Matplotlib's own style sheets
    plt.rc("font", family="DejaVu Sans", size=10.56)
    plt.rc("figure", dpi=100, **{"constrained_layout.use": True})
    plt.rc("axes", titlesize="medium", linewidth=1)
    plt.rc("xtick", labelsize=9.68, **{"major.pad": 7})
    plt.rc("ytick", labelsize=9.68, **{"major.pad": 7})
    plt.rc("legend", fontsize=9.68, frameon=True)
    plt.rc("lines", linewidth=1.2, markersize=4.8)
    plt.rc("grid", color="0.92")
    plt.rc("patch", edgecolor="w", force_edgecolor=True, linewidth=0.8)
    plt.rc("image", cmap="magma")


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
    geometric: bool = False,
) -> None:
    """Draw each method's mean of column `y` (times `scale`) against column `x`, with its 95% interval.

    `methods` supplies labels for methods outside the table. `spacing` is "linear", "log", or "even" for an axis
    that holds zero or infinity. `geometric` averages the logarithms and draws on a log scale, as suits times.
    """
    ticks = sorted(table[x].unique())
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
    axes.set_ylabel(ylabel or AXIS_LABELS.get(y, y))


def mark_axis(axes: Axes, x: str, ticks: Sequence[float], spacing: str = "linear") -> None:
    """Name the horizontal axis after column `x`, and put its ticks at the points that were run."""
    if spacing == "log":
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if spacing != "linear" or len(ticks) <= 8:
        axes.set_xticks(range(len(ticks)) if spacing == "even" else ticks, [_typeset(tick) for tick in ticks])
    axes.set_xlabel(AXIS_LABELS.get(x, x))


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


def finish(figure: Figure, title: str, draws: int) -> Figure:
    """Add the title, which is plain text, the number of draws, and one legend below the panels."""
    drawn = [each for axes in figure.axes for each in (*axes.lines, *axes.collections)]
    entries = {
        str(each.get_label()): each
        for each in sorted(drawn, key=lambda each: each.get_zorder())
        if each.get_gid() or not str(each.get_label()).startswith("_")
    }
    columns = 4 if figure.get_figwidth() > 8 else 2 if len(entries) == 4 else 3
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns, frameon=False)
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
        pd.Index([heading(across, each) for each in cells.columns], name=AXIS_LABELS.get(value, value)),
    )


def heading(column: str, value: Any) -> str:
    """A value of a sweep's axis with its quantity or unit, such as "−20 dBm"."""
    if isinstance(value, str):
        return value
    if column == "phase_bits":
        return "continuous" if value == np.inf else f"{value:g} bit{'s' * int(value != 1)}"
    pattern = HEADINGS.get(column, column.replace("_", " ") + " {}")
    return pattern.format(_typeset(value))


def _typeset(value: float) -> str:
    return "∞" if value == np.inf else f"{value:g}".replace("-", "−")
