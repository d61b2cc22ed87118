"""`Run(globals())` without a notebook's number, as copies from releases 1.0 to 1.2 call it.

`notebook_copies.json` describes each released notebook: the `defaults` of its parameters, the `imports` above its
`Run`, and the names of parameters that its later cells use for variables of their own (`reassigned`). A copy does not
say which one it is, so it is known by its globals. After that it follows rules 2 and 3 of `book/inputs.py`.
"""

import difflib
import json
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from irs_lib.book import cells
from irs_lib.book.inputs import SCENARIO_DEFAULTS, Inputs, combine
from irs_lib.book.parameters import WHERE_LISTED
from irs_lib.book.watch import Watch
from irs_lib.model.checks import one_of

__all__: list[str] = []

NOTEBOOKS = list(json.loads(Path(__file__).with_suffix(".json").read_bytes()).values())
# Those of release 1.3. A name that came later may be a variable of the reader's here.
PARAMETERS = {*SCENARIO_DEFAULTS, "surface_places", "timed_trials"}.union(*(each["defaults"] for each in NOTEBOOKS))
MARKER_OF_1_2 = "# Parameters (click to open)"
FIRST_LINE_OF_1_1 = "setup: str ="
LEAST_SHARE_OF_NAMES = 0.75  # with fewer of a released notebook's names, the caller is a notebook of the reader's own
ROUNDING = "Where gains tie, or a method swings, rounding can send two correct programs different ways."


def read_inputs(typed: Mapping[str, Any]) -> Inputs:
    """The parameters of a released copy, or of a reader's own notebook or script."""
    history = cells.history_in(typed)
    since_parameters = cells.since_last(history, MARKER_OF_1_2) or cells.since_last(history, FIRST_LINE_OF_1_1)
    injected = cells.injected_names(since_parameters or history)
    original = original_of(typed)
    if original is None:
        return _inputs_of_own_notebook(typed, injected)
    _check_for_misspelling(typed, original["defaults"], history)

    # A name that the copy does not declare is a parameter only if the reader has set it for this run.
    own_variables = set(original["reassigned"])
    if since_parameters:
        own_variables |= PARAMETERS.difference(cells.assigned_in(since_parameters))
        own_variables.difference_update(cells.assigned_in(since_parameters[:1]))
    own_variables.difference_update(original["defaults"], injected)
    typed = {name: value for name, value in typed.items() if name not in own_variables}
    set_below = set(cells.assigned_in(since_parameters[1:])).difference(original["reassigned"])
    return combine(typed, original["defaults"], injected, set_below)


def original_of(names: Collection[str]) -> dict[str, Any] | None:
    """The released notebook whose parameters and imports best match these globals, if any does."""
    best = None
    best_score = 0
    for notebook in NOTEBOOKS:
        expected = [*notebook["defaults"], *notebook["imports"]]
        present = sum(name in names for name in expected)
        score = present - 2 * (len(expected) - present)
        if present >= LEAST_SHARE_OF_NAMES * len(expected) and score > best_score:
            best = notebook
            best_score = score
    return best


def excuse_for_checks(inputs: Inputs, without_effect: Collection[str]) -> str:
    """A copy's checks do not say when they may fail, so any other setting excuses them. Fewer draws do not."""
    changed = inputs.differing.keys() - without_effect
    if inputs.values.get("trials", 0) <= inputs.defaults.get("trials", 0):
        changed.discard("trials")
    return ROUNDING if changed else ""


class CopyWatch(Watch):
    """A copy may assign a parameter's name in a later cell. So it stops only once 1.2's first cell has run again."""

    def __init__(self, namespace: dict[str, Any], inputs: Inputs) -> None:
        super().__init__(namespace, inputs)
        self.cells_seen = len(cells.history_in(namespace))

    def changed(self) -> list[str]:
        later_cells = cells.history_in(self.namespace)[self.cells_seen :]
        return super().changed() if cells.since_last(later_cells, MARKER_OF_1_2) else []


def _check_for_misspelling(typed: Mapping[str, Any], declared: dict[str, Any], history: list[str]) -> None:
    """A copy may leave a parameter out, or keep variables in its first cell, unless that looks like a slip."""
    others = [name for name in typed if name not in PARAMETERS]
    for name in declared.keys() - typed.keys():
        for misspelt in difflib.get_close_matches(name, others, n=1, cutoff=0.65):
            one_of("parameter", misspelt, declared, WHERE_LISTED)
    for name in cells.assigned_in(cells.since_last(history, MARKER_OF_1_2)[:1]):
        if difflib.get_close_matches(name.lower(), PARAMETERS, cutoff=0.85):  # release 1.2 refused these too
            one_of("parameter", name, PARAMETERS, WHERE_LISTED)


def _inputs_of_own_notebook(typed: Mapping[str, Any], injected: list[str]) -> Inputs:
    """The parameters are those of the cells that declare several as ours do. With no such cell, all known names are."""
    declared: dict[str, Any] = {}
    for source in cells.history_in(typed):
        annotated = re.findall(r"(?m)^(\w+): *(?:int|float|str|bool|list)\b", source)
        if len(PARAMETERS.intersection(annotated)) > 1:
            declared |= cells.literals(source)
    names = [name for name in declared or typed if name in PARAMETERS and name in typed]
    defaults = {name: SCENARIO_DEFAULTS.get(name, typed[name]) for name in names}
    given = injected if declared else [*injected, *names]
    return combine({name: typed[name] for name in [*names, *injected] if name in typed}, defaults, given)
