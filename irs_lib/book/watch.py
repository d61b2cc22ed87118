"""Keeping a notebook's globals in step with what `Run` read, so that no result appears under other parameters."""

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from types import ModuleType
from typing import Any

import numpy as np
from IPython.core.error import InputRejected
from IPython.core.interactiveshell import InteractiveShell

from irs_lib.book import cells
from irs_lib.book.inputs import Inputs
from irs_lib.book.parameters import READERS

__all__: list[str] = []

WATCH = "_irs_watch"  # the global that holds a notebook's `Watch`
UNSET = object()


class _InOneLine(Exception):
    def _render_traceback_(self) -> list[str]:
        return [f"Stopped: {self}"]  # IPython shows this in place of a traceback through our own code


class ParameterError(_InOneLine, ValueError):
    """`Run` cannot take the parameters as they stand."""


class ParametersChangedError(_InOneLine, InputRejected, RuntimeError):
    """A parameter has changed since `Run` read it. IPython does not run a cell that raises `InputRejected`."""


class Watch:
    """Writes the values in force into a notebook's globals, and then notices if a parameter changes."""

    def __init__(self, namespace: dict[str, Any], inputs: Inputs) -> None:
        typed = as_typed(namespace)
        # An older copy may have a variable of its own with the name of a parameter that it does not set.
        self.names = [*(name for name in inputs.defaults if name not in inputs.unset), *inputs.own]
        given = [name for name in inputs.values if name in typed and name not in inputs.unset]
        filled_in = [name for name in inputs.unset if name not in typed]
        self.namespace = namespace
        self.own = inputs.own
        self.readers_values = {name: typed[name] for name in given}
        self.expected = {name: inputs.values[name] for name in [*given, *filled_in]}
        self.written = {name: copy(value) for name, value in self.expected.items()}  # a list can change in place
        self.assigned_since: set[str] = set()
        self.was_refused = False  # whether a later `Run` has stopped
        earlier = namespace.get(WATCH)
        self.older_names: set[str] = earlier.older_names if earlier else set(namespace)
        namespace.update(self.written)
        namespace[WATCH] = self
        _watch_every_cell()

    def changed(self) -> list[str]:
        """The parameters whose globals no longer have the values that `Run` read."""
        return [name for name in self.names if not self._is_as_expected(name)]

    def check(self) -> None:
        """Stop if any parameter has changed, or if `Run` has since refused the parameters."""
        if self.was_refused:
            raise ParametersChangedError(
                "the cell with `Run` stopped with an error, so this cell would use the previous setting. Mend what "
                "that error names. Then select that cell, and choose Run > Run Selected Cell and All Below."
            )
        if changed := self.changed():
            raise ParametersChangedError(
                f"{', '.join(changed)} changed after the cell with `Run` had read the parameters, so this cell would "
                "mix old results with new values. Set parameters above that cell. Then select it, and choose "
                "Run > Run Selected Cell and All Below."
            )

    def before_cell(self, cell: ast.AST) -> None:
        """`check`, if this cell is about to use something that was made after `Run`."""
        assigned = cells.assigned_names(cell)
        used = cells.used_names(cell)
        sets_parameters = "Run" in used or not set(assigned).isdisjoint(self.names)
        defined = {getattr(statement, "name", "") for statement in ast.iter_child_nodes(cell)}
        if not sets_parameters and any(map(self._is_result, used.difference(assigned, defined))):
            self.check()
        self.assigned_since.update(assigned)

    def _is_result(self, name: str) -> bool:
        is_new = name in self.namespace and name not in self.older_names and name not in self.names
        return is_new and not isinstance(self.namespace[name], ModuleType)

    def _is_as_expected(self, name: str) -> bool:
        value = self.namespace.get(name, UNSET)
        if name in self.own:
            return value is self.own[name] or np.array_equal(value, self.own[name])
        expected = self.expected.get(name, UNSET)
        try:
            if type(value) is type(expected) and value == expected:
                return True
            return value is not UNSET and READERS[name](name, value) == expected
        except (ValueError, TypeError):
            return False


@contextmanager
def reading_parameters(namespace: dict[str, Any]) -> Iterator[None]:
    """If the block fails, the setting of an earlier `Run` is void. A `ValueError` is shown in one line."""
    try:
        yield
    except BaseException as error:
        if watch := namespace.get(WATCH):
            watch.was_refused = True
        if isinstance(error, ValueError):
            raise ParameterError(str(error)) from None
        raise


def as_typed(namespace: dict[str, Any]) -> dict[str, Any]:
    """A notebook's globals as the reader left them: what an earlier `Run` wrote there, as from a set-up, is undone."""
    typed = dict(namespace)
    if watch := namespace.get(WATCH):
        for name, value in watch.written.items():
            untouched = name not in watch.assigned_since and typed.get(name, UNSET) is value
            if untouched and value == watch.expected[name]:
                typed[name] = watch.readers_values.get(name, UNSET)
    return {name: value for name, value in typed.items() if value is not UNSET}


class _BeforeEveryCell(ast.NodeTransformer):
    """IPython shows each cell to its transformers before it runs it. This one changes nothing."""

    def visit(self, node: ast.AST) -> ast.AST:
        if watch := InteractiveShell.instance().user_ns.get(WATCH):
            watch.before_cell(node)
        return node


def _watch_every_cell() -> None:
    if InteractiveShell.initialized():
        transformers = InteractiveShell.instance().ast_transformers
        if not any(isinstance(each, _BeforeEveryCell) for each in transformers):
            transformers.append(_BeforeEveryCell())
