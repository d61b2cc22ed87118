"""The size, type and legend of a figure for one column of a paper."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.pyplot as plt
import seaborn as sns
from matplotlib.figure import Figure

from irs_lib.book.looks import as_text, wrapped

__all__: list[str] = []

COLUMN_WIDTH_INCHES = 3.5
COLUMN_FONT_POINTS = 9
EMBEDDED_FONTS: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}  # IEEE's check rejects the default, Type 3
FONT_FAMILY = "STIXGeneral"  # like Times, and shipped with Matplotlib
FONT_SIZES = ["font.size", "axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize"]
LEGEND_SHAPES = [(2, 200), (1, 200), (1, 56), (1, 48), (1, 36), (1, 24)]  # columns, and characters in a line


@contextmanager
def column_style() -> Iterator[Figure]:
    """An empty figure of one column's width. What is drawn inside the block has the type and line widths of print."""
    plt.rcParams.update(EMBEDDED_FONTS)  # these are read when the figure is saved, after the block has ended
    theme = sns.axes_style("ticks") | dict.fromkeys(FONT_SIZES, COLUMN_FONT_POINTS)
    theme |= {"font.family": FONT_FAMILY, "mathtext.fontset": "stix", "lines.linewidth": 0.8, "axes.linewidth": 0.6}
    with plt.rc_context(theme):
        yield Figure((COLUMN_WIDTH_INCHES, 1), layout="constrained")


def finish_column(figure: Figure, entries: dict[str, Any], note: str = "", foremost: Collection[str] = ()) -> Figure:
    """Fit ticks and markers to print, and add the legend of the `entries` below. Call it inside `column_style`.

    The `note` heads the legend, and the lines of the `foremost` methods are bold and on top. The figure gets the height
    that its panels and its legend need.
    """
    for axes in figure.axes:
        axes.label_outer()
        axes.tick_params(labelsize=COLUMN_FONT_POINTS, labelfontfamily=FONT_FAMILY, length=2.5, width=0.6)
        axes.grid(True, color="0.9", linewidth=0.4)
        for line in axes.lines:
            line.set(markersize=0.65 * line.get_markersize(), markeredgewidth=0.7)
            if line.get_gid() in foremost:
                line.set(linewidth=1.7, zorder=3)

    for columns, characters in LEGEND_SHAPES:
        figure.legends.clear()
        legend = figure.legend(
            entries.values(),
            [wrapped(label, characters) for label in entries],
            loc="outside lower center",
            ncols=columns,
            title=wrapped(as_text(note), characters),
            title_fontsize=COLUMN_FONT_POINTS,
            frameon=False,
            borderpad=0,
            columnspacing=0.7,
            handlelength=1.8,
            handletextpad=0.3,
            labelspacing=0.25,
        )
        legend.get_title().set_multialignment("center")
        box = legend.get_window_extent()
        if box.width / figure.dpi < COLUMN_WIDTH_INCHES - 0.05:
            break
    panels_inches = 2.6 if len(figure.axes) == 1 else 4.2
    figure.set_figheight(panels_inches + box.height / figure.dpi)
    return figure
