"""The parameters of one run of a notebook: its defaults, under a set-up, under whatever the reader changed."""

import difflib
from dataclasses import asdict, dataclass
from typing import Any

from irs_lib.book import cells
from irs_lib.book.parameters import READERS, read_parameters
from irs_lib.book.setups import DENSITY, SYMBOLS, overridden, read_setup
from irs_lib.methods.table import PAPER_METHODS
from irs_lib.model.checks import one_of
from irs_lib.model.scenario import Scenario

SCENARIO_DEFAULTS = {"setup": "", **asdict(Scenario()), "noise_dbm": None}
POWERS = ("power_dbm", "powers_dbm")  # a set-up gives both, and a notebook uses the one it needs
STUDY_PARAMETERS = {*POWERS, "methods", "element_counts", "iteration_counts", "num_iterations", "phase_bits"}
RELEASED_METHODS = [*PAPER_METHODS, "sdr-eased", "path-following-warm", "path-following-eased"]  # 1.1's default


@dataclass(frozen=True)
class Inputs:
    """Checked parameters: all the `values`, their `defaults`, and those that were `given` or differ from them.

    `unused` names what a set-up or the reader gave, and the notebook has no use for.
    """

    values: dict[str, Any]
    defaults: dict[str, Any]
    given: dict[str, Any]
    unused: tuple[str, ...] = ()

    @property
    def differing(self) -> dict[str, Any]:
        """Those given that are not at their defaults."""
        return {name: value for name, value in self.given.items() if value != self.defaults.get(name, ...)}


def accepted(declared: dict[str, Any]) -> list[str]:
    """The parameters of a notebook. One that declares `setup` takes every field of `Scenario`, and `noise_dbm`.

    A copy from release 1.0 declares none: it builds a scenario of its own, and would ignore the fields.
    """
    return list(declared | SCENARIO_DEFAULTS if "setup" in declared else declared)


def read_inputs(namespace: dict[str, Any]) -> Inputs:
    """Check a notebook's parameters, and convert those it declares in place. `namespace` is its `globals()`.

    Other globals are the reader's own, whatever their names. With no parameters cell, every known name counts.
    """
    known = {name: value for name, value in namespace.items() if name in READERS}
    cell, injected = cells.last_run(namespace.get("In", [])) or ({}, list(known))
    if namespace.get("In") == [""]:  # nbval keeps no history, but its kernel is fresh, so the globals are the cell
        cell, injected = known, []
    takes = accepted(cell) if cell else injected
    spare_powers = POWERS if "setup" in takes and (set(POWERS) <= set(injected) or not cell.keys() & POWERS) else ()
    for name in injected:
        one_of("parameter", name, [*takes, *spare_powers])
    for name in cell.keys() - READERS.keys():  # any other name may be the reader's own
        if difflib.get_close_matches(name.lower(), READERS, cutoff=0.85):
            one_of("parameter", name, READERS)

    names = [name for name in cell | dict.fromkeys(injected) if name in READERS and name in namespace]
    values = {name: namespace[name] for name in names}
    for name, value in namespace.get("_from_setup", {}).items():  # an earlier Run put these there, not the reader
        if name not in injected and cell.get(name, ...) is not ... and values.get(name) is value:
            values[name] = cell[name]
    shipped = _shipped_defaults(cell) if "setup" in cell else {}
    defaults = {name: value for name, value in cell.items() if value is not ...} | SCENARIO_DEFAULTS | shipped
    if cell.get("methods") == RELEASED_METHODS:
        defaults["methods"] = RELEASED_METHODS
    read_parameters(values)
    read_parameters(defaults)
    typed = {name: value for name, value in values.items() if name in injected or value != defaults.get(name, ...)}
    given = overridden(read_setup(values["setup"]) if values.get("setup") else {}, typed)

    used = {*(shipped or takes), *SCENARIO_DEFAULTS}
    if given.keys() >= set(POWERS) and used & set(POWERS):
        used |= set(POWERS)
    if given.get("noise_dbm") is not None:
        used -= {DENSITY}
    unused = tuple(name for name in cell | given if name not in used and (name in given or name not in shipped))
    given = {name: value for name, value in given.items() if name in {*takes, *SCENARIO_DEFAULTS, *POWERS}}
    values |= given
    namespace.update({name: values[name] for name in names})
    namespace["_from_setup"] = {name: values[name] for name in names if name in given.keys() - typed.keys()}
    return Inputs(values, defaults, given, unused)


def _shipped_defaults(cell: dict[str, Any]) -> dict[str, Any]:
    """Those of the notebook that this cell came from: the nearest with the same parameters, a scenario's aside.

    Failing that, the cell may have gained a line, or be a copy from before its notebook gained some.
    """
    telling, records = READERS.keys() - SCENARIO_DEFAULTS.keys(), cells.recorded().values()
    optional = STUDY_PARAMETERS | SCENARIO_DEFAULTS.keys() - SYMBOLS.keys()
    alike = [each for each in records if each.keys() & telling == cell.keys() & telling]
    alike = alike or [each for each in records if each.keys() - optional <= cell.keys()]
    return min(alike, key=lambda each: sum(cell.get(name) != each.get(name) for name in cell), default={})
