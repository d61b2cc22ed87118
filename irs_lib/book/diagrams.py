"""Pictures of one draw: the system, the phasors and the shared-out surface."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.patches import Circle, Rectangle

from irs_lib.model.scenario import Scenario

__all__ = [
    "USER_COLOURS",
    "coupling",
    "floor_plan",
    "head_to_tail",
    "phasors",
    "ranked_gains",
    "stacked_powers",
    "surface",
    "system",
    "user_colour",
    "user_look",
]

USER_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#8C8C8C"]
USER_MARKERS = ["o", "s", "^", "D", "v", "<", ">", "p"]
MOST_NUMBERED_TILES = 256  # on a larger surface the numbers would be too small to read
MOST_NUMBERED_USERS = 8  # likewise for the cells of the coupling matrix
PHASOR_VIEW_RATIO = 1.6  # width over height


def user_colour(user: int) -> str:
    """The colour of a user, counted from 0."""
    return USER_COLOURS[user % len(USER_COLOURS)]


def user_look(user: int) -> dict[str, Any]:
    """The colour, marker and label of a user's line."""
    marker = USER_MARKERS[user % len(USER_MARKERS)]
    return {"color": user_colour(user), "marker": marker, "label": f"user {user + 1}"}


def system(axes: Axes, scenario: Scenario) -> None:
    """Fig. 1, with the scenario's sizes and distances. Not to scale."""
    box = {"boxstyle": "round,pad=0.6", "facecolor": "0.95", "edgecolor": "0.3"}
    axes.text(1, 1, f"Base station\n$M$ = {scenario.num_antennas} antennas", ha="center", va="center", bbox=box)
    axes.text(9, 1, f"Users\n$K$ = {scenario.num_users}", ha="center", va="center", bbox=box)

    for row, column in np.ndindex(3, 6):
        corner = (5.6 + 0.3 * column, 3.2 + 0.3 * row)
        axes.add_patch(Rectangle(corner, 0.26, 0.26, facecolor=user_colour((row + column) % 4)))
    axes.text(6.5, 4.25, rf"Surface $\mathbf{{\Phi}}$, $N$ = {scenario.num_elements} elements", ha="center")

    links = [  # name, symbol, and the places of the arrow's tail, its head and its label
        ("bs_irs", r"\mathbf{H}", (2, 1.6), (5.5, 3.5), (3.0, 2.8)),
        ("irs_ue", r"\mathbf{g}_k", (7.5, 3.3), (8.8, 1.6), (8.9, 2.6)),
        ("direct", r"\mathbf{h}_{\mathrm{d},k}", (2.3, 1), (8.3, 1), (5.3, 0.6)),
    ]
    for name, symbol, tail, head, label_place in links:
        axes.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "0.2", "linewidth": 1.5})
        axes.text(*label_place, f"${symbol}$, {_range_text(scenario.distances_m[name])} m", ha="center")
    axes.set(xlim=(-0.3, 10), ylim=(0.2, 4.7), aspect="equal")
    axes.axis("off")


def floor_plan(axes: Axes, scenario: Scenario, walk: Sequence[Scenario] = (), seed: int = 0) -> None:
    """The scenario from above, to scale, with the users of draw 0, and the last user's place in each of `walk`."""
    centres = {name: point[..., :2] for name, point in scenario.positions_m().items()}
    bs_x, bs_y = centres["bs"]
    irs_x, irs_y = centres["irs"]
    axes.plot([bs_x, irs_x], [bs_y, irs_y], ":", color="0.5")
    axes.plot(bs_x, bs_y, "^", color="k", markersize=11, label="base station")
    axes.plot(irs_x, irs_y, "s", color="0.4", markersize=10, label="surface")

    places = scenario.positions_m(0, seed)["users"][:, :2]
    for user, place in enumerate(places):
        _outline_user_region(axes, scenario, centres["users"][user])
        # Users who stand in one place show as rings, one around the other.
        earlier_users_here = np.all(places[:user] == place, axis=1).sum()
        axes.plot(
            *place,
            "o",
            markersize=6 + 3.5 * earlier_users_here,
            markerfacecolor="none",
            markeredgewidth=1.6,
            markeredgecolor=user_colour(user),
            label=f"user {user + 1}",
        )
    if walk:
        _draw_walk(axes, walk, user=len(places) - 1)

    axes.set(xlabel="$x$ (m)", ylabel="$y$ (m)")
    axes.set_aspect("equal", "datalim")
    axes.margins(0.06, 0.12)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, labelspacing=0.9)


