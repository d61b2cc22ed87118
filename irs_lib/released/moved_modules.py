"""Module paths of earlier releases, which readers have copied from notebooks. Each leads to the module of today."""

import re
import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

__all__: list[str] = []

MOVED = {
    r"methods\.(balanced_sinr|bound|certificates)": r"optimum.\1",
    r"methods\.(interior_point|path_following|phase_sdp|sdr)": r"methods.benchmarks.\1",
    r"study\.(catalogue|claims|diagrams|notebook|parameters|paths|plots|runner|sliders)": r"book.\1",
    r"study\.cell": r"study.case",
    r"study\.atomic": r"files.atomic",
    r"book\.phase_updates": r"released.phase_updates",
    r"study\.(files(\.\w+)?)": r"\1",
}


def new_path(name: str) -> str | None:
    """Where the module once called `name` is now, or None if it has not moved."""
    matches = ((re.fullmatch(rf"irs_lib\.{old}", name), new) for old, new in MOVED.items())
    return next((match.expand(f"irs_lib.{new}") for match, new in matches if match), None)


class _Redirect:
    """An import hook: finder and loader in one."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        target = (path := new_path(name)) and find_spec(path)
        return ModuleSpec(name, self, origin=target.origin, loader_state=target) if target else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state.name)

    def get_code(self, name: str) -> Any:  # for python -m
        target: Any = find_spec(str(new_path(name)))
        return target.loader.get_code(target.name)


def _moved_attribute(package: str, name: str) -> ModuleType:
    if path := new_path(f"{package}.{name}"):
        return import_module(path)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")


def install() -> None:
    """Make the old paths work, both in imports and as attributes such as `irs.methods.sdr`."""
    sys.meta_path.insert(0, _Redirect())
    for package in ("irs_lib.methods", "irs_lib.study"):
        vars(import_module(package))["__getattr__"] = partial(_moved_attribute, package)
