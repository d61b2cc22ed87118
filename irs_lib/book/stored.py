"""A notebook's results: taken from `data/` where it has them, and computed otherwise."""

import html
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display

from irs_lib.book import paths
from irs_lib.methods.method import Curve
from irs_lib.model.objectives import LeastPower
from irs_lib.study.case import FAILED_SOLVES, SCORE
from irs_lib.study.curves import CurveLike, as_curve
from irs_lib.study.keys import has_automatic_version
from irs_lib.study.recheck import outdated_cases
from irs_lib.study.results import copy_results, save_results, stored_settings
from irs_lib.study.reuse import take_stored
from irs_lib.study.sweep import Study, failure_report

__all__: list[str] = []

# In the unit of the score. An iterative method may stop one step earlier or later on another machine's arithmetic.
CLOSED_FORM_TOLERANCE = 1e-6
ITERATIVE_TOLERANCE = 1e-2
START_MIDDLE_END = (0, 0.5, 1)  # as shares of the way along a curve

Taken = Counter[tuple[str, str]]  # the number of results, by the stored file and the method


class Note(NamedTuple):
    """A study's means and what came from where, and what a reader must see without opening those lines.

    nbval compares them, so they hold nothing that depends on the clock or on what a checkpoint held.
    """

    summary: str
    details: list[str]
    alerts: list[str]


def fetch(
    name: str,
    study: Study,
    use_stored: bool,
    how: dict[str, Any],
    target: Path | None,
    setup: str = "",
    recheck: bool = True,
    begun: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, Note]:
    """The study's table, saved to any `target`, and a note of its means and of what came from where.

    `how` holds arguments of `Study.run`. With `recheck`, three stored results of each curve are recomputed. A study
    with no `target` is borrowed from a notebook that does that, so one result of each curve is enough.
    `begun` is the table of the same study with fewer methods, whose results are neither computed nor checked again.
    """
    own_file = paths.DATA / f"{name}.csv"
    outcomes = study.no_outcomes() if begun is None else _outcomes_in(begun, study)
    is_new = np.isnan(outcomes[..., SCORE]).any(axis=1)  # for each case
    skipped: list[str] = []
    taken = take_stored(study, outcomes, _stored_tables(own_file) if use_stored else [], skipped.append)
    files = list(dict.fromkeys(file for file, _ in taken))
    num_rechecked = 0
    if recheck:
        unchecked = np.where(is_new[:, None, None], outcomes, np.nan)
        taken = _drop_outdated(study, outcomes, unchecked, taken)
        numbered = [method for method in study.methods if not has_automatic_version(method)]
        places = START_MIDDLE_END if target else START_MIDDLE_END[:1]
        num_rechecked = _recompute(study, numbered, unchecked, places, " or ".join(files))

    lacking = np.isnan(outcomes[..., SCORE]).sum(axis=1)  # for each case
    study.complete(outcomes, **how)
    table = study.table(outcomes)
    if target:
        is_stored_whole = own_file.name in files and not lacking.any()
        _save(study, table, target, setup, own_file if is_stored_whole else None)

    computed = "computed here or taken from the checkpoint" if how.get("checkpoint") else "computed here"
    counts = {"from above": np.sum(~is_new) * study.trials, "stored": taken.total(), computed: lacking.sum()}
    origins = ", ".join(f"{count:,} {origin}" for origin, count in counts.items() if count)
    alerts = _alerts(table, skipped)
    summary = "; ".join([f"{name}, {study.trials} draws a point. Results: {origins}", *alerts])
    not_stored = [study.cases[index][1].method.name for index in np.flatnonzero(lacking)]
    details = [*_details(taken, skipped, recheck, num_rechecked, not_stored), failure_report(table)]
    if not study.timed:  # the figure of a timed study shows no scores
        details += _means(study, table).splitlines()
    return table, Note(summary, details, alerts)


def with_methods(study: Study, methods: Sequence[CurveLike]) -> Study:
    """The study with those of the `methods` that it lacks, after its own."""
    names = {method.name for method in study.methods}
    added = [method for method in map(as_curve, methods) if method.name not in names]
    options: dict[str, Any] = {"max_elements": study.max_elements, "timed": study.timed} | study.axes
    if isinstance(study.objective, LeastPower):
        del options["sinr_db"]  # the objective holds the targets
    options.setdefault("objective", study.objective)
    return Study(study.source, [*study.methods, *added], study.trials, study.seed, **options)


def show_notes(notes: list[Note]) -> None:
    """One collapsed line for all the `notes`."""
    lines = []
    alerts = []
    for note in notes:
        lines.append(note.summary)
        lines += [f"  {detail}" for detail in note.details]
        alerts += note.alerts
    text = "\n".join(lines)
    if not InteractiveShell.initialized():
        print(text)
        return
    summary = html.escape("; ".join(["The means, and where the results came from", *dict.fromkeys(alerts)]))
    body = f'<pre style="white-space:pre; overflow-x:auto">{html.escape(text)}</pre>'
    collapsed = f'<details style="font-size:0.85em"><summary>{summary}</summary>{body}</details>'
    display({"text/html": collapsed, "text/plain": text}, raw=True)


def spot_check(study: Study, table: pd.DataFrame) -> int:
    """Recompute three draws of every curve, at its start, middle and end; return how many were compared.

    Raises `AssertionError` if one differs from `table`.
    """
    return _recompute(study, study.methods, _outcomes_in(table, study), START_MIDDLE_END, "the table")


