"""MAT v7.3 files: HDF5 with the axes reversed, and complex numbers as pairs. No other file is ever opened."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from irs_lib.files.variable import (
    CELL,
    MAX_TEXT_BYTES,
    NUMBERS,
    SPARSE,
    STRUCT,
    STRUCT_ARRAY,
    TEXT,
    Variable,
    or_unreadable,
)
from irs_lib.model.checks import MAX_ENTRIES

__all__: list[str] = []

NUMBER_CLASSES = {"", "double", "single"} | {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


@contextmanager
def open_mat73(path: Path) -> Iterator[dict[str, Variable]]:
    """The variables by name, without MATLAB's own groups such as #refs#."""
    with h5py.File(path, "r") as file:
        yield {name: or_unreadable(_child, file, name) for name in map(str, file) if not name.startswith("#")}


def _child(group: h5py.Group, name: str) -> Variable:
    # Soft links too, since one may lead through an external link. MATLAB writes neither.
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return Variable("HDF5 link (never followed)")
    return _inspect(group[name])


def _inspect(node: h5py.Group | h5py.Dataset) -> Variable:
    matlab_class = node.attrs.get("MATLAB_class", "")
    matlab_class = matlab_class.decode() if isinstance(matlab_class, bytes) else matlab_class
    if "MATLAB_sparse" in node.attrs:
        return Variable(SPARSE)
    if isinstance(node, h5py.Group):
        return _struct(node) if matlab_class in ("", "struct") else Variable(f"MATLAB {matlab_class}")
    if node.is_virtual or node.external:
        return Variable("HDF5 link (never followed)")
    if node.attrs.get("MATLAB_empty"):  # the dataset then holds the shape, not the values
        return Variable("empty array")

    shape, dtype = node.shape[::-1], node.dtype
    if node.chunks and math.prod(node.chunks) > MAX_ENTRIES >= node.size:  # HDF5 inflates whole chunks
        raise ValueError(f"its chunks of shape {node.chunks} are beyond the size limit")
    if h5py.check_ref_dtype(dtype) is h5py.Reference:
        # Without a class, this is one field of a struct array; `_struct` gathers those.
        return Variable(CELL if matlab_class else STRUCT_ARRAY, shape, member=partial(or_unreadable, _entry, node))
    if matlab_class == "char" and dtype.kind == "u" and node.nbytes <= MAX_TEXT_BYTES:
        return Variable(TEXT, shape, lambda: np.array(node[()].astype("<u2").tobytes().decode("utf-16-le", "replace")))
    is_pair = dtype.names == ("real", "imag") and dtype["real"].kind in "iuf" and dtype["imag"].kind in "iuf"
    if matlab_class in NUMBER_CLASSES and (is_pair or dtype.kind in "iufc"):
        return Variable(NUMBERS, shape, partial(_numbers, node))
    return Variable(f"MATLAB {matlab_class}" if matlab_class else f"array of type {dtype}")


def _struct(group: h5py.Group) -> Variable:
    fields = tuple(group)

    def field(index: int) -> Variable:
        return or_unreadable(_child, group, fields[index])

    # Only a dataset can tell; going into a group could go round a cycle.
    is_hard = bool(fields) and isinstance(group.get(fields[0], getlink=True), h5py.HardLink)
    if not (is_hard and isinstance(group[fields[0]], h5py.Dataset) and field(0).kind == STRUCT_ARRAY):
        return Variable(STRUCT, member=field, fields=fields)
    columns = [field(index) for index in range(len(fields))]

    def struct(entry: int) -> Variable:
        return Variable(STRUCT, member=lambda index: columns[index].member(entry), fields=fields)

    return Variable(STRUCT_ARRAY, columns[0].shape, member=struct)


def _entry(references: h5py.Dataset, index: int) -> Variable:
    # Row by row in HDF5's reversed axes is column by column in MATLAB's.
    return _inspect(references.file[references[np.unravel_index(index, references.shape)]])


def _numbers(dataset: h5py.Dataset) -> np.ndarray:
    if dataset.dtype.names is None:
        return dataset[...].T
    return dataset.astype([("real", float), ("imag", float)])[...].view(complex).T
