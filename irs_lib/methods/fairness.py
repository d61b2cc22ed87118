"""Warnings for a method that will run, but not on equal terms with the others."""

from functools import partial
from typing import Any

import numpy as np

from irs_lib.methods.method import Method, is_ours
from irs_lib.methods.problem import Problem
from irs_lib.model.cautions import warn_caller
from irs_lib.model.objectives import MIN_RATE, SumRate

__all__: list[str] = []

MIN_RATE_OPTIMISERS = ("sdr", "path_following", "branch_and_bound")  # the names of our functions, paper.py's included
MEANING_OF_NONE = {"objective": MIN_RATE, "estimation_nmse": 0}


def handicaps(method: Method, problem: Problem) -> list[str]:
    """A sentence for each way in which the method is not solving this problem."""
    function = method.function
    given = set(method.options)
    if isinstance(function, partial):
        given |= set(function.keywords)
        function = function.func

    found = []
    optimises_min_rate = is_ours(function) and getattr(function, "__name__", "") in MIN_RATE_OPTIMISERS
    if optimises_min_rate and isinstance(problem.objective, SumRate):
        found.append(
            f"{method.name!r} chooses its phases for the min-rate, so it is no fair benchmark for the sum rate. "
            "Compare with 'wmmse'."
        )
    defaults = {name: value for name, value in method.all_options().items() if name not in given}
    for name, value in problem.facts().items():
        if name in defaults and not _is_same(name, defaults[name], value):
            found.append(
                f"method {method.name!r} keeps its default {name}={defaults[name]!r}, which is not this run's {name}. "
                f"To receive the run's value, remove the default, as in `def mine(H, G, D, rng, *, {name})`. "
                "To keep your own, give it as an option."
            )
    return found


def warn_of_handicaps(method: Method, problem: Problem) -> None:
    """Give each of the `handicaps` as a warning."""
    for message in handicaps(method, problem):
        warn_caller(message, UserWarning)


def _is_same(name: str, default: Any, value: Any) -> bool:
    if default is None:
        default = MEANING_OF_NONE.get(name)
    return np.array_equal(default, value)  # unlike ==, this gives one answer for a default that is an array
