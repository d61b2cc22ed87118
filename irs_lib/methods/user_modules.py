"""Which of the imported modules are the user's own, and how a file borrows their names from `sys.modules`."""

import os
import sys
import sysconfig
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import cache_from_source, find_spec
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import psutil
from joblib.externals.loky.cloudpickle_wrapper import dumps

__all__: list[str] = []

cloudpickle = sys.modules[dumps.__module__]  # before its release 1.6, joblib had a copy of its own
LOCK = threading.RLock()  # all threads share sys.modules, so they take turns to change it
_ABSENT = object()
_NEVER_THE_USERS = ("irs_lib", "__main__", "__mp_main__", "joblib", "cloudpickle", "dask", "distributed")
_STARTED = psutil.Process().create_time()
_code_seen: WeakKeyDictionary[Any, tuple] = WeakKeyDictionary()  # a module's spec, and what its file held when it ran
# The keys are (None, a name in sys.modules), and (a package of the caller's, its attribute for a submodule).
Entries = dict[tuple[Any, str], Any]


class ModuleTable:
    """The modules that one run of a user's file sees, and the `folders` in which it looks first for more.

    `paths` holds the files of its snapshot by module, its own first, and `imported` the packages that they lead to.
    The table starts with the caller's modules among these, or with none if one of them is outdated.
    """

    def __init__(self, paths: dict[str, str], imported: set[str], folders: list[str]) -> None:
        callers = {name for name in list(sys.modules) if top_level(name) in imported}
        names = {name for name in paths if not (name in callers and is_library(name))}  # a file may be called random.py
        packages = reloadable_packages(callers).union(map(top_level, names))
        users = {name for name in callers if top_level(name) in packages}
        files = users_files(users)
        outdated = {name for name, file in files.items() if _is_outdated(name, file, paths.get(name, file))}
        outdated.discard(next(iter(paths)))  # the file itself runs again in any case
        if outdated:
            names |= users
        drop_doubtful_bytecode([*paths.values(), *files.values()])

        self.packages = set(map(top_level, names))
        self.folders = folders
        self._sought: set[str] = set()
        self._entries: Entries = {}
        for name in names:
            self._entries[None, name] = _ABSENT if outdated else sys.modules.get(name, _ABSENT)
            package, _, stem = name.rpartition(".")
            if package in callers and not outdated:
                self._entries[sys.modules[package], stem] = vars(sys.modules[package]).get(stem, _ABSENT)

    @contextmanager
    def lent(self) -> Iterator[None]:
        """Inside this block, an import finds the table's modules. Afterwards the caller's are put back."""
        with LOCK:
            if self in sys.meta_path:  # an outer block has lent them
                yield
                return
            sys.meta_path.insert(0, self)
            sys.path[:0] = self.folders
            callers = _exchange(self._entries)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                self._entries = _exchange(self._new_entries() | callers)
                for folder in set(self.folders).intersection(sys.path):
                    sys.path.remove(folder)

    @contextmanager
    def running(self) -> Iterator[None]:
        """As `lent`. A joblib pool of the file's own is sent its code, since those workers may know an older run."""
        with self.lent(), ExitStack() as undo:
            for name in filter(sys.modules.get, self.packages - cloudpickle.list_registry_pickle_by_value()):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                undo.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            yield

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        """Python asks this about each module that it imports. Noting the name spares us a search of `sys.modules`."""
        if name not in sys.modules:
            self._sought.add(name)

    def _new_entries(self) -> Entries:
        """What the caller had, which is nothing, for each module of the user's that was imported during the loan."""
        new = {name for name in self._sought if name in sys.modules}
        self._sought.clear()
        self.packages |= reloadable_packages(new) & new
        drop_doubtful_bytecode(users_files(new).values())
        return {(None, name): _ABSENT for name in new if top_level(name) in self.packages}


def _exchange(entries: Entries) -> Entries:
    """Put the entries in place, and return those that they replace."""
    replaced = {}
    for (package, name), value in entries.items():
        namespace = sys.modules if package is None else package.__dict__
        replaced[package, name] = namespace.pop(name, _ABSENT)
        if value is not _ABSENT:
            namespace[name] = value
    return replaced


@cache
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


def users_files(names: Collection[str]) -> dict[str, str]:
    """By name, the file of each of these imported modules that is the user's. The running script is not."""
    files = {}
    for name in list(names):
        file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")  # asking it could load a lazy module
        if isinstance(file, str) and not is_library_file(file) and top_level(name) not in _NEVER_THE_USERS:
            files[name] = file
    return files


def reloadable_packages(names: Collection[str]) -> set[str]:
    """The user's top-level packages among these modules. One with compiled code counts only once it is edited."""
    files = users_files(names)
    sources = {name: file for name, file in files.items() if file.lower().endswith(".py")}
    compiled = set(map(top_level, files.keys() - sources.keys()))  # it may not survive a second import
    edited = {top_level(name) for name, file in sources.items() if _saved_at(file) > _STARTED}
    return (set(map(top_level, sources)) - compiled) | edited


def _is_outdated(name: str, file: str, wanted_file: str) -> bool:
    """Whether the caller's module is from another file than the one wanted, or from before an edit."""
    module = sys.modules[name]
    if module not in _code_seen or _code_seen[module][0] is not module.__spec__:  # a reload gives it a new spec
        is_current = _saved_at(file) <= max(_STARTED, _saved_at(cache_from_source(file)))  # import saves the bytecode
        _code_seen[module] = (module.__spec__, code_in(file) if is_current else None)
    return _code_seen[module][1] != code_in(file) or os.path.realpath(file) != os.path.realpath(wanted_file)


def code_in(file: str) -> bytes:
    """What the file holds now. One that is gone holds nothing."""
    return Path(file).read_bytes() if os.path.isfile(file) else b""


def _saved_at(file: str) -> float:
    """When the file was last saved, in seconds, or 0 if there is none."""
    return os.path.getmtime(file) if os.path.exists(file) else 0


def drop_doubtful_bytecode(files: Iterable[str]) -> None:
    """Python trusts its bytecode after an edit that keeps the file's length and falls in the same second."""
    for file in files:
        if _saved_at(cache_from_source(file)) < _saved_at(file) + 1:
            with suppress(OSError):
                os.remove(cache_from_source(file))
