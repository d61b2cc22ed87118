"""The paper's methods by name: the variants of Algorithm 1, and each benchmark under each reading.

The paper does not say how it ran its two benchmarks. A *reading* is one way to run them.
"""

from collections.abc import Collection

from irs_lib.methods.table import BENCHMARKS, GROUPS

__all__ = [
    "BASELINES",
    "BENCHMARKS",
    "MRT",
    "NAMES",
    "PATH_FOLLOWING",
    "READINGS",
    "RZF",
    "SDR",
    "VARIANTS",
    "ZF",
    "readings_of",
]

MRT = "allocation-mrt"
ZF = "allocation-zf"
RZF = "allocation-rzf"
VARIANTS = [MRT, ZF, RZF]
BASELINES = ["no-irs", "random"]

# Programs look each of these up in tables from release 1.1, so the list cannot grow. `BENCHMARKS` has every reading.
READINGS = ["plain", "warm", "eased"]
SDR = {reading: BENCHMARKS[reading][0] for reading in READINGS}
PATH_FOLLOWING = {reading: BENCHMARKS[reading][1] for reading in READINGS}

# What a sentence calls each method.
NAMES = {MRT: "MRT", ZF: "ZF", RZF: "RZF", "no-irs": "No-IRS", "random": "Random"}
NAMES |= {sdr: f"{reading} SDR" for reading, (sdr, _) in GROUPS.items()}
NAMES |= {following: f"{reading} path-following" for reading, (_, following) in GROUPS.items()}


def readings_of(methods: Collection[str]) -> list[str]:
    """The readings that have a benchmark among the `methods`, the textbook one first."""
    return [reading for reading, pair in BENCHMARKS.items() if set(pair) & set(methods)]
