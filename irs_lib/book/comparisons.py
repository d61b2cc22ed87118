"""The paper's claims, and the comparisons of paired draws that test each of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from irs_lib.book.readings import BASELINES, MRT, NAMES, RZF, VARIANTS, ZF
from irs_lib.methods.table import GROUPS
from irs_lib.study.statistics import paired_gain, summarise

__all__: list[str] = []

# Released programs look up "7" for a question of our own: whether five iterations suffice. So claim 7 has another key.
OUR_QUESTION = "7"
PHASE_UPDATE = "7-update"

# The rows of the table of verdicts: what the paper says, and where. Claim 1 is split, as only 1b needs a benchmark.
PARTS = {
    "1a": ("All three variants beat No-IRS and Random", "Fig. 2"),
    "1b": ("All three variants beat path-following", "Fig. 2"),
    "2": ("ZF and RZF beat MRT", "Fig. 2"),
    "3": ("ZF and RZF come close to SDR", "Fig. 2"),
    "4": ("Algorithm 1 grows faster with N than path-following", "Fig. 3"),
    "5": ("SDR pulls ahead of Algorithm 1 as N grows", "Fig. 3"),
    "6": ("The three measures of a user's weakness perform alike", "Sec. III-A"),
    PHASE_UPDATE: ("A phase update probably raises all users' rates", "Sec. III-C"),
    "8": ("Algorithm 1 costs far less than the benchmarks", "Sec. III-D"),
}
PAPERS_ITERATIONS = 5
JUDGED_ITERATION = 2  # the first whose beamformer was fitted to the channel, as Sec. III-C assumes

Rule = Literal["above", "below", "close", "alike", "faster", "likely"]


@dataclass(frozen=True)
class Comparison:
    """Variants of Algorithm 1 set against something else, and the rule that a claim puts on the difference.

    Attributes:
        part: the claim, as a key of `PARTS`.
        reading: the reading of the benchmarks, or "" if the comparison involves no benchmark.
        differences: a row for each variant, point and draw; empty if nothing could be compared. Its `gain` is in
            bit/s/Hz, and `gain_db` is the transmit power that this is worth. Under the rule "faster", `gain` is the
            log₁₀ of a ratio of times. Under "likely", it is the share of the users whose rate rose.
        against: what the variants are compared with, in words.
        across: the column along which the points lie.
        absent: the methods that it needs and that did not run.
        change: what was changed in the variants, or over which sizes a lead grows, in words.
    """

    part: str
    reading: str
    rule: Rule
    differences: pd.DataFrame
    against: str
    across: str
    absent: Sequence[str] = ()
    change: str = ""


def claim_number(part: str) -> str:
    """What a reader sees for a key of `PARTS`, such as "1b" or "7"."""
    return "7" if part == PHASE_UPDATE else part


def of_fig2(table: pd.DataFrame, readings: Sequence[str]) -> Iterator[Comparison]:
    """Claims 1 to 3, at each power."""
    for baseline in BASELINES:
        yield _versus("1a", "", "above", table, VARIANTS, baseline, "power_dbm")
    yield _versus("2", "", "above", table, [ZF, RZF], MRT, "power_dbm")
    for reading in readings:
        sdr, path_following = GROUPS[reading]
        yield _versus("1b", reading, "above", table, VARIANTS, path_following, "power_dbm")
        yield _versus("3", reading, "close", table, [ZF, RZF], sdr, "power_dbm")


def of_fig3(table: pd.DataFrame, readings: Sequence[str]) -> Iterator[Comparison]:
    """Claims 4 and 5, from the smallest surface to the largest."""
    for reading in readings:
        sdr, path_following = GROUPS[reading]
        yield _growth(_versus("4", reading, "above", table, VARIANTS, path_following, "num_elements"))

        # "Pulls ahead" says two things: SDR leads on the largest surface, and its lead has grown.
        with_sdr = _versus("5", reading, "below", table, VARIANTS, sdr, "num_elements")
        paired = with_sdr.differences
        on_largest = paired[paired.num_elements == paired.num_elements.max()]
        yield replace(with_sdr, differences=on_largest)
        if on_largest.empty:
            continue
        means = summarise(on_largest, "gain", ["method"])
        trailing_variants = means.method[means.high < 0]
        if len(trailing_variants):  # otherwise SDR has no lead that could have grown
            yield _growth(replace(with_sdr, differences=paired[paired.method.isin(trailing_variants)]))


def of_metrics(table: pd.DataFrame) -> Iterator[Comparison]:
    """Claim 6, at each power."""
    paired = differences(table[table.method.isin(VARIANTS)], "direct", "metric")
    absent = _absent(table, VARIANTS)
    for metric, name in [("rate", "rate"), ("sinr", "SINR")]:
        rows = paired[paired.metric == metric]
        change = f"with the {name} as the measure"
        yield Comparison("6", "", "alike", rows, "the paper's choice", "power_dbm", absent, change)


def of_updates(table: pd.DataFrame) -> Iterator[Comparison]:
    """Claim 7, at each power."""
    rows = table[table.method.isin(VARIANTS) & (table.iteration == JUDGED_ITERATION)]
    shares = rows.assign(gain=rows.share_raised, gain_db=np.nan)
    absent = _absent(table, VARIANTS)
    yield Comparison(PHASE_UPDATE, "", "likely", shares, "the rates before a phase update", "power_dbm", absent)


def of_timing(table: pd.DataFrame, readings: Sequence[str]) -> Iterator[Comparison]:
    """Claim 8, at each size."""
    speeds = table.assign(log_speed=-np.log10(table.seconds), power_db=np.nan)
    for reading in readings:
        for benchmark in GROUPS[reading]:
            yield _versus("8", reading, "faster", speeds, [RZF], benchmark, "num_elements", "log_speed")


def of_iterations(table: pd.DataFrame) -> Iterator[Comparison]:
    """`OUR_QUESTION`: whether the paper's five iterations come close to the longest run."""
    longest = max(table.iterations.max(), PAPERS_ITERATIONS)
    paired = differences(table[table.method.isin(VARIANTS)], longest, "iterations")
    rows = paired[paired.iterations == PAPERS_ITERATIONS]
    against = f"their rate after {longest}"
    change = f"after {PAPERS_ITERATIONS} iterations"
    yield Comparison(OUR_QUESTION, "", "close", rows, against, "power_dbm", _absent(table, VARIANTS), change)


