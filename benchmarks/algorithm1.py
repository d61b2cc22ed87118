"""Algorithm 1 against the literal loop, its growth with N, and the memory of a very long sweep."""

import resource
import sys

import numpy as np
from literal_loop import literal_algorithm1
from measure import compare, seconds

import irs_lib as irs
from irs_lib.methods.allocation import allocation, random_precoder
from irs_lib.methods.baselines import random_phases

TRIALS = 200


def problem_of(num_elements):
    return irs.Problem(irs.Scenario(num_elements=num_elements).draw(TRIALS).normalised(30, -104))


def literal(problem):
    links = problem.channels.bs_irs, problem.channels.irs_ue, problem.channels.direct
    draws = zip(*links, random_phases(problem), random_precoder(problem), strict=True)
    return [literal_algorithm1(*draw, ["rzf"] * 5)[-1][1] for draw in draws]


def main():
    # First, and in this process alone, so that the peak is the sweep's own.
    methods = ["no-irs", "random", "allocation-mrt", "allocation-zf", "allocation-rzf"]
    table = irs.sweep(irs.Scenario(), methods, 100_000, jobs=1, progress=False)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(f"sweep of {table.trial.nunique():,} draws, five methods: peak memory {peak_mb:.0f} MB")

    usual = problem_of(100)
    np.testing.assert_allclose(literal(usual), allocation(usual).reflection, atol=1e-6)
    batched = seconds(allocation, usual, repeats=7) / TRIALS
    compare("literal loop against batched, a draw at N = 100", seconds(literal, usual) / TRIALS, batched)
    compare("N = 1000 against N = 100, a draw", seconds(allocation, problem_of(1000), repeats=7) / TRIALS, batched)


if __name__ == "__main__":
    main()
