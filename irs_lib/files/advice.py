"""The second half of an error about layouts: what the files hold, and a call that could fit."""

import itertools
import math
from collections.abc import Iterator

from irs_lib.files.formats import Files
from irs_lib.files.layout import EXAMPLES, spelled
from irs_lib.files.variable import CELL, NUMBERS, STRUCT_ARRAY, Variable, or_unreadable
from irs_lib.model.channels import LINK_AXES
from irs_lib.model.checks import MAX_ENTRIES

MAX_LINES = 60  # for each file
MAX_DEPTH = 4
MAX_ENTRIES_SHOWN = 3
MAX_CANDIDATES = 12  # the search is cubic in this

Reading = tuple[str, str, dict[str, int]]  # an array's label, its axes, and their sizes


def advice(files: Files) -> str:
    """List the variables with their shapes, and suggest layouts."""
    lines: list[str] = []
    shapes: dict[str, tuple[int, ...]] = {}
    for path, variables in files.items():
        # Deeper levels are listed only while there is room, so that a large struct cannot crowd out the rest.
        listed = [(spelled(name), variable) for name, variable in variables.items()]
        level = listed
        for _ in range(MAX_DEPTH):
            members = itertools.chain.from_iterable(_members(*item) for item in level)
            level = list(itertools.islice(members, max(MAX_LINES + 1 - len(listed), 0)))
            listed = listed + level
        lines.append(f"{path} holds:" if listed else f"{path} holds no variables; it may be truncated.")
        lines += [f"  {label}: {variable}" for label, variable in listed[:MAX_LINES]]
        lines += ["  and more"] * (len(listed) > MAX_LINES)
        shapes |= {label: variable.shape for label, variable in listed if variable.kind == NUMBERS}

    layouts = _fitting_layouts(shapes)
    arguments = ", ".join(f"{link}={_quoted(layout)}" for link, layout in (layouts or EXAMPLES).items())
    paths = [str(path) for path in files]
    return "\n".join(
        [
            *lines,
            "A call that could fit these shapes:" if layouts else "A call has this form:",
            f"  load_channels({paths if len(paths) > 1 else paths[0]!r}, {arguments})",
            "Here m counts antennas, n elements, k users and t draws. Check each role and axis against the code that "
            "wrote the data. Shapes cannot settle conjugation: put conj(…) around a link stored as the conjugate of "
            "ours, where user k's channel is H @ (reflection * G[:, k]) + D[:, k].",
        ]
    )


def _quoted(layout: str) -> str:
    return repr(layout) if '"' in layout or "\\" in layout else f'"{layout}"'


def _members(label: str, variable: Variable) -> Iterator[tuple[str, Variable]]:
    for index, field in enumerate(variable.fields):
        yield f"{label}.{spelled(str(field))}", or_unreadable(variable.member, index)
    if variable.kind in (CELL, STRUCT_ARRAY):
        for index in range(min(math.prod(variable.shape), MAX_ENTRIES_SHOWN)):
            subscript = f"{{{index + 1}}}" if variable.kind == CELL else f"({index + 1})"
            yield label + subscript, or_unreadable(variable.member, index)


def _fitting_layouts(shapes: dict[str, tuple[int, ...]]) -> dict[str, str]:
    """The likeliest layouts whose sizes agree, by link; empty if there are none."""
    usable = [label for label, shape in shapes.items() if len(shape) <= 3 and 1 < math.prod(shape) <= MAX_ENTRIES]
    largest = sorted(usable, key=lambda label: -math.prod(shapes[label]))[:MAX_CANDIDATES]
    readings = {link: [r for label in largest for r in _readings(link, label, shapes[label])] for link in LINK_AXES}
    pairs = [pair for pair in itertools.product(readings["bs_irs"], readings["irs_ue"]) if _agree(*pair)]
    triples = ((*pair, d) for pair in pairs for d in readings["direct"] if _agree(pair[0], d) and _agree(pair[1], d))
    best: tuple[Reading, ...] = max(itertools.chain(pairs, triples), key=_likelihood, default=())
    return {link: f"{label}[{','.join(axes)}]" for link, (label, axes, _) in zip(LINK_AXES, best, strict=False)}


def _readings(link: str, label: str, shape: tuple[int, ...]) -> Iterator[Reading]:
    rows, columns = LINK_AXES[link][1], LINK_AXES[link][2]
    for pair in (rows + columns, columns + rows):
        for axes in [pair + "t", "t" + pair] if len(shape) == 3 else [pair[: len(shape)]]:
            yield label, axes, {rows: 1, columns: 1} | dict(zip(axes, shape, strict=True))


def _agree(first: Reading, second: Reading) -> bool:
    return first[0] != second[0] and all(second[2].get(axis, size) == size for axis, size in first[2].items())


def _likelihood(readings: tuple[Reading, ...]) -> tuple[int, bool, bool, int]:
    """Prefer three links to two, then the usual N ≥ M ≥ K, then the larger arrays."""
    sizes = readings[0][2] | readings[1][2]
    entries = sum(math.prod(reading[2].values()) for reading in readings)
    return len(readings), sizes["n"] >= sizes["m"], sizes["m"] >= sizes["k"], entries
