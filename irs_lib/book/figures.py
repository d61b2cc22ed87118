"""The paper in pictures: its idea, and its Figs. 2 and 3 under each reading of the benchmarks."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irs_lib.book import diagrams, plots
from irs_lib.book.labels import score_of
from irs_lib.book.looks import line_styles
from irs_lib.book.readings import MRT, RZF, ZF
from irs_lib.methods.allocation import align_phases, beam_gains, count_elements, select_elements, weakness
from irs_lib.methods.method import Curve
from irs_lib.methods.table import GROUPS
from irs_lib.model.precoders import mrt
from irs_lib.model.scenario import Scenario
from irs_lib.released import retired_names
from irs_lib.study.curves import CurveLike
from irs_lib.study.statistics import paired_gain

__all__ = [
    "MOST_CURVES",
    "first_reading",
    "now_and_later",
    "other_readings",
    "paper_figure",
    "readings_figure",
    "reference",
    "the_idea",
]

MOST_CURVES = 8  # in one panel, before further readings are set aside


def the_idea(scenario: Scenario, seed: int = 0) -> Figure:
    """One pass of Algorithm 1 on one draw: the system, who owns each element, and what the weakest user receives."""
    channels = scenario.draw(1, seed)
    beamformer = mrt(channels.effective(np.ones((1, scenario.num_elements))))
    direct, paths = beam_gains(channels, beamformer)
    alpha = weakness(np.abs(direct))
    owners = select_elements(paths, alpha, count_elements(alpha, scenario.num_elements))
    reflection = align_phases(direct, paths, owners)

    owner = owners[0]
    user = int(alpha.argmax())
    arrows = paths[0, :, user] * reflection[0].conj()
    own_first = np.argsort(np.where(owner == user, -1, owner), kind="stable")

    figure, panels = plt.subplot_mosaic("ab;cc", figsize=(9.5, 5), width_ratios=[2.2, 1], height_ratios=[2, 1])
    diagrams.system(panels["a"], scenario)
    panels["a"].set_title("1. Every element reaches every user")
    diagrams.surface(panels["b"], owner, "2. Give each element to one user")
    _draw_received_signal(panels["c"], direct[0, user], arrows[own_first], owner[own_first])
    panels["c"].set_title(f"3. Turn it, so that it adds to that user's signal. This is what user {user + 1} receives:")
    return figure


def paper_figure(
    table: pd.DataFrame, x: str, title: str = "", bandwidth_hz: float | None = None, methods: Sequence[CurveLike] = ()
) -> Figure:
    """Left, the score against `x`. Right, paired gains over `reference(table)`. Rates are in Mbit/s given a bandwidth.

    Of a table with many curves it draws the `first_reading`, and `readings_figure` draws the others.
    """
    table = first_reading(table)
    score = score_of(table, bandwidth_hz)
    baseline = reference(table)
    baseline_label = line_styles(table, methods)[baseline]["label"]
    gains = paired_gain(table, baseline, value=score.column)

    figure, (left, right) = plots.panels(2, gridspec_kw={"wspace": 0.05})
    figure.set_size_inches(11.5, 5)
    plots.curves(left, table, x, methods=methods, scale=score.scale, ylabel=score.label)
    left.set_title("Mean over the draws")
    gain_label = f"Paired {score.gain_words} ({score.gain_unit})"
    plots.curves(right, gains, x, "gain", methods=methods, scale=score.scale, ylabel=gain_label)
    right.set_title(f"{score.gain_words.capitalize()} over {baseline_label}, draw by draw")

    parts = [title] if title else []
    readings = _readings_in(set(table.method))
    if len(readings) == 1:
        parts.append(f"{readings[0]} reading of the benchmarks")
    return plots.finish(figure, "; ".join(parts), table.trial.nunique(), plots.ranking(table, x))


def first_reading(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that one panel can show: all if the curves are few, and otherwise those of one reading alone."""
    set_aside = [name for reading in other_readings(table) for name in GROUPS[reading]]
    return table[~table.method.isin(set_aside)]


def other_readings(table: pd.DataFrame) -> list[str]:
    """The readings that `first_reading` leaves out. There are none unless the first has both of its benchmarks."""
    return _other_readings(set(table.method))


def now_and_later(curves: Sequence[Curve]) -> tuple[list[Curve], list[Curve]]:
    """The curves that `paper_figure` would draw, and those of the `other_readings`, which can wait."""
    readings = _other_readings({curve.name for curve in curves})
    set_aside = [name for reading in readings for name in GROUPS[reading]]
    now = [curve for curve in curves if curve.name not in set_aside]
    later = [curve for curve in curves if curve.name in set_aside]
    return now, later


def readings_figure(table: pd.DataFrame, x: str, title: str = "", readings: Sequence[str] = ()) -> Figure:
    """A panel for each of the `readings`, by default the `other_readings`: paired gains over `reference(table)`."""
    readings = readings or other_readings(table) or _readings_in(set(table.method))
    if not readings:
        raise ValueError("the table holds neither benchmark, so it has no readings to draw")
    score = score_of(table)
    baseline = reference(table)
    gains = paired_gain(table, baseline, value=score.column)
    ylabel = f"{score.gain_words.capitalize()} over {line_styles(table)[baseline]['label']} ({score.gain_unit})"

    figure, grid = plots.panels(len(readings), sharey=True, squeeze=False)
    for axes, reading in zip(grid[0], readings, strict=True):
        shown = gains[gains.method.isin([MRT, baseline, *GROUPS[reading]])]
        plots.curves(axes, shown, x, "gain", ylabel=ylabel)
        axes.set_title(f"The {reading} reading")
        axes.label_outer()
    return plots.finish(figure, title, table.trial.nunique())


def reference(table: pd.DataFrame) -> str:
    """The method that the others are measured from: Algorithm 1 if it ran, else No-IRS, else the first."""
    ran = list(table.method.unique())
    return next(name for name in [RZF, ZF, MRT, "no-irs", *ran] if name in ran)


def _other_readings(ran: set[str]) -> list[str]:
    readings = _readings_in(ran)
    if len(ran) <= MOST_CURVES or not readings:
        return []
    first, *others = readings
    return others if ran.issuperset(GROUPS[first]) else []


def _readings_in(ran: set[str]) -> list[str]:
    """The readings of which a benchmark ran, with the textbook one first and the converged one last."""
    return [reading for reading, pair in GROUPS.items() if ran.intersection(pair)]


def _draw_received_signal(axes: Axes, direct: complex, paths: np.ndarray, owner: np.ndarray) -> None:
    """The end of the direct path, then the reflected `paths` `[N]` head to tail, in the colours of their owners."""
    turned = paths * np.exp(-1j * np.angle(direct))  # so that the direct path points to the right
    steps = np.append(0.1, turned / np.abs(paths).sum())
    heads = diagrams.head_to_tail(axes, steps, color=["k", *map(diagrams.user_colour, owner)], width=0.003)
    axes.plot(heads.real, heads.imag, lw=0)  # arrows alone do not set the limits
    axes.annotate("direct signal (cut short)", (0.05, 0), (0, 8), textcoords="offset points", ha="center")
    axes.set(xlabel="In step with the direct signal →", ylabel="Out of step", xticks=[], yticks=[])
    axes.set_aspect("equal", "datalim")


__getattr__ = retired_names(__name__)
