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
from irs_lib.study.case import SCORE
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


class Note(NamedTuple):
    """What came from where: a line of counts, the details, and what a reader must see without opening them."""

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
    """The study's table, saved to any `target`, and a note of what came from where.

    `how` holds arguments of `Study.run`. With `recheck`, three stored results of each curve are recomputed. A study
    with no `target` is borrowed from a notebook that does that, so one result of each curve is enough. A method with an
    automatic version is checked at every point, and is computed again if it has changed.
    `begun` is the table of the same study with fewer methods, whose results are neither computed nor checked again.
    """
    own_file = paths.DATA / f"{name}.csv"
    outcomes = study.no_outcomes()
    is_new = np.ones(len(study.cases), bool)
    if begun is not None:
        is_new = ~np.isin([case.method.name for _, case in study.cases], begun.method.unique())
        columns = begun.reindex(columns=[study.score_column, "failed_solves", "seconds"], fill_value=0)
        outcomes[~is_new] = columns.to_numpy().reshape(-1, *outcomes.shape[1:])
    skipped: list[str] = []
    taken = take_stored(study, outcomes, _stored_tables(own_file) if use_stored else [], skipped.append)
    files = list(dict.fromkeys(file for file, _ in taken))
    num_rechecked = 0
    if recheck:
        unchecked = np.where(is_new[:, None, None], outcomes, np.nan)
        outdated = outdated_cases(study.cases, unchecked, tolerance=ITERATIVE_TOLERANCE)
        outcomes[outdated] = np.nan
        dropped = {study.cases[index][1].method.name for index in outdated}
        taken = Counter({(file, method): count for (file, method), count in taken.items() if method not in dropped})
        numbered = [method for method in study.methods if not has_automatic_version(method)]
        places = START_MIDDLE_END if target else START_MIDDLE_END[:1]
        num_rechecked = _recompute(study, numbered, unchecked[..., SCORE], places, " or ".join(files))

    lacking = np.isnan(outcomes[..., SCORE]).sum(axis=1)  # for each case
    resumed = study.complete(outcomes, **how)
    table = study.table(outcomes)
    settings = study.settings()
    if setup:
        settings["setup"] = setup
    is_stored_whole = own_file.name in files and not lacking.any() and stored_settings(own_file) == settings
    if target and is_stored_whole:
        copy_results(own_file, target)  # which keeps the record of where it was computed
    elif target:
        save_results(target, table, settings)

    counts = {
        "from above": np.sum(~is_new) * study.trials,
        "stored": taken.total(),
        "from the checkpoint": resumed,
        "computed here": lacking.sum() - resumed,
    }
    origins = ", ".join(f"{count:,} {origin}" for origin, count in counts.items() if count)
    alerts = _alerts(table, skipped)
    summary = "; ".join([f"{name}, {study.trials} draws a point. Results: {origins}", *alerts])
    not_stored = [study.cases[index][1].method.name for index in np.flatnonzero(lacking)]
    details = [*_details(taken, skipped, recheck, num_rechecked, not_stored), failure_report(table)]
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
    summary = html.escape("; ".join(["Where these results came from", *dict.fromkeys(alerts)]))
    body = html.escape(text).replace("\n", "<br>")
    collapsed = f'<details style="font-size:0.85em"><summary>{summary}</summary>{body}</details>'
    display({"text/html": collapsed, "text/plain": text}, raw=True)


def spot_check(study: Study, table: pd.DataFrame) -> int:
    """Recompute three draws of every curve, at its start, middle and end; return how many were compared.

    Raises `AssertionError` if one differs from `table`.
    """
    scores = table[study.score_column].to_numpy().reshape(len(study.cases), study.trials)
    return _recompute(study, study.methods, scores, START_MIDDLE_END, "the table")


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


def _details(
    taken: Counter[tuple[str, str]], skipped: list[str], recheck: bool, num_rechecked: int, not_stored: list[str]
) -> list[str]:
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


def _recompute(study: Study, methods: Sequence[Curve], scores: np.ndarray, places: Sequence[float], origin: str) -> int:
    """Check the `scores` `[cases, trials]` that are not NaN, at these `places` along each curve. Returns how many."""
    draws_held = np.count_nonzero(~np.isnan(scores), axis=1)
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
            outcomes, _ = replace(case, timed=False).for_draws(draws).compute(draws)
            fresh = outcomes[0, SCORE]
            kept = scores[index, draw]
            if not np.isclose(fresh, kept, rtol=0, atol=_tolerance(study, method)):
                raise AssertionError(
                    f"draw {draw} of {label} is stored as {kept:.6f} but computes to {fresh:.6f}. It is from "
                    f"{origin}. If the method has changed, raise its version and run `make paper`; "
                    "use_stored=False computes afresh."
                )
            num_checked += 1
    return num_checked


def _tolerance(study: Study, method: Curve) -> float:
    is_closed_form = method.batched and not method.iterative and study.score_column == "min_rate"
    return CLOSED_FORM_TOLERANCE if is_closed_form else ITERATIVE_TOLERANCE
