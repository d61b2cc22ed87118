"""The paper's claims, each judged where the paper makes it, under each reading of its benchmarks.

`comparisons` says what each claim compares, `evidence` does the statistics, and `sentences` and `verdict_tables`
put the result into words. Notebook 14 explains the rules.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from irs_lib.book import comparisons
from irs_lib.book.comparisons import OUR_QUESTION, PARTS, Comparison, differences, with_power_db
from irs_lib.book.evidence import FAR_LESS, verdict, weigh
from irs_lib.book.readings import NAMES, READINGS, RZF, VARIANTS, ZF
from irs_lib.book.sentences import listed
from irs_lib.book.verdict_tables import HEAD_START, HEAD_START_NOTE, findings, markdown, verdicts
from irs_lib.methods.table import GROUPS
from irs_lib.model.checks import one_of
from irs_lib.released import retired_names
from irs_lib.study.statistics import summarise

__all__ = [
    "FAR_LESS",
    "HEAD_START",
    "HEAD_START_NOTE",
    "OUR_QUESTION",
    "PARTS",
    "VARIANTS",
    "YARDSTICK_DB",
    "ceiling",
    "findings",
    "judge",
    "markdown",
    "readings_in",
    "verdict",
    "verdicts",
]

YARDSTICK_DB = 1.0  # two results are "close" or "alike" if their difference is worth less transmit power than this


def judge(
    fig2: pd.DataFrame | None,
    fig3: pd.DataFrame | None,
    metrics: pd.DataFrame | None = None,
    iterations: pd.DataFrame | None = None,
    timing: pd.DataFrame | None = None,
    yardstick_db: float = YARDSTICK_DB,
    readings: Sequence[str] | None = None,
    updates: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Judge the paper's claims on the tables that are given. `markdown` and `findings` present the result.

    Args:
        fig2: a sweep over power, for claims 1 to 3.
        fig3: a sweep over the number of elements, for claims 4 and 5.
        metrics: a sweep over Algorithm 1's option `metric`, for claim 6.
        iterations: a sweep over its `iterations`, for a question of our own: whether five suffice.
        timing: a timed sweep over the number of elements, for claim 8.
        yardstick_db: the transmit power within which two results are "close" or "alike".
        readings: those to judge; by default plain, warm and eased, and any other that ran.
        updates: a table from the `phase_updates` of notebook 14, for claim 7.

    Returns:
        A row for each comparison and reading, with its least favourable point, the paired difference there, and a
        verdict. A method that a claim needs and its table lacks is named in `did not run`. Other methods are ignored.
    """
    if readings is None:
        readings = [name for name in GROUPS if name in READINGS or _ran(name, [fig2, fig3, timing])]
    readings = [one_of("reading", reading, GROUPS) for reading in dict.fromkeys(readings)]

    to_weigh: list[Comparison] = []
    if fig2 is not None:
        to_weigh += comparisons.of_fig2(with_power_db(fig2, fig2), readings)
    if fig3 is not None:
        to_weigh += comparisons.of_fig3(with_power_db(fig3, fig2), readings)
    if metrics is not None:
        to_weigh += comparisons.of_metrics(with_power_db(metrics, fig2))
    if iterations is not None:
        to_weigh += comparisons.of_iterations(with_power_db(iterations, fig2))
    if updates is not None:
        to_weigh += comparisons.of_updates(updates)
    if timing is not None:
        to_weigh += comparisons.of_timing(timing, readings)
    if not to_weigh:
        raise ValueError("there is nothing to judge: every table is None")

    rows = [row for comparison in to_weigh for row in weigh(comparison, yardstick_db)]
    return pd.DataFrame(rows).sort_values("part", kind="stable", ignore_index=True)


def readings_in(*tables: pd.DataFrame) -> list[str]:
    """The readings to pass to `judge`: those with a benchmark in these tables, or the textbook one if there is none."""
    return [name for name in GROUPS if _ran(name, tables)] or ["textbook"]


def ceiling(fig2: pd.DataFrame, bound: pd.DataFrame, yardstick_db: float = YARDSTICK_DB) -> str:
    """What the curve "upper-bound" of `bound`, on Fig. 2's points, says about claim 3 for any benchmark at all."""
    variants = fig2[fig2.method.isin([ZF, RZF])]
    table = pd.concat([variants, bound[bound.method == "upper-bound"]], join="inner")
    gains = differences(with_power_db(table, fig2), "upper-bound")
    if gains.empty:
        return "The bound could not be compared with ZF or RZF, because one side did not run."

    as_rate = summarise(gains, "gain", ["method", "power_dbm"])
    in_db = summarise(gains, "gain_db", ["method", "power_dbm"])
    names = listed([NAMES[name] for name in gains.method.unique()])
    text = (
        f"At no power of Fig. 2 can any method lead {names} by more than {-as_rate['mean'].min():.2f} bit/s/Hz, in "
        f"the mean of these draws. That is worth {-in_db['mean'].min():.2f} dB of transmit power"
    )
    limit_db = np.ceil(-100 * in_db.low.min()) / 100
    if np.isnan(limit_db):  # one draw has no interval
        return f"{text}."
    text += f", or {limit_db:.2f} dB at the far end of its 95% interval."
    if limit_db <= yardstick_db:
        return f"{text} We count {yardstick_db:g} dB as close, so claim 3 holds against **every possible benchmark**."
    return (
        f"{text} We count only {yardstick_db:g} dB as close, so the bound alone cannot decide claim 3 for every "
        "possible benchmark."
    )


def _ran(reading: str, tables: Sequence[pd.DataFrame | None]) -> bool:
    """Whether a benchmark of this reading is in any of the tables."""
    return any(table.method.isin(GROUPS[reading]).any() for table in tables if table is not None)


__getattr__ = retired_names(__name__)
