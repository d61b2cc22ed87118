"""The parameters of one run of a notebook: its defaults, under a set-up, under whatever the reader changed.

1. The notebook's number gives its parameters and their defaults. One that a copy does not set takes its default.
2. A parameter's value is the global of that name, whichever cell set it.
3. A value overrides the set-up, unless it is a default that stands as it was shipped in the parameters cell.
4. The parameters cell assigns nothing but parameters, and no value lingers from a line that was deleted there.
"""

import ast
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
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
# A later release may add any other name, which an older copy may already use for a variable of its own.
NEVER_THE_READERS = {*RESERVED_NAMES, "out_dir", "use_stored", "jobs", "scheduler", "checkpoint"}


@dataclass(frozen=True)
class Inputs:
    """A notebook's parameters, checked and converted.

    Attributes:
        defaults: the default of every parameter that the notebook takes.
        values: the value in force of each that is a global, or that the set-up gives.
        given: those that the set-up or the reader gave.
        warnings: sentences on what was given and has no effect, or may have been misread.
        unset: the parameters that this copy of the notebook does not set, and that are no globals of its own.
        own: the values of the reader's own parameters, which the library neither checks nor uses.
    """

    defaults: dict[str, Any]
    values: dict[str, Any]
    given: dict[str, Any]
    warnings: list[str]
    unset: list[str] = field(default_factory=list)
    own: dict[str, Any] = field(default_factory=dict)

    @property
    def differing(self) -> dict[str, Any]:
        """The parameters of the notebook that are not at their defaults."""
        return {name: value for name, value in self.given.items() if value != self.defaults.get(name, value)}


def accepted(declared: dict[str, Any]) -> dict[str, Any]:
    """The parameters of a notebook, with their defaults. One that declares `setup` takes every field of `Scenario`."""
    return SCENARIO_DEFAULTS | declared if "setup" in declared else declared


def read_inputs(typed: Mapping[str, Any], number: str, own: Collection[str] = ()) -> Inputs:
    """The parameters of the notebook with this `number`, from its globals as the reader `typed` them.

    `own` names the reader's own parameters.
    """
    declared = {name: value for name, value in cells.shipped_defaults(number).items() if name not in own}
    history = cells.history_in(typed)
    since_parameters = cells.since_last(history, cells.marker(number))
    injected = [name for name in cells.injected_names(since_parameters or history) if name not in own]
    in_cell: Collection[str] = typed  # a script has no history, so all its globals count
    if since_parameters:
        parameters = [*accepted(declared), *own]
        in_cell = _names_in_parameters_cell(since_parameters[0], parameters)
        _check_last_lines(typed, history, number, parameters, in_cell)
    _check_cells_have_run(typed, declared, own)

    without_line = [name for name in declared if name not in in_cell]
    unset = {name: declared[name] for name in without_line if not _is_set_elsewhere(name, typed, injected)}
    ignored = {*own, *_left_over(history, number).difference(accepted(declared))}
    in_force = {name: value for name, value in typed.items() if name not in ignored} | unset
    set_below = [name for name in cells.assigned_in(since_parameters[1:]) if name not in unset]
    inputs = combine(in_force, declared, injected, set_below)

    warnings = inputs.warnings + _cautions_for_older_copies(without_line, inputs.given)
    return replace(inputs, warnings=warnings, unset=list(unset), own={name: typed[name] for name in own})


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


def _is_set_elsewhere(name: str, typed: Collection[str], injected: Collection[str]) -> bool:
    """Rule 1: whether the reader has set a parameter that has no line. If not, it takes its default."""
    return name in injected or (name in typed and name in NEVER_THE_READERS)


def _left_over(history: list[str], number: str) -> set[str]:
    """Rule 4: the globals whose lines may be gone, since no cell of the reader's has set them after the last `Run`."""
    since_run = cells.since_last(history[:-1], "run = Run(")
    recent = [*since_run[1:], *history[-1:]] if since_run else history
    readers_cells = [source for source in recent if cells.marker(number) not in source]
    return set(cells.assigned_in(history)).difference(cells.assigned_in(readers_cells), cells.injected_names(history))


def _cautions_for_older_copies(without_line: Collection[str], given: Collection[str]) -> list[str]:
    doubtful = [name for name in without_line if name in given and name not in SCENARIO_DEFAULTS]
    return [f"The parameters cell has no line for {name}. An older copy will ignore it." for name in doubtful]


def _names_in_parameters_cell(source: str, parameters: Collection[str]) -> list[str]:
    try:
        names = cells.assigned_names(ast.parse(source))
    except SyntaxError as error:
        raise ValueError(f"the parameters cell did not run, because of a syntax error in line {error.lineno}") from None
    for name in names:
        one_of("parameter", name, parameters, f"If it is your own, say so, as in Run(..., own=[{name!r}]).")
    return names


def _check_last_lines(
    typed: Mapping[str, Any], history: list[str], number: str, parameters: Collection[str], in_cell: Collection[str]
) -> None:
    """Stop if the line that last named a parameter has since been deleted, or did not assign it."""
    last_named_by = {name: source for source in history for name in cells.assigned_in([source])}
    for name in parameters:
        source = last_named_by.get(name, "")
        if name in cells.only_annotated(cells.parsed(source)):
            raise ValueError(f"the line `{name}: ...` has no `=`, so it sets nothing. Write `{name} = ...`.")
        if name in typed and name not in in_cell and cells.marker(number) in source:
            raise ValueError(
                f"{name} still has the value from a line that is no longer in the parameters cell. "
                f"Run `del {name}` in a new cell, restart the kernel, or put the line back."
            )


def _check_cells_have_run(typed: Mapping[str, Any], declared: Collection[str], own: Collection[str]) -> None:
    if not any(name in typed for name in declared):
        raise ValueError("no parameter is set. Run the parameters cell first: it is the folded cell above this one.")
    for name in own:
        if name in NEVER_THE_READERS:
            raise ValueError(f"{name} is one of the library's parameters, so leave it out of `own`.")
        if name not in typed:
            raise ValueError(f"your own parameter {name} has no value. Give it a line in the parameters cell.")


def _check_injected(injected: Collection[str], defaults: dict[str, Any]) -> None:
    """Papermill only warns of a name that the notebook does not take."""
    allowed = list(defaults)
    if "setup" in defaults and (POWERS.issubset(injected) or POWERS.isdisjoint(defaults)):
        allowed += POWERS  # `papermill -f` injects a whole set-up
    for name in injected:
        one_of("parameter", name, allowed, 'It is in papermill\'s cell "# Parameters", which may set nothing else.')


def _unused(given: dict[str, Any], defaults: dict[str, Any]) -> list[str]:
    used = set(defaults)
    if POWERS.issubset(given) and used & POWERS:
        used |= POWERS
    if given.get("noise_dbm") is not None:
        used.discard(DENSITY)
    return [name for name in given if name not in used]
