"""The second start of the converged benchmarks. From random phases alone, they stall when users are unequal."""

from collections.abc import Hashable
from copy import deepcopy

import numpy as np

from irs_lib.methods.benchmarks.easing import eased
from irs_lib.methods.iterative import STARTS, Improver, best_of, improve_each_draw, is_heard
from irs_lib.methods.problem import Design, Problem
from irs_lib.model.channels import Channels, at_powers

__all__: list[str] = []

HEADROOM = 100.0  # Algorithm 1 runs at this many times the eased power, where it heeds interference


def from_two_starts(
    problem: Problem, start: str, improve: Improver, eased_sinr: float | None, settings: Hashable
) -> Design:
    """Run `improve`, eased, from `start` and then from an answer of Algorithm 1. Keep the best point visited.

    That answer does not depend on the real power, once this is above the eased one, so all higher powers of a sweep
    share both runs. Algorithm 1's answer to the real problem competes too, so no draw ends below it.
    """
    allocate = STARTS["allocation"]
    headroom = np.array([1.0 if eased_sinr is None else HEADROOM])

    def improve_twice(draw: Channels, first: np.ndarray, rng: np.random.Generator) -> tuple[list[np.ndarray], int]:
        visited, failures = improve(draw, first, deepcopy(rng))
        second = allocate(Problem(at_powers(draw, np.arange(1), headroom), problem.seed))
        if not is_heard(draw, second)[0]:
            return visited, failures
        more_visited, more_failures = eased(improve, eased_sinr, settings)(draw, second[0], rng)
        return visited + more_visited, failures + more_failures

    design = improve_each_draw(problem, start, eased(improve_twice, eased_sinr, (settings, "twice")))
    return Design(best_of(problem.channels, np.stack([design.reflection, allocate(problem)])), design.failed_solves)
