"""Reading cells: the parameters that a notebook declares, and the names that a cell assigns or uses."""

import ast
import json
import linecache
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager
from IPython.core.interactiveshell import InteractiveShell

from irs_lib.book import paths
from irs_lib.files.atomic import replacing
from irs_lib.model.checks import one_of

__all__: list[str] = []

# A reader who edits a parameters cell overwrites the defaults that the prose describes. This file keeps a copy.
RECORD = paths.NOTEBOOKS / "defaults.json"
INJECTED_MARKER = "# Parameters\n"  # how papermill begins the cell that it adds
INJECTED_PATHS = ("PAPERMILL_INPUT_PATH", "PAPERMILL_OUTPUT_PATH")  # what its --inject-paths adds there
OWN_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)
MAGICS_THAT_RUN_CODE = ("time", "capture", "prun")  # in the notebook's own globals, which %timeit does not


def marker(number: str) -> str:
    """How the parameters cell of this notebook begins."""
    return f"# Parameters of notebook {number}"


def declared(notebook: Path) -> dict[str, Any]:
    """The defaults in the parameters cell of a notebook's file."""
    defaults = {}
    for cell in json.loads(notebook.read_bytes())["cells"]:
        if "parameters" in cell["metadata"].get("tags", []):
            defaults.update(literals("".join(cell["source"])))
    return defaults


def recorded() -> dict[str, dict[str, Any]]:
    """The shipped defaults, by the stem of each notebook's file name."""
    return json.loads(RECORD.read_bytes()) if RECORD.exists() else {}


def shipped_defaults(number: str) -> dict[str, Any]:
    """The parameters of the notebook with this number, such as "06", at their shipped defaults."""
    by_number = {stem[:2]: defaults for stem, defaults in recorded().items()}
    return by_number[one_of("notebook", number, by_number)]


def record(notebooks: Sequence[Path]) -> None:
    """Make the present defaults of these notebooks the shipped ones."""
    defaults = recorded() | {path.stem: declared(path) for path in notebooks}
    stems = sorted(stem for stem in defaults if (paths.NOTEBOOKS / f"{stem}.ipynb").exists())
    lines = ",\n".join(f" {json.dumps(stem)}: {json.dumps(defaults[stem])}" for stem in stems)
    with replacing(RECORD) as scratch:
        scratch.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8", newline="\n")


def history_in(namespace: Mapping[str, Any]) -> list[str]:
    """The cells that IPython has run; none in a script. It keeps them as `_ih`, since a reader may assign `In`."""
    history = namespace.get("_ih", namespace.get("In"))
    if not isinstance(history, list):
        return []
    sources = [source for source in history if isinstance(source, str)]
    if any(sources) or not InteractiveShell.initialized():
        return sources
    return _cached_cells()


def _cached_cells() -> list[str]:
    """nbval asks for no history, but IPython still keeps each cell for its tracebacks, as a file in one folder."""
    folder = Path(InteractiveShell.instance().compile.get_code_name("", "", 0)).parent
    return ["".join(linecache.getlines(name)) for name in list(linecache.cache) if Path(name).parent == folder]


def since_last(history: Sequence[str], heading: str) -> list[str]:
    """The cells of IPython's `history` from the latest one with a line that begins with `heading`; none if none has."""
    for place in reversed(range(len(history))):
        if f"\n{heading}" in f"\n{history[place]}":
            return list(history[place:])
    return []


def injected_cell(history: Sequence[str]) -> str:
    """The latest cell that papermill injected, or "" if there is none."""
    injected = [source for source in history if source.startswith(INJECTED_MARKER)]
    return injected[-1] if injected else ""


def injected_names(history: Sequence[str]) -> list[str]:
    """The parameters in the latest cell that papermill injected."""
    return [name for name in assigned_in([injected_cell(history)]) if name not in INJECTED_PATHS]


def assigned_in(sources: Sequence[str]) -> list[str]:
    """The globals that these cells assign."""
    return [name for source in sources for name in assigned_names(parsed(source))]


def parsed(source: str) -> ast.Module:
    """A cell's syntax tree. A cell with a syntax error ran nothing, so its tree is empty."""
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError):
        return ast.parse("")


def literals(source: str) -> dict[str, Any]:
    """The names that a cell assigns, each with its value, or with `...` where that is not a plain literal."""
    values: dict[str, Any] = {}
    for statement in parsed(source).body:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            try:
                value = ast.literal_eval(statement.value)
            except (ValueError, TypeError):
                value = ...
            values.update(dict.fromkeys(assigned_names(statement), value))
    return values


def assigned_names(cell: ast.AST) -> list[str]:
    """The globals that a cell assigns, in order. Imports and definitions are not assignments."""
    names = [name.id for name in _global_names(cell) if isinstance(name.ctx, ast.Store)]
    return list(dict.fromkeys(names))


def only_annotated(cell: ast.Module) -> list[str]:
    """The names in lines such as `num_users: 2`, which Python accepts although they assign nothing."""
    lines = [line for line in cell.body if isinstance(line, ast.AnnAssign) and line.value is None]
    return [name for line in lines for name in assigned_names(line)]


def used_names(cell: ast.AST) -> set[str]:
    """The globals that a cell reads, outside the functions that it defines."""
    return {name.id for name in _global_names(cell) if isinstance(name.ctx, ast.Load)}


def _global_names(node: ast.AST) -> Iterator[ast.Name]:
    if isinstance(node, ast.Name):
        yield node
    elif code := _code_under_magic(node):
        yield from _global_names(parsed(code))
    elif isinstance(node, ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp):
        local = {name.id for loop in node.generators for name in _global_names(loop.target)}
        for child in ast.iter_child_nodes(node):
            yield from (name for name in _global_names(child) if name.id not in local)
    elif not isinstance(node, OWN_SCOPES):
        for child in ast.iter_child_nodes(node):
            yield from _global_names(child)


def _code_under_magic(node: ast.AST) -> str:
    """IPython rewrites a magic such as %%time as a call, whose last argument is the code."""
    match node:
        case ast.Call(
            func=ast.Attribute(attr="run_cell_magic" | "run_line_magic"),
            args=[ast.Constant(magic), *_, ast.Constant(str(code))],
        ) if magic in MAGICS_THAT_RUN_CODE:
            return TransformerManager().transform_cell(code)
    return ""
