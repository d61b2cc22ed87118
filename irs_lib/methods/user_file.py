"""A method in the user's own file, named as ``mine.py:mine``.

The file, and the user's modules that it imports, are read once into a snapshot, and the function runs from that
snapshot. So the version, a digest of the snapshot, describes exactly the code that runs. An edit gives a new
snapshot even in a live kernel, and a worker receives the snapshot, so it needs no copy of the files.
"""

import builtins
import hashlib
import os
import re
import sys
from functools import cache, update_wrapper
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from irs_lib.methods.method import Method
from irs_lib.methods.user_sources import Snapshot, read_snapshot
from irs_lib.model.checks import one_of

__all__ = ["names_code_file"]


def names_code_file(value: object) -> bool:
    """Whether `value` is text such as ``mine.py:mine``, with any folder before it, or with no function after it."""
    return isinstance(value, str) and re.search(r"\.py\s*(:|$)", value, re.IGNORECASE) is not None


def method_from_file(text: str) -> Method:
    """The `Method` for ``path.py:function``. This runs the file, as importing it would."""
    parts = re.fullmatch(r"(.+\.py)\s*:\s*(\w+)", text.strip(), re.IGNORECASE)
    if not parts:
        raise ValueError(f"name a method in a file as FILE.py:FUNCTION, such as mine.py:mine; got {text!r}")
    path = os.path.abspath(os.path.expanduser(parts[1]))
    name = parts[2]
    if not os.path.isfile(path):
        raise ValueError(f"method {text!r}: there is no file {path}")

    _import_file(read_snapshot(path))
    snapshot = read_snapshot(path)  # again, since the file may have added a folder to sys.path
    functions = [key for key, value in vars(_import_file(snapshot)).items() if callable(value)]
    one_of(f"function in {path}:", name, functions)
    version = _digest([(source.module, source.code) for source in snapshot])
    return Method(name.strip("_"), FileFunction(snapshot, name), version=version)


class FileFunction:
    """A function of a snapshot's first file. It is pickled as that snapshot."""

    def __init__(self, snapshot: Snapshot, name: str) -> None:
        self._function = getattr(_import_file(snapshot), name)
        update_wrapper(self, self._function, updated=())
        self.__name__ = name
        self._snapshot = snapshot

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._function(*arguments, **options)

    def __reduce__(self) -> tuple:
        return FileFunction, (self._snapshot, self.__name__)

    def __repr__(self) -> str:
        return f"{self._snapshot[0].path}:{self.__name__}"


def _import_file(snapshot: Snapshot) -> ModuleType:
    """The module of the snapshot's first file."""
    first = snapshot[0]
    try:
        return import_module(f"{_importer(snapshot).package}.{first.module}")
    except (Exception, SystemExit) as error:
        raise ValueError(f"{first.path} failed to import: {type(error).__name__}: {error}") from error


class _Importer:
    """An import hook that serves a snapshot as a package of its own, so that it never meets other modules' names."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.package = f"_irs_user_{_digest(snapshot)}"
        self.sources = {f"{self.package}.{source.module}": source for source in snapshot}

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name == self.package:
            return ModuleSpec(name, None, is_package=True)
        if name not in self.sources:
            return None
        return ModuleSpec(name, self, is_package=self.sources[name].is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        vars(module).update(__file__=source.path, __builtins__=vars(builtins) | {"__import__": self._import})
        exec(compile(source.code, source.path, "exec", dont_inherit=True), vars(module))

    def _import(self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        """What an `import` statement calls in the user's files: it looks in the snapshot first."""
        top_level = f"{self.package}.{name.partition('.')[0]}"
        if level or top_level not in self.sources:
            return __import__(name, globals, locals, fromlist, level)
        module = __import__(f"{self.package}.{name}", fromlist=fromlist)
        return module if fromlist else sys.modules[top_level]


@cache
def _importer(snapshot: Snapshot) -> _Importer:
    importer = _Importer(snapshot)
    sys.meta_path.insert(0, importer)
    return importer


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
