"""What paired draws say about one comparison: the difference, what it is worth in power, and where it meets a rule."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from irs_lib.book.readings import NAMES, VARIANTS
from irs_lib.study.statistics import paired_gain, summarise

RESOLUTION = 0.001  # bit/s/Hz, or that share of a rate below 1: a smaller lead is within the solvers' tolerances
FAR_LESS = 1.0  # decades of time
Rule = Literal["above", "below", "close", "alike", "faster"]


@dataclass(frozen=True)
class Comparison:
    """Variants of Algorithm 1 set against something else, and the rule that a claim puts on the difference.

    Attributes:
        differences: a row a variant, point and draw, with `gain` and `gain_db`; empty if nothing could be compared.
        against: what the variants are compared with, in words.
        across: the column along which the points lie.
        absent: the methods that it needs and that did not run.
        change: what was changed in the variants, or over what a lead grows, in words.
    """

    claim: str
    reading: str
    rule: Rule
    differences: pd.DataFrame
    against: str
    across: str
    absent: Sequence[str] = ()
    change: str = ""


def with_power_db(table: pd.DataFrame, fig2: pd.DataFrame | None) -> pd.DataFrame:
    """The table with `power_db`, whose differences at one point are the transmit power that they are worth.

    It is the SINR in dB, over the dB of SINR that a dB of power buys there. That slope is read from Algorithm 1's
    curve in `fig2`. It is near 1 unless interference limits the users, and is taken as 1 without such a curve.
    """
    slope: Any = 1.0
    if fig2 is not None and (ran := [name for name in VARIANTS if name in set(fig2.method)]):
        rows = fig2[fig2.method == ran[-1]]
        curve = _sinr_db(rows.min_rate).groupby(rows.power_dbm).mean()
        powers_dbm = curve.index.to_numpy(float)
        slopes = np.diff(curve.to_numpy()) / np.diff(powers_dbm)
        if len(slopes) and (slopes > 0).all():
            slope = np.exp(np.interp(table.power_dbm, (powers_dbm[1:] + powers_dbm[:-1]) / 2, np.log(slopes)))
    return table.assign(power_db=_sinr_db(table.min_rate) / slope)


def differences(
    table: pd.DataFrame, baseline: object, column: str = "method", values: tuple[str, str] = ("min_rate", "power_db")
) -> pd.DataFrame:
    """The rows where `column` is not `baseline`, with their paired differences in both `values`: `gain`, `gain_db`."""
    if not (table[column] == baseline).any() or table[column].nunique() == 1:
        return table.iloc[:0].assign(gain=0.0, gain_db=0.0)
    paired, in_db = (paired_gain(table, baseline, column, value) for value in values)
    return paired.assign(gain_db=in_db.gain)[paired[column] != baseline]


def verdict(supporting: int, opposing: int, points: int) -> str:
    """The word for a claim with this many points for it and against it."""
    if opposing:
        return "holds in part" if supporting else "fails"
    if not points:
        return "not run"
    return "holds" if supporting == points else "holds where resolved" if supporting else "unresolved"


def weigh(comparison: Comparison, yardstick_db: float) -> Iterator[dict[str, Any]]:
    """A row for each set of variants that fare alike, at its least favourable point and with its counts of points.

    A point is `for` the claim if its whole 95% interval meets the rule, and `against` if none of it does. Where a
    lead is claimed, a point at which the two are level counts neither way, unless they are shown to be equal.
    """
    row = {"claim": int(comparison.claim[0]), "part": comparison.claim, "reading": comparison.reading}
    absent = {"did not run": tuple(comparison.absent)}
    if comparison.differences.empty:
        points = 0 if comparison.absent else 1  # the methods ran, but the sweep has nothing to compare
        finding = f"the sweep has too few points to tell {comparison.against}" if points else ""
        blank = dict.fromkeys(["difference", "low", "high", "dB", "flips at"], math.nan)
        counts = {"for": 0, "against": 0, "points": points, "draws": 0, "verdict": verdict(0, 0, points)}
        yield row | {"comparison": "", "least favourable point": "", "finding": finding} | blank | counts | absent
        return
    points = _points(comparison, yardstick_db)
    outcomes = points.groupby("method").outcome.transform(lambda each: "/".join(each))
    for _, alike in points.groupby(outcomes, sort=False):
        worst, names = alike.loc[alike.margin.idxmin()], [NAMES[name] for name in alike.method.unique()]
        supporting, opposing = int(alike.supports.sum()), int(alike.opposes.sum())
        subject = " ".join([", ".join(names), "−", comparison.against])
        yield {
            **row,
            "comparison": f"{subject}, {comparison.change}" if comparison.change else subject,
            "least favourable point": f"{NAMES[worst.method]}, {span(comparison.across, [worst[comparison.across]])}",
            "finding": _finding(comparison, alike, worst, names),
            **{"difference": worst["mean"], "low": worst.low, "high": worst.high, "dB": worst.db},
            "flips at": _flip(comparison.rule, alike),
            **{"for": supporting, "against": opposing, "points": len(alike), "draws": int(alike.draws.min())},
            "verdict": verdict(supporting, opposing, len(alike)),
            **absent,
        }


def listed(words: Sequence[str]) -> str:
    """The words as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def span(across: str, values: Sequence[float], among: Sequence[float] = ()) -> str:
    """Points of an axis in words, as a range if they are three or more neighbours `among` those that ran."""
    texts = [f"{value:g}".replace("-", "−") for value in values]
    unbroken = len(values) > 2 and list(values) == [each for each in among if values[0] <= each <= values[-1]]
    text = f"{texts[0]} to {texts[-1]}" if unbroken else listed(texts)
    return f"{text} dBm" if across == "power_dbm" else f"N = {text}"


