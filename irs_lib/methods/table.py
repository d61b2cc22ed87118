"""The one table of methods, from which names, labels and colours come."""

from collections.abc import Callable
from functools import partial
from typing import Any

from irs_lib.methods.allocation import allocation, allocation_limits
from irs_lib.methods.baselines import no_irs, random_phases
from irs_lib.methods.benchmarks.path_following import (
    FOLLOWING_EASED,
    FOLLOWING_TEXTBOOK,
    FOLLOWING_WARM,
    path_following,
    path_following_limits,
)
from irs_lib.methods.benchmarks.sdr import SDR_EASED, SDR_TEXTBOOK, sdr, sdr_limits
from irs_lib.methods.branch_and_bound import branch_and_bound, branch_and_bound_limits
from irs_lib.methods.joint import joint
from irs_lib.methods.method import Method
from irs_lib.methods.vote import vote
from irs_lib.model.checks import one_of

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
    _row("joint", joint, "Joint ascent (ours)", "#5B2C8F", "*", version=3, batched=True, iterative=True),
    _row("vote", vote, "Vote (ours)", "#B2182B", "1", batched=True),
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
        "branch-and-bound", branch_and_bound, "Branch and bound (ours)", "#117733", "X",
        limits=branch_and_bound_limits, iterative=True,
    ),
    _sdr("sdr-textbook", label="SDR [12], textbook", colour="#D55E00", marker="^", options=SDR_TEXTBOOK),
    _path_following(
        "path-following-textbook", label="Path-following [17], textbook", colour="#CC79A7", marker="o",
        options=FOLLOWING_TEXTBOOK,
    ),
]  # fmt: skip

# The paper does not say how it ran its benchmarks. A reading is one answer, given to [12] and [17] alike.
BENCHMARKS = {
    "textbook": ["sdr-textbook", "path-following-textbook"],
    "plain": ["sdr", "path-following"],
    "warm": ["sdr-warm", "path-following-warm"],
    "eased": ["sdr-eased", "path-following-eased"],
}

PAPER_METHODS = [method.name for method in _PAPERS]
METHODS = {method.name: method for method in _PAPERS + _OURS}

MethodLike = str | Method | Callable[..., Any]


def named_methods() -> dict[str, Method]:
    """Every method that has a name: `METHODS`, with anything that a program has added to it, and the rest."""
    return METHODS | {method.name: method for method in _BY_NAME_ONLY if method.name not in METHODS}


def with_readings(methods: list[Any]) -> list[Any]:
    """The list, with a reading's name replaced by those of the paper's seven curves under it that the list lacks."""
    listed: list[Any] = []
    for method in methods:
        if isinstance(method, str) and method in BENCHMARKS and method not in METHODS:
            held = [getattr(each, "name", each) for each in listed + methods]
            listed += [name for name in PAPER_METHODS[:5] + BENCHMARKS[method] if name not in held]
        else:
            listed.append(method)
    return listed


def as_method(method: MethodLike) -> Method:
    """The `Method` for a name in the table, or for a function of one's own."""
    if isinstance(method, Method):
        return method
    if callable(method):
        named = getattr(method, "func", method)  # a functools.partial is named after its function
        return Method(getattr(named, "__name__", "custom").strip("<>_"), method)
    return named_methods()[one_of("method", method, named_methods())]
