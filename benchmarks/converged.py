"""How far each reading of the two benchmarks ends below `joint`, and whether the converged ones are the best.

A converged benchmark must end no more than 0.05 bit/s/Hz below the best of its four readings, above them all when
there is no direct link, and on no draw below Algorithm 1. The script exits with 1 otherwise.
`python benchmarks/converged.py 20 1` takes 20 draws of seed 1 in place of 8 draws of seed 0.
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import irs_lib as irs
from irs_lib.methods.table import GROUPS

ALLOWED_SHORTFALL = 0.05
READINGS = {"textbook": "-textbook", "plain": "", "warm": "-warm", "eased": "-eased", "converged": "-converged"}
WITHOUT = {
    "as they stand": {},
    "without easing": {"eased_sinr": None},
    "without easing or the second start": {"eased_sinr": None, "second_start": False},
}
PAPER = irs.Scenario(num_elements=32)
BLOCKED = replace(PAPER, direct_loss_db=np.inf)
ONE_WEAK = replace(PAPER, direct_loss_db=[0, 0, 0, 20])
UNEQUAL = irs.Scenario(4, 16, 3, rician_factor=3, direct_loss_db=[0, 10, 20])
SETTINGS = {
    "the paper's": (PAPER, 30),
    "-20 dBm": (PAPER, -20),
    "one user 20 dB down": (ONE_WEAK, 30),
    "one user 20 dB down, -10 dBm": (ONE_WEAK, -10),
    "M = 4, K = 3, Rician 3, losses of 0, 10 and 20 dB, -10 dBm": (UNEQUAL, -10),
    "M = 3, K = 4, one user 20 dB down, -10 dBm": (replace(ONE_WEAK, num_antennas=3), -10),
    "no direct link": (BLOCKED, 30),
    "no direct link, K = 7": (replace(BLOCKED, num_users=7), 30),
    "no direct link, users at 5 to 20 m, 20 dBm": (replace(BLOCKED, irs_ue_distance_m=[5, 10, 15, 20]), 20),
    "no direct link, Rician 10, 10 dBm": (replace(BLOCKED, rician_factor=10), 10),
    "Rician 10, direct link 30 dB down, 20 dBm": (replace(PAPER, rician_factor=10, direct_loss_db=30), 20),
    "guo2020, 10 dBm": (replace(irs.load_setup("guo2020"), num_elements=32), 10),
}


def report(benchmark, scenario, power_dbm, trials, seed):
    """Print one line, and return whether the converged benchmark keeps its promise."""
    channels = scenario.draw(trials, seed)
    joint = irs.solve(channels, "joint", power_dbm, seed=seed).min_rate.mean()
    paper = irs.solve(channels, "allocation-rzf", power_dbm, seed=seed).min_rate
    rates, seconds, failures = {}, {}, {}
    for reading, suffix in READINGS.items():
        started = time.process_time()
        solution = irs.solve(channels, benchmark + suffix, power_dbm, seed=seed)
        seconds[reading] = time.process_time() - started
        rates[reading] = solution.min_rate
        failures[reading] = solution.failed_solves.sum()

    shortfalls = {reading: joint - rate.mean() for reading, rate in rates.items()}
    lead = min(value for reading, value in shortfalls.items() if reading != "converged") - shortfalls["converged"]
    needed = 0 if scenario.direct_loss_db == np.inf else -ALLOWED_SHORTFALL
    listed = ", ".join(f"{reading} {value:.2f}" for reading, value in shortfalls.items())
    print(
        f"  {benchmark}: {listed}; Algorithm 1 {joint - paper.mean():.2f}; lead {lead:+.3f}, "
        f"{seconds['converged'] / seconds['eased']:.1f} times the time of eased, "
        f"{failures['converged']} failed solves (plain: {failures['plain']})",
        flush=True,
    )
    return lead > needed and (rates["converged"] >= paper - 1e-9).all()


def report_our_devices(trials, seed):
    """What easing and the second start are worth, in the paper's setting at 30 dBm."""
    channels = PAPER.draw(trials, seed)
    paper = irs.solve(channels, "allocation-rzf", seed=seed).min_rate.mean()
    for name, options in WITHOUT.items():
        leads = [
            irs.solve(channels, each, seed=seed, **options).min_rate.mean() - paper for each in GROUPS["converged"]
        ]
        print(f"{name}: SDR leads Algorithm 1 by {leads[0]:+.2f}, and path-following by {leads[1]:+.2f}")


def main(trials=8, seed=0):
    warnings.simplefilter("ignore", irs.FailedSolveWarning)  # the report counts them
    report_our_devices(trials, seed)
    kept = []
    for name, (scenario, power_dbm) in SETTINGS.items():
        print(f"{name}: bit/s/Hz below joint, the mean of {trials} draws at N = {scenario.num_elements}")
        kept += [report(benchmark, scenario, power_dbm, trials, seed) for benchmark in ("sdr", "path-following")]
    return 0 if all(kept) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
