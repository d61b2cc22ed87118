"""What a notebook's parameters cell declares: as it was shipped, and as it last ran."""

import ast
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from irs_lib.book import paths
from irs_lib.book.parameters import READERS
from irs_lib.files.atomic import replacing

# A reader who edits a parameters cell overwrites the defaults that the prose describes. This file keeps a copy.
RECORD = paths.NOTEBOOKS / "defaults.json"
_ANY = (ast.AnnAssign, ast.Assign)


def declared(notebook: Path) -> dict[str, Any]:
    """The defaults in a notebook's parameters cell."""
    cells = json.loads(notebook.read_bytes())["cells"]
    sources = ["".join(cell["source"]) for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    return assignments("\n".join(sources))


def last_run(history: Sequence[str]) -> tuple[dict[str, Any], list[str]] | None:
    """From IPython's `history` of cells: the latest parameters cell, and the names that papermill injected after it.

    Nothing older counts, so a notebook can run again.
    """
    injected: list[str] | None = None
    for source in reversed(history):
        if source.startswith("# Parameters\n") and not assignments(source, kinds=(ast.AnnAssign,)):
            injected = list(assignments(source)) if injected is None else injected
        elif is_parameters(source):
            return assignments(source), injected or []
    return None


def is_parameters(source: str) -> bool:
    """Whether a cell is a parameters cell: it annotates parameters, or sets `out_dir` beside several others."""
    names, annotated = (assignments(source, kinds).keys() & READERS.keys() for kinds in (_ANY, (ast.AnnAssign,)))
    return len(annotated) > 1 or ("out_dir" in names and len(names) > 3)


def assignments(source: str, kinds: tuple[type, ...] = _ANY) -> dict[str, Any]:
    """The names that a cell assigns, each with its value, or with `...` if that is no literal."""
    statements: list[Any] = []
    with suppress(SyntaxError, ValueError):
        statements = [each for each in ast.parse(source).body if isinstance(each, kinds)]
    values: dict[str, Any] = {}
    for statement in statements:
        for target in statement.targets if isinstance(statement, ast.Assign) else [statement.target]:
            if isinstance(target, ast.Name):
                values[target.id] = ...
                with suppress(ValueError, TypeError):
                    values[target.id] = ast.literal_eval(statement.value)
    return values


def recorded() -> dict[str, dict[str, Any]]:
    """The shipped defaults, by notebook."""
    return json.loads(RECORD.read_bytes()) if RECORD.exists() else {}


def record(notebooks: Sequence[Path]) -> None:
    """Make the present defaults of these notebooks the shipped ones."""
    defaults = recorded() | {path.stem: declared(path) for path in notebooks}
    kept = sorted(stem for stem in defaults if (paths.NOTEBOOKS / f"{stem}.ipynb").exists())
    lines = ",\n".join(f" {json.dumps(stem)}: {json.dumps(defaults[stem])}" for stem in kept)
    with replacing(RECORD) as scratch:
        scratch.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8", newline="\n")
