"""What every notebook does besides teach: check its parameters, fetch results and save figures."""

import io
import re
import textwrap
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from irs_lib.book import catalogue, paths, plots, setups, stored
from irs_lib.book.inputs import SCENARIO_DEFAULTS, read_inputs
from irs_lib.book.stored import spot_check as spot_check
from irs_lib.files.atomic import replacing
from irs_lib.model.scenario import Scenario
from irs_lib.study.sweep import Study

STUDY_PARAMETERS = {
    "methods", "powers_dbm", "element_counts", "iteration_counts", "power_dbm", "num_iterations", "phase_bits",
}  # fmt: skip
NO_EFFECT_ON_RESULTS = {"out_dir", "use_stored", "jobs", "scheduler", "checkpoint", "save_as", "setup"}
NOTICE = (
    "> **This run is not at the defaults.** Figures, tables and computed sentences follow the values above. "
    "The fixed text was written for the defaults, and may not hold here."
)


class Run:
    """One execution of a notebook. `Run(globals())` checks the parameters and converts them in place.

    Attributes:
        scenario: the `Scenario` of this run, from any of its fields and any set-up, declared or not.
        setup: words for what sets that apart from the paper's setting; "" if nothing does.
        changed: the parameters that were given, or that differ from their defaults.
    """

    def __init__(self, namespace: dict[str, Any]) -> None:
        inputs = read_inputs(namespace)
        self._values, self._defaults, self.changed = inputs.values, inputs.defaults, inputs.given
        self.scenario = setups.scenario_of(self._values)
        self.out_dir = paths.output_folder(self._values.get("out_dir", "runs"))
        self.use_stored = self._values.get("use_stored", True)
        self.how: dict[str, Any] = {
            name: self._values[name] for name in ("jobs", "scheduler", "checkpoint") if name in self._values
        }
        # A notebook's own default, such as a surface small enough to draw, is explained in its text.
        self._own = [
            name
            for name, value in SCENARIO_DEFAULTS.items()
            if inputs.defaults[name] == self._values.get(name) != value
        ]
        self.setup = self._words(self.scenario, *self._own)
        plots.use_style()
        pd.set_option("display.width", 200, "display.max_columns", 30, "display.max_colwidth", 80)
        if inputs.differing and "In" in namespace:
            echo = "  ".join(f"{name}={setups.spelled(value)}" for name, value in inputs.differing.items())
            print(textwrap.fill(f"Changed:  {echo}", 110, break_long_words=False, break_on_hyphens=False))
            if inputs.differing.keys() - NO_EFFECT_ON_RESULTS:
                self.say(NOTICE)

    def results(self, name: str, study: Study, save: bool = True) -> pd.DataFrame:
        """The study's table: what `data/` holds of it, spot-checked, and the rest computed.

        With `save`, it is written to `out_dir/data/`. A notebook that borrows another's study leaves that off.
        """
        target = self.out_dir / "data" / f"{name}.csv" if save else None
        words = self._words(study.source, *study.axes) if isinstance(study.source, Scenario) else ""
        return stored.fetch(name, study, self.use_stored, self.how, target, words)

    def study(self, name: str) -> Study:
        """Another notebook's study, such as "fig2", in this run's setting."""
        changed = {key: value for key, value in self.changed.items() if key in STUDY_PARAMETERS}
        if self._defaults.get("element_counts") != catalogue.defaults(name).get("element_counts"):
            changed.pop("element_counts", None)  # here it is the axis of another study, such as the large surfaces
        trials, seed = self._values.get("trials", 200), self._values.get("seed", 0)
        return catalogue.default_study(name, self.scenario, trials, seed, **changed)

    def title(self, text: str, across: str = "") -> str:
        """A figure's title, with the set-up if it is not the paper's. `across` is a field that the figure varies."""
        words = self._words(self.scenario, across, *self._own).replace("$", "")  # Matplotlib would see maths
        said = not words or set(words.split(", ")) <= set(re.findall(r"\w+ = [\d.]+", text))
        return text if said else f"{text} ({words})"

    def say(self, markdown: str) -> None:
        """Show a computed sentence as prose."""
        display({"text/markdown": markdown, "text/plain": markdown}, raw=True)

    def show(self, figure: Figure, name: str) -> None:
        """Save a figure as `out_dir/figures/<name>.pdf` and `.png`, with no date in either, and show it."""
        for suffix, metadata in [("png", {"Software": None}), ("pdf", {"CreationDate": None})]:
            path, content = self.out_dir / "figures" / f"{name}.{suffix}", io.BytesIO()
            figure.savefig(content, format=suffix, dpi=150, metadata=metadata)  # Matplotlib would hide a full disk
            figure.set_layout_engine("none")  # the layout is found once, not for each copy
            try:
                with replacing(path) as scratch:
                    scratch.write_bytes(content.getvalue())
            except OSError as error:
                raise OSError(error.errno, f"cannot save the figure {path}: {error.strerror}") from None
        plt.show()

    def _words(self, scenario: Scenario, *ignored: str) -> str:
        return setups.describe(scenario, self._values.get("setup", ""), ignored)
