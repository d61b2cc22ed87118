"""The paper's methods by name: the variants of Algorithm 1, and each benchmark under each reading."""

from collections.abc import Collection

from irs_lib.methods.table import BENCHMARKS as BENCHMARKS

MRT, ZF, RZF = VARIANTS = ["allocation-mrt", "allocation-zf", "allocation-rzf"]
BASELINES = ["no-irs", "random"]

# Programs look these up in tables from release 1.1, which lack the textbook reading. `BENCHMARKS` has all four.
READINGS = ["plain", "warm", "eased"]
SDR = {reading: BENCHMARKS[reading][0] for reading in READINGS}
PATH_FOLLOWING = {reading: BENCHMARKS[reading][1] for reading in READINGS}

# What a sentence calls each.
NAMES = {MRT: "MRT", ZF: "ZF", RZF: "RZF", "no-irs": "No-IRS", "random": "Random"}
NAMES |= {sdr: f"{reading} [12]" for reading, (sdr, _) in BENCHMARKS.items()}
NAMES |= {following: f"{reading} [17]" for reading, (_, following) in BENCHMARKS.items()}


def readings_of(methods: Collection[str]) -> list[str]:
    """The readings of which a benchmark is among the `methods`, the textbook one first."""
    return [reading for reading, pair in BENCHMARKS.items() if set(pair) & set(methods)]
