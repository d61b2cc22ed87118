"""The paper in pictures: its idea, and its Figs. 2 and 3 with each benchmark as the range of its readings."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from irs_lib.book import diagrams, plots
from irs_lib.book.looks import declared, label, line_styles
from irs_lib.book.readings import BASELINES, MRT, PATH_FOLLOWING, RZF, SDR, ZF
from irs_lib.methods.allocation import align_phases, beam_gains, count_elements, select_elements, weakness
from irs_lib.model.precoders import mrt
from irs_lib.model.scenario import Scenario
from irs_lib.study.curves import CurveLike
from irs_lib.study.statistics import paired_gain, summarise

RANGES = [("SDR [12]", SDR, "////"), ("Path-following [17]", PATH_FOLLOWING, "\\\\\\\\")]  # the last is the hatching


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
    """Left, min-rate against `x`, in Mbit/s given a bandwidth. Right, paired gains over `reference(table)`."""
    scale, unit = plots.rate_unit(bandwidth_hz)
    figure, (left, right) = plots.panels(2)
    figure.set_size_inches(11, 5.6)

    means = summarise(table, "min_rate", ["method", x]).sort_values(x)
    means[["mean", "low", "high"]] *= scale
    _rates(left, means, x, table, methods)
    plots.mark_axis(left, x, means[x].unique().tolist())
    left.set(ylabel=f"Min-rate ({unit})", title="Mean over the draws")
    if x == "power_dbm" and means[x].nunique() > 2:
        _magnify(left, means, table, methods)
    if bandwidth_hz:
        plots.second_unit(left, bandwidth_hz)

    baseline = reference(table)
    gains = paired_gain(table, baseline)
    if baseline in (MRT, ZF, RZF) and (~gains.method.isin([baseline, *BASELINES])).any():
        gains = gains[~gains.method.isin(BASELINES)]  # they lie far below, and would flatten the rest
    plots.curves(right, gains, x, "gain", methods=methods)
    right.set_title(f"Gain over {line_styles(table, methods)[baseline]['label']}, draw by draw")
    return plots.finish(figure, title, table.trial.nunique())


def reference(table: pd.DataFrame) -> str:
    """The method that the others are measured from: Algorithm 1 if it ran, else No-IRS, else the first."""
    ran = list(table.method.unique())
    return next(name for name in [RZF, ZF, MRT, "no-irs", *ran] if name in ran)


def by_family(rows: pd.DataFrame) -> pd.DataFrame:
    """A `plots.gain_table` with each benchmark's readings together: labels that agree up to a comma are one family."""
    families = pd.factorize(rows.index.str.split(",").str[0])[0]
    return rows.iloc[np.argsort(families, kind="stable")]


def _rates(axes: Axes, means: pd.DataFrame, x: str, table: pd.DataFrame, methods: Sequence[CurveLike]) -> None:
    """A line a method, but one hatched band for a benchmark that ran under several readings."""
    looks, styles = declared(table, methods), line_styles(table, methods)
    for benchmark, readings, hatch in RANGES:
        names = [name for name in readings.values() if name in looks and looks[name]["label"] == label(name)]
        if len(names) < 2:
            continue
        span = means[means.method.isin(names)].groupby(x)["mean"].agg(["min", "max"])
        if len(span) == 1:  # a band needs some width
            span = span.iloc[[0, 0]].set_axis([span.index[0] - 0.5, span.index[0] + 0.5])
        style = styles[names[0]]
        band = axes.fill_between(span.index, span["min"], span["max"], hatch=hatch, lw=1, ls=style["linestyle"])
        band.set(facecolor=to_rgba(style["color"], 0.1), edgecolor=style["color"], hatch_linewidth=0.4)
        band.set(label=f"{benchmark}, range of readings", zorder=2.0015)  # after the two baselines
        means = means[~means.method.isin(names)]
    for name, rows in means.groupby("method"):
        axes.plot(rows[x], rows["mean"], **styles[name])
        axes.vlines(rows[x], rows.low, rows.high, color=styles[name]["color"], lw=5, alpha=0.2)


def _magnify(axes: Axes, means: pd.DataFrame, table: pd.DataFrame, methods: Sequence[CurveLike]) -> None:
    """An inset about the last power but one, if the climb with power leaves the curves too close to tell apart."""
    centre_dbm = means.power_dbm.unique()[-2]
    there = means[means.power_dbm == centre_dbm]["mean"]
    spread = there.max() - there.min()
    if not 0 < spread < 0.2 * (means["mean"].max() - means["mean"].min()):
        return
    inset = axes.inset_axes((0.09, 0.55, 0.33, 0.42), xticks=[centre_dbm])
    _rates(inset, means, "power_dbm", table, methods)
    inset.set(xlim=(centre_dbm - 0.5, centre_dbm + 0.5), ylim=(there.min() - spread / 6, there.max() + spread / 6))
    inset.set_xticklabels([plots.heading("power_dbm", centre_dbm)])
    inset.tick_params(labelsize="small", pad=0)


def _chain(axes: Axes, direct: complex, paths: np.ndarray, owner: np.ndarray) -> None:
    """The end of the direct path, then the reflected `paths` `[N]` head to tail, in the colours of their owners."""
    steps = np.append(0.1, paths * np.exp(-1j * np.angle(direct)) / np.abs(paths).sum())
    heads = diagrams.head_to_tail(axes, steps, color=["k", *map(diagrams.user_colour, owner)], width=0.003)
    axes.plot(heads.real, heads.imag, lw=0)  # arrows alone do not set the limits
    axes.annotate("direct signal (cut short)", (0.05, 0), (0, 8), textcoords="offset points", ha="center")
    axes.set(xlabel="In step with the direct signal →", ylabel="Out of step", xticks=[], yticks=[])
    axes.set_aspect("equal", "datalim")
