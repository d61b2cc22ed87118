"""The tagged elements that a MAT v5 file is made of, stored plainly or compressed."""

import struct
import zlib
from typing import BinaryIO, NamedTuple

__all__: list[str] = []

BLOCK_BYTES = 2**16


class Element(NamedTuple):
    """An element's type code, where its data lies, and where the next element begins."""

    code: int
    start: int
    size: int
    following: int


class FileBytes:
    """The bytes of a file up to `end`, in the byte order "<" or ">"."""

    def __init__(self, stream: BinaryIO, byte_order: str, end: int) -> None:
        self.stream, self.byte_order, self.end = stream, byte_order, end

    def read(self, start: int, size: int) -> bytes | bytearray:
        """Exactly `size` bytes."""
        if start + size > self.end:
            raise ValueError("the data ends early")
        self.stream.seek(start)
        return self.stream.read(size)

    def element(self, start: int) -> Element:
        """The element whose tag is at `start`."""
        (code,) = struct.unpack(self.byte_order + "I", self.read(start, 4))
        if code >> 16:  # up to four bytes of data share eight bytes with their tag
            return Element(code & 0xFFFF, start + 4, min(code >> 16, 4), start + 8)
        (size,) = struct.unpack(self.byte_order + "I", self.read(start + 4, 4))
        return Element(code, start + 8, size, start + 8 + size + -size % 8)


class CompressedBytes(FileBytes):
    """The inside of a compressed element. It is inflated piece by piece, so what is skipped takes no memory."""

    def __init__(self, file: FileBytes, element: Element) -> None:
        super().__init__(file.stream, file.byte_order, min(file.end, element.start + element.size))
        self._first_byte = element.start
        self._rewind()

    def read(self, start: int, size: int) -> bytearray:
        """Exactly `size` inflated bytes. Going backwards starts again, so read in order."""
        if start < self._position:
            self._rewind()
        data = bytearray()
        while self._position < start + size:
            if self._inflater.eof:
                raise ValueError("the data ends early")
            if self._position < start:
                self._inflate(start - self._position)
            else:
                data += self._inflate(start + size - self._position)
        return data

    def verify(self) -> None:
        """Inflate the rest, since zlib tests its checksum only at the end."""
        while not self._inflater.eof:
            self._inflate(BLOCK_BYTES)

    def _rewind(self) -> None:
        self._inflater, self._next_byte, self._position = zlib.decompressobj(), self._first_byte, 0

    def _inflate(self, most: int) -> bytes:
        # Little input for little output: zlib copies the unused input on every call.
        most = min(most, BLOCK_BYTES)
        packed = super().read(self._next_byte, min(most + 64, self.end - self._next_byte))
        piece = self._inflater.decompress(packed, most)
        if not packed and not piece:
            raise ValueError("the data ends early")
        self._next_byte += len(packed) - len(self._inflater.unconsumed_tail)
        self._position += len(piece)
        return piece
