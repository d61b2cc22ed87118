"""What a row of the table of methods holds."""

import inspect
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any, Self

from joblib.externals.loky.cloudpickle_wrapper import dumps

from irs_lib.methods.feasible import feasible
from irs_lib.methods.one_draw import run_each_draw
from irs_lib.methods.problem import FACTS, Design, Problem
from irs_lib.model.channels import Channels
from irs_lib.model.checks import check_name, one_of
from irs_lib.model.objectives import MIN_RATE, Objective, SumRate

__all__ = ["Method"]

NO_WORK = Channels([[0]], [[0]], [[1e-40]])  # a user too faint to be worth a step, yet not zero, which ZF would refuse
_STARRED = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


@dataclass(frozen=True)
class Curve:
    """A function with its options, its name and its look: all that a method and the bound have in common."""

    name: str
    function: Callable[..., Any]
    label: str = ""
    colour: str = ""
    marker: str = ""
    dashes: Any = "-"
    options: dict[str, Any] = field(default_factory=dict)
    version: int | str | None = None
    batched: bool = False
    _: KW_ONLY
    limits: Callable[[int, int, int, dict[str, Any]], None] | None = None
    dry_run: bool = False
    iterative: bool = False
    look_of: str = ""
    _ours: tuple | None = field(default=None, repr=False, compare=False)  # our function and its limits, for `replace`

    def __post_init__(self) -> None:
        check_name("a method's name", self.name)
        if not callable(self.function):
            raise ValueError(f"the function of method {self.name!r} must be callable, got {self.function!r}")
        parameters = self._parameters()
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            for option in self.options:
                one_of(f"option of {self.name}", option, [parameter.name for parameter in parameters])
        if self._ours and self._ours[0] is not self.function:
            self._disinherit(*self._ours)
        object.__setattr__(self, "_ours", (self.function, self.limits) if is_ours(self.function) else None)

    def with_options(self, **options: Any) -> Self:
        """The same method with some options changed."""
        return replace(self, options=self.options | options) if options else self

    def has_option(self, name: str) -> bool:
        """Whether the function takes a keyword argument of this name."""
        return any(each.name == name or each.kind is each.VAR_KEYWORD for each in self._parameters())

    def all_options(self) -> dict[str, Any]:
        """Every option with the value in force."""
        return {each.name: each.default for each in self._parameters() if each.default is not each.empty} | self.options

    def look(self) -> dict[str, Any]:
        """The label, colour, marker and dashes, and `look_of` if it is set."""
        look = {part: getattr(self, part) for part in ("label", "colour", "marker", "dashes")}
        if self.look_of:
            look["look_of"] = self.look_of
        return look

    def check_sizes(self, num_antennas: int, num_elements: int, num_users: int, phase_bits: int | None = None) -> None:
        """Raise the `ValueError` that solving at these sizes would, before any work is done."""
        if self.limits:
            self.limits(num_antennas, num_elements, num_users, self.all_options() | {"phase_bits": phase_bits})

    def _disinherit(self, function: Callable[..., Any], limits: Any) -> None:
        """Drop what `dataclasses.replace` copied from one of our rows, but holds only for that row's `function`."""
        object.__setattr__(self, "dry_run", False)
        if self.limits is limits:
            object.__setattr__(self, "limits", None)
        if getattr(self.function, "__name__", "") == getattr(function, "__name__", None):
            object.__setattr__(self, "version", None)  # stored results know a function by its name alone

    def _parameters(self) -> list[inspect.Parameter]:
        """The function's parameters that may be options: all but the first."""
        return list(inspect.signature(self.function).parameters.values())[1:]


