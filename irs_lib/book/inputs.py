"""The parameters of one run of a notebook: its defaults, under a set-up, under whatever the reader changed."""

from dataclasses import asdict, dataclass
from typing import Any

from irs_lib.book import cells
from irs_lib.book.parameters import READERS, read_parameters
from irs_lib.book.setups import read_setup
from irs_lib.model.checks import one_of
from irs_lib.model.scenario import Scenario

SCENARIO_DEFAULTS = {"setup": "", **asdict(Scenario())}
POWERS = ("power_dbm", "powers_dbm")  # a set-up gives both, and a notebook uses the one it needs


@dataclass(frozen=True)
class Inputs:
    """Checked parameters: all the `values`, their `defaults`, and those that were `given` or differ from them."""

    values: dict[str, Any]
    defaults: dict[str, Any]
    given: dict[str, Any]

    @property
    def differing(self) -> dict[str, Any]:
        """Those given that are not at their defaults."""
        return {name: value for name, value in self.given.items() if value != self.defaults.get(name, ...)}


def accepted(declared: dict[str, Any]) -> list[str]:
    """The parameters of a notebook. One that declares `setup` takes every field of `Scenario`.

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
    if "setup" in takes and (set(POWERS) <= set(injected) or not cell.keys() & set(POWERS)):
        takes = [*takes, *POWERS]
    for name in injected:
        one_of("parameter", name, takes)

    names = [name for name in cell | dict.fromkeys(injected) if name in READERS and name in namespace]
    values = {name: namespace[name] for name in names}
    defaults = {name: value for name, value in cell.items() if value is not ...}
    defaults |= SCENARIO_DEFAULTS | (_shipped_defaults(cell) if "setup" in cell else {})
    read_parameters(values)
    read_parameters(defaults)
    given = {name: value for name, value in values.items() if name in injected or value != defaults.get(name, ...)}
    if values.get("setup"):
        usable = {*takes, *SCENARIO_DEFAULTS, *POWERS}
        given = {name: value for name, value in read_setup(values["setup"]).items() if name in usable} | given
    values |= given
    namespace.update({name: values[name] for name in names})
    return Inputs(values, defaults, given)


def _shipped_defaults(cell: dict[str, Any]) -> dict[str, Any]:
    """Those of the notebook that has this cell's parameters, a scenario's aside; if several have, the nearest."""
    telling = READERS.keys() - SCENARIO_DEFAULTS.keys()
    alike = [each for each in cells.recorded().values() if each.keys() & telling == cell.keys() & telling]
    return min(alike, key=lambda each: sum(cell.get(name) != value for name, value in each.items()), default={})