def head_to_tail(axes: Axes, arrows: np.ndarray, **style: Any) -> np.ndarray:
    """Draw the complex `arrows` `[N]` as a chain from the origin, to scale. Returns their heads, `[N]`."""
    heads = np.cumsum(arrows)
    tails = heads - arrows
    style |= {"angles": "xy", "scale_units": "xy", "scale": 1, "minlength": 0}
    axes.quiver(tails.real, tails.imag, arrows.real, arrows.imag, **style)
    return heads


def phasors(axes: Axes, direct: complex, paths: np.ndarray, colours: str | list[str], show_bound: bool = True) -> None:
    """The tip of the direct path, then the reflected `paths` `[N]` head to tail, and the circle of Eq. (10).

    Everything is turned and scaled so that the direct path points along the real axis and the bound is 1.
    Without `show_bound`, the view closes in on the chain.
    """
    bound = abs(direct) + np.abs(paths).sum()
    rotation = np.exp(-1j * np.angle(direct))
    arrows = np.append(direct, paths) * rotation / bound
    if isinstance(colours, str):
        colours = [colours] * len(paths)
    heads = head_to_tail(axes, arrows, color=["k", *colours], width=0.007, headwidth=3.5, zorder=3)
    circle = np.exp(1j * np.linspace(-np.pi, np.pi, 1441))
    axes.plot(circle.real, circle.imag, "--", color="0.4", linewidth=1)
    axes.plot(heads[-1].real, heads[-1].imag, "o", color="#D55E00", markerfacecolor="none", markersize=9)

    direct_length = heads[0].real
    reflected_length = 1 - direct_length
    in_view = heads
    if show_bound:
        behind_the_tip = direct_length - 0.25 * reflected_length
        in_view = np.append(heads, [behind_the_tip, 1])
    _centre_view(axes, in_view, least_width=0.1 * reflected_length)
    axes.set(xlabel="Real part / bound", ylabel="Imaginary part / bound")


def surface(axes: Axes, owner: np.ndarray, title: str = "", marked: np.ndarray | None = None) -> None:
    """The elements as tiles, coloured and numbered by their user `[N]`; −1 is an element still free.

    Those that are `marked` `[N]` get a frame.
    """
    num_elements = len(owner)
    columns = math.ceil(math.sqrt(num_elements))
    rows = math.ceil(num_elements / columns)
    tiles = np.full(rows * columns, np.nan)  # NaN leaves the end of the last row blank
    tiles[:num_elements] = owner
    last_user = owner.max()
    palette = ListedColormap(["0.93"] + [user_colour(user) for user in range(last_user + 1)])
    axes.pcolormesh(
        tiles.reshape(rows, columns),
        cmap=palette,
        vmin=-1.5,
        vmax=last_user + 0.5,
        edgecolors="white",
        linewidth=8 / columns,
    )

    # Numbers and frames are drawn in bulk, which is many times quicker than an artist for each tile.
    row, column = np.divmod(np.arange(num_elements), columns)
    if num_elements <= MOST_NUMBERED_TILES:
        for user in range(last_user + 1):
            x = column[owner == user] + 0.5
            y = row[owner == user] + 0.5
            ink = _legible_on(user_colour(user))
            axes.scatter(x, y, s=(55 / columns) ** 2, color=ink, marker=f"${user + 1}$", linewidths=0, zorder=3)
    if marked is not None:
        frames = [Rectangle((column[each] + 0.1, row[each] + 0.1), 0.8, 0.8) for each in np.flatnonzero(marked)]
        axes.add_collection(PatchCollection(frames, facecolor="none", edgecolor="k", linewidth=13 / columns))
    axes.set(aspect="equal", title=title, xticks=[], yticks=[], frame_on=False, xlim=(0, columns), ylim=(rows, 0))


def ranked_gains(axes: Axes, gains: np.ndarray, owner: np.ndarray, user: int) -> None:
    """A user's `gains` `[N]` as bars, best first: its own elements in its colour, free ones grey, others' hollow."""
    best_first = np.argsort(-gains, kind="stable")
    fills = {user: user_colour(user), -1: "0.75"}
    colours = [fills.get(element_owner, "white") for element_owner in owner[best_first]]
    edges = [fills.get(element_owner, "0.6") for element_owner in owner[best_first]]
    ranks = np.arange(1, len(gains) + 1)
    bars = axes.bar(ranks, gains[best_first], width=0.7, color=colours, edgecolor=edges, linewidth=0.6)
    for bar in bars:
        bar.set_in_layout(False)  # measuring every bar would slow the layout
    axes.set(xlabel="Elements, best first", ylabel="Gain $|c_{n,k}|$ over the noise (linear)", xmargin=0.01)
    axes.grid(False, axis="x")


