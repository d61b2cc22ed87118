"""The parameters of one run of a notebook: its defaults, under a set-up, under whatever the reader changed.

1. The notebook's number gives its parameters and their defaults.
2. A parameter's value is the global of that name, whichever cell set it.
3. A value overrides the set-up, unless it is a default that stands as it was shipped in the parameters cell.
4. The parameters cell assigns nothing but parameters, and every one that it was shipped with.
"""

import ast
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from irs_lib.book import cells
from irs_lib.book.parameters import range_warning, read_parameters
from irs_lib.book.setups import DENSITY, overridden, read_setup
from irs_lib.model.checks import one_of
from irs_lib.model.scenario import Scenario

__all__: list[str] = []

SCENARIO_DEFAULTS = {"setup": "", **asdict(Scenario()), "noise_dbm": None}
POWERS = {"power_dbm", "powers_dbm"}  # a set-up gives both, and a notebook uses the one that it needs
STUDY_PARAMETERS = {*POWERS, "methods", "element_counts", "iteration_counts", "num_iterations", "phase_bits"}
# No later cell of ours assigns one of these names, so a global of that name was set by the reader.
RESERVED_NAMES = {*SCENARIO_DEFAULTS, *STUDY_PARAMETERS, "trials", "seed"}


@dataclass(frozen=True)
class Inputs:
    """A notebook's parameters, checked and converted.

    Attributes:
        defaults: the default of every parameter that the notebook takes.
        values: the value in force of each that is a global, or that the set-up gives.
        given: those that the set-up or the reader gave.
        warnings: sentences on what was given and has no effect, or may have been misread.
    """

    defaults: dict[str, Any]
    values: dict[str, Any]
    given: dict[str, Any]
    warnings: list[str]

    @property
    def differing(self) -> dict[str, Any]:
        """The parameters of the notebook that are not at their defaults."""
        return {name: value for name, value in self.given.items() if value != self.defaults.get(name, value)}


def accepted(declared: dict[str, Any]) -> dict[str, Any]:
    """The parameters of a notebook, with their defaults. One that declares `setup` takes every field of `Scenario`."""
    return SCENARIO_DEFAULTS | declared if "setup" in declared else declared


def read_inputs(typed: Mapping[str, Any], number: str) -> Inputs:
    """The parameters of the notebook with this `number`, from its globals as the reader `typed` them."""
    declared = cells.shipped_defaults(number)
    history = typed.get("In", [])
    since_parameters = cells.since_last(history, cells.marker(number))
    if since_parameters:
        _check_parameters_cell(since_parameters[0], declared)
        _check_no_deleted_line_lingers(typed, history, number)
    _check_all_are_set(typed, declared)
    injected = cells.injected_names(since_parameters or history)
    return combine(typed, declared, injected, cells.assigned_in(since_parameters[1:]))


def combine(
    typed: Mapping[str, Any], declared: dict[str, Any], injected: Collection[str], set_below: Collection[str] = ()
) -> Inputs:
    """Rules 2 and 3: the `declared` defaults, under any set-up, under the globals that the reader `typed`.

    `injected` and `set_below` name what papermill and the reader have set below the parameters cell.
    """
    defaults = dict(accepted(declared))
    _check_injected(injected, defaults)
    names = [name for name in typed if name in defaults or name in injected]
    values = {name: typed[name] for name in names}
    read_parameters(values)
    read_parameters(defaults)
    as_shipped = declared.keys() - {*injected, *set_below}
    overriding = {name: value for name, value in values.items() if name not in as_shipped or value != defaults[name]}
    from_setup = read_setup(values["setup"]) if values.get("setup") else {}
    given = overridden(from_setup, overriding)

    not_taken = [name for name in typed if name in RESERVED_NAMES and name not in names]
    unused = [*not_taken, *_unused(given, defaults)]
    warnings = [f"This notebook does not use {', '.join(dict.fromkeys(unused))}."] if unused else []
    warnings += filter(None, (range_warning(name, typed.get(name)) for name in injected))
    given = {name: value for name, value in given.items() if name in defaults or name in POWERS}
    return Inputs(defaults, values | given, given, warnings)


def _check_parameters_cell(source: str, declared: dict[str, Any]) -> None:
    try:
        assigned = cells.assigned_names(ast.parse(source))
    except SyntaxError as error:
        raise ValueError(f"the parameters cell did not run, because of a syntax error in line {error.lineno}") from None
    missing = [name for name in declared if name not in assigned]
    sentences = []
    for name in assigned:
        try:
            one_of("parameter", name, accepted(declared))
        except ValueError as error:
            sentences.append(f"the parameters cell sets an {error}. A variable of your own belongs in another cell.")
    for name in missing:
        # Without its line, the parameter would keep whatever value it had in the last run.
        sentences.append(f"the parameters cell must set {name}. Put back the line `{name} = {declared[name]!r}`.")
    if sentences:
        raise ValueError("\n".join(sentences))


def _check_no_deleted_line_lingers(typed: Mapping[str, Any], history: list[str], number: str) -> None:
    """A field that the reader once added to the parameters cell keeps its value after its line is deleted."""
    latest = cells.since_last(history, cells.marker(number))[0]
    last_set_by = {name: source for source in history for name in cells.assigned_in([source])}
    for name in SCENARIO_DEFAULTS:
        source = last_set_by.get(name, "")
        if name in typed and cells.marker(number) in source and source != latest:
            raise ValueError(
                f"{name} still has the value from a line that is no longer in the parameters cell. "
                f"Run `del {name}` in a new cell, or restart the kernel."
            )


def _check_all_are_set(typed: Mapping[str, Any], declared: dict[str, Any]) -> None:
    missing = [name for name in declared if name not in typed]
    if missing:
        raise ValueError(
            f"no value is set for {', '.join(missing)}. Run the parameters cell first: it is the folded cell above "
            "this one. If you have edited it, see that it still sets each of these names."
        )


def _check_injected(injected: Collection[str], defaults: dict[str, Any]) -> None:
    """Papermill only warns of a name that the notebook does not take."""
    allowed = list(defaults)
    if "setup" in defaults and (POWERS.issubset(injected) or POWERS.isdisjoint(defaults)):
        allowed += POWERS  # `papermill -f` injects a whole set-up
    for name in injected:
        try:
            one_of("parameter", name, allowed)
        except ValueError as error:
            hint = 'It is in the cell headed "# Parameters", which is papermill\'s and may set nothing else.'
            raise ValueError(f"{error}. {hint}") from None


def _unused(given: dict[str, Any], defaults: dict[str, Any]) -> list[str]:
    used = set(defaults)
    if POWERS.issubset(given) and used & POWERS:
        used |= POWERS
    if given.get("noise_dbm") is not None:
        used.discard(DENSITY)
    return [name for name in given if name not in used]
