"""Opening files by what they hold, whatever their extension."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from irs_lib.files.mat5 import open_mat5
from irs_lib.files.npy import open_npy, open_npz
from irs_lib.files.variable import Variable, blaming

__all__: list[str] = []

PathLike = str | os.PathLike[str]
Files = dict[Path, dict[str, Variable]]

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
MAT73_HEADER_BYTES = 512
WAY_ROUND = ", then give the NumPy arrays to irs.Channels (see docs/recipes.md)"
FOREIGN_STARTS = {
    rb"# Created by Octave": "it is in Octave's text format; save it with -v7",
    rb"version https://git-lfs": "it is a Git LFS pointer; fetch the data with `git lfs pull`",
    rb"MATLAB": "its MAT header is truncated or corrupt",
    HDF5_SIGNATURE: "it is plain HDF5, so the order of its axes is unknown; read it with h5py" + WAY_ROUND,
    rb"PK.{28}[^/]*/data\.pkl|\x80.\x8a\nl\xfc": "it is a PyTorch file; read it with torch.load" + WAY_ROUND,
    rb"\x80[\2-\5]": "it is a Python pickle; if you trust it, read it with pickle.load" + WAY_ROUND,
    rb"\0{8}": "it starts with zeros, so it is probably damaged",
    rb"[\0-\x34]\0\0\0|\0\0[\3\4]": "it looks like MAT v4; read it with scipy.io.loadmat" + WAY_ROUND,
    rb"[^\0-\x08<]+\Z": "it is text, such as CSV; read it with numpy.loadtxt" + WAY_ROUND,
}


def as_path(name: str, path: object) -> Path:
    """`path` as a Path, with ~ expanded. `name` is what an error calls the argument."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"{name} must be a file name or a Path, got {path!r}")
    return Path(os.path.expanduser(path))


@contextmanager
def open_files(paths: list[Path]) -> Iterator[Files]:
    """The variables of each file. They can be read inside the block."""
    with ExitStack() as stack:
        yield {path: stack.enter_context(_open(path)) for path in paths}


@contextmanager
def _open(path: Path) -> Iterator[dict[str, Variable]]:
    reader = _reader_for(path)
    with ExitStack() as stack:
        with blaming(path):
            variables = stack.enter_context(reader(path))
        yield variables
        with blaming(path):  # closing tests checksums
            stack.close()


def _reader_for(path: Path) -> Callable[[Path], AbstractContextManager[dict[str, Variable]]]:
    with path.open("rb") as stream:
        start = stream.read(MAT73_HEADER_BYTES + len(HDF5_SIGNATURE))
    if start.startswith(b"\x93NUMPY"):
        return open_npy
    cause = next((cause for known, cause in FOREIGN_STARTS.items() if re.match(known, start, re.DOTALL)), "")
    if start.startswith(b"PK") and not cause:
        return open_npz
    if start[124:128] in (b"\0\1IM", b"\1\0MI"):
        return open_mat5
    if start[MAT73_HEADER_BYTES:] == HDF5_SIGNATURE:
        from irs_lib.files.mat73 import open_mat73  # only these files need h5py loaded

        return open_mat73
    unknown = f"it starts with {start[:16]!r}" if start else "it is empty"
    raise ValueError(f"{path} is not a MAT (v5 to v7.3), .npz or .npy file: {cause or unknown}")
