"""Pictures of one draw: the system, the phasors and the shared-out surface."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgb, to_rgba
from matplotlib.patches import Circle, Rectangle

from irs_lib.model.scenario import Scenario

USER_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#8C8C8C"]


def user_colour(user: int) -> str:
    """The colour of a user, counted from 0."""
    return USER_COLOURS[user % len(USER_COLOURS)]


def user_look(user: int) -> dict[str, Any]:
    """The colour, marker and label of a user's line."""
    return {"color": user_colour(user), "marker": "os^Dv<>p"[user % 8], "label": f"user {user + 1}"}


def system(axes: Axes, scenario: Scenario) -> None:
    """Fig. 1, with the scenario's sizes and distances. Not to scale."""
    for text, centre in [
        (f"Base station\n$M$ = {scenario.num_antennas} antennas", (1, 1)),
        (f"Users\n$K$ = {scenario.num_users}", (9, 1)),
    ]:
        axes.text(
            *centre, text, ha="center", va="center", bbox={"boxstyle": "round,pad=0.6", "fc": "0.95", "ec": "0.3"}
        )
    for row, column in np.ndindex(3, 6):
        axes.add_patch(Rectangle((5.6 + 0.3 * column, 3.2 + 0.3 * row), 0.26, 0.26, fc=user_colour((row + column) % 4)))
    axes.text(6.5, 4.25, rf"Surface $\mathbf{{\Phi}}$, $N$ = {scenario.num_elements} elements", ha="center")
    for symbol, distance_m, tail, head, place in [
        (r"\mathbf{H}", scenario.distances_m["bs_irs"], (2, 1.6), (5.5, 3.5), (3.0, 2.8)),
        (r"\mathbf{g}_k", scenario.distances_m["irs_ue"], (7.5, 3.3), (8.8, 1.6), (8.9, 2.6)),
        (r"\mathbf{h}_{\mathrm{d},k}", scenario.distances_m["direct"], (2.3, 1), (8.3, 1), (5.3, 0.6)),
    ]:
        axes.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "0.2", "lw": 1.5})
        span = "–".join(dict.fromkeys(f"{each:.4g}" for each in (np.min(distance_m), np.max(distance_m))))
        axes.text(*place, f"${symbol}$, {span} m", ha="center")
    axes.set(xlim=(-0.3, 10), ylim=(0.2, 4.7), aspect="equal")
    axes.axis("off")


def floor_plan(axes: Axes, scenario: Scenario, walk: Sequence[Scenario] = (), seed: int = 0) -> None:
    """The scenario from above, to scale, with the users of draw 0, and the last user's place in each of `walk`."""
    centres = {end: point[..., :2] for end, point in scenario.positions_m().items()}
    users = scenario.positions_m(0, seed)["users"][:, :2]
    axes.plot(*np.transpose([centres["bs"], centres["irs"]]), ":", color="0.5")
    axes.plot(*centres["bs"], "k^", ms=11, label="base station")
    axes.plot(*centres["irs"], "s", color="0.4", ms=10, label="surface")
    for user, (centre, place) in enumerate(zip(centres["users"], users, strict=True)):
        axes.add_patch(Circle(centre, scenario.user_spread_m, fill=False, ec="0.5", ls="--"))
        if box := scenario.user_box_m:
            axes.add_patch(Rectangle(centre - np.divide(box, 2), box[0], box[1], fill=False, ec="0.5", ls="--"))
        alike = np.all(users[:user] == place, axis=1).sum()  # users in one place show as nested rings
        axes.plot(*place, "o", ms=6 + 3.5 * alike, mfc="none", mew=1.6, mec=user_colour(user), label=f"user {user + 1}")
    if walk:
        steps = np.array([each.positions_m()["users"][-1, :2] for each in walk])
        axes.plot(*steps.T, ".--", color=user_colour(len(users) - 1), ms=9, label=f"walk of user {len(users)}")
        for step, each in zip(steps, walk, strict=True):
            text = f"{np.ravel(each.distances_m['irs_ue'])[-1]:.0f} m"
            axes.annotate(text, step, (-12, 0), textcoords="offset points", ha="right", va="center")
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
    arrows = np.append(direct, paths) * np.exp(-1j * np.angle(direct)) / (abs(direct) + np.abs(paths).sum())
    each = ["k", *([colours] * len(paths) if isinstance(colours, str) else colours)]
    heads = head_to_tail(axes, arrows, color=each, width=0.007, headwidth=3.5, zorder=3)
    circle = np.exp(1j * np.linspace(-np.pi, np.pi, 1441))
    axes.plot(circle.real, circle.imag, "--", color="0.4", lw=1)
    axes.plot(heads[-1].real, heads[-1].imag, "o", color="#D55E00", mfc="none", ms=9)

    tip = heads[0].real
    corners = np.append(heads, [1, tip - 0.25 * (1 - tip)]) if show_bound else heads
    width = 1.2 * max(np.ptp(corners.real), 1.6 * np.ptp(corners.imag), 0.1 * (1 - tip))
    x, y = ((part.max() + part.min()) / 2 for part in (corners.real, corners.imag))
    axes.set(xlim=(x - width / 2, x + width / 2), ylim=(y - width / 3.2, y + width / 3.2), aspect="equal")
    axes.set(xlabel="Real part / bound", ylabel="Imaginary part / bound")


