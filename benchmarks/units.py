"""Textbook SDR through SDPA in three units of power. It needs the extra `peers`."""

import warnings
from functools import partial
from unittest.mock import patch

import numpy as np
from small_file import LibraryStart, links_of

import irs_lib as irs
from irs_lib import paper
from irs_lib.methods.benchmarks.phase_sdp import PhaseSdp, SolveError, solve_with_cvxpy

NOISE_W = irs.dbm_to_watts(-104)


def relax(d, c, scale):
    a = np.vstack([c, d])
    a *= np.sqrt(scale) if scale else 1 / abs(a).sum(axis=0).min()
    try:
        return solve_with_cvxpy(PhaseSdp(a[..., None], np.ones((len(d), 1)), np.zeros(len(d))), "SDPA").lifted
    except SolveError as error:
        warnings.warn(f"a step was skipped: {error}", stacklevel=1)


def main(trials=10):
    channels = irs.Scenario(num_elements=40).draw(trials)
    allocation = irs.solve(channels, "allocation-rzf").min_rate
    for unit, scale in {"watts": NOISE_W, "milliwatts": 1000 * NOISE_W, "rescaled": None}.items():
        with patch.object(paper, "relax", partial(relax, scale=scale)), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            draws = enumerate(links_of(channels, 30))
            gain = [paper.min_rate(*links, paper.sdr(*links, LibraryStart(t))) for t, links in draws] - allocation
        skipped = sum("skipped" in str(each.message) for each in caught)
        error = gain.std(ddof=1) / np.sqrt(trials)
        print(f"{unit}: {gain.mean():+.2f} bit/s/Hz over Algorithm 1, standard error {error:.2f}; {skipped} skipped")


if __name__ == "__main__":
    main()
