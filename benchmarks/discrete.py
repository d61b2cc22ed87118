"""The nodes and time of branch and bound against N.

`python benchmarks/discrete.py 1 72 80` searches one-bit surfaces of 72 and 80 elements, in place of the usual sizes.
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
    for bits, sizes in ({arguments[0]: arguments[1:]} if arguments else SIZES).items():
        for size in sizes:
            report_search(bits, size)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]])