def _sinr_db(rate: pd.Series) -> pd.Series:
    return 10 * np.log10(np.expm1(rate * math.log(2)).clip(lower=1e-30))  # a blocked user has no SINR at all


def _points(comparison: Comparison, yardstick_db: float) -> pd.DataFrame:
    """A row a variant and point: the mean difference and its interval in both units, and how it meets the rule."""
    by = ["method", comparison.across]
    paired = comparison.differences.sort_values(comparison.across, kind="stable")
    points, in_db = (summarise(paired, value, by) for value in ("gain", "gain_db"))
    points = points.assign(db=in_db["mean"], db_low=in_db.low, db_high=in_db.high)
    tie = RESOLUTION * paired.groupby(by, sort=False).min_rate.mean().clip(upper=1).to_numpy()
    judged, least, most = {
        "above": (points, tie, math.inf),
        "below": (points, -math.inf, -tie),
        "close": (in_db, -yardstick_db, math.inf),
        "alike": (in_db, -yardstick_db, yardstick_db),
        "faster": (points, FAR_LESS, math.inf),
    }[comparison.rule]
    supports, opposes = (judged.low > least) & (judged.high < most), (judged.high < least) | (judged.low > most)
    outcome = np.select([supports, opposes], ["for", "against"], "")
    if comparison.rule in ("above", "below"):
        sides = [points.low > tie, points.high < -tie, (points.low > -tie) & (points.high < tie)]
        outcome = np.select(sides, ["above", "below", "equal to"], "level with")
        opposes &= outcome != "level with"  # the draws cannot tell there, however little they leave for a lead
    margin = np.minimum(judged["mean"] - least, most - judged["mean"])
    return points.assign(supports=supports, opposes=opposes, outcome=outcome, margin=margin)


def _flip(rule: Rule, points: pd.DataFrame) -> float:
    """The yardstick in dB above which every point is for the claim, or the factor of time below which it is."""
    if rule == "faster":
        return 10 ** points.low.min()
    behind, ahead = -points.db_low.min(), points.db_high.max()
    return {"close": np.maximum(behind, 0), "alike": np.maximum(behind, ahead)}.get(rule, math.nan)


def _finding(comparison: Comparison, points: pd.DataFrame, worst: pd.Series, names: list[str]) -> str:
    """What the points show, as a clause."""
    subject, against, across = listed(names) if len(names) < 3 else "all three", comparison.against, comparison.across
    s, ran = "s" * (len(names) == 1), points[across].unique().tolist()
    if comparison.rule == "faster":
        factors = _between(points["mean"].map(lambda decades: float(f"{10**decades:.2g}")), ",g")
        return f"{subject} run{s} {factors} times as fast as {against} at {span(across, ran, ran)}"
    if comparison.rule in ("close", "alike"):
        side = "below" if worst.db < 0 else "above"
        where = f"at worst {_amount(points.loc[[worst.name]])} {side} {against}, at {span(across, [worst[across]])}"
        return f"{comparison.change} {subject} lie{s} {where}".strip()
    if points.draws.min() < 2:
        return f"one draw cannot tell {subject} from {against}"
    sides = points.drop_duplicates(across).groupby("outcome", sort=False)[across].agg(list)
    if comparison.change:
        verbs = {"above": f"gain{s} {_amount(points)} on", "below": f"lose{s} {_amount(points)} to"}
        return f"{comparison.change}, {subject} {verbs.get(sides.index[0], f'keep{s} pace with')} {against}"
    if len(sides) == 1 and sides.index[0] in ("above", "below"):
        return f"{subject} lie{s} {_amount(points)} {sides.index[0]} {against} at {span(across, ran, ran)}"
    clauses = [
        f"{side} {'it' if order else against} at {span(across, values, ran)}"
        for order, (side, values) in enumerate(sides.items())
    ]
    return f"{subject} lie{s} {', '.join(clauses)}"


def _amount(points: pd.DataFrame) -> str:
    power = f" ({_between(points.db.abs(), '.2f')} dB)" if points.db.abs().max() < 100 else ""  # not from a rate of 0
    return f"{_between(points['mean'].abs(), '.2f')} bit/s/Hz{power}"


def _between(values: pd.Series, form: str) -> str:
    return " to ".join(dict.fromkeys([f"{values.min():{form}}", f"{values.max():{form}}"]))
