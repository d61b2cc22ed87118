"""What a sweep can trace: a method, or the bound, which gives rates but no phases."""

import inspect
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from irs_lib.methods.method import NO_WORK, Curve, Method
from irs_lib.methods.solve import solve
from irs_lib.methods.table import MethodLike, as_method, named_methods
from irs_lib.model.channels import Channels
from irs_lib.model.checks import one_of
from irs_lib.optimum.bound import bound_limits, upper_bound


class Setting(NamedTuple):
    """The arguments of `solve` that a sweep supplies."""

    power_dbm: float
    noise_dbm: float
    seed: int
    phase_bits: int | None


@dataclass(frozen=True)
class Bound(Curve):
    """`upper_bound` as a curve."""

    def check_options(self, phase_bits: int | None = None) -> None:
        """Raise any `ValueError` due to the options, before any work is done."""
        _bound_rates(self, NO_WORK, NO_WORK, Setting(30, 30, 0, phase_bits))

    def _parameters(self) -> list[inspect.Parameter]:
        return [each for each in super()._parameters() if each.name not in Setting._fields]


UPPER_BOUND = Bound(
    "upper-bound", upper_bound, "Upper bound (ours)", "#000000", "_", (0, (6, 2)),
    version=3, batched=True, limits=bound_limits, iterative=True,
)  # fmt: skip
CurveLike = MethodLike | Bound


def named_curves() -> dict[str, Method | Bound]:
    """Every curve that has a name."""
    return {**named_methods(), UPPER_BOUND.name: UPPER_BOUND}


def as_curve(curve: CurveLike) -> Method | Bound:
    """The curve for a name, a `Method` or a function."""
    if isinstance(curve, Bound):
        return curve
    if not isinstance(curve, Method) and not callable(curve):
        return named_curves()[one_of("method", curve, named_curves())]
    method = as_method(curve)
    return Bound(**vars(method)) if method.function is upper_bound else method  # `irs.upper_bound` listed as it is


def variant(method: CurveLike, name: str, label: str = "", **options: Any) -> Any:
    """A method with other options under a name of its own, so that one sweep can hold both."""
    return replace(as_curve(method), name=name, label=label, colour="", marker="").with_options(**options)


@singledispatch
def score(curve: Any, known: Channels, truth: Channels, setting: Setting) -> tuple[np.ndarray, np.ndarray]:
    """The min-rates on `truth` `[T]` of a design made from `known`, and the failed solves `[T]`."""
    solution = solve(known, curve, *setting)
    return (solution if known is truth else solution.scored_on(truth)).min_rate, solution.failed_solves


@score.register
def _bound_rates(curve: Bound, known: Channels, truth: Channels, setting: Setting) -> tuple[np.ndarray, np.ndarray]:
    options = {"progress": False} | curve.options  # a sweep has a bar of its own
    rates = curve.function(truth, setting.power_dbm, setting.noise_dbm, phase_bits=setting.phase_bits, **options)
    return rates, np.zeros(len(truth))
