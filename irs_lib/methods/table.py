"""The one table of methods, from which names, labels and colours come."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from irs_lib.methods.allocation import allocation
from irs_lib.methods.baselines import no_irs, random_phases
from irs_lib.methods.bound import check_bound_sizes, upper_bound
from irs_lib.methods.joint import joint
from irs_lib.methods.path_following import check_path_following_sizes, path_following
from irs_lib.methods.problem import Problem
from irs_lib.methods.sdr import check_sdr_sizes, sdr
from irs_lib.model.channels import Channels
from irs_lib.model.checks import as_list, check_name, one_of
from irs_lib.model.precoders import check_zf_sizes


@dataclass(frozen=True)
class Method:
    """A function from a `Problem` to phases, with its name and its look.

    Attributes:
        name: what tables and files call it: letters, digits and ``_ . + -``, starting with a letter or digit.
        function: `function(problem, **options)` returns phases `[T, N]` or a `Design`.
        label: what a legend calls it; by default the name.
        colour: a Matplotlib colour, like `marker` and `dashes`; plots pick one if it is empty.
        options: keyword arguments for the function.
        version: raise it whenever the results change. Results of a method with none are never reused.
        batched: whether it is fast enough for chunks of hundreds of draws.
    """

    name: str
    function: Callable[..., Any]
    label: str = ""
    colour: str = ""
    marker: str = ""
    dashes: Any = "-"
    options: dict[str, Any] = field(default_factory=dict)
    version: int | None = None
    batched: bool = False

    def __post_init__(self) -> None:
        check_name("a method's name", self.name)
        if not callable(self.function):
            raise ValueError(f"the function of method {self.name!r} must be callable, got {self.function!r}")
        parameters = inspect.signature(self.function).parameters.values()
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            for option in self.options:
                one_of(f"option of {self.name}", option, [parameter.name for parameter in list(parameters)[1:]])

    def with_options(self, **options: Any) -> "Method":
        """The same method with some options changed."""
        return replace(self, options=self.options | options)

    def all_options(self) -> dict[str, Any]:
        """Every option with the value in force."""
        supplied = 3 if self.function is upper_bound else 1  # channels, power and noise; or the problem
        parameters = list(inspect.signature(self.function).parameters.values())[supplied:]
        return {each.name: each.default for each in parameters if each.default is not each.empty} | self.options

    def check_options(self) -> None:
        """Raise any `ValueError` due to a library method's options, by solving a problem with no work in it."""
        if self.function in (allocation, sdr, path_following, joint):
            direct = [[float(self.function is allocation)]]  # the others skip a user with no path
            self.function(Problem(Channels([[0]], [[0]], direct)), **self.options)

    def check_sizes(self, num_antennas: int, num_elements: int, num_users: int) -> None:
        """Raise the `ValueError` that solving at these sizes would, before any work is done."""
        if self.function is sdr:
            check_sdr_sizes(num_elements, num_users, self.all_options()["solver"])
        elif self.function is path_following:
            check_path_following_sizes(num_antennas, num_elements, num_users)
        elif self.function is upper_bound:
            check_bound_sizes(num_antennas, num_elements, num_users)
        if "zf" in (*as_list(self.options.get("precoder")), self.options.get("first_precoder")):
            check_zf_sizes(num_antennas, num_users)


# The Okabe–Ito colours, which colour-blind readers can tell apart; markers and dashes do the same in grey.
METHODS = {
    method.name: method
    for method in [
        Method("no-irs", no_irs, "No-IRS", "#000000", "x", ":", {}, 1, True),
        Method("random", random_phases, "Random", "#8C8C8C", "+", ":", {}, 1, True),
        Method("allocation-mrt", allocation, "Algorithm 1, MRT", "#009E73", "v", "-", {"precoder": "mrt"}, 1, True),
        Method("allocation-zf", allocation, "Algorithm 1, ZF", "#56B4E9", "s", "-", {"precoder": "zf"}, 1, True),
        Method("allocation-rzf", allocation, "Algorithm 1, RZF", "#0072B2", ".", "-", {"precoder": "rzf"}, 1, True),
        Method("sdr", sdr, "SDR [12], random start", "#E69F00", "D", "--", {}, 1),
        Method("sdr-warm", sdr, "SDR [12], warm start", "#D55E00", "^", "--", {"start": "allocation"}, 1),
        Method("path-following", path_following, "Path-following [17]", "#CC79A7", "p", "-.", {}, 1),
        Method("joint", joint, "Joint ascent (ours)", "#5B2C8F", "*", "-", {}, 2),
    ]
}
# Not a method, since it gives no phases, but sweeps and plots treat it as one more curve.
UPPER_BOUND = Method("upper-bound", upper_bound, "Upper bound (ours)", "#000000", "_", (0, (6, 2)), {}, 1)
PAPER_METHODS = list(METHODS)[:8]  # the curves of Figs. 2 and 3; new methods go after them

MethodLike = str | Method | Callable[..., Any]


def as_method(method: MethodLike, *, allow_bound: bool = True) -> Method:
    """The `Method` for a name in the table, or for a function of one's own."""
    if isinstance(method, Method):
        return method
    if callable(method):
        named = getattr(method, "func", method)  # a functools.partial is named after its function
        return Method(getattr(named, "__name__", "custom").strip("<>_"), method)
    known = METHODS | ({UPPER_BOUND.name: UPPER_BOUND} if allow_bound else {})
    return known[one_of("method", method, known)]


def variant(method: MethodLike, name: str, label: str = "", **options: Any) -> Method:
    """A method with other options under a name of its own, so that one sweep can hold both."""
    return replace(as_method(method), name=name, label=label, colour="", marker="").with_options(**options)
