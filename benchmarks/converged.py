"""How far each reading of the two benchmarks ends below `joint`, and whether the converged ones are the best.

A converged benchmark must end no more than 0.08 bit/s/Hz below the best of its four readings, and above them all when
there is no direct link. The script exits with 1 otherwise. `python benchmarks/converged.py 20 1` takes 20 draws of
seed 1 in place of 8 draws of seed 0.
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import irs_lib as irs

ALLOWED_SHORTFALL = 0.08
READINGS = {"textbook": "-textbook", "plain": "", "warm": "-warm", "eased": "-eased", "converged": "-converged"}
PAPER = irs.Scenario(num_elements=32)
SETTINGS = {
    "the paper's": (PAPER, 30),
    "-20 dBm": (PAPER, -20),
    "no direct link": (replace(PAPER, direct_loss_db=np.inf), 30),
    "no direct link, K = 7": (replace(PAPER, direct_loss_db=np.inf, num_users=7), 30),
    "Rician 10, direct link 30 dB down, 20 dBm": (replace(PAPER, rician_factor=10, direct_loss_db=30), 20),
    "guo2020, 10 dBm": (replace(irs.load_setup("guo2020"), num_elements=32), 10),
}


def report(benchmark, scenario, power_dbm, trials, seed):
    """Print one line, and return whether the converged benchmark keeps its promise."""
    channels = scenario.draw(trials, seed)
    joint = irs.solve(channels, "joint", power_dbm, seed=seed).min_rate.mean()
    shortfalls, seconds, failures = {}, {}, {}
    for reading, suffix in READINGS.items():
        started = time.process_time()
        solution = irs.solve(channels, benchmark + suffix, power_dbm, seed=seed)
        seconds[reading] = time.process_time() - started
        shortfalls[reading] = joint - solution.min_rate.mean()
        failures[reading] = solution.failed_solves.sum()

    lead = min(value for reading, value in shortfalls.items() if reading != "converged") - shortfalls["converged"]
    needed = 0 if scenario.direct_loss_db == np.inf else -ALLOWED_SHORTFALL
    listed = ", ".join(f"{reading} {value:.2f}" for reading, value in shortfalls.items())
    print(
        f"  {benchmark}: {listed}; lead {lead:+.3f}, {seconds['converged'] / seconds['eased']:.1f} times the time of "
        f"eased, {failures['converged']} failed solves (plain: {failures['plain']})",
        flush=True,
    )
    return lead > needed


def main(trials=8, seed=0):
    warnings.simplefilter("ignore", irs.FailedSolveWarning)  # the report counts them
    kept = []
    for name, (scenario, power_dbm) in SETTINGS.items():
        print(f"{name}: bit/s/Hz below joint, the mean of {trials} draws at N = {scenario.num_elements}")
        kept += [report(benchmark, scenario, power_dbm, trials, seed) for benchmark in ("sdr", "path-following")]
    return 0 if all(kept) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