def _outcomes_in(table: pd.DataFrame, study: Study) -> np.ndarray:
    """The study's outcomes `[cases, trials, 3]` from a table of some of its methods, with NaN for the others."""
    outcomes = study.no_outcomes()
    is_held = np.isin([case.method.name for _, case in study.cases], table.method.unique())
    columns = table.reindex(columns=[study.score_column, "failed_solves", "seconds"], fill_value=0)
    outcomes[is_held] = columns.to_numpy().reshape(-1, *outcomes.shape[1:])
    return outcomes


def _drop_outdated(study: Study, outcomes: np.ndarray, unchecked: np.ndarray, taken: Taken) -> Taken:
    """Erase the `outcomes` of each method that has changed under an automatic version. Returns what is still taken."""
    is_iterative = any(method.iterative for method in study.methods if has_automatic_version(method))
    tolerance = ITERATIVE_TOLERANCE if is_iterative or study.score_column != "min_rate" else CLOSED_FORM_TOLERANCE
    outdated = outdated_cases(study.cases, unchecked, tolerance=tolerance)
    outcomes[outdated] = np.nan
    dropped = {study.cases[index][1].method.name for index in outdated}
    return Counter({(file, method): count for (file, method), count in taken.items() if method not in dropped})


def _save(study: Study, table: pd.DataFrame, target: Path, setup: str, original: Path | None) -> None:
    settings = study.settings()
    if setup:
        settings["setup"] = setup
    if original and stored_settings(original) == settings:
        copy_results(original, target)  # which keeps the record of where it was computed
    else:
        save_results(target, table, settings)


def _means(study: Study, table: pd.DataFrame) -> str:
    """Every curve's means as text, since nbval sees no picture. They are rounded, so that machines agree."""
    swept = [axis for axis, values in study.axes.items() if len(values) > 1]
    method = table.method.astype(pd.CategoricalDtype([each.name for each in study.methods]))  # to keep their order
    means = table.groupby([method, *swept], observed=True)[study.score_column].mean()
    texts = means.map(lambda mean: f"{mean:z.2f}" if abs(mean) >= 1 else f"{mean:z.3f}")
    rows = texts.unstack(fill_value="") if swept else texts.to_frame("mean")
    return f"Means of {study.score_column}:\n{rows.to_string()}"


def _stored_tables(own_file: Path) -> list[Path]:
    """The tables in `data/`, the study's own first."""
    return sorted(paths.DATA.glob("[!.]*.csv"), key=lambda path: (path != own_file, path))


def _alerts(table: pd.DataFrame, skipped: list[str]) -> list[str]:
    alerts = []
    if skipped:
        alerts.append(f"skipped files in data/: {len(skipped)}")
    if table.failed_solves.any():
        failing = " and ".join(table.method[table.failed_solves > 0].unique())
        alerts.append(f"failed inner solves: {table.failed_solves.sum()}, in {failing}")
    return alerts


def _details(taken: Taken, skipped: list[str], recheck: bool, num_rechecked: int, not_stored: list[str]) -> list[str]:
    methods_by_file: dict[str, list[str]] = {}
    for file, method in taken:
        methods_by_file.setdefault(file, []).append(method)
    lines = [f"From data/{file}: {', '.join(methods)}." for file, methods in methods_by_file.items()]
    lines += skipped
    if num_rechecked:
        lines.append(f"{num_rechecked} stored results were recomputed, and agree.")
    elif taken and not recheck:
        lines.append("None was recomputed.")
    if not_stored:
        lines.append(f"Not taken from data/: {', '.join(dict.fromkeys(not_stored))}.")
    return lines


def _recompute(study: Study, methods: Sequence[Curve], kept: np.ndarray, places: Sequence[float], origin: str) -> int:
    """Check the `kept` outcomes `[cases, trials, 3]` at these `places` along each curve. Returns how many."""
    draws_held = np.count_nonzero(~np.isnan(kept[..., SCORE]), axis=1)
    num_checked = 0
    for method in methods:
        curve = [index for index in np.flatnonzero(draws_held) if study.cases[index][1].method.name == method.name]
        if not curve:
            continue
        for place in places:
            index = curve[round(place * (len(curve) - 1))]
            draw = round(place * (draws_held[index] - 1))
            label, case = study.cases[index]
            draws = np.array([draw])
            (fresh,), _ = replace(case, timed=False).for_draws(draws).compute(draws)
            old = kept[index, draw]
            has_same_score = np.isclose(fresh[SCORE], old[SCORE], rtol=0, atol=_tolerance(study, method))
            if not has_same_score or fresh[FAILED_SOLVES] != old[FAILED_SOLVES]:
                raise AssertionError(
                    f"draw {draw} of {label} is stored as {_in_words(old)} but computes to {_in_words(fresh)}. It is "
                    f"from {origin}. If the method has changed, raise its version and run `make paper`; "
                    "use_stored=False computes afresh."
                )
            num_checked += 1
    return num_checked


def _in_words(outcome: np.ndarray) -> str:
    return f"{outcome[SCORE]:.6f} with {outcome[FAILED_SOLVES]:.0f} failed inner solves"


def _tolerance(study: Study, method: Curve) -> float:
    is_closed_form = method.batched and not method.iterative and study.score_column == "min_rate"
    return CLOSED_FORM_TOLERANCE if is_closed_form else ITERATIVE_TOLERANCE
