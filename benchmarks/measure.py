"""What the benchmarks share: a clock, a memory gauge, and a line of the report."""

import time
import tracemalloc

from irs_lib.model.arrays import single_blas_thread


def seconds(function, *arguments, repeats=3, **options):
    """The shortest of a few calls, on one BLAS thread."""
    times = []
    with single_blas_thread():
        for _ in range(repeats):
            started = time.perf_counter()
            function(*arguments, **options)
            times.append(time.perf_counter() - started)
    return min(times)


def peak_mib(function, *arguments):
    """The most memory that Python and NumPy hold during one call."""
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def compare(what, first, second, unit="ms"):
    scale = 1e3 if unit == "ms" else 1
    print(
        f"{what}: {scale * first:.4g} {unit} against {scale * second:.4g} {unit}, ratio {first / second:.1f}",
        flush=True,
    )