@dataclass(frozen=True)
class Method(Curve):
    """A function that chooses phases, with its name and its look.

    Attributes:
        name: what tables and files call it: letters, digits and ``_ . + -``, starting with a letter or digit.
        function: one of two forms. `function(H, G, D, rng, **options)` gets one normalised draw, as in paper.py, and
            returns φ `[N]` or the pair (φ, W). To appear in `convergence` it yields them instead: first its start, then
            each iterate. `function(problem, **options)` gets all draws, and returns φ `[T, N]` or a `Design`.
            In either form, an argument `phase_bits`, `objective`, `sinr_db` or `estimation_nmse` gets the run's value,
            unless it has a default or is given as an option.
        label: what a legend calls it; by default the name.
        colour: a Matplotlib colour, like `marker` and `dashes`; plots pick one if it is empty.
        options: keyword arguments for the function.
        version: raise it whenever the results change, or give "code", which stands for a digest of the function's
            source. Results of a method with no version are never reused.
        batched: whether it is fast enough for chunks of hundreds of draws.
        limits: `limits(M, N, K, options)` raises `ValueError` for sizes that the function would refuse.
        dry_run: whether a sweep may check the options first, by solving a problem of one faint path.
        iterative: whether it stops at a tolerance, so that its last digits may differ between machines.
        look_of: the name from which plots pick a missing colour and marker, if that is not the method's own name.
    """

    def check_options(self, phase_bits: int | None = None, *, objective: Objective = MIN_RATE) -> None:
        """Raise any `ValueError` due to the options or the objective, before any work is done."""
        problem = Problem(NO_WORK, 0, phase_bits, SumRate() if isinstance(objective, SumRate) else MIN_RATE)
        solve_batch = self._batch_function(problem)
        if self.dry_run:
            self._call(solve_batch, problem)

    def run(self, problem: Problem) -> Design:
        """The function's answer to `problem`, checked and on the grid of phases."""
        answer = self._call(self._batch_function(problem), problem)
        if inspect.isgenerator(answer):
            raise ValueError(
                f"method {self.name!r} takes a Problem, so it must return its phases. Only a function of "
                "(H, G, D, rng) may yield them; call problem.record(phi) after each iteration instead."
            )
        design = answer if isinstance(answer, Design) else Design(answer)
        return feasible(self.name, design, problem, len(problem.channels))

    def __reduce_ex__(self, protocol: Any) -> Any:
        if not hasattr(self.function, "module_table"):
            return super().__reduce_ex__(protocol)
        with self.function.module_table.lent():  # the options may be of the file's own classes
            return _unpickled, (type(self), self.function, dumps(vars(self) | {"function": None}))

    def _call(self, solve_batch: Callable[[Problem], Any], problem: Problem) -> Any:
        """A file's modules are lent for the whole batch, since a generator's body runs after its call has returned."""
        table = getattr(self.function, "module_table", None)
        with exit_as_error(f"method {self.name!r}"), table.running() if table else nullcontext():
            return solve_batch(problem)

    def _batch_function(self, problem: Problem) -> Callable[[Problem], Any]:
        """The function with its options and the facts that it asks for. Its other required arguments tell its form."""
        signature = inspect.signature(self.function)
        named = [each for each in signature.parameters.values() if each.kind not in _STARRED]
        lacking = [each.name for each in named if each.default is each.empty and each.name not in self.options]
        required = [name for name in lacking if name not in FACTS]
        keywords = self.options | {name: value for name, value in problem.facts().items() if name in lacking}
        function = partial(self.function, **keywords)
        if len(required) == 4 and _accepts(signature, 4, keywords):
            return partial(run_each_draw, self.name, function)
        if _accepts(signature, 1, keywords):
            return function
        raise ValueError(
            f"method {self.name!r} must require four arguments, (H, G, D, rng), or one, (problem); it requires "
            f"({', '.join(required)}). Any others must come after those, and have a default, be given as options, or "
            f"be among {', '.join(FACTS)}."
        )


def is_ours(function: Any) -> bool:
    """Whether the function belongs to this library."""
    return str(getattr(function, "__module__", "")).startswith("irs_lib.")


@contextmanager
def exit_as_error(culprit: str) -> Iterator[None]:
    """Turn `sys.exit()` into an ordinary error, since a shell and papermill would take it for success."""
    try:
        yield
    except SystemExit as stop:
        raise RuntimeError(f"{culprit} was stopped by {stop!r}").with_traceback(stop.__traceback__) from None


def _unpickled(kind: type[Method], function: Any, fields: bytes) -> Method:
    method = object.__new__(kind)
    with function.module_table.lent():
        vars(method).update(pickle.loads(fields), function=function)
    return method


def _accepts(signature: inspect.Signature, count: int, options: dict[str, Any]) -> bool:
    """Whether a call with `count` positional arguments and these options fits the signature."""
    try:
        signature.bind(*range(count), **options)
    except TypeError:
        return False
    return True
