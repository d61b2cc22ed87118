"""The paper in pictures: its idea, and its Figs. 2 and 3 under each reading of the benchmarks."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irs_lib.book import diagrams, plots
from irs_lib.book.looks import line_styles
from irs_lib.book.readings import BENCHMARKS, MRT, PATH_FOLLOWING, RZF, SDR, ZF, readings_of
from irs_lib.methods.allocation import align_phases, beam_gains, count_elements, select_elements, weakness
from irs_lib.model.precoders import mrt
from irs_lib.model.scenario import Scenario
from irs_lib.study.curves import CurveLike
from irs_lib.study.statistics import paired_gain

MOST_CURVES = 8  # in one panel, before further readings are set aside
RANGES = [("SDR [12]", SDR, "////"), ("Path-following [17]", PATH_FOLLOWING, "\\\\\\\\")]  # for programs of release 1.1


def the_idea(scenario: Scenario, seed: int = 0) -> Figure:
    """One pass of Algorithm 1 on one draw: the system, who owns each element, and what the weakest user receives."""
    channels = scenario.draw(1, seed)
    direct, paths = beam_gains(channels, mrt(channels.effective(np.ones((1, scenario.num_elements)))))
    alpha = weakness(np.abs(direct))
    owners = select_elements(paths, alpha, count_elements(alpha, scenario.num_elements))
    owner, user = owners[0], int(alpha.argmax())
    arrows = (paths[..., user] * align_phases(direct, paths, owners).conj())[0]
    own_first = np.argsort(np.where(owner == user, -1, owner), kind="stable")

    figure, panels = plt.subplot_mosaic("ab;cc", figsize=(9.5, 5), width_ratios=[2.2, 1], height_ratios=[2, 1])
    diagrams.system(panels["a"], scenario)
    panels["a"].set_title("1. Every element reaches every user")
    diagrams.surface(panels["b"], owner, "2. Give each element to one user")
    _chain(panels["c"], direct[0, user], arrows[own_first], owner[own_first])
    panels["c"].set_title(f"3. Turn it, so that it adds to that user's signal. This is what user {user + 1} receives:")
    return figure


def paper_figure(
    table: pd.DataFrame, x: str, title: str = "", bandwidth_hz: float | None = None, methods: Sequence[CurveLike] = ()
) -> Figure:
    """Left, min-rate against `x`. Right, paired gains over `reference(table)`. In Mbit/s given a bandwidth.

    Of a table with many curves it draws the `first_reading`, and `readings_figure` draws the others.
    """
    table, (scale, unit) = first_reading(table), plots.rate_unit(bandwidth_hz)
    baseline = reference(table)
    figure, (left, right) = plots.panels(2, gridspec_kw={"wspace": 0.05})
    figure.set_size_inches(11.5, 5)
    plots.curves(left, table, x, methods=methods, scale=scale, ylabel=f"Min-rate ({unit})")
    gains = paired_gain(table, baseline)
    plots.curves(right, gains, x, "gain", methods=methods, scale=scale, ylabel=f"Paired gain ({unit})")
    left.set_title("Mean over the draws")
    right.set_title(f"Gain over {line_styles(table, methods)[baseline]['label']}, draw by draw")
    if len(readings := readings_of(table.method.unique())) == 1:
        title = f"{title}; {readings[0]} reading of the benchmarks".removeprefix("; ")
    return plots.finish(figure, title, table.trial.nunique(), plots.ranking(table, x))


def first_reading(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that one panel can show: all if the curves are few, and otherwise those of one reading alone."""
    return table[~table.method.isin([name for reading in other_readings(table) for name in BENCHMARKS[reading]])]


def other_readings(table: pd.DataFrame) -> list[str]:
    """The readings that `first_reading` leaves out. There are none unless the first has both of its benchmarks."""
    ran = set(table.method)
    readings = readings_of(ran)
    return readings[1:] if len(ran) > MOST_CURVES and readings and ran >= set(BENCHMARKS[readings[0]]) else []


def readings_figure(table: pd.DataFrame, x: str, title: str = "", readings: Sequence[str] = ()) -> Figure:
    """A panel for each of the `readings`, by default the `other_readings`: paired gains over `reference(table)`."""
    readings, baseline = readings or other_readings(table) or readings_of(table.method.unique()), reference(table)
    if not readings:
        raise ValueError("the table holds neither benchmark, so it has no readings to draw")
    gains, ylabel = paired_gain(table, baseline), f"Gain over {line_styles(table)[baseline]['label']} (bit/s/Hz)"
    figure, row = plots.panels(len(readings), sharey=True, squeeze=False)
    for axes, reading in zip(row[0], readings, strict=True):
        shown = gains[gains.method.isin([MRT, baseline, *BENCHMARKS[reading]])]
        plots.curves(axes, shown, x, "gain", ylabel=ylabel)
        axes.set_title(f"The {reading} reading")
        axes.label_outer()
    return plots.finish(figure, title, table.trial.nunique())


def reference(table: pd.DataFrame) -> str:
    """The method that the others are measured from: Algorithm 1 if it ran, else No-IRS, else the first."""
    ran = list(table.method.unique())
    return next(name for name in [RZF, ZF, MRT, "no-irs", *ran] if name in ran)


def by_family(rows: pd.DataFrame) -> pd.DataFrame:
    """A `plots.gain_table` with each benchmark's readings together: labels that agree up to a comma are one family."""
    families = pd.factorize(rows.index.str.split(",").str[0])[0]
    return rows.iloc[np.argsort(families, kind="stable")]


def _chain(axes: Axes, direct: complex, paths: np.ndarray, owner: np.ndarray) -> None:
    """The end of the direct path, then the reflected `paths` `[N]` head to tail, in the colours of their owners."""
    steps = np.append(0.1, paths * np.exp(-1j * np.angle(direct)) / np.abs(paths).sum())
    heads = diagrams.head_to_tail(axes, steps, color=["k", *map(diagrams.user_colour, owner)], width=0.003)
    axes.plot(heads.real, heads.imag, lw=0)  # arrows alone do not set the limits
    axes.annotate("direct signal (cut short)", (0.05, 0), (0, 8), textcoords="offset points", ha="center")
    axes.set(xlabel="In step with the direct signal →", ylabel="Out of step", xticks=[], yticks=[])
    axes.set_aspect("equal", "datalim")
