"""A method in the user's own file: ``mine.py:mine`` is ``import mine; mine.mine``, imported into a `ModuleTable`."""

import hashlib
import os
import re
import sys
import tempfile
import traceback
import uuid
from dataclasses import replace
from functools import lru_cache, update_wrapper
from importlib import import_module
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from types import ModuleType
from typing import Any

from irs_lib.methods.method import Method
from irs_lib.methods.user_errors import from_first_users_frame
from irs_lib.methods.user_modules import ModuleTable, code_in, is_library, top_level
from irs_lib.methods.user_sources import Snapshot, imported_names, read_snapshot, write_snapshot
from irs_lib.model.checks import one_of

__all__ = ["names_code_file"]


def names_code_file(value: object) -> bool:
    """Whether `value` is text such as ``mine.py:mine``, with any folder before it, or with no function after it."""
    return isinstance(value, str) and re.search(r"\.py\s*(:|$)", value, re.IGNORECASE) is not None


def method_from_file(text: str) -> Method:
    """The `Method` for ``path.py:name``, where the name is that of a function or of a `Method`. This runs the file.

    Its version is a digest of the file and of the user's modules that it imports.
    """
    parts = re.fullmatch(r"(.+\.py)\s*:\s*(\w+)", text.strip(), re.IGNORECASE)
    if not parts:
        raise ValueError(f"name a method in a file as FILE.py:FUNCTION, such as mine.py:mine; got {text!r}")
    path = os.path.abspath(os.path.expanduser(parts[1]))
    name = parts[2]
    if not os.path.isfile(path):
        raise ValueError(f"method {text!r}: there is no file {path}")

    snapshot = read_snapshot(path)
    sys.path += [folder for folder in dict.fromkeys([os.getcwd(), snapshot[0].root]) if folder not in sys.path]
    function = FileFunction(snapshot, name, uuid.uuid4().hex)
    function.snapshot = read_snapshot(path)  # again, since the file may have added a folder to sys.path

    first, *others = function.snapshot
    contents = [(first.module.rpartition(".")[2], first.code), *((source.module, source.code) for source in others)]
    version = hashlib.sha256(repr(contents).encode()).hexdigest()[:16]
    if isinstance(function.found, Method):
        return replace(function.found, function=function, version=version)
    return Method(name.strip("_"), function, version=version)


class FileFunction:
    """The function or `Method` of this `name`, from one run of the first file of a `snapshot`.

    A worker is sent the snapshot, so that it needs no copy of the files. It runs them once for each `naming`.
    """

    def __init__(self, snapshot: Snapshot, name: str, naming: str, scratch: object = None) -> None:
        self.snapshot = snapshot
        self._naming = naming
        self._scratch = scratch  # the temporary folder of a worker's copy, which must last as long as this object
        folders = list(dict.fromkeys(source.root for source in snapshot))
        paths = {source.module: source.path for source in snapshot}
        imported = set(map(top_level, paths)).union(*map(imported_names, snapshot))
        self.module_table = ModuleTable(paths, imported, folders)
        path = snapshot[0].path
        try:
            with self.module_table.lent():
                module = _run(snapshot[0].module, path)
        except (Exception, SystemExit) as error:
            lines = "".join(traceback.format_tb(from_first_users_frame(error)))
            message = f"method {name!r}: {path} failed to import: {type(error).__name__}: {error}\n{lines}"
            raise ValueError(message.rstrip()) from None

        methods = {key: value for key, value in vars(module).items() if callable(value) or isinstance(value, Method)}
        self.found = methods[one_of(f"function in {path}:", name, methods)]
        self._function = self.found.function if isinstance(self.found, Method) else self.found
        update_wrapper(self, self._function, updated=())
        self.__name__ = name

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        with self.module_table.lent():
            return self._function(*arguments, **options)

    def __reduce__(self) -> tuple:
        return _received_function, (self.snapshot, self.__name__, self._naming)

    def __repr__(self) -> str:
        return f"{self.snapshot[0].path}:{self.__name__}"


@lru_cache(maxsize=16)
def _received_function(snapshot: Snapshot, name: str, naming: str) -> FileFunction:
    """Import the user's own files if this machine has them unchanged. If not, import a copy."""
    if all(code_in(source.path) == source.code for source in snapshot):
        return FileFunction(snapshot, name, naming)
    scratch = tempfile.TemporaryDirectory(prefix="irs-")
    return FileFunction(write_snapshot(snapshot, scratch.name), name, naming, scratch)


def _run(name: str, path: str) -> ModuleType:
    """Import the file at `path` as `name`, even if it has been imported before."""
    loader = SourceFileLoader(name, path)
    module = module_from_spec(spec_from_loader(name, loader))  # type: ignore[arg-type]
    package, _, stem = name.rpartition(".")
    if package:
        setattr(import_module(package), stem, module)
    if not (name in sys.modules and is_library(name)):  # a file may be called random.py
        sys.modules[name] = module
    loader.exec_module(module)
    return module
