"""NumPy's .npy and .npz files. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from irs_lib.files.variable import MAX_TEXT_BYTES, NUMBERS, TEXT, Variable, or_unreadable

__all__: list[str] = []

MAX_HEADER_BYTES = 2**14
PICKLED = (
    "pickled Python objects, such as a dictionary from np.save (never loaded here; if you trust the file, read it "
    "with np.load(path, allow_pickle=True), then give the arrays to irs.Channels; see docs/recipes.md)"
)


@contextmanager
def open_npy(path: Path) -> Iterator[dict[str, Variable]]:
    """The file's one array, named after the file."""
    yield {path.stem: _inspect(lambda: path.open("rb"))}


@contextmanager
def open_npz(path: Path) -> Iterator[dict[str, Variable]]:
    """The arrays in the archive, by name."""
    with zipfile.ZipFile(path) as archive:
        yield {
            name.removesuffix(".npy"): or_unreadable(_inspect, partial(archive.open, name))
            for name in archive.namelist()
        }


def _inspect(open_stream: Callable[[], IO[bytes]]) -> Variable:
    with open_stream() as stream:
        header = io.BytesIO(stream.read(MAX_HEADER_BYTES))
    if not header.getvalue().startswith(npy_format.MAGIC_PREFIX):
        return Variable("not a NumPy array (if this is an ordinary ZIP archive, unpack it first)")
    is_version_1 = npy_format.read_magic(header) == (1, 0)
    shape, _, dtype = (npy_format.read_array_header_1_0 if is_version_1 else npy_format.read_array_header_2_0)(header)
    if min(shape, default=0) < 0:
        raise ValueError(f"the shape {shape} is negative")

    def read() -> np.ndarray:
        with open_stream() as stream:
            array = npy_format.read_array(stream, allow_pickle=False)
            if stream.read(1):  # reaching the end also makes zipfile test the checksum
                raise ValueError(f"there is more data than the shape {shape} holds")
        return array

    if dtype.kind in "iufc":
        return Variable(NUMBERS, shape, read)
    if dtype.kind == "U" and math.prod(shape) == 1 and dtype.itemsize <= MAX_TEXT_BYTES:
        return Variable(TEXT, shape, read)
    return Variable(PICKLED if dtype.hasobject else f"array of type {dtype}")
