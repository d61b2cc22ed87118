"""Means, 95% intervals and paired differences over the draws of a sweep's table.

A table may join several sweeps with `pandas.concat`. An axis that one of them lacks is then blank (NaN) in its rows.
"""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit  # Student's quantile, without the slow import of scipy.stats

from irs_lib.model.checks import one_of
from irs_lib.study.grid import SCENARIO_FIELDS

__all__ = ["interval_table", "paired_gain", "score_column", "summarise"]

SCORE_COLUMNS = ["min_rate", "sum_rate", "least_power_dbm"]
RESULT_COLUMNS = [*SCORE_COLUMNS, "failed_solves", "seconds", "gain"]
NOT_SWEPT = "not swept"


def score_column(table: pd.DataFrame) -> str:
    """The column that holds the table's score: "min_rate", "sum_rate" or "least_power_dbm"."""
    present = [name for name in table.columns if name in SCORE_COLUMNS]
    if not present:
        raise ValueError(f"the table has none of the columns {', '.join(SCORE_COLUMNS)}; say which one to use")
    complete = [name for name in present if table[name].notna().all()]
    if len(present) > 1 and not complete:
        raise ValueError(f"the table joins results for {' and '.join(present)}; use one objective at a time")
    return (complete or present)[0]  # the sweep's own column comes before any that was added later


def point_columns(table: pd.DataFrame) -> list[str]:
    """The columns that say where in the sweep a row is: those before `trial`, and any axis that a join put after it."""
    place = table.columns.get_loc("trial")
    axes = [name for name in table.columns[:place] if name != "method"]
    later = [name for name in table.columns[place + 1 :] if name not in RESULT_COLUMNS]
    with_blanks = [name for name in later if table[name].isna().any()]
    if with_blanks and table.duplicated(["method", *axes, "trial"]).any():
        # An axis has one value for a whole run of draws. A result that the user added has one for each draw.
        most_values = len(table) / table.trial.nunique()
        axes += [name for name in with_blanks if table[name].nunique() <= most_values]
    return axes


def summarise(table: pd.DataFrame, value: str | None = None, by: Sequence[str] | None = None) -> pd.DataFrame:
    """`mean`, `low`, `high` (Student's 95% interval; NaN for one draw) and `draws`, for each method and point.

    `value` is the column to average, by default the table's score. A least power is averaged in dBm, and its summary
    also counts the draws that are `out_of_reach`. They stay in the mean, so that one of them makes it infinite.
    """
    value = _value_in(table, value)
    by = ["method", *point_columns(table)] if by is None else list(by)
    _check_one_row_a_draw(table, by)

    values = table[value].to_numpy(float)
    infinite = np.isinf(values)
    if infinite.any():  # inf − inf would warn. The means that these zeros enter are replaced below.
        table = table.assign(**{value: np.where(infinite, 0, values)})
    groups = table.groupby(by, sort=False, dropna=False, observed=True)
    summary = groups[value].agg(mean="mean", error="sem", draws="count").reset_index()
    mean = summary["mean"].to_numpy(float)
    half_width = summary.pop("error").to_numpy(float) * stdtrit(summary.draws.to_numpy() - 1, 0.975)
    summary["low"] = mean - half_width
    summary["high"] = mean + half_width

    is_power = "least_power_dbm" in table and value in ("least_power_dbm", "gain")
    if is_power or infinite.any():
        summary_row = groups.ngroup().to_numpy()
        above = np.bincount(summary_row[values == np.inf], minlength=len(summary))
        below = np.bincount(summary_row[values == -np.inf], minlength=len(summary))
        # A gain is −inf where only the baseline is out of reach. If the method itself ever is, those draws decide.
        summary.loc[below > 0, ["mean", "low", "high"]] = -np.inf
        summary.loc[above > 0, ["mean", "low", "high"]] = np.inf
        summary["out_of_reach"] = np.where(above > 0, above, below)
    return summary


