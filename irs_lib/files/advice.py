"""The second half of an error about layouts: what the files hold, and the form of a call."""

import itertools
import math
from collections.abc import Iterator

from irs_lib.files.formats import Files
from irs_lib.files.layout import REMEDY, spelled
from irs_lib.files.variable import CELL, NUMBERS, STRUCT_ARRAY, Variable, or_unreadable

__all__: list[str] = []

MAX_DEPTH = 4
MAX_MEMBERS = 500  # fields and entries at one depth; a file's own variables are all listed
MAX_ENTRIES_SHOWN = 3

# Shapes fit many wrong calls, so this one is left for the reader to fill in.
TEMPLATE = f"""Fill in the names and axes from the code that wrote the data:
  load_channels(path, bs_irs="<name>[<axes>]", irs_ue="<name>[<axes>]", direct="<name>[<axes>]")
A cascade alone goes in cascade=, in place of the first two. The axes are m antennas, n elements, k users, t draws and
c real and imaginary parts; a number picks one index, from 1. Shapes cannot settle conjugation: put conj(…) around a
link stored as the conjugate of ours, where user k's channel is H @ (reflection * G[:, k]) + D[:, k].
For a variable for each user, real and imaginary parts in two variables, flattened matrices, or no surface,
{REMEDY}."""


def advice(files: Files) -> str:
    """List the variables with their shapes, and scalars with their values; then the template."""
    lines = []
    for path, variables in files.items():
        lines.append(f"{path} holds:" if variables else f"{path} holds no variables; it may be truncated.")
        level = [(spelled(name), variable) for name, variable in variables.items()]
        for _ in range(MAX_DEPTH + 1):
            lines += [f"  {label}: {or_unreadable(_with_value, variable)}" for label, variable in level]
            members = itertools.chain.from_iterable(itertools.starmap(_members, level))
            level = list(itertools.islice(members, MAX_MEMBERS))
            lines += ["  and more fields and entries than those below"] * (next(members, None) is not None)
    return "\n".join([*lines, TEMPLATE])


def _with_value(variable: Variable) -> Variable:
    is_scalar = variable.kind == NUMBERS and math.prod(variable.shape) == 1
    return Variable(f"scalar {variable.read().item():.10g}") if is_scalar else variable


def _members(label: str, variable: Variable) -> Iterator[tuple[str, Variable]]:
    for index, field in enumerate(variable.fields):
        yield f"{label}.{spelled(str(field))}", or_unreadable(variable.member, index)
    if variable.kind in (CELL, STRUCT_ARRAY):
        for index in range(min(math.prod(variable.shape), MAX_ENTRIES_SHOWN)):
            subscript = f"{{{index + 1}}}" if variable.kind == CELL else f"({index + 1})"
            yield label + subscript, or_unreadable(variable.member, index)
