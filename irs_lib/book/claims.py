"""The paper's eight claims, each put to the data by a stated rule."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from irs_lib.study.statistics import paired_gain, point_columns, summarise

CLAIMS = {
    1: "All three variants beat No-IRS, Random and [17]",
    2: "ZF and RZF beat MRT",
    3: "ZF and RZF come close to [12]",
    4: "The method grows faster with N than [17]",
    5: "[12] lies above it, by a gap that grows with N",
    6: "The three metrics p_k perform alike",
    7: "Five iterations suffice",
    8: "It costs far less than the benchmarks",
}
CLOSE = math.log2(10**0.1)  # bit/s/Hz: what 1 dB of transmit power buys at high SNR
RESOLUTION = 0.001  # bit/s/Hz: a smaller lead is within the solvers' tolerances
ALIKE = 0.05  # bit/s/Hz
FAR_LESS = 1.0  # decades of time
VARIANTS = ["allocation-mrt", "allocation-zf", "allocation-rzf"]
SDR = ["sdr", "sdr-warm"]

# A claim's number, what is compared, the paired differences, and the range that the claim puts their mean in.
Comparison = tuple[int, str, pd.DataFrame, tuple[float, float]]


def judge_claims(
    fig2: pd.DataFrame, fig3: pd.DataFrame, metrics: pd.DataFrame, iterations: pd.DataFrame, timing: pd.DataFrame
) -> pd.DataFrame:
    """A row a comparison: its least favourable point, the paired difference there with its interval, and a verdict.

    A point is `for` the claim if its whole 95% interval lies in the claimed range, and `against` if none of it does.
    """
    rows = []
    for number, comparison, differences, (least, most) in _comparisons(fig2, fig3, metrics, iterations, timing):
        points = summarise(differences, "gain")
        worst = points.loc[np.minimum(points["mean"] - least, most - points["mean"]).idxmin()]
        supporting = int(((points.low > least) & (points.high < most)).sum())
        opposing = int(((points.high < least) | (points.low > most)).sum())
        rows.append(
            {"claim": number, "comparison": comparison, "least favourable point": _place(worst)}
            | {"difference": worst["mean"], "low": worst.low, "high": worst.high}
            | {"for": supporting, "against": opposing, "points": len(points)}
            | {"verdict": verdict(supporting, opposing, len(points))}
        )
    return pd.DataFrame(rows)


def verdict(supporting: int, opposing: int, points: int) -> str:
    """The word for a claim with this many points for it and against it."""
    if opposing:
        return "holds in part" if supporting else "fails"
    return "holds" if supporting == points else "holds where resolved" if supporting else "unresolved"


def overview(judged: pd.DataFrame) -> pd.DataFrame:
    """`judge_claims` reduced to a row a claim."""
    totals = judged.groupby("claim")[["for", "against", "points"]].sum()
    totals.insert(0, "the paper says", totals.index.map(CLAIMS))
    return totals.assign(verdict=[verdict(*row) for row in totals[["for", "against", "points"]].to_numpy()])


def details(judged: pd.DataFrame) -> pd.DataFrame:
    """`judge_claims` with its numbers as text, for reading."""
    intervals = [f"{row.difference:+.3f} [{row.low:+.3f}, {row.high:+.3f}]" for row in judged.itertuples()]
    counts = judged[["for", "against", "points"]].astype(str).agg(" / ".join, axis=1)
    columns = {"difference [95% interval]": intervals, "for / against / points": counts, "verdict": judged.verdict}
    return judged[["claim", "comparison", "least favourable point"]].assign(**columns).set_index("claim")


def _comparisons(
    fig2: pd.DataFrame, fig3: pd.DataFrame, metrics: pd.DataFrame, iterations: pd.DataFrame, timing: pd.DataFrame
) -> Iterator[Comparison]:
    both = pd.concat([fig2, fig3]).drop_duplicates(["method", *point_columns(fig2), "trial"])
    positive = (RESOLUTION, math.inf)
    for baseline in ("no-irs", "random"):
        yield 1, f"each variant − {baseline}", _lead(both, VARIANTS, baseline), positive
    yield 1, "ZF, RZF − path-following", _lead(both, VARIANTS[1:], "path-following"), positive
    yield 1, "MRT − path-following", _lead(both, VARIANTS[:1], "path-following"), positive
    yield 2, "ZF, RZF − MRT", _lead(both, VARIANTS[1:], VARIANTS[0]), positive
    for sdr in SDR:
        yield 3, f"ZF, RZF − {sdr}", _lead(both, VARIANTS[1:], sdr), (-CLOSE, math.inf)
    yield 4, "growth of ZF, RZF − path-following", _growth(_lead(fig3, VARIANTS[1:], "path-following")), positive
    yield 4, "growth of MRT − path-following", _growth(_lead(fig3, VARIANTS[:1], "path-following")), positive
    for sdr in SDR:
        yield 5, f"{sdr} − RZF", _lead(both, [sdr], VARIANTS[2]), positive
        yield 5, f"growth of {sdr} − RZF", _growth(_lead(fig3, [sdr], VARIANTS[2])), positive
    against_direct = paired_gain(metrics, "direct", "metric")
    for metric in ("rate", "sinr"):
        yield 6, f"{metric} − direct gain", against_direct[against_direct.metric == metric], (-ALIKE, ALIKE)
    longest = iterations.iterations.max()
    against_five = paired_gain(iterations, 5, "iterations")
    yield 7, f"{longest} − 5 iterations", against_five[against_five.iterations == longest], (-math.inf, ALIKE)
    decades = timing.assign(min_rate=np.log10(timing.seconds))
    yield (
        8,
        "log₁₀ of time: benchmark − RZF",
        _lead(decades, [*SDR, "path-following"], VARIANTS[2]),
        (FAR_LESS, math.inf),
    )


def _lead(table: pd.DataFrame, methods: list[str], baseline: str) -> pd.DataFrame:
    paired = paired_gain(table, baseline)
    return paired[paired.method.isin(methods)]


def _growth(lead: pd.DataFrame) -> pd.DataFrame:
    """How much a lead grows from the smallest surface to the largest, draw by draw."""
    grown = paired_gain(lead.assign(min_rate=lead.gain), lead.num_elements.min(), "num_elements")
    return grown[grown.num_elements == lead.num_elements.max()]


def _place(point: pd.Series) -> str:
    return f"{point.method}, {point.power_dbm:g} dBm, N = {point.num_elements}"
