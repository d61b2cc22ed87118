"""What the reader of every format returns: variables whose shape is known before their data is read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

__all__: list[str] = []

NUMBERS, TEXT, STRUCT, STRUCT_ARRAY, CELL = "numbers", "text", "struct", "struct array", "cell array"
SPARSE = "sparse matrix (save it with full)"
MAX_TEXT_BYTES = 2**16


class ContentError(ValueError):
    """The file can be read, but does not hold what was asked for."""


class TooLargeError(ValueError):
    """What was asked for is beyond the size limits."""


def _absent(*_: object) -> NoReturn:
    raise TypeError("not available for this kind of variable")


@dataclass(frozen=True)
class Variable:
    """One variable, field or cell.

    Attributes:
        kind: one of the constants above, or a description of something we cannot use.
        shape: as the program that wrote the file shows it.
        read: gives NUMBERS as an array of that shape, and TEXT as an array of one string.
        member: gives field i of a STRUCT, or entry i (from 0, column by column) of a CELL or STRUCT_ARRAY.
        fields: the names in a STRUCT.
    """

    kind: str
    shape: tuple[int, ...] = ()
    read: Callable[[], np.ndarray] = _absent
    member: Callable[[int], "Variable"] = _absent
    fields: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.kind == NUMBERS:
            return f"shape {self.shape}"
        return f"{self.kind} of shape {self.shape}" if self.kind in (CELL, STRUCT_ARRAY) else self.kind


def or_unreadable(inspect: Callable[..., Variable], *arguments: object) -> Variable:
    """Call `inspect`, and keep a failure as a note, so that one bad variable does not hide the others."""
    try:
        return inspect(*arguments)
    except Exception as error:
        return Variable(f"unreadable ({error})")


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Name the file in any failure to decode it. On damaged bytes, zlib, zipfile and h5py raise a dozen types."""
    try:
        yield
    except (ContentError, TooLargeError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"{path} is truncated or corrupt: {error}") from error
