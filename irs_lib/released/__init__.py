"""What is kept only so that programs and notebooks from earlier releases go on working. Nothing new should use it.

`moved_modules` serves old module paths, and `notebook_copies` serves `Run(globals())` without a notebook's number.
Each other file holds the retired names of the module that it is named after, or the whole of a retired module.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

__all__: list[str] = []


def retired_names(module_name: str) -> Callable[[str], Any]:
    """A `__getattr__` for that module, which finds its retired names in the file of the same name here."""
    file_name = module_name.rpartition(".")[2]

    def look_up(name: str) -> Any:
        if not name.startswith("_"):
            retired = import_module(f"{__name__}.{file_name}")
            if name in retired.__all__:
                return getattr(retired, name)
        raise AttributeError(f"module {module_name!r} has no attribute {name!r}")

    return look_up
