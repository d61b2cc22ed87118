"""Names that `irs_lib.book.figures` had in release 1.1."""

import numpy as np
import pandas as pd

from irs_lib.methods.table import BENCHMARKS

__all__ = ["RANGES", "by_family"]

_READINGS = ["plain", "warm", "eased"]

# For each benchmark: its label, its method under each reading, and the hatching of the band between those.
RANGES = [
    ("SDR [12]", {reading: BENCHMARKS[reading][0] for reading in _READINGS}, "////"),
    ("Path-following [17]", {reading: BENCHMARKS[reading][1] for reading in _READINGS}, "\\\\\\\\"),
]


def by_family(rows: pd.DataFrame) -> pd.DataFrame:
    """A `plots.gain_table` with each benchmark's readings together: labels that agree up to a comma are one family."""
    families = pd.factorize(rows.index.str.split(",").str[0])[0]
    return rows.iloc[np.argsort(families, kind="stable")]
