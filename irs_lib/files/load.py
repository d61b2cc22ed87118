"""Loading channels from anyone's files, and solutions from ours."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from irs_lib.files.advice import advice
from irs_lib.files.formats import Files, PathLike, as_path, open_files
from irs_lib.files.layout import parse_layout
from irs_lib.files.links import StoredLink
from irs_lib.files.own_format import CHANNELS, SOLUTION, OwnFile
from irs_lib.files.variable import ContentError
from irs_lib.model.channels import Channels
from irs_lib.model.checks import check_sizes
from irs_lib.model.solution import Solution


def load_channels(
    path_or_paths: PathLike | Iterable[PathLike],
    bs_irs: str | None = None,
    irs_ue: str | None = None,
    direct: str | None = None,
) -> Channels:
    """Load channels from MAT (v5 to v7.3), .npz or .npy files.

    A layout states a link's variable, the order of its axes as MATLAB or NumPy shows them (m antennas, n elements,
    k users, t draws) and its conjugation. A link without t is shared by all draws. A file from `save_channels` needs
    no layouts; for any other, leaving them out raises an error that lists the variables.

    Args:
        path_or_paths: one file or several. The variable in a .npy file is named after the file.
        bs_irs: the layout of H, such as "conj(G[n,m,t])" or "s.G{2}[n,m]". H is returned as `[T, M, N]`.
        irs_ue: the layout of G, such as "Hr[n,k,t]" or "users{k}[n,t]". G is returned as `[T, N, K]`.
        direct: the layout of D, such as "Hd[m,k,t]", or None for no direct path. D is returned as `[T, M, K]`.
    """
    paths = _as_paths(path_or_paths)
    layouts = {"bs_irs": bs_irs, "irs_ue": irs_ue, "direct": direct}
    with open_files(paths) as files:
        try:
            if all(layout is None for layout in layouts.values()):
                arrays = _read_own(files)
            else:
                arrays = _read_links(files, layouts)
        except ContentError as error:
            raise ValueError(f"{error}\n{advice(files)}") from None
    try:
        return Channels(**arrays)
    except ValueError as error:
        raise ValueError(f"{', '.join(map(str, paths))}: {error}") from None


def load_solution(path: PathLike) -> Solution:
    """Load a file from `save_solution`. Its extras are left in the file."""
    path = as_path("path", path)
    with open_files([path]) as files:
        file = OwnFile(path, files[path])
        arrays = file.arrays(SOLUTION)
        method, power_dbm, noise_dbm = file.text("method"), file.number("power_dbm"), file.number("noise_dbm")
    types = {"reflection": complex, "precoder": complex, "sinr": float, "failed_solves": int}
    for name, dtype in types.items():
        if not np.can_cast(arrays[name].dtype, dtype, "same_kind"):
            raise ValueError(f"{path}: {name} must be of type {dtype.__name__}, got {arrays[name].dtype}")
        arrays[name] = arrays[name].astype(dtype, order="C")
    return Solution(
        method, power_dbm, noise_dbm, arrays["reflection"], arrays["precoder"], arrays["sinr"], arrays["failed_solves"]
    )


def _as_paths(path_or_paths: object) -> list[Path]:
    if isinstance(path_or_paths, str | bytes) or not isinstance(path_or_paths, Iterable):
        return [as_path("path_or_paths", path_or_paths)]
    paths = list(dict.fromkeys(as_path("each of path_or_paths", path) for path in path_or_paths))
    if not paths:
        raise ValueError("path_or_paths must name at least one file, got none")
    return paths


def _read_own(files: Files) -> dict[str, np.ndarray]:
    if len(files) == 1:
        file = OwnFile(*next(iter(files.items())))
        if file.format_name:
            return file.arrays(CHANNELS)
    raise ContentError("bs_irs and irs_ue must state their layouts, except for a single file from save_channels")


def _read_links(files: Files, texts: dict[str, str | None]) -> dict[str, np.ndarray]:
    layouts = [parse_layout(link, text) for link, text in texts.items() if link != "direct" or text is not None]
    links = [StoredLink(layout, files) for layout in layouts]
    sizes = _common_sizes(links)
    try:
        check_sizes(*(sizes[axis] for axis in "tmnk"))
    except ValueError as error:
        raise ContentError(f"with {', '.join(map(str, layouts))}: {error}") from None
    return {link.layout.link: link.read(sizes["t"]) for link in links}


def _common_sizes(links: list[StoredLink]) -> dict[str, int]:
    first_with: dict[str, StoredLink] = {}
    for link in links:
        for axis, size in link.sizes.items():
            if (axis, size) == ("t", 1):  # shared by all draws
                continue
            first = first_with.setdefault(axis, link)
            if first.sizes[axis] != size:
                raise ContentError(
                    f"the layouts disagree on {axis.upper()}: {first.layout} gives {first.sizes[axis]} "
                    f"but {link.layout} gives {size}"
                )
    return {"t": 1} | {axis: link.sizes[axis] for axis, link in first_with.items()}
