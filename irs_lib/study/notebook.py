"""What every notebook does besides teach: check its parameters, fetch results and save figures."""

import warnings
from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from irs_lib.methods.solve import FailedSolveWarning
from irs_lib.study import paths, plots
from irs_lib.study.atomic import replacing
from irs_lib.study.parameters import read_parameters
from irs_lib.study.results import copy_results, load_results, save_results
from irs_lib.study.sweep import Study, failure_report

# In bit/s/Hz. An iterative method may stop one step earlier or later on another machine's arithmetic.
CLOSED_FORM_TOLERANCE, ITERATIVE_TOLERANCE = 1e-6, 1e-2


class Run:
    """One execution of a notebook. `Run(globals())` checks the parameters and converts them in place."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        read_parameters(namespace)
        self.out_dir = paths.output_folder(namespace.get("out_dir", "runs"))
        self.use_stored = namespace.get("use_stored", True)
        self.how = {name: namespace[name] for name in ("jobs", "scheduler", "checkpoint") if name in namespace}
        plots.use_style()
        pd.set_option("display.width", 200, "display.max_columns", 30, "display.max_colwidth", 80)

    def results(self, name: str, study: Study, save: bool = True) -> pd.DataFrame:
        """The study's table: the stored `data/<name>.csv`, spot-checked, if it has these very settings; else computed.

        With `save`, it is written to `out_dir/data/`. A notebook that borrows another's study leaves that off.
        """
        stored, target = paths.DATA / f"{name}.csv", self.out_dir / "data" / f"{name}.csv"
        table, record = load_results(stored) if self.use_stored and stored.exists() else (None, {})
        if table is not None and record["settings"] == study.settings():
            checked = spot_check(study, table)
            source = f"stored draws from data/{name}.csv; {checked} results recomputed here agree"
            if save:
                copy_results(stored, target)
        else:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FailedSolveWarning)  # reported below
                table = study.run(**self.how)
            source = "draws computed here"
            if save:
                save_results(target, table, study.settings())
        print(f"{name}: {study.trials} {source}. {failure_report(table)}")
        return table

    def show(self, figure: Figure, name: str) -> None:
        """Save a figure as `out_dir/figures/<name>.pdf` and `.png`, with no date in either, and show it."""
        for suffix, metadata in [("pdf", {"CreationDate": None}), ("png", {"Software": None})]:
            with replacing(self.out_dir / "figures" / f"{name}.{suffix}") as scratch:
                figure.savefig(scratch, dpi=150, metadata=metadata)
        plt.show()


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
