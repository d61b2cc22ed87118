"""Means, 95% intervals and paired differences over the draws of a sweep's table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from irs_lib.model.checks import one_of
from irs_lib.study.cell import OUTCOMES


def point_columns(table: pd.DataFrame) -> list[str]:
    """The columns that say where in the sweep a row is."""
    return [name for name in table if name not in ("method", "trial", "gain", *OUTCOMES)]


def summarise(table: pd.DataFrame, value: str = "min_rate", by: Sequence[str] | None = None) -> pd.DataFrame:
    """`mean`, `low`, `high` (Student's 95% interval; NaN for one draw) and `draws`, for each method and point."""
    groups = table.groupby(["method", *point_columns(table)] if by is None else list(by), sort=False)[value]
    summary = groups.agg(mean="mean", error="sem", draws="size").reset_index()
    half_width = summary.pop("error") * stats.t.ppf(0.975, summary.draws - 1)
    return summary.assign(low=summary["mean"] - half_width, high=summary["mean"] + half_width)


def paired_gain(
    table: pd.DataFrame, baseline: object = "no-irs", column: str = "method", value: str = "min_rate"
) -> pd.DataFrame:
    """The table with a `gain` column: each row's `value` minus that of the same draw where `column` is `baseline`."""
    one_of(f"baseline {column}", str(baseline), map(str, table[column].unique()))
    same = [name for name in ("method", *point_columns(table), "trial") if name != column]
    reference = table.loc[table[column] == baseline, [*same, value]].rename(columns={value: "gain"})
    paired = table.drop(columns="gain", errors="ignore").merge(reference, on=same)
    return paired.assign(gain=paired[value] - paired.gain)


def interval_table(table: pd.DataFrame, across: str, value: str = "min_rate", digits: int = 2) -> pd.DataFrame:
    """Text cells "mean ± half-width", a row a method and a column a value of `across`."""
    summary = summarise(table, value, ["method", across])
    summary["text"] = [
        f"{round(mean, digits) + 0.0:.{digits}f}" + ("" if np.isnan(high) else f" ± {high - mean:.{digits}f}")
        for mean, high in zip(summary["mean"], summary.high, strict=True)
    ]
    wide = summary.pivot(index="method", columns=across, values="text")
    return wide.loc[summary.method.unique(), summary[across].unique()].fillna("")
