"""Means, 95% intervals and paired differences over the draws of a sweep's table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit  # Student's quantile, without the slow import of scipy.stats

from irs_lib.model.checks import one_of


def point_columns(table: pd.DataFrame) -> list[str]:
    """The columns that say where in the sweep a row is: those between `method` and `trial`."""
    return [name for name in table.columns[: table.columns.get_loc("trial")] if name != "method"]


def summarise(table: pd.DataFrame, value: str = "min_rate", by: Sequence[str] | None = None) -> pd.DataFrame:
    """`mean`, `low`, `high` (Student's 95% interval; NaN for one draw) and `draws`, for each method and point."""
    by = ["method", *point_columns(table)] if by is None else list(by)
    _check_one_row_a_draw(table, by)
    groups = table.groupby(by, sort=False)[value]
    summary = groups.agg(mean="mean", error="sem", draws="size").reset_index()
    half_width = summary.pop("error") * stdtrit(summary.draws - 1, 0.975)
    return summary.assign(low=summary["mean"] - half_width, high=summary["mean"] + half_width)


def paired_gain(
    table: pd.DataFrame, baseline: object = "no-irs", column: str = "method", value: str = "min_rate"
) -> pd.DataFrame:
    """The table with a `gain` column: each row's `value` minus that of the same draw where `column` is `baseline`."""
    if not (table[column] == baseline).any():
        one_of(f"baseline {column}", baseline, map(str, table[column].unique()))
    _check_one_row_a_draw(table, ["method", *point_columns(table)])
    same = [name for name in ("method", *point_columns(table), "trial") if name != column]
    reference = table.loc[table[column] == baseline, [*same, value]].rename(columns={value: "gain"})
    paired = table.drop(columns="gain", errors="ignore").merge(reference, on=same)
    paired.attrs = table.attrs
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


def _check_one_row_a_draw(table: pd.DataFrame, by: list[str]) -> None:
    if table.duplicated([*by, "trial"]).any():
        varying = [name for name in point_columns(table) if name not in by and table[name].nunique() > 1]
        raise ValueError(
            f"the table holds a draw more than once for each {' and '.join(by)}, so a mean would mix settings. "
            f"Pick one value of {' and '.join(varying) or 'whatever else varies'} with table.query(...)."
        )