def coupling(axes: Axes, gains: np.ndarray) -> None:
    """The power that beam i brings to user k, `[K, K]`, as a table of shaded cells."""
    users = list(range(1, len(gains) + 1))
    sns.heatmap(
        gains,
        ax=axes,
        vmin=0,
        cmap="Blues",
        annot=len(users) <= MOST_NUMBERED_USERS,
        fmt=".1f",
        cbar=False,
        square=True,
        xticklabels=users,
        yticklabels=users,
    )
    axes.set(xlabel="Direction $i$", ylabel="User $k$", title=r"Coupling $\Psi_{ki}$ (linear)")


def stacked_powers(axes: Axes, sinrs: np.ndarray, powers: dict[str, np.ndarray]) -> None:
    """At each of the `sinrs` `[S]`, a bar for each named split `[S, K]` of the power among the users."""
    ticks = np.arange(len(sinrs))
    middle = (len(powers) - 1) / 2
    for place, (name, split) in enumerate(powers.items()):
        positions = ticks + 0.36 * (place - middle)
        bottoms = np.zeros(len(sinrs))
        for user, power in enumerate(split.T):
            label = f"user {user + 1}" if place == 0 else ""  # the legend names each user once
            bars = axes.bar(positions, power, width=0.33, bottom=bottoms, color=user_colour(user), label=label)
            bottoms = bottoms + power
        axes.bar_label(bars, [name] * len(sinrs))

    tallest = max(split.sum(axis=1).max() for split in powers.values())
    axes.set_xticks(ticks, [f"{sinr:.2f}" for sinr in sinrs])
    axes.set(xlabel="SINR $t$ asked for every user (linear)", ylabel="Power needed, as a share of $P$")
    axes.set_ylim(0, 1.1 * tallest)
    axes.grid(False, axis="x")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, reverse=True)


def _range_text(values: Any) -> str:
    """One number if all the `values` print alike, and otherwise the least and the greatest."""
    least = f"{np.min(values):.4g}"
    greatest = f"{np.max(values):.4g}"
    return least if least == greatest else f"{least}–{greatest}"


def _outline_user_region(axes: Axes, scenario: Scenario, centre: np.ndarray) -> None:
    """The disc or the box around `centre` `[2]` in which a user's place is drawn."""
    outline: dict[str, Any] = {"fill": False, "edgecolor": "0.5", "linestyle": "--"}
    x, y = centre
    axes.add_patch(Circle((x, y), scenario.user_spread_m, **outline))
    if scenario.user_box_m:
        width, height = scenario.user_box_m
        axes.add_patch(Rectangle((x - width / 2, y - height / 2), width, height, **outline))


def _draw_walk(axes: Axes, walk: Sequence[Scenario], user: int) -> None:
    """The last user's place in each scenario of the `walk`, labelled with its distance from the surface."""
    places = np.array([scenario.positions_m()["users"][-1, :2] for scenario in walk])
    label = f"walk of user {user + 1}"
    axes.plot(places[:, 0], places[:, 1], ".--", color=user_colour(user), markersize=9, label=label)
    for place, scenario in zip(places, walk, strict=True):
        distance_m = np.ravel(scenario.distances_m["irs_ue"])[-1]
        axes.annotate(f"{distance_m:.0f} m", place, (-12, 0), textcoords="offset points", ha="right", va="center")


def _centre_view(axes: Axes, points: np.ndarray, least_width: float) -> None:
    """Set limits of a fixed shape around the complex `points`, with a margin."""
    width = 1.2 * max(np.ptp(points.real), PHASOR_VIEW_RATIO * np.ptp(points.imag), least_width)
    height = width / PHASOR_VIEW_RATIO
    x = (points.real.min() + points.real.max()) / 2
    y = (points.imag.min() + points.imag.max()) / 2
    axes.set(xlim=(x - width / 2, x + width / 2), ylim=(y - height / 2, y + height / 2), aspect="equal")


def _legible_on(colour: str) -> str:
    """Black for text on a light colour, and white on a dark one."""
    is_light = sum(to_rgb(colour)) > 1.3
    return "k" if is_light else "w"
