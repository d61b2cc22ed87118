"""What every notebook does besides teach: check its parameters, fetch results and save figures."""

import io
import re
import sys
import textwrap
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display
from matplotlib.figure import Figure

from irs_lib.book import agreement, catalogue, cells, paths, plots, setups, stored, titles
from irs_lib.book.inputs import SCENARIO_DEFAULTS, STUDY_PARAMETERS, read_inputs
from irs_lib.book.stored import spot_check
from irs_lib.book.watch import ParametersChangedError, Watch, as_typed, reading_parameters
from irs_lib.files.atomic import replacing
from irs_lib.methods.user_errors import showing_users_lines
from irs_lib.model.checks import as_list
from irs_lib.model.progress import report
from irs_lib.released import notebook_copies
from irs_lib.study.curves import CurveLike
from irs_lib.study.sweep import Study

__all__ = ["NOTICE", "NO_EFFECT_ON_RESULTS", "STUDY_PARAMETERS", "Run", "spot_check"]

NO_EFFECT_ON_RESULTS = {"out_dir", "use_stored", "jobs", "scheduler", "checkpoint", "save_as", "setup"}
NOTICE = (
    "> **This run is not at the defaults.** Figures, tables and computed sentences follow the values above. "
    "The fixed text was written for the defaults, and may not hold here."
)
# Arguments of `savefig` that keep dates and versions out of a file. A format refuses the keys of another.
WITHOUT_DATE: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": None}},
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}
HOW_TO_RUN = ["jobs", "scheduler", "checkpoint"]
SURFACE_GEOMETRY = ["element_spacing_wavelengths", "elements_per_row"]


