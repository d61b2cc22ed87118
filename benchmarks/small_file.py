"""`irs_lib/paper.py` against the library, on the same draws and from the same start: their rates and their times."""

import time

import numpy as np
from measure import compare

import irs_lib as irs
from irs_lib import paper
from irs_lib.model.arrays import single_blas_thread
from irs_lib.model.randomness import Stream, generator

PAIRS = [  # with as many draws as each can afford
    (paper.algorithm_1, "allocation-rzf", 200),
    (paper.sdr, "sdr-textbook", 10),
    (paper.path_following, "path-following-textbook", 200),
]


class LibraryStart:
    """A generator that gives the file the random numbers which the library uses on one draw of seed 0."""

    def __init__(self, trial):
        self.random = generator(0, trial, Stream.PHASES).random
        self._first, self._later = [generator(0, trial, Stream.PRECODER)], generator(0, trial, Stream.SEARCH)

    def standard_normal(self, shape):
        return (self._first.pop() if self._first else self._later).standard_normal(shape)


def links_of(channels, power_dbm):
    """H, G and D of each draw, normalised."""
    normalised = channels.normalised(power_dbm, channels.noise_dbm)
    return list(zip(normalised.bs_irs, normalised.irs_ue, normalised.direct, strict=True))


def main():
    for function, method, trials in PAIRS:
        channels = irs.Scenario().draw(trials)
        started = time.perf_counter()
        draws = enumerate(links_of(channels, 30))
        rates = [paper.min_rate(*links, function(*links, LibraryStart(trial))) for trial, links in draws]
        between = time.perf_counter()
        library = irs.solve(channels, method).min_rate
        compare(f"{function.__name__}, a draw", (between - started) / trials, (time.perf_counter() - between) / trials)
        error = np.std(rates - library, ddof=1) / np.sqrt(trials)
        print(f"  mean min-rate {np.mean(rates):.3f} against {library.mean():.3f} bit/s/Hz; paired error {error:.3f}")


if __name__ == "__main__":
    with single_blas_thread():
        main()
