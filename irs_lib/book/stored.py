"""A notebook's results: taken from `data/` where it has them, and computed otherwise."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from irs_lib.book import paths
from irs_lib.methods.solve import FailedSolveWarning
from irs_lib.study.results import copy_results, load_results, save_results
from irs_lib.study.sweep import Study, failure_report

# In bit/s/Hz. An iterative method may stop one step earlier or later on another machine's arithmetic.
CLOSED_FORM_TOLERANCE, ITERATIVE_TOLERANCE = 1e-6, 1e-2


def fetch(
    name: str, study: Study, use_stored: bool, how: dict[str, Any], target: Path | None, setup: str = ""
) -> pd.DataFrame:
    """The study's table, saved to any `target`. `how` holds the arguments of `Study.run`."""
    stored = paths.DATA / f"{name}.csv"
    table, record = load_results(stored) if use_stored and stored.exists() else (None, {})
    if table is not None and record["settings"] == study.settings():
        checked = spot_check(study, table)
        source = f"stored draws from data/{name}.csv; {checked} results recomputed here agree"
        if target:
            copy_results(stored, target)
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FailedSolveWarning)  # reported below
            table = study.run(**how)
        source = "draws computed here"
        if target:
            save_results(target, table, study.settings() | ({"setup": setup} if setup else {}))
    print(f"{name}: {study.trials} {source}. {failure_report(table)}")
    return table


def spot_check(study: Study, table: pd.DataFrame) -> int:
    """Recompute three draws of every curve, at its start, middle and end; return how many were compared.

    Raises `AssertionError` if one differs from `table`.
    """
    stored, checked = table.min_rate.to_numpy().reshape(len(study.cells), study.trials), 0
    for method in study.methods:
        curve = [index for index, (label, _) in enumerate(study.cells) if label["method"] == method.name]
        for share in (0, 0.5, 1) if curve else ():
            index, draw = curve[round(share * (len(curve) - 1))], np.array([round(share * (study.trials - 1))])
            label, cell = study.cells[index]
            fresh, kept = replace(cell, timed=False).for_draws(draw).compute(draw)[0][0, 0], stored[index, draw[0]]
            if not abs(fresh - kept) <= (CLOSED_FORM_TOLERANCE if method.batched else ITERATIVE_TOLERANCE):
                raise AssertionError(
                    f"draw {draw[0]} of {label} is stored as {kept:.6f} bit/s/Hz but computes to {fresh:.6f}. If the "
                    "method has changed, raise its version and run `make paper`; use_stored=False computes afresh."
                )
            checked += 1
    return checked
