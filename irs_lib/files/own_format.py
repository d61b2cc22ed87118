"""The files we write: their names, their version and their arrays, and reading them back."""

import math
from pathlib import Path
from typing import Any

from irs_lib.files.links import fitted
from irs_lib.files.variable import NUMBERS, TEXT, Variable, blaming
from irs_lib.model.channels import LINK_AXES
from irs_lib.model.checks import check_sizes

__all__: list[str] = []

CHANNELS, SOLUTION = "irs_lib channels", "irs_lib solution"
NEWEST_VERSION = {CHANNELS: 2, SOLUTION: 1}  # version 2 of channels adds noise_dbm
ARRAY_AXES = {
    CHANNELS: LINK_AXES | {"trial_ids": "t"},
    SOLUTION: {"reflection": "tn", "precoder": "tmk", "sinr": "tk", "min_rate": "t", "failed_solves": "t"},
}


def header(format_name: str, version: int = 1) -> dict[str, str | int]:
    """The variables that say what a file is."""
    shapes = ", ".join(f"{name} [{','.join(axes.upper())}]" for name, axes in ARRAY_AXES[format_name].items())
    axis_order = f"{shapes}; T draws, M antennas, N elements, K users; the same order in Python and MATLAB"
    return {"format_name": format_name, "format_version": version, "axis_order": axis_order}


class OwnFile:
    """An open file that may be one of ours. `format_name` is None if it is not."""

    def __init__(self, path: Path, variables: dict[str, Variable]) -> None:
        self.path, self._variables = path, variables
        is_named = "format_name" in variables and variables["format_name"].kind == TEXT
        name = self.text("format_name") if is_named else None
        self.format_name = name if name in ARRAY_AXES else None

    def text(self, name: str) -> str:
        """The string called `name`."""
        with blaming(self.path):
            return self._variable(name, TEXT).read().item()

    def number(self, name: str) -> float:
        """The finite real number called `name`."""
        with blaming(self.path):
            variable = self._variable(name, NUMBERS)
            value = variable.read().item() if math.prod(variable.shape) == 1 else variable
            if not isinstance(value, int | float) or not math.isfinite(value):
                raise ValueError(f"{name} must be one finite real number, got {value}")
        return float(value)

    def arrays(self, format_name: str) -> dict[str, Any]:
        """The arrays of `ARRAY_AXES[format_name]`, each with exactly those axes, and from version 2 `noise_dbm`."""
        noise = {"noise_dbm": self.number("noise_dbm")} if self._version(format_name) == 2 else {}
        sizes: dict[str, int] = {}
        shapes = {}
        with blaming(self.path):
            for name, axes in ARRAY_AXES[format_name].items():
                variable = self._variable(name, NUMBERS)
                shape = fitted(variable.shape, len(axes))
                if shape is None or shape != tuple(map(sizes.setdefault, axes, shape)):
                    raise ValueError(f"{name} has {variable}, which does not fit [{','.join(axes)}] with {sizes}")
                shapes[name] = shape
        try:
            check_sizes(*(sizes[axis] for axis in "tmnk"))
        except ValueError as error:
            raise ValueError(f"{self.path}: {error}") from None
        with blaming(self.path):
            return {name: self._variables[name].read().reshape(shape) for name, shape in shapes.items()} | noise

    def _version(self, format_name: str) -> float:
        if self.format_name != format_name:
            found = f"an {self.format_name} file" if self.format_name else "no format_name of ours"
            raise ValueError(f"{self.path}: expected an {format_name} file, found {found}")
        version, newest = self.number("format_version"), NEWEST_VERSION[format_name]
        if version not in range(1, newest + 1):
            remedy = " Upgrade irs_lib to open it." if version > newest else ""
            raise ValueError(f"{self.path} has format version {version:g}; this release reads up to {newest}.{remedy}")
        return version

    def _variable(self, name: str, kind: str) -> Variable:
        variable = self._variables.get(name, Variable("nothing"))
        if variable.kind != kind:
            raise ValueError(f"expected {kind} at {name}, found {variable.kind}")
        return variable
