"""A notebook's results: taken from `data/` where it has them, and computed otherwise."""

import html
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display

from irs_lib.book import paths
from irs_lib.study.results import copy_results, save_results, stored_settings
from irs_lib.study.reuse import take_stored
from irs_lib.study.sweep import Study, failure_report

# In bit/s/Hz. An iterative method may stop one step earlier or later on another machine's arithmetic.
CLOSED_FORM_TOLERANCE, ITERATIVE_TOLERANCE = 1e-6, 1e-2


class Note(NamedTuple):
    """What came from where: a line of counts, the details, and what a reader must see without opening them."""

    summary: str
    lines: list[str]
    alerts: str


def fetch(
    name: str,
    study: Study,
    use_stored: bool,
    how: dict[str, Any],
    target: Path | None,
    setup: str = "",
    recheck: bool = True,
) -> tuple[pd.DataFrame, Note]:
    """The study's table, saved to any `target`, and a note of what came from where.

    `how` holds arguments of `Study.run`. With `recheck`, three stored results of each curve are recomputed. A study
    with no `target` is borrowed from a notebook that does that, so one result of each curve is enough.
    """
    outcomes, own = study.no_outcomes(), paths.DATA / f"{name}.csv"
    tables = sorted(paths.DATA.glob("[!.]*.csv"), key=lambda path: (path != own, path)) if use_stored else []
    skipped: list[str] = []
    taken = take_stored(study, outcomes, tables, skipped.append)
    files = dict.fromkeys(file for file, _ in taken)
    shares = () if not recheck else (0, 0.5, 1) if target else (0,)
    checked = _recompute(study, outcomes[..., 0], shares, " or ".join(files))
    lacking = np.isnan(outcomes[..., 0]).sum(1)
    resumed = study.complete(outcomes, **how)
    table, settings = study.table(outcomes), study.settings() | ({"setup": setup} if setup else {})
    if target and own.name in files and not lacking.any() and stored_settings(own) == settings:
        copy_results(own, target)  # which keeps the record of where it was computed
    elif target:
        save_results(target, table, settings)

    counts = {"stored": taken.total(), "from the checkpoint": resumed, "computed here": lacking.sum() - resumed}
    summary = ", ".join(f"{count:,} {source}" for source, count in counts.items() if count)
    alerts = f"; skipped files in data/: {len(skipped)}" * bool(skipped)
    failing = " and ".join(table.method[table.failed_solves > 0].unique())
    alerts += f"; failed inner solves: {table.failed_solves.sum()}, in {failing}" * bool(failing)
    fresh = dict.fromkeys(study.cells[index][0]["method"] for index in np.flatnonzero(lacking))
    lines = [f"From data/{file}: {', '.join(method for each, method in taken if each == file)}." for file in files]
    lines += skipped
    if files:
        lines.append(f"{checked} stored results were recomputed, and agree." if checked else "None was recomputed.")
    lines += [f"Not taken from data/: {', '.join(fresh)}."] * bool(fresh)
    summary = f"{name}, {study.trials} draws a point. Results: {summary}{alerts}"
    return table, Note(summary, [*lines, failure_report(table)], alerts)


def show_notes(notes: list[Note]) -> None:
    """One collapsed line for all the `notes`."""
    text = "\n".join("\n  ".join([note.summary, *note.lines]) for note in notes)
    if not InteractiveShell.initialized():
        return print(text)
    summary = "Where these results came from" + "".join(dict.fromkeys(note.alerts for note in notes))
    body = html.escape(text).replace("\n", "<br>")
    collapsed = (
        f'<details style="opacity:0.7;font-size:0.85em"><summary>{html.escape(summary)}</summary>{body}</details>'
    )
    display({"text/html": collapsed, "text/plain": text}, raw=True)


def spot_check(study: Study, table: pd.DataFrame) -> int:
    """Recompute three draws of every curve, at its start, middle and end; return how many were compared.

    Raises `AssertionError` if one differs from `table`.
    """
    return _recompute(study, table.min_rate.to_numpy().reshape(len(study.cells), study.trials), (0, 0.5, 1))


def _recompute(study: Study, stored: np.ndarray, shares: tuple[float, ...], origin: str = "the table") -> int:
    """Check the rates `[cells, trials]` that are not NaN, at these `shares` of the way along each curve."""
    held, checked = (~np.isnan(stored)).sum(1), 0
    for method in study.methods:
        curve = [index for index in np.flatnonzero(held) if study.cells[index][0]["method"] == method.name]
        tolerance = CLOSED_FORM_TOLERANCE if method.batched and not method.iterative else ITERATIVE_TOLERANCE
        for share in shares if curve else ():
            index = curve[round(share * (len(curve) - 1))]
            (label, cell), draw = study.cells[index], np.array([round(share * (held[index] - 1))])
            fresh, kept = replace(cell, timed=False).for_draws(draw).compute(draw)[0][0, 0], stored[index, draw[0]]
            if not abs(fresh - kept) <= tolerance:
                raise AssertionError(
                    f"draw {draw[0]} of {label} is stored as {kept:.6f} bit/s/Hz but computes to {fresh:.6f}. It is "
                    f"from {origin}. If the method has changed, raise its version and run `make paper`; "
                    "use_stored=False computes afresh."
                )
            checked += 1
    return checked
