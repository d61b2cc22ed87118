"""A method in the user's own file: ``mine.py:mine`` means what ``import mine; mine.mine`` means.

Python does the importing. We put the file's folder on `sys.path`, and see that naming the file again runs it again.
"""

import hashlib
import os
import re
import sys
import tempfile
import uuid
from dataclasses import replace
from functools import lru_cache, update_wrapper
from importlib import import_module
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

from joblib.externals.loky import get_reusable_executor

from irs_lib.methods import user_modules
from irs_lib.methods.method import Method
from irs_lib.methods.user_errors import users_lines
from irs_lib.methods.user_modules import top_level
from irs_lib.methods.user_sources import Snapshot, module_name_of, read_snapshot, write_snapshot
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

    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    file = ImportedFile(module_name_of(path), read_snapshot(path))
    if any(b"joblib" in source.code for source in file.snapshot):
        get_reusable_executor(reuse=True).shutdown()  # the file's own pool would get workers that know an older run
    methods = {key: value for key, value in vars(file.module).items() if callable(value) or isinstance(value, Method)}
    found = methods[one_of(f"function in {path}:", name, methods)]

    function = FileFunction(file, name, Parcel(uuid.uuid4().hex, file.name, file.snapshot))
    contents = [(source.module, source.code) for source in file.snapshot]
    version = hashlib.sha256(repr(contents).encode()).hexdigest()[:16]
    if isinstance(found, Method):
        return replace(found, function=function, version=version)
    return Method(name.strip("_"), function, version=version)


class ImportedFile:
    """One run of the first file of a `snapshot`, as the module `name`."""

    _in_use: ClassVar["ImportedFile | None"] = None
    _packages: ClassVar[set[str]] = set()  # the user's top-level modules that any such file has imported

    def __init__(self, name: str, snapshot: Snapshot) -> None:
        first, *others = snapshot
        self.name = name
        self.snapshot = snapshot
        self.folders = [source.root for source in (first._replace(module=name), *others)]
        self.modules: dict[str, ModuleType] = {}
        self.use()

        self._forget_edited_modules()
        self.module = _run(name, first.path)
        self.snapshot = read_snapshot(first.path)  # again, since the file may have added a folder to sys.path
        self._note_modules()
        for module_name, file in user_modules.users_files().items():
            user_modules.remember(sys.modules[module_name], user_modules.code_in(file))

    def use(self) -> None:
        """Let this file's modules have their names, in case a file in another folder has taken them since."""
        if ImportedFile._in_use is self:
            return
        if ImportedFile._in_use:
            ImportedFile._in_use._note_modules()
        ImportedFile._in_use = self
        sys.path[:] = dict.fromkeys([*self.folders, *sys.path])
        files = user_modules.users_files()
        self._forget([name for name, file in files.items() if user_modules.is_shadowed(name, file)])
        sys.modules.update(self.modules)

    def _note_modules(self) -> None:
        """Keep the modules of the snapshot that are imported by now. A function may import more when it is called."""
        code_by_file = {source.path: source.code for source in self.snapshot}
        for name, file in user_modules.users_files().items():
            if file in code_by_file:
                ImportedFile._packages.add(top_level(name))
                self.modules.setdefault(name, sys.modules[name])
                user_modules.remember(sys.modules[name], code_by_file[file])

    def _forget_edited_modules(self) -> None:
        paths = [source.path for source in self.snapshot]
        files = user_modules.users_files()
        files.pop(self.name, None)  # it runs again in any case
        ImportedFile._packages.update(top_level(name) for name, file in files.items() if file in paths)
        self._forget([name for name, file in files.items() if user_modules.has_changed(name, file, file in paths)])
        for path in paths:
            user_modules.drop_bytecode(path)

    @staticmethod
    def _forget(names: list[str]) -> None:
        """Forget these modules, and with them all that may have imported something from them."""
        if names:
            still_the_users = ImportedFile._packages.intersection(map(top_level, user_modules.users_files()))
            user_modules.forget({*map(top_level, names), *still_the_users})


class Parcel(NamedTuple):
    """What a worker is sent, so that it needs no copy of the user's files."""

    naming: str  # differs each time that the file is named, so that a worker runs it again too
    module_name: str
    snapshot: Snapshot


class FileFunction:
    """The function of this `name` in a user's file, or that of the `Method` of this name."""

    def __init__(self, file: ImportedFile, name: str, parcel: Parcel) -> None:
        found = getattr(file.module, name)
        self._function = found.function if isinstance(found, Method) else found
        update_wrapper(self, self._function, updated=())
        self.__name__ = name
        self._file = file
        self._parcel = parcel

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        self._file.use()
        return self._function(*arguments, **options)

    def __reduce__(self) -> tuple:
        return _received_function, (self._parcel, self.__name__)

    def __repr__(self) -> str:
        return f"{self._parcel.snapshot[0].path}:{self.__name__}"


def _received_function(parcel: Parcel, name: str) -> FileFunction:
    file, _ = _received_file(parcel)
    file.use()  # the method's options are unpickled next, and may be of the file's own classes
    return FileFunction(file, name, parcel)


@lru_cache(maxsize=16)
def _received_file(parcel: Parcel) -> tuple[ImportedFile, tempfile.TemporaryDirectory | None]:
    """Import the user's own files if this machine has them unchanged. If not, import a copy, and keep its folder."""
    if all(user_modules.code_in(source.path) == source.code for source in parcel.snapshot):
        return ImportedFile(parcel.module_name, parcel.snapshot), None
    scratch = tempfile.TemporaryDirectory(prefix="irs-")
    first, *others = parcel.snapshot
    copy = write_snapshot((first._replace(module=parcel.module_name), *others), scratch.name)
    return ImportedFile(parcel.module_name, copy), scratch


def _run(name: str, path: str) -> ModuleType:
    """Import the file at `path` as `name`, even if it has been imported before."""
    loader = SourceFileLoader(name, path)
    module = module_from_spec(spec_from_loader(name, loader))  # type: ignore[arg-type]
    package, _, stem = name.rpartition(".")
    is_free = name not in sys.modules or name in user_modules.users_files()  # a file may be called random.py
    try:
        if package:
            setattr(import_module(package), stem, module)
        if is_free:
            sys.modules[name] = module
        loader.exec_module(module)
    except (Exception, SystemExit) as error:
        if is_free:
            sys.modules.pop(name, None)
        message = f"{path} failed to import: {type(error).__name__}: {error}\n{users_lines(error)}"
        raise ValueError(message.rstrip()) from None
    return module
