"""The text of a user's file and of the user's modules that it imports: for its version, and to send to a worker."""

import ast
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from importlib import invalidate_caches
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path
from typing import NamedTuple

from irs_lib.methods.user_modules import code_in, is_library_file, top_level

__all__: list[str] = []


class ModuleText(NamedTuple):
    """One module: its dotted name, its file, and what that file held."""

    module: str
    path: str
    code: bytes
    is_package: bool = False

    @property
    def root(self) -> str:
        """The folder that must be on `sys.path` for an import to find it."""
        return str(Path(self.path).parents[self.module.count(".") + self.is_package])


Snapshot = tuple[ModuleText, ...]


def read_snapshot(path: str) -> Snapshot:
    """The file at `path`, and then every module of the user's that an `import` statement leads to, however deeply."""
    invalidate_caches()  # or a file that was just written might not be found
    first = ModuleText(_module_name_of(path), path, code_in(path))
    package, _, stem = first.module.rpartition(".")
    folders = [os.path.dirname(path), first.root, *sys.path]
    sources = [first]
    seen = {stem, "irs_lib", *sys.builtin_module_names}
    if package:
        seen.update(sys.stdlib_module_names)  # a module inside a package does not hide one of Python's
    for source in sources:  # the list grows as the loop runs
        for name in sorted(imported_names(source) - seen):
            seen.add(name)
            sources += _users_sources(name, folders)
    return tuple(sources)


def write_snapshot(snapshot: Snapshot, folder: str) -> Snapshot:
    """A copy of the snapshot, written where an import from `folder` finds it.

    Whatever else lies beside the originals is linked, since code may look for its data beside its `__file__`.
    """
    copies = []
    for source in snapshot:
        parts = source.module.split(".") + ["__init__"] * source.is_package
        path = Path(folder, *parts).with_suffix(".py")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(source.code)
        copies.append(source._replace(path=str(path)))
    for source, copy in zip(snapshot, copies, strict=True):
        for neighbour in Path(source.path).parent.glob("[!_]*"):  # not the bytecode in __pycache__
            with suppress(OSError):  # it is one of the copies, or the system has no links
                Path(copy.path).with_name(neighbour.name).symlink_to(neighbour)
    return tuple(copies)


def _module_name_of(path: str) -> str:
    """The dotted name by which a user in the current folder would import the file at `path`.

    Another folder is a package if it has an `__init__.py`. Any folder is one if a relative import reaches it.
    """
    file = Path(path)
    levels = [node.level for node in _imports(file.read_bytes()) if isinstance(node, ast.ImportFrom)]
    packages: list[str] = []
    for folder in file.parents:
        is_marked = (folder / "__init__.py").is_file() and folder != Path.cwd()
        is_package = is_marked or len(packages) < max(levels, default=0)
        if not is_package or not folder.name or "." in folder.name:
            break
        packages.insert(0, folder.name)
    return ".".join([*packages, file.stem.replace(".", "_")])


@lru_cache
def _imports(code: bytes) -> list[ast.Import | ast.ImportFrom]:
    """The import statements in `code`, inside its functions too."""
    try:
        tree = ast.parse(code)
    except (SyntaxError, ValueError):  # importing the file will report it
        return []
    return [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]


def imported_names(source: ModuleText) -> set[str]:
    """The top-level modules that `source` imports. A relative import stays within its own package."""
    names: set[str] = set()
    for node in _imports(source.code):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        else:
            names.add(source.module if node.level else str(node.module))
    return set(map(top_level, names))


def _users_sources(name: str, folders: list[str]) -> list[ModuleText]:
    """The files of a module or package in one of the `folders`. What is installed or compiled has none."""
    spec = PathFinder.find_spec(name, folders)
    if spec is None:
        return []
    is_package = spec.submodule_search_locations is not None
    place = next(iter(spec.submodule_search_locations or []), str(spec.origin))
    if is_library_file(place):
        return []
    if not is_package:
        return [ModuleText(name, place, code_in(place))] if place.endswith(".py") and os.path.isfile(place) else []
    files = [file for _, _, names in os.walk(place) for file in names]
    if any(file.endswith(tuple(EXTENSION_SUFFIXES)) for file in files):
        return []
    return list(_package_sources(name, place))


def _package_sources(name: str, folder: str) -> Iterator[ModuleText]:
    opening = os.path.join(folder, "__init__.py")
    yield ModuleText(name, opening, code_in(opening), is_package=True)
    for entry in sorted(os.listdir(folder)):
        path = os.path.join(folder, entry)
        stem = entry.removesuffix(".py")
        if not stem.isidentifier() or stem in ("__init__", "__pycache__"):
            continue
        if os.path.isdir(path):
            yield from _package_sources(f"{name}.{entry}", path)
        elif entry.endswith(".py"):
            yield ModuleText(f"{name}.{stem}", path, code_in(path))
