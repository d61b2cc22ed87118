"""Which of the imported modules are the user's own, and which of those no longer match their files."""

import os
import sys
import sysconfig
from collections.abc import Collection
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import cache_from_source, find_spec
from pathlib import Path
from types import ModuleType
from weakref import WeakKeyDictionary

__all__: list[str] = []

_code_seen: WeakKeyDictionary[ModuleType, bytes] = WeakKeyDictionary()  # what each module's file held when it ran


def is_library_file(file: str) -> bool:
    """Whether the file belongs to Python or to an installed package."""
    if {"site-packages", "dist-packages"}.intersection(Path(file).parts):
        return True
    # Homebrew reaches Python's own folder through a symbolic link.
    return Path(file).resolve().is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())


def is_library(module_name: str) -> bool:
    """Whether the module belongs to irs_lib, to Python or to an installed package, and so not to the user."""
    package = top_level(module_name)
    if package == "irs_lib" or package in sys.builtin_module_names:
        return True
    if package in ("", "__main__"):
        return False
    if package in sys.modules:
        file = getattr(sys.modules[package], "__file__", None)
    else:
        file = getattr(find_spec(package), "origin", None)
    return file is not None and is_library_file(file)


def top_level(module_name: str) -> str:
    """The outermost package of a dotted name."""
    return module_name.partition(".")[0]


def users_files() -> dict[str, str]:
    """By name, the Python file of each imported module of the user's. The running script is not among them."""
    files = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")  # asking for the attribute could load a lazy module
        if not isinstance(file, str) or top_level(name) in ("irs_lib", "__main__", "__mp_main__"):
            continue
        if file.lower().endswith(".py") and not is_library_file(file):
            files[name] = file
    return files


def remember(module: ModuleType, code: bytes) -> None:
    """Note the `code` that a module was made from, unless that is known already."""
    _code_seen.setdefault(module, code)


def code_in(file: str) -> bytes:
    """What the file holds now. One that is gone holds nothing."""
    try:
        return Path(file).read_bytes()
    except OSError:
        return b""


def has_changed(name: str, file: str, if_unknown: bool) -> bool:
    """Whether the file was edited after this module was imported from it."""
    if sys.modules[name] in _code_seen:
        return _code_seen[sys.modules[name]] != code_in(file)
    try:  # the user imported it, and Python then saved its bytecode
        return os.stat(file).st_mtime_ns > os.stat(cache_from_source(file)).st_mtime_ns
    except OSError:
        return if_unknown


def is_shadowed(name: str, file: str) -> bool:
    """Whether importing this module afresh would find a file in another folder."""
    package = sys.modules.get(name.rpartition(".")[0])
    spec = PathFinder.find_spec(name, getattr(package, "__path__", None))
    return spec is not None and spec.origin not in (None, file)


def forget(packages: Collection[str]) -> None:
    """Make the next import of these top-level modules, and of all inside them, read their files again."""
    for name, file in users_files().items():
        if top_level(name) in packages:
            drop_bytecode(file)
    for name in list(sys.modules):
        if top_level(name) in packages:
            del sys.modules[name]


def drop_bytecode(file: str) -> None:
    """Python trusts its bytecode if the file has the same length and was saved in the same second."""
    with suppress(OSError):
        os.remove(cache_from_source(file))