def surface(axes: Axes, owner: np.ndarray, title: str = "", marked: np.ndarray | None = None) -> None:
    """The elements as tiles, coloured and numbered by their user `[N]`; −1 is an element still free.

    Those that are `marked` `[N]` get a frame.
    """
    columns = math.ceil(math.sqrt(len(owner)))
    tiles = np.pad(owner.astype(float), (0, -len(owner) % columns), constant_values=np.nan).reshape(-1, columns)
    palette = ListedColormap(["0.93", *map(user_colour, range(owner.max() + 1))])
    axes.pcolormesh(tiles, cmap=palette, vmin=-1.5, vmax=owner.max() + 0.5, edgecolors="white", linewidth=8 / columns)
    for element in np.flatnonzero(owner >= 0) if len(owner) <= 256 else []:
        row, column = divmod(int(element), columns)
        ink = "k" if sum(to_rgb(user_colour(owner[element]))) > 1.3 else "w"
        axes.text(column + 0.5, row + 0.5, owner[element] + 1, ha="center", va="center", size=70 / columns, color=ink)
    for element in [] if marked is None else np.flatnonzero(marked):
        row, column = divmod(int(element), columns)
        axes.add_patch(Rectangle((column + 0.1, row + 0.1), 0.8, 0.8, fill=False, ec="k", lw=13 / columns))
    axes.set(aspect="equal", title=title, xticks=[], yticks=[], frame_on=False, ylim=(len(tiles), 0))


def ranked_gains(axes: Axes, gains: np.ndarray, owner: np.ndarray, user: int) -> None:
    """A user's `gains` `[N]` as bars, best first: its own elements in full colour, others' pale, free ones grey."""
    best_first = np.argsort(-gains, kind="stable")
    colours = [
        to_rgba(user_colour(each), 1 if each == user else 0.3) if each >= 0 else "0.7" for each in owner[best_first]
    ]
    axes.bar(np.arange(1, len(gains) + 1), gains[best_first], width=1, color=colours, lw=0)
    axes.set(xlabel="Elements, best first", ylabel="Gain $|c_{n,k}|$ over the noise (linear)")
    axes.grid(False, axis="x")


def coupling(axes: Axes, gains: np.ndarray) -> None:
    """The power that beam i brings to user k, `[K, K]`, as a table of shaded cells."""
    users = list(range(1, len(gains) + 1))
    ticks = {"xticklabels": users, "yticklabels": users}
    sns.heatmap(
        gains, ax=axes, vmin=0, cmap="Blues", annot=len(gains) <= 8, fmt=".1f", cbar=False, square=True, **ticks
    )
    axes.set(xlabel="Direction $i$", ylabel="User $k$", title=r"Coupling $\Psi_{ki}$ (linear)")


def stacked_powers(axes: Axes, sinrs: np.ndarray, powers: dict[str, np.ndarray]) -> None:
    """At each of the `sinrs` `[S]`, a bar for each named split `[S, K]` of the power among the users."""
    for place, (name, split) in enumerate(powers.items()):
        position, tops = np.arange(len(sinrs)) + 0.36 * (place - (len(powers) - 1) / 2), split.cumsum(1)
        for user, (power, top) in enumerate(zip(split.T, tops.T, strict=True)):
            label = "" if place else f"user {user + 1}"
            bars = axes.bar(position, power, 0.33, top - power, color=user_colour(user), label=label)
        axes.bar_label(bars, [name] * len(sinrs))
    axes.set_xticks(range(len(sinrs)), [f"{each:.2f}" for each in sinrs])
    axes.set(xlabel="SINR $t$ asked for every user (linear)", ylabel="Power needed, as a share of $P$")
    axes.set_ylim(0, 1.1 * tops.max())
    axes.grid(False, axis="x")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, reverse=True)
