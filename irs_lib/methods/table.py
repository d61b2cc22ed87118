"""The one table of methods, from which names, labels and colours come."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from irs_lib.methods.allocation import allocation, allocation_limits
from irs_lib.methods.baselines import no_irs, random_phases
from irs_lib.methods.benchmarks.path_following import (
    FOLLOWING_CONVERGED,
    FOLLOWING_EASED,
    FOLLOWING_TEXTBOOK,
    FOLLOWING_WARM,
    path_following,
    path_following_limits,
)
from irs_lib.methods.benchmarks.sdr import SDR_CONVERGED, SDR_EASED, SDR_TEXTBOOK, sdr, sdr_limits
from irs_lib.methods.benchmarks.wmmse import weighted_mmse, wmmse_limits
from irs_lib.methods.branch_and_bound import branch_and_bound, branch_and_bound_limits
from irs_lib.methods.joint import joint
from irs_lib.methods.method import Method
from irs_lib.methods.user_file import method_from_file, names_code_file
from irs_lib.methods.vote import vote
from irs_lib.model.checks import one_of

__all__ = [
    "BENCHMARKS", "GROUPS", "METHODS", "PAPER_METHODS", "MethodLike", "as_method", "named_methods", "with_readings",
]  # fmt: skip

_row = partial(Method, version=1, dry_run=True)
_allocation = partial(_row, function=allocation, batched=True, limits=allocation_limits)
_sdr = partial(_row, function=sdr, dashes="--", limits=sdr_limits, iterative=True)
_path_following = partial(_row, function=path_following, dashes="-.", limits=path_following_limits, iterative=True)

# The Okabe–Ito colours, which colour-blind readers can tell apart; markers and dashes do the same in grey.
_PAPERS = [
    _row("no-irs", no_irs, "No-IRS", "#000000", "x", ":", batched=True),
    _row("random", random_phases, "Random", "#8C8C8C", "+", ":", batched=True),
    _allocation("allocation-mrt", label="Algorithm 1, MRT", colour="#009E73", marker="v", options={"precoder": "mrt"}),
    _allocation("allocation-zf", label="Algorithm 1, ZF", colour="#56B4E9", marker="s", options={"precoder": "zf"}),
    _allocation("allocation-rzf", label="Algorithm 1, RZF", colour="#0072B2", marker=".", options={"precoder": "rzf"}),
    _sdr("sdr", label="SDR [12], plain", colour="#E69F00", marker="D"),
    _sdr("sdr-warm", label="SDR [12], warm", colour="#A6761D", marker="<", options={"start": "allocation"}),
    _path_following("path-following", label="Path-following [17], plain", colour="#E377C2", marker="2"),
]

_OURS = [
    _row("joint", joint, "Joint ascent", "#5B2C8F", "*", version=3, batched=True, iterative=True),
    _row("vote", vote, "Vote", "#B2182B", "1", batched=True),
]

# Programs loop over METHODS up to large N, with continuous phases. What would refuse or crawl there goes here.
_BY_NAME_ONLY: list[Method] = [
    _sdr("sdr-eased", label="SDR [12], eased", colour="#663300", marker="d", options=SDR_EASED),
    _path_following(
        "path-following-warm", label="Path-following [17], warm", colour="#AA4499", marker=">", options=FOLLOWING_WARM
    ),
    _path_following(
        "path-following-eased",
        label="Path-following [17], eased",
        colour="#882255",
        marker="P",
        options=FOLLOWING_EASED,
    ),
    _row(
        "branch-and-bound", branch_and_bound, "Branch and bound", "#117733", "X",
        limits=branch_and_bound_limits, iterative=True,
    ),
    _sdr("sdr-textbook", label="SDR [12], textbook", colour="#D55E00", marker="^", options=SDR_TEXTBOOK),
    _path_following(
        "path-following-textbook", label="Path-following [17], textbook", colour="#CC79A7", marker="o",
        options=FOLLOWING_TEXTBOOK,
    ),
    _sdr("sdr-converged", label="SDR [12], converged", colour="#B35806", marker="4", options=SDR_CONVERGED, version=2),
    _path_following(
        "path-following-converged", label="Path-following [17], converged", colour="#C51B7D", marker="h",
        options=FOLLOWING_CONVERGED, version=2,
    ),
    _row(
        "wmmse", weighted_mmse, "WMMSE", "#999933", "3", "--",
        version=3, batched=True, limits=wmmse_limits, iterative=True,
    ),
]  # fmt: skip

# The paper does not say how it ran its benchmarks. A reading is one answer, given to both benchmarks alike.
BENCHMARKS = {
    "textbook": ["sdr-textbook", "path-following-textbook"],
    "plain": ["sdr", "path-following"],
    "warm": ["sdr-warm", "path-following-warm"],
    "eased": ["sdr-eased", "path-following-eased"],
}
# Each of these names stands for seven curves: the paper's first five, and these two benchmarks.
GROUPS = BENCHMARKS | {"converged": ["sdr-converged", "path-following-converged"]}

PAPER_METHODS = [method.name for method in _PAPERS]
METHODS = {method.name: method for method in _PAPERS + _OURS}

MethodLike = str | Method | Callable[..., Any]


def named_methods() -> dict[str, Method]:
    """Every method that has a name: `METHODS`, with anything that a program has added to it, and the rest."""
    return METHODS | {method.name: method for method in _BY_NAME_ONLY if method.name not in METHODS}


def with_readings(methods: list[Any]) -> list[Any]:
    """The list, with each name in `GROUPS` replaced by those of its seven curves that the list lacks."""
    listed: list[Any] = []
    for method in methods:
        if isinstance(method, str) and method in GROUPS and method not in METHODS:
            held = [getattr(each, "name", each) for each in listed + methods]
            listed += [name for name in PAPER_METHODS[:5] + GROUPS[method] if name not in held]
        else:
            listed.append(method)
    return listed


def as_method(method: MethodLike) -> Method:
    """The `Method` for a name in the table, for a function of one's own, or for ``mine.py:mine``."""
    if isinstance(method, Method):
        return method
    if callable(method):
        named = getattr(method, "func", method)  # a functools.partial is named after its function
        return Method(getattr(named, "__name__", "custom").strip("<>_"), method)
    if isinstance(method, np.ndarray):
        raise ValueError(
            f"a method is a name or a function, got an array of shape {method.shape}. To score phases phi [T, N] "
            "that you already have, use irs.solve(channels, lambda problem: phi)."
        )
    if isinstance(method, list | tuple):
        raise ValueError(
            f"expected one method, a name or a function, got a {type(method).__name__} of {len(method)} entries. "
            "irs.sweep takes several methods. To score phases phi, pass a function that returns them."
        )
    if names_code_file(method) and method not in named_methods():
        return method_from_file(method)
    if isinstance(method, str) and method in GROUPS and method not in METHODS:
        benchmarks = " and ".join(GROUPS[method])
        raise ValueError(f"unknown method {method!r}: it names seven curves, with the benchmarks {benchmarks}")
    return named_methods()[one_of("method", method, named_methods())]
