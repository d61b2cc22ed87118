"""Algorithm 1's growth with N, and the memory of a very long sweep."""

import resource
import sys

from measure import compare, seconds

import irs_lib as irs
from irs_lib.methods.allocation import allocation

TRIALS = 200


def problem_of(num_elements):
    return irs.Problem(irs.Scenario(num_elements=num_elements).draw(TRIALS).normalised(30, -104))


def main():
    # First, and in this process alone, so that the peak is the sweep's own.
    methods = ["no-irs", "random", "allocation-mrt", "allocation-zf", "allocation-rzf"]
    table = irs.sweep(irs.Scenario(), methods, 100_000, jobs=1, progress=False)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(f"sweep of {table.trial.nunique():,} draws, five methods: peak memory {peak_mb:.0f} MB")

    batched = seconds(allocation, problem_of(100), repeats=7) / TRIALS
    compare("N = 1000 against N = 100, a draw", seconds(allocation, problem_of(1000), repeats=7) / TRIALS, batched)


if __name__ == "__main__":
    main()
