"""Our SDP solver against the routes through cvxpy, at N = 100 and 30 dBm, all held to one certified gap.

Each route runs in a process of its own, so that one that takes too long or too much memory can be given up.
"""

import multiprocessing
import os
import resource
import time
import warnings

import cvxpy as cp
import numpy as np
from measure import compare, seconds

import irs_lib as irs
from irs_lib.methods.benchmarks.interior_point import solve_sdp
from irs_lib.methods.benchmarks.phase_sdp import PhaseSdp, SolveError, path_vectors, solve_with_cvxpy
from irs_lib.model.rates import signal_and_interference

GAP, DRAWS, PATIENCE_S, MEMORY_BYTES = 1e-4, 5, 90, 12 * 2**30
ROUTES = {
    "SDPA": {"solver": "SDPA", "numThreads": 1},
    "SDPA, loose tolerance": {"solver": "SDPA", "numThreads": 1, "epsilonStar": 2e-5, "epsilonDash": 2e-5},
    "Clarabel": {"solver": "CLARABEL"},
    "SCS": {"solver": "SCS", "time_limit_secs": 30},
}


def first_step(draw):
    """The first SDP that `sdr` meets on a draw."""
    folded = draw.normalised(30, -104)
    effective = folded.effective(irs.solve(draw, "random").reflection)[0]
    precoder = irs.max_min_precoder(effective)
    signal, interference = signal_and_interference(abs(effective.conj().T @ precoder) ** 2)
    return PhaseSdp.dinkelbach(path_vectors(folded, precoder), min(signal / (interference + 1)), interference + 1)


def through_cvxpy(program, options):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    for stream in (1, 2):  # SDPA and Clarabel print from native code
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    warnings.simplefilter("ignore")
    started = time.perf_counter()
    gap = solve_with_cvxpy(program, **options).gap
    return time.perf_counter() - started, gap


def time_route(programs, options):
    """The mean time, or the reason why the route does not count."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        times = []
        for program in [programs[0], *programs]:  # the first is a warm-up
            try:
                elapsed, gap = pool.apply_async(through_cvxpy, (program, options)).get(PATIENCE_S)
            except (multiprocessing.TimeoutError, MemoryError, SolveError) as error:
                return f"no answer within {PATIENCE_S} s and {MEMORY_BYTES >> 30} GiB ({type(error).__name__})"
            if not gap <= GAP:
                return f"wrong: a certified gap of {gap:.1e} after {elapsed:.1f} s"
            times.append(elapsed)
    return float(np.mean(times[1:]))


def main():
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", RAYON_NUM_THREADS="1")
    programs = [first_step(draw) for draw in irs.Scenario().draw(DRAWS)]
    assert max(solve_sdp(program, GAP).gap for program in programs) <= GAP
    ours = np.mean([seconds(solve_sdp, program, GAP) for program in programs])
    for name, options in ROUTES.items():
        outcome = time_route(programs, options) if options["solver"] in cp.installed_solvers() else "not installed"
        if isinstance(outcome, str):
            print(f"{name}: {outcome}", flush=True)
        else:
            compare(f"{name} against ours, a solve", outcome, ours)


if __name__ == "__main__":
    main()
