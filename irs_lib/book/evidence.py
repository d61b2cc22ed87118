"""The statistics of one comparison: at which points its 95% interval supports a claim, and at which it does not.

A *point* is one variant of Algorithm 1 at one power or one size of the surface.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from irs_lib.book import sentences
from irs_lib.book.comparisons import Comparison
from irs_lib.book.readings import NAMES
from irs_lib.study.statistics import summarise

__all__: list[str] = []

RESOLUTION = 0.001  # bit/s/Hz, or that share of a rate below 1: a smaller lead is within the solvers' tolerances
FAR_LESS = 1.0  # the log₁₀ of a ratio of times, so a factor of ten
LIKELY = 0.5  # a rise is likely if more than this share of the users get one


def verdict(supporting: int, opposing: int, points: int) -> str:
    """The word in `judge`'s column `verdict`, for a claim with this many points for it and against it."""
    if opposing and supporting:
        return "holds in part"
    if opposing:
        return "fails"
    if not points:
        return "not run"
    if supporting == points:
        return "holds"
    if supporting:
        return "holds where resolved"
    return "unresolved"


def weigh(comparison: Comparison, yardstick_db: float) -> Iterator[dict[str, Any]]:
    """The rows of `judge` for one comparison. Variants that have the same outcome at every point share a row."""
    claim = {"claim": int(comparison.part[0]), "part": comparison.part, "reading": comparison.reading}
    context = {"did not run": tuple(comparison.absent), "our test": _our_test(comparison.rule, yardstick_db)}
    if comparison.differences.empty:
        yield claim | _no_evidence(comparison) | context
        return
    points = _points(comparison, yardstick_db)
    outcomes_of_variant = points.groupby("method").outcome.transform(lambda outcomes: "/".join(outcomes))
    for _, group in points.groupby(outcomes_of_variant, sort=False):
        yield claim | _evidence(comparison, group) | context


def _our_test(rule: str, yardstick_db: float) -> str:
    """The number that we put on the paper's words, or "" if they need none."""
    if rule in ("close", "alike"):
        return f"within {yardstick_db:g} dB"
    return {"faster": f"{10**FAR_LESS:g} times as fast", "likely": f"over {LIKELY:.0%} of them"}.get(rule, "")


def _evidence(comparison: Comparison, points: pd.DataFrame) -> dict[str, Any]:
    """The counts of these points, and the difference at the one that is least favourable to the claim."""
    worst = points.loc[points.margin.idxmin()]
    place = sentences.places(comparison.across, [worst[comparison.across]])
    supporting = int(points.supports.sum())
    opposing = int(points.opposes.sum())
    return {
        "comparison": sentences.heading(comparison, points),
        "least favourable point": f"{NAMES[worst.method]}, {place}",
        "finding": sentences.finding(comparison, points),
        "difference": worst["mean"],
        "largest difference": points["mean"].max(),
        "low": worst.low,
        "high": worst.high,
        "dB": worst.db,
        "flips at": _limit_of_support(comparison, points),
        "for": supporting,
        "against": opposing,
        "points": len(points),
        "draws": int(points.draws.min()),
        "verdict": verdict(supporting, opposing, len(points)),
    }


def _no_evidence(comparison: Comparison) -> dict[str, Any]:
    """The same columns for an empty comparison. If its methods did run, it counts as one undecided point."""
    if comparison.absent:
        points = 0
        finding = ""
    else:
        points = 1
        finding = f"the sweep has too few points for a comparison with {comparison.against}"
    words = {"comparison": "", "least favourable point": "", "finding": finding}
    numbers = dict.fromkeys(["difference", "largest difference", "low", "high", "dB", "flips at"], math.nan)
    counts = {"for": 0, "against": 0, "points": points, "draws": 0, "verdict": verdict(0, 0, points)}
    return words | numbers | counts


def _points(comparison: Comparison, yardstick_db: float) -> pd.DataFrame:
    """A row for each point, with the mean difference and its interval, both as a rate and in dB.

    A point `supports` the claim if its whole interval lies in the claimed range, and `opposes` it if none of the
    interval does. Its `margin` is how far inside that range the mean lies, and its `outcome` is a word for sentences.
    """
    by = ["method", comparison.across]
    paired = comparison.differences.sort_values(comparison.across, kind="stable")
    points = summarise(paired, "gain", by)
    in_db = summarise(paired, "gain_db", by)
    points = points.assign(db=in_db["mean"], db_low=in_db.low, db_high=in_db.high)

    if comparison.rule in ("above", "below"):
        mean_rate = paired.groupby(by, sort=False).min_rate.mean().to_numpy()
        return _judge_lead(points, comparison.rule, RESOLUTION * np.minimum(mean_rate, 1))

    intervals, least, most = {
        "close": (in_db, -yardstick_db, math.inf),
        "alike": (in_db, -yardstick_db, yardstick_db),
        "faster": (points, FAR_LESS, math.inf),
        "likely": (points, LIKELY, math.inf),
    }[comparison.rule]
    supports = (intervals.low > least) & (intervals.high < most)
    opposes = (intervals.high < least) | (intervals.low > most)
    outcome = np.select([supports, opposes], ["for", "against"], "undecided")
    margin = np.minimum(intervals["mean"] - least, most - intervals["mean"])
    return points.assign(supports=supports, opposes=opposes, outcome=outcome, margin=margin)


def _judge_lead(points: pd.DataFrame, claimed_side: str, least_lead: np.ndarray) -> pd.DataFrame:
    """`_points` for a claim that the variants lie "above" or "below" another method, by at least `least_lead`.

    Two methods that are shown to be equal oppose the claim. If the interval cannot tell which leads, they are level,
    and the point counts neither way.
    """
    above = points.low > least_lead
    below = points.high < -least_lead
    equal = (points.low > -least_lead) & (points.high < least_lead)
    outcome = np.select([above, below, equal], ["above", "below", "equal to"], "level with")
    supports = outcome == claimed_side
    opposes = ~supports & (outcome != "level with")
    lead = points["mean"] if claimed_side == "above" else -points["mean"]
    return points.assign(supports=supports, opposes=opposes, outcome=outcome, margin=lead - least_lead)


def _limit_of_support(comparison: Comparison, points: pd.DataFrame) -> float:
    """`judge`'s column `flips at`: how far a claim can be pushed while every interval still supports it.

    That is the smallest allowance in dB for "close" and "alike", and the largest factor of time for "faster".
    For "likely" it is the power in dBm up to which every point supports the claim.
    """
    if comparison.rule == "faster":
        return 10 ** points.low.min()
    if comparison.rule == "close":
        return np.maximum(-points.db_low.min(), 0)
    if comparison.rule == "alike":
        return np.maximum(-points.db_low.min(), points.db_high.max())
    if comparison.rule == "likely":
        supported = points.groupby("power_dbm").supports.all()
        supported_so_far = supported.cummin()
        return supported.index[supported_so_far].max()
    return math.nan
