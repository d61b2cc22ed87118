"""Joint ascent against warm SDR, how it and the bound grow with N, and what reusing cvxpy's compilation saves."""

from functools import partial
from unittest import mock

from measure import compare, peak_mib, seconds

import irs_lib as irs
from irs_lib.methods.benchmarks import path_following

TRIALS = 20


def main():
    usual = irs.Scenario().draw(TRIALS)
    joint = partial(irs.solve, method="joint")
    # Turn about, so that a slow spell of the machine falls on both.
    turns = [(seconds(irs.solve, usual, "sdr-warm", repeats=1), seconds(joint, usual)) for _ in range(3)]
    compare("sdr-warm against joint, a draw at N = 100", *(min(times) / TRIALS for times in zip(*turns, strict=True)))

    medium, large = (irs.Scenario(num_elements=size).draw(TRIALS) for size in (1024, 4096))
    for name, function in [("joint", joint), ("bound", irs.upper_bound)]:
        times = seconds(function, large, repeats=1) / TRIALS, seconds(function, usual) / TRIALS
        compare(f"{name}, a draw at N = 4096 against N = 100", *times)
        compare(
            f"{name}, memory at N = 4096 against N = 1024", *(peak_mib(function, c[0]) for c in (large, medium)), "MiB"
        )

    reused = seconds(irs.solve, usual[:5], "path-following")
    with mock.patch.object(path_following, "MAX_REUSED_SIZE", 0):
        compiled_anew = seconds(irs.solve, usual[:5], "path-following")
    compare("path-following compiled for each solve against once, a draw", compiled_anew / 5, reused / 5)


if __name__ == "__main__":
    main()
