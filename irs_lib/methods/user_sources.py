"""Reading a file of the user's together with the user's modules that it imports, without running any of them."""

import ast
import os
import re
import sys
from collections.abc import Iterator
from importlib import invalidate_caches
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from typing import NamedTuple

__all__: list[str] = []


class Source(NamedTuple):
    """One module: its dotted name, its file, and what that file held."""

    module: str
    path: str
    code: bytes
    is_package: bool = False


Snapshot = tuple[Source, ...]


def read_snapshot(path: str) -> Snapshot:
    """The file at `path`, and then every module of the user's that an `import` statement leads to, however deeply."""
    invalidate_caches()  # or a file that was just written might not be found
    folder, file_name = os.path.split(path)
    first = _read(file_name[:-3].replace(".", "_"), path)
    sources = [first]
    seen = {first.module, "irs_lib", *sys.builtin_module_names}
    for source in sources:  # the list grows as the loop runs
        for name in sorted(_imported_names(source.code) - seen):
            seen.add(name)
            sources += _users_sources(name, folder)
    return tuple(sources)


def _imported_names(code: bytes) -> set[str]:
    """The top-level modules that `code` imports, inside its functions too."""
    try:
        tree = ast.parse(code)
    except (SyntaxError, ValueError):  # importing the file will report it
        return set()
    names: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(node.module)
    return {name.partition(".")[0] for name in names}


def _users_sources(name: str, folder: str) -> list[Source]:
    """The files of a module or package in `folder` or on `sys.path`. What is installed or compiled has none."""
    spec = PathFinder.find_spec(name, [folder] if name in sys.stdlib_module_names else [folder, *sys.path])
    if spec is None:
        return []
    is_package = spec.submodule_search_locations is not None
    place = next(iter(spec.submodule_search_locations or []), str(spec.origin))
    if re.search(r"[\\/](site|dist)-packages[\\/]", place):
        return []
    if not is_package:
        return [_read(name, place)] if place.endswith(".py") and os.path.isfile(place) else []
    files = [file for _, _, names in os.walk(place) for file in names]
    if any(file.endswith(tuple(EXTENSION_SUFFIXES)) for file in files):
        return []
    return list(_package_sources(name, place))


def _package_sources(name: str, folder: str) -> Iterator[Source]:
    opening = os.path.join(folder, "__init__.py")
    source = _read(name, opening) if os.path.isfile(opening) else Source(name, opening, b"")
    yield source._replace(is_package=True)
    for entry in sorted(os.listdir(folder)):
        path = os.path.join(folder, entry)
        stem = entry.removesuffix(".py")
        if not stem.isidentifier() or stem in ("__init__", "__pycache__"):
            continue
        if os.path.isdir(path):
            yield from _package_sources(f"{name}.{entry}", path)
        elif entry.endswith(".py"):
            yield _read(f"{name}.{stem}", path)


def _read(module: str, path: str) -> Source:
    with open(path, "rb") as file:
        return Source(module, path, file.read())
