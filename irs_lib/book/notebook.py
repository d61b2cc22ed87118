"""What every notebook does besides teach: check its parameters, fetch results and save figures."""

from dataclasses import fields
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from irs_lib.book import catalogue, paths, plots, stored
from irs_lib.book.parameters import read_parameters
from irs_lib.book.stored import spot_check as spot_check
from irs_lib.files.atomic import replacing
from irs_lib.model.scenario import Scenario
from irs_lib.study.sweep import Study


class Run:
    """One execution of a notebook. `Run(globals())` checks the parameters and converts them in place."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        read_parameters(namespace)
        self.out_dir = paths.output_folder(namespace.get("out_dir", "runs"))
        self.use_stored = namespace.get("use_stored", True)
        self.how: dict[str, Any] = {
            name: namespace[name] for name in ("jobs", "scheduler", "checkpoint") if name in namespace
        }
        self.scenario = Scenario(
            **{each.name: namespace[each.name] for each in fields(Scenario) if each.name in namespace}
        )
        self.setup = ""  # what sets this run apart from the paper's setting, in words
        self.changed: dict[str, Any] = {}  # the parameters that differ from their defaults
        self._trials, self._seed = namespace.get("trials", 200), namespace.get("seed", 0)
        plots.use_style()
        pd.set_option("display.width", 200, "display.max_columns", 30, "display.max_colwidth", 80)

    def results(self, name: str, study: Study, save: bool = True) -> pd.DataFrame:
        """The study's table: the stored `data/<name>.csv`, spot-checked, if it has these very settings; else computed.

        With `save`, it is written to `out_dir/data/`. A notebook that borrows another's study leaves that off.
        """
        target = self.out_dir / "data" / f"{name}.csv" if save else None
        return stored.fetch(name, study, self.use_stored, self.how, target, self.setup)

    def study(self, name: str) -> Study:
        """Another notebook's study, such as "fig2", in this run's setting."""
        return catalogue.default_study(name, self.scenario, self._trials, self._seed, **self.changed)

    def title(self, text: str) -> str:
        """A figure's title, with the set-up if it is not the paper's."""
        return f"{text} ({self.setup})" if self.setup else text

    def say(self, markdown: str) -> None:
        """Show a computed sentence as prose."""
        display({"text/markdown": markdown, "text/plain": markdown}, raw=True)

    def show(self, figure: Figure, name: str) -> None:
        """Save a figure as `out_dir/figures/<name>.pdf` and `.png`, with no date in either, and show it."""
        for suffix, metadata in [("pdf", {"CreationDate": None}), ("png", {"Software": None})]:
            with replacing(self.out_dir / "figures" / f"{name}.{suffix}") as scratch:
                figure.savefig(scratch, dpi=150, metadata=metadata)
        plt.show()
