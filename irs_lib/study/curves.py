"""What a sweep can trace: a method, or the bound, which gives rates but no phases."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from irs_lib.methods.method import NO_WORK, Curve, Method
from irs_lib.methods.table import MethodLike, as_method, named_methods, with_readings
from irs_lib.methods.user_file import names_code_file
from irs_lib.model.cautions import warn_caller
from irs_lib.model.channels import Channels
from irs_lib.model.checks import as_list, check_distinct, one_of
from irs_lib.model.objectives import MIN_RATE, Objective
from irs_lib.optimum.bound import bound_limits, upper_bound

__all__ = ["variant"]


@dataclass(frozen=True)
class Bound(Curve):
    """`upper_bound` as a curve."""

    def rates(self, channels: Channels, power_dbm: float, noise_dbm: float, phase_bits: int | None) -> np.ndarray:
        """The bound on each draw's min-rate, `[T]`."""
        options = {"progress": False} | self.options  # a sweep has a bar of its own
        return self.function(channels, power_dbm, noise_dbm, phase_bits=phase_bits, **options)

    def check_options(self, phase_bits: int | None = None, *, objective: Objective = MIN_RATE) -> None:
        """Raise any `ValueError` due to the options, before any work is done."""
        self.rates(NO_WORK, power_dbm=30, noise_dbm=30, phase_bits=phase_bits)

    def _parameters(self) -> list[inspect.Parameter]:
        """The function's parameters that are options: those that a sweep does not set itself."""
        set_by_sweep = ("power_dbm", "noise_dbm", "phase_bits")
        return [parameter for parameter in super()._parameters() if parameter.name not in set_by_sweep]


UPPER_BOUND = Bound(
    "upper-bound", upper_bound, "Upper bound", "#000000", "_", (0, (6, 2)),
    version=4, batched=True, limits=bound_limits, iterative=True,
)  # fmt: skip
CurveLike = MethodLike | Bound


def named_curves() -> dict[str, Method | Bound]:
    """Every curve that has a name."""
    return {**named_methods(), UPPER_BOUND.name: UPPER_BOUND}


def as_curve(curve: CurveLike) -> Method | Bound:
    """The curve for a name, a `Method`, a function, or text such as "mine.py:mine"."""
    if isinstance(curve, Bound):
        return curve
    if isinstance(curve, str) and not names_code_file(curve):
        curves = named_curves()
        return curves[one_of("method", curve, curves)]
    method = as_method(curve)
    if method.function is upper_bound:  # the user listed the function `irs.upper_bound`
        return Bound(**vars(method))
    return method


def as_curves(methods: CurveLike | Sequence[CurveLike]) -> list[Method | Bound]:
    """The curves that a `methods` argument stands for, each with a name of its own."""
    # An array of phases stays whole, so that `as_method` can say what to pass in its place.
    is_phases = isinstance(methods, np.ndarray) and methods.dtype.kind in "iufc"
    listed = [methods] if is_phases else as_list(methods)
    curves = [as_curve(method) for method in with_readings(listed)]
    check_distinct("methods (irs.Method(name, function) gives one a name)", [curve.name for curve in curves])
    ours = named_curves()
    for curve in curves:
        if curve.name in ours and ours[curve.name].function is not curve.function:
            advice = "rename it, or a table joined with others will pass it off as the library's"
            warn_caller(f"your method {curve.name!r} has the name of one of ours: {advice}", UserWarning)
    return curves


def variant(method: CurveLike, name: str, label: str = "", **options: Any) -> Any:
    """A method under a name of its own, so that one sweep can hold it with other options too.

    With no options it is the same method relabelled, and it keeps its colour and marker.
    """
    curve = as_curve(method)
    if options:
        return replace(curve, name=name, label=label, colour="", marker="", look_of="").with_options(**options)
    return replace(curve, name=name, label=label, look_of=curve.look_of or curve.name)
