"""What every notebook does besides teach: check its parameters, fetch results and save figures."""

import io
import re
import sys
import textwrap
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from irs_lib.book import agreement, catalogue, cells, paths, plots, setups, stored
from irs_lib.book.inputs import SCENARIO_DEFAULTS, read_inputs
from irs_lib.book.inputs import STUDY_PARAMETERS as STUDY_PARAMETERS
from irs_lib.book.stored import spot_check as spot_check
from irs_lib.files.atomic import replacing
from irs_lib.model.scenario import Scenario
from irs_lib.study.sweep import Study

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
        typed = {name: namespace.get(name) for name in ("out_dir", "run")}
        inputs = read_inputs(namespace)
        self._values, self._defaults, self.changed = inputs.values, inputs.defaults, inputs.given
        self._history, self._cells_seen = namespace.get("In", []), len(namespace.get("In", []))
        self._differing = inputs.differing
        self.scenario = setups.scenario_of(self._values | {"noise_dbm": self.changed.get("noise_dbm")})
        self.out_dir = paths.output_folder(self._values.get("out_dir", "runs"))
        self.use_stored = self._values.get("use_stored", True)
        self.how: dict[str, Any] = {
            name: self._values[name] for name in ("jobs", "scheduler", "checkpoint") if name in self._values
        }
        # A notebook's own default, such as a surface small enough to draw, is explained in its text.
        self._own = [
            name
            for name, value in SCENARIO_DEFAULTS.items()
            if inputs.defaults[name] == self._values.get(name, ...) != value
        ]
        self.setup = self._words(self.scenario, *self._own)
        plots.use_style()
        pd.set_option("display.width", 200, "display.max_columns", 30, "display.max_colwidth", 80)
        echoed = {name: value for name, value in inputs.differing.items() if name not in inputs.unused}
        if echoed and "In" in namespace:
            echo = "  ".join(f"{name}={setups.spelled(value)}" for name, value in echoed.items())
            print(textwrap.fill(f"Changed:  {echo}", 110, break_long_words=False, break_on_hyphens=False))
            if echoed.keys() - NO_EFFECT_ON_RESULTS:
                self.say(NOTICE)
        _remark(inputs.unused and f"This notebook does not use {', '.join(inputs.unused)}.")
        if not (self.scenario.correlated or self.scenario.rician_factor or self.scenario.irs_ue_rician_factor):
            self.does_not_use(
                ["element_spacing_wavelengths", "elements_per_row"], "without line of sight or correlation"
            )
        if self.changed.get("noise_dbm") is not None:
            self.does_not_use(["bandwidth_hz"], "on the noise, which noise_dbm sets")
        if type(typed["out_dir"]) is int:  # papermill drops any _ and leading 0 from what was typed
            _remark(f"out_dir came as a number. Output goes to the folder {self.out_dir.resolve()}.")
        if any(re.search(r"(?s)^# Parameters\n.*float\(.inf.\)", source) for source in self._history[-2:]):
            _remark("Papermill saves inf as Infinity, which is not valid JSON. Pass it with -r in place of -p.")
        if isinstance(typed["run"], Run) and typed["run"]._values != self._values:
            _remark("The parameters have changed. Run every cell below in order, since each still holds old results.")

    def does_not_use(self, names: Collection[str], when: str = "here") -> None:
        """Tell the reader if any of these parameters was changed, since it has no effect."""
        changed = [name for name in names if name in self._differing]
        _remark(changed and f"Changing {', '.join(changed)} has no effect {when}.")

    def results(self, name: str, study: Study, save: bool = True, recheck: bool = True) -> pd.DataFrame:
        """What `study.run()` gives, but taken from `data/` as far as that holds it, and spot-checked.

        With `save`, it is written to `out_dir/data/`. A notebook that borrows another's study leaves that off.
        `recheck=False` is for results of a general solver, whose digits differ too much between machines to check.
        """
        return self.all_results({name: study}, save, recheck)[name]

    def all_results(
        self, studies: dict[str, Study], save: bool = True, recheck: bool = True
    ) -> dict[str, pd.DataFrame]:
        """`results` for several studies by name, with one note for them all."""
        self._check_current()
        fetched = {}
        for name, study in studies.items():
            target = self.out_dir / "data" / f"{name}.csv" if save else None
            words = self._words(study.source, *study.axes) if isinstance(study.source, Scenario) else ""
            fetched[name] = stored.fetch(name, study, self.use_stored, self.how, target, words, recheck)
        stored.show_notes([note for _, note in fetched.values()])
        return {name: table for name, (table, _) in fetched.items()}

    def study(self, name: str) -> Study:
        """Another notebook's study, such as "fig2", in this run's setting."""
        self._check_current()
        changed = {key: value for key, value in self.changed.items() if key in STUDY_PARAMETERS}
        if "methods" in self._values:  # an older copy of a notebook has fewer by default
            changed["methods"] = self._values["methods"]
        if self._defaults.get("element_counts") != catalogue.defaults(name).get("element_counts"):
            changed.pop("element_counts", None)  # here it is the axis of another study, such as the large surfaces
        trials, seed = self._values.get("trials", 200), self._values.get("seed", 0)
        return catalogue.default_study(name, self.scenario, trials, seed, **changed)

    def title(self, text: str, across: str = "") -> str:
        """A figure's title, with the set-up if it is not the paper's. `across` is a field that the figure varies."""
        self._check_current()
        words = self._words(self.scenario, across, *self._own).replace("$", "")  # Matplotlib would see maths
        said = not words or set(words.split(", ")) <= set(re.findall(r"\w+ = [\d.]+", text))
        return text if said else f"{text} ({words})"

    def say(self, markdown: str, summary: str = "") -> None:
        """Show a computed sentence as prose. Given a `summary`, it stays collapsed under that line."""
        self._check_current()
        if summary:
            markdown = f"<details><summary>{summary}</summary>\n\n{markdown}\n\n</details>"
        display({"text/markdown": markdown, "text/plain": markdown}, raw=True)

    def compare(self, what: str, tolerance: float = 1e-9, **sides: Any) -> None:
        """`agreement.compare`, inside `checking`."""
        with self.checking(what):
            agreement.compare(what, tolerance, **sides)

    @contextmanager
    def checking(self, what: str) -> Iterator[None]:
        """A teaching check, which stops a run at the defaults. In any other run a failure is reported."""
        try:
            yield
        except AssertionError:
            if not self._differing.keys() - NO_EFFECT_ON_RESULTS:
                raise
            _remark(
                f"{what}: the two sides differ in this run. Where gains tie, or a method swings, rounding can send two "
                "correct programs different ways. The run goes on."
            )

    def show(self, figure: Figure, name: str) -> None:
        """Save a figure as `out_dir/figures/<name>.pdf` and `.png`, and show it."""
        self.save(figure, name, ["png", "pdf"])
        plt.show()

    def save(self, figure: Figure, name: str, suffixes: Collection[str] = ("pdf",)) -> None:
        """Save a figure under `out_dir/figures/`, with no date in the file."""
        self._check_current()
        for suffix in suffixes:
            metadata = {"Software": None} if suffix == "png" else {"CreationDate": None}
            path, content = self.out_dir / "figures" / f"{name}.{suffix}", io.BytesIO()
            figure.savefig(content, format=suffix, dpi=150, metadata=metadata)  # Matplotlib would hide a full disk
            figure.set_layout_engine("none")  # the layout is found once, not for each copy
            try:
                with replacing(path) as scratch:
                    scratch.write_bytes(content.getvalue())
            except OSError as error:
                raise OSError(error.errno, f"cannot save the figure {path}: {error.strerror}") from None

    def _check_current(self) -> None:
        """Stop if the parameters cell has run again, or old results would appear under new parameters."""
        if any(map(cells.is_parameters, self._history[self._cells_seen :])):
            plt.close("all")  # or the notebook would show the half-made figure
            raise RuntimeError(
                "the parameters cell has run again, but not the cells that use it. Select the parameters cell, and "
                "choose Run > Run Selected Cell and All Below."
            )

    def _words(self, scenario: Scenario, *ignored: str) -> str:
        return setups.describe(scenario, self._values.get("setup", ""), ignored)


def _remark(text: Any) -> None:
    """On stderr, which papermill and `irs reproduce` pass on to the terminal."""
    if text:
        print(text, file=sys.stderr)