def paired_gain(
    table: pd.DataFrame, baseline: object = "no-irs", column: str = "method", value: str | None = None
) -> pd.DataFrame:
    """The table with a `gain` column: each row's `value` minus that of the same draw where `column` is `baseline`.

    `value` is by default the table's score. For a least power the gain is in dB, and a saving is negative. It is inf
    where the row's own target is out of reach, and −inf where only the baseline's is.

    In joined tables, a row with a blank axis is paired with the other side at each of its values. Points and draws
    that the baseline lacks are left out. If that is all of a method, its rows stay with no gain, and a warning says so.
    """
    value = _value_in(table, value)
    is_baseline = table[column] == baseline
    if not is_baseline.any():
        one_of(f"baseline {column}", baseline, map(str, table[column].unique()))
    axes = point_columns(table)
    _check_one_row_a_draw(table, ["method", *axes])

    shared = [name for name in ("method", *axes, "trial") if name != column]
    reference = table.loc[is_baseline, shared].assign(_baseline=table.loc[is_baseline, value].to_numpy())
    rows = table.drop(columns="gain", errors="ignore").assign(_place=np.arange(len(table)))
    pieces = [_with_baseline(part, blank, reference, shared) for blank, part in _by_blank_axes(rows, shared)]
    paired_methods = {name for piece in pieces for name in piece.method.unique()}
    unpaired = [name for name in table.method.unique() if name not in paired_methods]
    if unpaired:
        cause = f"no row with {column} = {baseline!r} has the same point and draw"
        warnings.warn(f"the gain of {', '.join(unpaired)} is NaN: {cause}", stacklevel=2)
        pieces.append(rows[rows.method.isin(unpaired)])

    paired = pieces[0]
    if len(pieces) > 1:  # put the rows back in the table's order
        paired = pd.concat([piece for piece in pieces if len(piece)])
        paired = paired.sort_values("_place", kind="stable", ignore_index=True)
    gain = paired[value] - paired["_baseline"]
    paired["gain"] = gain.mask(paired[value] == np.inf, np.inf)
    paired = paired[[*rows.columns.drop("_place"), "gain"]]
    paired.attrs = table.attrs
    return paired


def interval_table(table: pd.DataFrame, across: str, value: str | None = None, digits: int = 2) -> pd.DataFrame:
    """Text cells "mean ± half-width", with a row for each method and a column for each value of `across`.

    `value` is by default the table's score. In joined tables, a method with a blank axis has the column "not swept".
    """
    summary = summarise(table, value, ["method", across])
    summary["text"] = [_interval_text(row, digits) for row in summary.to_dict("records")]
    if summary[across].isna().any():
        summary = summary.assign(**{across: summary[across].astype(object).where(summary[across].notna(), NOT_SWEPT)})
    wide = summary.pivot(index="method", columns=across, values="text")
    return wide.loc[summary.method.unique(), summary[across].unique()].fillna("")


def _value_in(table: pd.DataFrame, value: str | None) -> str:
    """The column that the caller named, or else the table's score."""
    if not value:
        return score_column(table)
    if value not in table:
        one_of("column", value, map(str, table.columns))
    return value


def _interval_text(row: dict, digits: int) -> str:
    if row.get("out_of_reach"):
        whose = "baseline: " if row["mean"] == -np.inf else ""
        return f"{whose}{row['out_of_reach']} of {row['draws']} out of reach"
    mean = round(row["mean"], digits) + 0.0  # adding zero turns −0.0 into 0.0
    if np.isnan(row["high"]):
        return f"{mean:.{digits}f}"
    return f"{mean:.{digits}f} ± {row['high'] - row['mean']:.{digits}f}"


def _by_blank_axes(rows: pd.DataFrame, columns: list[str]) -> Iterator[tuple[set[str], pd.DataFrame]]:
    """The rows in groups that leave the same `columns` blank, each with the names of those columns."""
    is_blank = rows[columns].isna().to_numpy()
    if not is_blank.any():
        yield set(), rows
        return
    for pattern in np.unique(is_blank, axis=0):
        blank = {name for name, missing in zip(columns, pattern, strict=True) if missing}
        yield blank, rows[(is_blank == pattern).all(axis=1)]


def _with_baseline(rows: pd.DataFrame, blank: set[str], reference: pd.DataFrame, shared: list[str]) -> pd.DataFrame:
    """The `rows`, whose `blank` axes are the same, each beside the baseline's result at its point and draw."""
    # The baseline may have run in several of the joined sweeps. Take the one whose axes are most like those of `rows`.
    reference_blank, reference = min(_by_blank_axes(reference, shared), key=lambda group: len(group[0] ^ blank))
    for name in sorted(blank ^ reference_blank):
        if name in (*SCENARIO_FIELDS, "power_dbm", "noise_dbm", "sinr_db"):
            raise ValueError(
                f"only some of the joined sweeps have the axis {name}, so their results cannot be paired. "
                f"Give every sweep that axis, or fill in its value with table.fillna({{{name!r}: ...}})."
            )
    in_both = [name for name in shared if name not in blank | reference_blank]
    from_baseline = [name for name in shared if name in blank - reference_blank]
    return rows.drop(columns=from_baseline).merge(reference[[*in_both, *from_baseline, "_baseline"]], on=in_both)


def _check_one_row_a_draw(table: pd.DataFrame, by: list[str]) -> None:
    if not table.duplicated([*by, "trial"]).any():
        return
    varying = [name for name in point_columns(table) if name not in by and table[name].nunique(dropna=False) > 1]
    raise ValueError(
        f"the table holds a draw more than once for each {' and '.join(by)}, so a mean would mix settings. "
        f"Pick one value of {' and '.join(varying) or 'whatever else varies'} with table.query(...)."
    )