def with_power_db(table: pd.DataFrame, fig2: pd.DataFrame | None) -> pd.DataFrame:
    """The table with a column `power_db`. A difference in it, at one point, is the transmit power that it is worth.

    The column is the SINR in dB, divided by the dB of SINR that one dB of power buys there.
    """
    return table.assign(power_db=_sinr_db(table.min_rate) / _sinr_slope(fig2, table.power_dbm))


def differences(
    table: pd.DataFrame, baseline: object, column: str = "method", values: tuple[str, str] = ("min_rate", "power_db")
) -> pd.DataFrame:
    """The rows where `column` is not `baseline`, with their paired differences in both `values`: `gain`, `gain_db`."""
    is_baseline = table[column] == baseline
    if is_baseline.all() or not is_baseline.any():
        return table.iloc[:0].assign(gain=0.0, gain_db=0.0)
    paired = paired_gain(table, baseline, column, values[0])
    paired["gain_db"] = paired_gain(table, baseline, column, values[1]).gain
    return paired[paired[column] != baseline]


def _versus(
    part: str,
    reading: str,
    rule: Rule,
    table: pd.DataFrame,
    variants: list[str],
    other: str,
    across: str,
    value: str = "min_rate",
) -> Comparison:
    """The `variants` against the method `other`."""
    needed = [*variants, other]
    paired = differences(table[table.method.isin(needed)], other, values=(value, "power_db"))
    return Comparison(part, reading, rule, paired, NAMES[other], across, _absent(table, needed))


def _growth(comparison: Comparison) -> Comparison:
    """How much the variants' lead grows from the smallest surface to the largest, draw by draw."""
    leads = comparison.differences.rename(columns={"gain": "lead", "gain_db": "lead_db"})
    smallest = leads.num_elements.min()
    largest = leads.num_elements.max()
    growth = differences(leads, smallest, "num_elements", ("lead", "lead_db"))
    change = f"as N grows from {smallest} to {largest}"
    return replace(comparison, differences=growth[growth.num_elements == largest], change=change)


def _absent(table: pd.DataFrame, methods: list[str]) -> list[str]:
    ran = set(table.method.unique())
    return [NAMES[name] for name in methods if name not in ran]


def _sinr_db(rate: pd.Series) -> pd.Series:
    sinr = np.expm1(rate * math.log(2))
    return 10 * np.log10(sinr.clip(lower=1e-30))  # a blocked user's SINR is zero


def _sinr_slope(fig2: pd.DataFrame | None, powers_dbm: pd.Series) -> np.ndarray | float:
    """The dB of SINR that one dB of power buys at each of `powers_dbm`, read from Algorithm 1's curve in `fig2`.

    The slope is near 1 unless interference limits the users. It is taken as 1 if `fig2` has no such rising curve.
    """
    if fig2 is None:
        return 1.0
    ran = [name for name in VARIANTS if (fig2.method == name).any()]
    if not ran:
        return 1.0
    rows = fig2[fig2.method == ran[-1]]
    curve_db = _sinr_db(rows.min_rate).groupby(rows.power_dbm).mean()
    axis_dbm = curve_db.index.to_numpy(float)
    slopes = np.diff(curve_db.to_numpy()) / np.diff(axis_dbm)
    if len(slopes) == 0 or not (slopes > 0).all():
        return 1.0
    midpoints_dbm = (axis_dbm[1:] + axis_dbm[:-1]) / 2
    return np.exp(np.interp(powers_dbm, midpoints_dbm, np.log(slopes)))
