"""Saving channels and solutions as .npz or .mat."""

import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from irs_lib.files import atomic
from irs_lib.files.formats import PathLike, as_path
from irs_lib.files.own_format import ARRAY_AXES, CHANNELS, SOLUTION, header
from irs_lib.model.channels import Channels, check_channels
from irs_lib.model.solution import Solution

__all__ = ["save_channels", "save_solution"]

MAX_MAT_BYTES = 2**31  # MATLAB's limit for one variable before v7.3


def save_channels(path: PathLike, channels: Channels) -> Path:
    """Save bs_irs `[T, M, N]`, irs_ue `[T, N, K]`, direct `[T, M, K]` and trial_ids `[T]`, and return the path.

    The extension, .npz or .mat, picks the format. `load_channels(path)` reads the file without layouts.
    Channels that carry a noise power keep it as noise_dbm, in a file of version 2, which release 1.1 refuses.
    """
    check_channels(channels)
    head = header(CHANNELS) if channels.noise_dbm is None else header(CHANNELS, 2) | {"noise_dbm": channels.noise_dbm}
    return _write(path, head | {name: getattr(channels, name) for name in ARRAY_AXES[CHANNELS]})


def save_solution(path: PathLike, solution: Solution, extras: Mapping[str, ArrayLike] | None = None) -> Path:
    """Save a solution without its history, as .npz or .mat by the extension, and return the path.

    The file holds method, power_dbm, noise_dbm, reflection `[T, N]`, precoder `[T, M, K]`, sinr `[T, K]`,
    min_rate `[T]`, failed_solves `[T]`, and the arrays in `extras`, such as `{"upper_bound": bound}`.
    """
    if not isinstance(solution, Solution):
        raise ValueError(f"solution must be a Solution, got {type(solution).__name__}")
    if not isinstance(extras, Mapping | None):
        raise ValueError(f"extras must be a dict of named arrays, got {type(extras).__name__}")
    contents: dict[str, ArrayLike] = {
        **header(SOLUTION),
        "method": solution.method,
        "power_dbm": float(solution.power_dbm),  # MATLAB would round any arithmetic on an integer
        "noise_dbm": float(solution.noise_dbm),
        **{name: getattr(solution, name) for name in ARRAY_AXES[SOLUTION]},
    }
    for name, values in (extras or {}).items():
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII) or name in contents:
            raise ValueError(f"extras must have MATLAB variable names other than {', '.join(contents)}; got {name!r}")
        contents[name] = _numeric(f"extras[{name!r}]", values)
    return _write(path, contents)


def _numeric(name: str, values: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be an array of numbers, got rows of unequal length") from error
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must be an array of numbers, got type {array.dtype}")
    return array


def _write(path: PathLike, contents: Mapping[str, ArrayLike]) -> Path:
    path = as_path("path", path)
    writer = {".npz": _write_npz, ".mat": _write_mat}.get(path.suffix.lower())
    if writer is None:
        raise ValueError(f"path must end in .npz or .mat, got {str(path)!r}")
    arrays = {name: np.asarray(values) for name, values in contents.items()}
    if writer is _write_mat:
        _check_mat_sizes(path, arrays)
    with atomic.replacing(path) as scratch:
        writer(scratch, arrays)
    return path


def _check_mat_sizes(path: Path, arrays: dict[str, np.ndarray]) -> None:
    for name, array in arrays.items():
        if array.nbytes >= MAX_MAT_BYTES:
            raise ValueError(
                f"cannot write {path}: {name} takes {array.nbytes:,} bytes; "
                f"the limit in .mat is {MAX_MAT_BYTES:,}. Use .npz."
            )


def _write_npz(path: Path, arrays: dict[str, np.ndarray]) -> None:
    # Not np.savez, which would take an extra called "file" or "allow_pickle" for its own argument.
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)


def _write_mat(path: Path, arrays: dict[str, np.ndarray]) -> None:
    from scipy.io import savemat  # slow to import, and needed only here

    with path.open("wb") as stream:
        savemat(stream, arrays, oned_as="column", do_compression=True)  # compressed data carries a checksum
