"""What the bound leaves open, and the nodes and time of branch and bound against N.

Without arguments it takes about a minute. `python benchmarks/discrete.py 1 72 80` searches one-bit surfaces of 72 and
80 elements instead.
"""

import sys
import time

import numpy as np

import irs_lib as irs
from irs_lib.methods.branch_and_bound import search
from irs_lib.methods.table import as_method
from irs_lib.model.arrays import single_blas_thread
from irs_lib.model.max_min import max_min_sinr

TRIALS = 5
SIZES = {1: [32, 48, 64, 80], 2: [16, 24, 32]}
REGIMES = [
    ({}, 30, None),
    ({}, 30, 1),
    ({}, 30, 2),
    ({"num_elements": 1024}, 30, None),
    ({"num_users": 8}, 30, None),
    ({"num_antennas": 4, "num_users": 6}, -10, None),
    ({"direct_loss_db": np.inf}, 30, None),
    ({"direct_loss_db": np.inf, "num_elements": 16}, 30, None),
    ({"direct_loss_db": np.inf}, 30, 1),
    ({"rician_factor": 10}, 30, None),
    ({"rician_factor": 10, "direct_loss_db": 30}, 10, None),
    ({"rician_factor": 10, "num_antennas": 4}, 10, None),
    ({"rician_factor": 10, "num_antennas": 4}, -15, None),
]


def report_bound():
    for fields, power_dbm, bits in REGIMES:
        channels = irs.Scenario(**fields).draw(20)
        reached = irs.solve(channels, "joint", power_dbm, phase_bits=bits).min_rate
        slack = irs.upper_bound(channels, power_dbm, phase_bits=bits, progress=False) - reached
        print(
            f"{fields or 'defaults'}, {power_dbm} dBm, phase_bits={bits}: joint reaches {reached.mean():.1f} bit/s/Hz, "
            f"and the bound lies {slack.mean():.3f} above",
            flush=True,
        )


def report_search(bits, size):
    channels, options = irs.Scenario(num_elements=size).draw(TRIALS), as_method("branch-and-bound").all_options()
    folded, nodes, started = channels.normalised(30, -104), np.zeros(TRIALS, int), time.process_time()
    with single_blas_thread():
        start = irs.solve(channels, "joint", phase_bits=bits)
        for last in search(folded, bits, start.reflection, options["tolerance"], options["max_nodes"]):
            nodes += np.bincount(last.nodes.draw, minlength=TRIALS)
    each = (time.process_time() - started) / TRIALS
    gain = irs.rate(max_min_sinr(folded.effective(last.best))) - start.min_rate
    print(
        f"{bits} bit, N = {size}: {np.count_nonzero(last.waiting == 0)} of {TRIALS} draws proved, in {nodes.min()} to "
        f"{nodes.max()} nodes and {each:.2f} s a draw; at most {gain.max():.4f} bit/s/Hz above joint",
        flush=True,
    )


def main(arguments):
    if not arguments:
        report_bound()
    for bits, sizes in ({arguments[0]: arguments[1:]} if arguments else SIZES).items():
        for size in sizes:
            report_search(bits, size)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]])
