"""MAT v5 files, which MATLAB's -v6 and -v7 write.

SciPy shows no shape inside a struct or a cell array until it has allocated the whole variable, and `loadmat` can
crash the interpreter on a damaged type code. So we walk the headers here, and decode only the arrays asked for.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from irs_lib.files.mat5_bytes import CompressedBytes, Element, FileBytes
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

__all__: list[str] = []

HEADER_BYTES = 128
MAX_NAME_BYTES = 2**20  # a struct's field names come as one element
MATRIX_CODE, COMPRESSED_CODE = 14, 15
NUMBER_CODES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
TEXT_CODES = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
CELL_CLASS, STRUCT_CLASS, TEXT_CLASS, SPARSE_CLASS, OPAQUE_CLASS = 1, 2, 4, 5, 17
NUMBER_CLASSES = range(6, 16)
COMPLEX_FLAG, LOGICAL_FLAG = 0x800, 0x200


@contextmanager
def open_mat5(path: Path) -> Iterator[dict[str, Variable]]:
    """The variables by name. On leaving, the checksum of each compressed variable that was read is tested."""
    with path.open("rb") as stream:
        byte_order = "<" if stream.read(HEADER_BYTES).endswith(b"IM") else ">"
        file = FileBytes(stream, byte_order, path.stat().st_size)
        variables: dict[str, Variable] = {}
        used: set[FileBytes] = set()
        position = HEADER_BYTES
        while position < file.end:
            start, position = position, file.end
            try:
                element = file.element(start)
                if element.code not in (MATRIX_CODE, COMPRESSED_CODE) or element.size == 0:
                    raise ValueError("no variable begins here")
                position = element.start + element.size
                source = CompressedBytes(file, element) if element.code == COMPRESSED_CODE else file
                name, variable = _matrix(source, element if source is file else source.element(0), used)
            except Exception as error:
                name, variable = f"byte {start}", Variable(f"unreadable (truncated or corrupt: {error})")
            if name:  # MATLAB keeps the insides of its objects in a variable without a name
                variables[name] = variable
        if position > file.end:
            variables[f"byte {file.end}"] = Variable("unreadable (the file is truncated here)")
        yield variables
        for source in used:
            if isinstance(source, CompressedBytes):
                source.verify()


def _matrix(source: FileBytes, matrix: Element, used: set[FileBytes]) -> tuple[str, Variable]:
    """The name and the variable in a matrix element. Reading its data adds `source` to `used`."""
    if matrix.code != MATRIX_CODE:
        raise ValueError(f"expected a matrix, found type code {matrix.code}")
    if matrix.size == 0:
        return "", Variable(NUMBERS, (0, 0), lambda: np.empty((0, 0)))
    position = matrix.start

    def take(dtype: str) -> np.ndarray:
        nonlocal position
        element = source.element(position)
        if element.size > MAX_NAME_BYTES:
            raise ValueError(f"a header claims {element.size:,} bytes")
        position = element.following
        return np.frombuffer(source.read(element.start, element.size), source.byte_order + dtype)

    flags = int(take("u4")[0])
    matlab_class = flags & 0xFF
    shape = () if matlab_class == OPAQUE_CLASS else tuple(take("u4").tolist())
    name = take("u1").tobytes().decode(errors="replace")

    def read() -> np.ndarray:
        used.add(source)
        if matlab_class == TEXT_CLASS:
            return _text(source, position)
        return _numbers(source, position, shape, is_complex=bool(flags & COMPLEX_FLAG))

    if matlab_class in NUMBER_CLASSES:
        return name, Variable("logical array") if flags & LOGICAL_FLAG else Variable(NUMBERS, shape, read)
    if matlab_class == TEXT_CLASS:
        return name, Variable(TEXT, shape, read)
    if matlab_class == CELL_CLASS:
        return name, Variable(CELL, shape, member=_members(source, position, used))
    if matlab_class != STRUCT_CLASS:
        return name, Variable(SPARSE if matlab_class == SPARSE_CLASS else "MATLAB object")

    width = max(int(take("u4")[0]), 1)
    fields = tuple(row.tobytes().split(b"\0")[0].decode(errors="replace") for row in take("u1").reshape(-1, width))
    member = _members(source, position, used)

    def struct(index: int) -> Variable:
        return Variable(STRUCT, member=lambda field: member(index * len(fields) + field), fields=fields)

    return name, struct(0) if math.prod(shape) == 1 else Variable(STRUCT_ARRAY, shape, member=struct)


def _members(source: FileBytes, start: int, used: set[FileBytes]) -> Callable[[int], Variable]:
    """Look up the matrices that follow each other from `start`, walking no further than needed."""
    found: list[Element] = []

    def member(index: int) -> Variable:
        while len(found) <= index:
            # Rounded down, because Octave overstates the size of a tiny character matrix by four bytes.
            element = source.element(found[-1].start + found[-1].size // 8 * 8 if found else start)
            if element.code != MATRIX_CODE:
                raise ValueError(f"expected a matrix, found type code {element.code}")
            found.append(element)
        return _matrix(source, found[index], used)[1]

    return partial(or_unreadable, member)


def _numbers(source: FileBytes, start: int, shape: tuple[int, ...], is_complex: bool) -> np.ndarray:
    def part(element: Element) -> np.ndarray:
        # The stored type may be narrower than the class: MATLAB packs doubles that are whole numbers.
        if element.code not in NUMBER_CODES:
            raise ValueError(f"expected numbers, found type code {element.code}")
        dtype = np.dtype(source.byte_order + NUMBER_CODES[element.code])
        if element.size != math.prod(shape) * dtype.itemsize:
            raise ValueError(f"an array of shape {shape} comes with {element.size:,} bytes")
        return np.frombuffer(source.read(element.start, element.size), dtype).reshape(shape, order="F")

    real = source.element(start)
    if not is_complex:
        return part(real)
    array = part(real).astype(complex)
    array.imag = part(source.element(real.following))
    return array


def _text(source: FileBytes, start: int) -> np.ndarray:
    element = source.element(start)
    if element.code not in TEXT_CODES or element.size > MAX_TEXT_BYTES:
        raise ValueError(f"expected a short text, found {element.size:,} bytes of type code {element.code}")
    encoding = TEXT_CODES[element.code]
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if source.byte_order == "<" else "-be"
    return np.array(source.read(element.start, element.size).decode(encoding, errors="replace"))
