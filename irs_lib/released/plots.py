"""Names that `irs_lib.book.plots` had in releases 1.0 and 1.1."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from irs_lib.book.labels import AXIS_LABELS
from irs_lib.book.looks import line_styles
from irs_lib.study.statistics import paired_gain, summarise

__all__ = ["rate_against_time"]


def rate_against_time(axes: Axes, table: pd.DataFrame, baseline: str = "no-irs") -> None:
    """One marker a method: its paired gain over `baseline` against its time, from a timed table at one point."""
    gains = summarise(paired_gain(table, baseline), "gain")
    styles = line_styles(table)
    seconds = table.groupby("method").seconds.median()
    for row in gains.itertuples():
        style: dict[str, Any] = styles[row.method] | {"linestyle": "none", "markersize": 10}
        axes.plot(seconds[row.method], row.mean, **style)
        axes.vlines(seconds[row.method], row.low, row.high, color=style["color"], lw=1)
    axes.set(xscale="log", xlabel=AXIS_LABELS["seconds"], ylabel=f"Gain over {styles[baseline]['label']} (bit/s/Hz)")
