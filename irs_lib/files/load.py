"""Loading channels from anyone's files, and solutions from ours."""

import itertools
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from irs_lib.files.advice import advice
from irs_lib.files.formats import Files, PathLike, as_path, open_files
from irs_lib.files.layout import FLATTENED, parse_layout
from irs_lib.files.links import StoredLink
from irs_lib.files.own_format import CHANNELS, SOLUTION, OwnFile
from irs_lib.files.variable import ContentError
from irs_lib.model.channels import Channels, common_sizes, warn_of_empty_draws
from irs_lib.model.solution import Solution

__all__ = ["load_channels", "load_solution"]


def load_channels(
    path_or_paths: PathLike | Iterable[PathLike],
    bs_irs: str | None = None,
    irs_ue: str | None = None,
    direct: str | None = None,
    cascade: str | None = None,
) -> Channels:
    """Load channels from MAT (v5 to v7.3), .npz or .npy files.

    A layout states a link's variable, the order of its axes as MATLAB or NumPy shows them (m antennas, n elements,
    k users, t draws, c real and imaginary parts; a number picks one index, from 1) and its conjugation. A link without
    t is shared by all draws. A file from `save_channels` needs no layouts; for any other, leaving them out raises an
    error that lists the variables. Only a file from `save_channels` can carry a noise power. Draws that hold nothing
    but zeros are kept, and a warning counts them.

    Args:
        path_or_paths: one file or several. The variable in a .npy file is named after the file.
        bs_irs: the layout of H, such as "conj(G[n,m,t])" or "s.G{2}[n,m]". H is returned as `[T, M, N]`.
        irs_ue: the layout of G, such as "Hr[n,k,t]" or "users{k}[n,t]". G is returned as `[T, N, K]`.
        direct: the layout of D, such as "Hd[m,k,t]", or None for no direct path. D is returned as `[T, M, K]`.
        cascade: in place of bs_irs and irs_ue, the layout of H[m,n] G[n,k], such as "C[t,m,n,k]". It is factored by
            `Channels.from_cascade`.
    """
    paths = _as_paths(path_or_paths)
    if cascade is not None and (bs_irs, irs_ue) != (None, None):
        raise ValueError("give either cascade, or bs_irs and irs_ue, not both")
    layouts: dict[str, str | None] = {"bs_irs": bs_irs, "irs_ue": irs_ue} if cascade is None else {"cascade": cascade}
    layouts["direct"] = direct
    with open_files(paths) as files:
        try:
            if all(layout is None for layout in layouts.values()):
                arrays = _read_own(files)
            else:
                arrays = _read_links(files, layouts)
        except ContentError as error:
            raise ValueError(f"{error}\n{advice(files)}") from None
    try:
        channels = Channels(**arrays) if cascade is None else Channels.from_cascade(**arrays)
    except ValueError as error:
        raise ValueError(f"{', '.join(map(str, paths))}: {error}") from None
    warn_of_empty_draws(channels)
    return channels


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
    raise ContentError("bs_irs and irs_ue, or cascade, must state layouts, except for one file from save_channels")


def _read_links(files: Files, texts: dict[str, str | None]) -> dict[str, np.ndarray]:
    layouts = [parse_layout(link, text) for link, text in texts.items() if link != "direct" or text is not None]
    links = [StoredLink(layout, files) for layout in layouts]
    try:
        common_sizes({link.layout.link: tuple(link.sizes.values()) for link in links})
    except ValueError as error:
        hint = f". {FLATTENED}" if any(1 in link.sizes.values() for link in links) else ""  # it leaves an axis at 1
        raise ContentError(f"with {', '.join(map(str, layouts))}: {error}{hint}") from None
    for first, second in itertools.combinations(links, 2):
        if first.overlaps(second):
            raise ContentError(
                f"{first.layout} and {second.layout} overlap, so the same numbers would count in both links. If one "
                'element holds the direct path, see "A cascade that includes the direct path" in docs/recipes.md'
            )
    return {link.layout.link: link.read() for link in links}