class Run:
    """One execution of a notebook, as in ``run = Run(globals(), notebook="06")``.

    It checks the parameters, applies any set-up, and writes the values in force back into the globals. A copy
    may have parameters of the reader's `own`, as in ``Run(globals(), notebook="15", own=["step_size"])``.

    Attributes:
        scenario: the `Scenario` of this run, from any of its fields and any set-up.
        setup: words for what sets that apart from the paper's setting; "" if nothing does.
        changed: the parameters that the reader or the set-up gave.
        out_dir: the folder for figures and data.
        how: the arguments of `Study.run` among the parameters.
    """

    def __init__(self, namespace: dict[str, Any], notebook: str | None = None, own: Collection[str] = ()) -> None:
        typed = as_typed(namespace)
        with reading_parameters(namespace):
            if own and notebook is None:
                raise ValueError('`own` needs the number of the notebook, as in Run(globals(), notebook="15", own=...)')
            if notebook is None:
                inputs = notebook_copies.read_inputs(typed)
            else:
                inputs = read_inputs(typed, notebook, as_list(own))
            # The default of noise_dbm in notebook 11 is for channel files, and is no part of a scenario.
            self.scenario = setups.scenario_of(inputs.values | {"noise_dbm": inputs.given.get("noise_dbm")})
            self.out_dir = paths.output_folder(inputs.values.get("out_dir", "runs"))
        self._inputs = inputs
        self.changed = inputs.given
        self.use_stored = inputs.values.get("use_stored", True)
        self.how = {name: value for name, value in inputs.values.items() if name in HOW_TO_RUN}
        self.setup = self._setup_words(self.scenario)
        self._fetched: dict[str, tuple[Study, pd.DataFrame]] = {}  # what `results` last gave, by name
        if notebook is None:
            self._standing_excuse = notebook_copies.excuse_for_checks(inputs, NO_EFFECT_ON_RESULTS)
            self._watch: Watch = notebook_copies.CopyWatch(namespace, inputs)
        else:
            self._standing_excuse = ""
            self._watch = Watch(namespace, inputs)

        plots.use_style()
        pd.set_option("display.width", 200, "display.max_columns", 30, "display.max_colwidth", 80)
        if InteractiveShell.initialized():
            warnings.formatwarning = _without_path
        self._echo_changes()
        self._warn_of_idle_parameters()
        self._warn_of_conversions(typed)
        earlier = typed.get("run")
        if isinstance(earlier, Run) and earlier._inputs.values != inputs.values:
            advice = "Run every cell below in order, since each still holds old results."
            report(f"The parameters have changed. {advice}", until_next_cell=True)

    def does_not_use(self, names: Collection[str], when: str = "here") -> None:
        """Tell the reader if any of these parameters was changed, since it has no effect."""
        changed = [name for name in names if name in self._inputs.differing]
        if changed:
            _warn(f"Changing {', '.join(changed)} has no effect {when}.")

    @showing_users_lines
    def results(self, name: str, study: Study, save: bool = True, recheck: bool = True) -> pd.DataFrame:
        """What `study.run()` gives, but taken from `data/` as far as that holds it, and spot-checked.

        With `save`, it is written to `out_dir/data/`. A notebook that borrows another's study leaves that off.
        `recheck=False` is for results of a general solver, whose digits differ too much between machines to check.
        """
        return self.all_results({name: study}, save, recheck)[name]

    @showing_users_lines
    def all_results(
        self, studies: dict[str, Study], save: bool = True, recheck: bool = True
    ) -> dict[str, pd.DataFrame]:
        """`results` for several studies by name, with one note for them all."""
        self._check_parameters()
        tables = {}
        notes = []
        for name, study in studies.items():
            tables[name], note = self._fetch(name, study, save, recheck)
            self._fetched[name] = (study, tables[name].copy())  # the reader may go on to edit the table
            notes.append(note)
        stored.show_notes(notes)
        return tables

    def add_methods(self, name: str, methods: Sequence[CurveLike]) -> pd.DataFrame:
        """`results` for its last study of this `name`, with further `methods`. Only those are computed."""
        self._check_parameters()
        study, begun = self._fetched[name]
        table, note = self._fetch(name, stored.with_methods(study, methods), save=True, recheck=True, begun=begun)
        stored.show_notes([note])
        return table

    def study(self, name: str) -> Study:
        """Another notebook's study, such as "fig2", in this run's setting."""
        self._check_parameters()
        values = self._inputs.values
        changed = {key: value for key, value in self.changed.items() if key in STUDY_PARAMETERS}
        if "methods" in values:  # an older copy of a notebook has fewer by default
            changed["methods"] = values["methods"]
        if self._inputs.defaults.get("element_counts") != catalogue.defaults(name).get("element_counts"):
            changed.pop("element_counts", None)  # here it is the axis of another study, such as the large surfaces
        return catalogue.default_study(name, self.scenario, values.get("trials", 200), values.get("seed", 0), **changed)

    def title(self, text: str, across: str = "", *, of: titles.Shown | None = None, stating: str = "") -> str:
        """A figure's title, such as "Fig. 2: M = 4, K = 4 (guo2020)". It names the set-up, unless that is the paper's.

        Args:
            text: the words that open it.
            across: a field that the figure varies by hand. A study's own axes need not be named.
            of: the study that the figure shows, the scenario that drew its channels, or a list of those. All but the
                `text` is read from here. Copies of earlier releases leave it out, and get `run.scenario`.
            stating: the symbols whose values follow the text, from "M K N P V". One that varies is left out.
        """
        self._check_parameters()
        shown = self.scenario if of is None else of
        symbols = stating.split()
        stated = ", ".join(titles.statements(shown, symbols))
        title = ": ".join(filter(None, [text, stated]))
        words = self._setup_words(shown, symbols, [across]).replace("$", "")  # Matplotlib would see mathematics
        already_said = re.findall(r"\w+ = [\d.]+", title)
        if not words or set(words.split(", ")).issubset(already_said):
            return title
        return f"{title} ({words})"

    def say(self, markdown: str, summary: str = "") -> None:
        """Show a computed sentence as prose. Given a `summary`, it stays collapsed under that line."""
        self._check_parameters()
        if summary:
            markdown = f"<details><summary>{summary}</summary>\n\n{markdown}\n\n</details>"
        if InteractiveShell.initialized():
            display({"text/markdown": markdown, "text/plain": markdown}, raw=True)
        else:
            print(markdown)

    def compare(self, what: str, tolerance: float = 1e-9, *, excuse: str = "", **sides: Any) -> None:
        """`agreement.compare`, inside `checking`."""
        with self.checking(what, excuse):
            agreement.compare(what, tolerance, **sides)

    @contextmanager
    def checking(self, what: str, excuse: str = "") -> Iterator[None]:
        """A teaching check, whose failure stops the run.

        An `excuse` says why two correct programs may differ on this draw. A failure is then reported with it.
        """
        self._check_parameters()
        excuse = excuse or self._standing_excuse
        try:
            yield
        except AssertionError:
            if not excuse:
                raise
            _warn(f"{what}: the two sides differ in this run. {excuse} The run goes on.")

    def show(self, figure: Figure, name: str) -> None:
        """Save a figure as `out_dir/figures/<name>.pdf` and `.png`, and show it."""
        self.save(figure, name, ["png", "pdf"])
        plt.show()

    def save(self, figure: Figure, name: str, suffixes: Collection[str] = ("pdf",)) -> None:
        """Save a figure under `out_dir/figures/`, in any formats that Matplotlib knows."""
        for suffix in as_list(suffixes):
            content = io.BytesIO()  # Matplotlib would hide a full disk
            figure.savefig(content, format=suffix, dpi=150, **WITHOUT_DATE.get(suffix.lower(), {}))
            figure.set_layout_engine("none")  # the layout is found once, not for each copy
            self.write(f"figures/{name}.{suffix}", content.getvalue())

    def write(self, name: str, content: bytes | str) -> Path:
        """Save a file as `out_dir/<name>`, whole or not at all, and return its path."""
        self._check_parameters()
        path = self.out_dir / name
        with replacing(path) as scratch:
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def _fetch(
        self, name: str, study: Study, save: bool, recheck: bool, begun: pd.DataFrame | None = None
    ) -> tuple[pd.DataFrame, stored.Note]:
        target = self.out_dir / "data" / f"{name}.csv" if save else None
        words = titles.setup_words(study, self._inputs.values.get("setup", ""), ignored=study.axes)
        return stored.fetch(name, study, self.use_stored, self.how, target, words, recheck, begun)

    def _check_parameters(self) -> None:
        try:
            self._watch.check()
        except ParametersChangedError:
            plt.close("all")  # or the notebook would show the half-made figure
            raise

    def _setup_words(self, shown: titles.Shown, symbols: Collection[str] = (), varied: Collection[str] = ()) -> str:
        """A field at a default that is the notebook's own, such as a surface small enough to draw, goes unsaid."""
        fixed = titles.fixed_values(shown)
        defaults = self._inputs.defaults
        own = [name for name, papers in SCENARIO_DEFAULTS.items() if defaults.get(name, papers) != papers]
        explained = [name for name in own if fixed.get(name) == defaults[name]]
        return titles.setup_words(shown, self._inputs.values.get("setup", ""), symbols, [*varied, *explained])

    def _echo_changes(self) -> None:
        differing = self._inputs.differing
        if differing:
            echo = "  ".join(f"{name}={setups.spelled(value)}" for name, value in differing.items())
            print(textwrap.fill(f"Changed:  {echo}", 110, break_long_words=False, break_on_hyphens=False))
        if differing.keys() - NO_EFFECT_ON_RESULTS:
            self.say(NOTICE)

    def _warn_of_idle_parameters(self) -> None:
        for sentence in self._inputs.warnings:
            _warn(sentence)
        scenario = self.scenario
        surface_has_sight = scenario.rician_factor or scenario.irs_ue_rician_factor
        if not (surface_has_sight or scenario.correlated):
            self.does_not_use(SURFACE_GEOMETRY, "without line of sight or correlation")
        if not surface_has_sight:
            self.does_not_use(["irs_plane"], "without line of sight")
        if not (scenario.rician_factor or scenario.bs_ue_rician_factor):
            self.does_not_use(["bs_axis"], "without line of sight")
        if self.changed.get("noise_dbm") is not None:
            self.does_not_use(["bandwidth_hz"], "on the noise, which noise_dbm sets")

    def _warn_of_conversions(self, typed: dict[str, Any]) -> None:
        """Papermill converts what was typed before a notebook sees it."""
        if type(typed.get("out_dir")) is int:  # it has dropped any _ and any leading 0
            _warn(f"out_dir came as a number. Output goes to the folder {self.out_dir}.")
        if re.search(r"float\(.inf.\)", cells.injected_cell(cells.history_in(typed))):
            _warn("Papermill saves inf as Infinity, which is not valid JSON. Pass it with -r in place of -p.")


def _without_path(message: Any, category: type[Warning], filename: str, lineno: int, line: str | None = None) -> str:
    """A warning's text. A cell's file is in a new folder for every kernel, and nbval would compare its path."""
    place = f"{Path(filename).name}:{lineno}: " if Path(filename).is_file() else ""
    return f"{place}{category.__name__}: {message}\n"


def _warn(text: str) -> None:
    """On stderr, which papermill and `irs reproduce` pass on to the terminal."""
    print(text, file=sys.stderr)
