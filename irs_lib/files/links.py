"""Following a layout to its arrays, and putting their axes in our order. Sizes come first, data last."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from irs_lib.files.formats import Files
from irs_lib.files.layout import PARTS, SPLIT, Layout, Subscripts, likely_cause, spelled
from irs_lib.files.variable import (
    CELL,
    NUMBERS,
    STRUCT,
    STRUCT_ARRAY,
    ContentError,
    TooLargeError,
    Variable,
    blaming,
)
from irs_lib.model.channels import AXES
from irs_lib.model.checks import MAX_ENTRIES

__all__: list[str] = []

MAX_CELLS = 100_000  # each costs a Python object, far more than a number does


class StoredLink:
    """One link in a file. `sizes` maps the letters of its axes to lengths; one that the layout omits is 1."""

    def __init__(self, layout: Layout, files: Files) -> None:
        self.layout = layout
        self.path = _file_holding(layout, files)
        self.sizes: dict[str, int] = {}
        with blaming(self.path):
            self._arrays = dict(self._follow(files[self.path][layout.variable], spelled(layout.variable), layout.steps))
        if self.sizes.get(PARTS, 2) != 2:
            raise self._error(
                f"c holds real and imaginary parts, so its length must be 2, not {self.sizes[PARTS]}. {SPLIT}"
            )
        self.sizes = {axis: self.sizes.get(axis, 1) for axis in AXES[layout.link]}

    def read(self) -> np.ndarray:
        """The link, with the axes of `AXES`."""
        our_axes, letters = PARTS + AXES[self.layout.link], self.layout.letters
        stored_axes = letters + "".join(axis for axis in our_axes if axis not in letters)
        sizes = self.sizes | {PARTS: 1 + (PARTS in letters)}
        with blaming(self.path), np.errstate(invalid="ignore"):  # Channels reports a NaN, with its place
            pieces = [self._picked(array) for array in self._arrays.values()]
            link = pieces[0] if len(pieces) == 1 else np.stack(pieces)
            link = link.reshape([sizes[axis] for axis in stored_axes]).transpose([*map(stored_axes.index, our_axes)])
            if len(link) == 2 and link.dtype.kind == "c":
                raise self._error("c holds real and imaginary parts, but the data is complex already")
            link = link[0] if len(link) == 1 else link[0] + 1j * link[1]
        return link.conj() if self.layout.conjugate else link

    def overlaps(self, other: "StoredLink") -> bool:
        """Whether some stored number would go into both links."""
        for label in self._arrays.keys() & other._arrays.keys():
            pairs = zip(self._long_axes(label), other._long_axes(label), strict=True)
            if all(isinstance(mine, str) or isinstance(theirs, str) or mine == theirs for mine, theirs in pairs):
                return True
        return False

    def _long_axes(self, label: str) -> list[int | str]:
        """The layout's entries for the axes longer than 1, which every layout of that array has, in the same order."""
        shape = fitted(self._arrays[label].shape, len(self.layout.axes)) or ()
        return [axis for axis, size in zip(self.layout.axes, shape, strict=True) if size > 1]

    def _picked(self, array: Variable) -> np.ndarray:
        """The array at the layout's numbers. What is picked is copied, so that the rest can be freed."""
        whole = array.read().reshape(fitted(array.shape, len(self.layout.axes)) or ())
        picked = whole[tuple(slice(None) if isinstance(axis, str) else axis - 1 for axis in self.layout.axes)]
        return picked if picked.size == whole.size else picked.copy()

    def _follow(
        self, variable: Variable, label: str, steps: tuple[str | Subscripts, ...]
    ) -> Iterator[tuple[str, Variable]]:
        """The arrays that `steps` lead to, in the order of the file. However it is reached, each has one label."""
        if not steps:
            self._require(NUMBERS, variable, label)
            self._note_sizes(self.layout.axes, variable, label)
            self._check_limit(max(math.prod(self.sizes.values()), math.prod(variable.shape)), MAX_ENTRIES, "numbers")
            yield label, variable
        elif isinstance(step := steps[0], str):
            self._require(STRUCT, variable, label)
            if step not in variable.fields:
                raise self._error(f"{label} has no field {step!r}")
            yield from self._follow(variable.member(variable.fields.index(step)), f"{label}.{step}", steps[1:])
        else:
            struct = variable
            if is_single := variable.kind == STRUCT and not step.is_cell:  # to MATLAB, a struct array of one
                variable = Variable(STRUCT_ARRAY, (1, 1), member=lambda _: struct)
            self._require(CELL if step.is_cell else STRUCT_ARRAY, variable, label)
            for entry in self._entries(step.indices, variable, label):
                entry_label = f"{label}{{{entry + 1}}}" if step.is_cell else f"{label}({entry + 1})"
                yield from self._follow(variable.member(entry), label if is_single else entry_label, steps[1:])

    def _entries(self, indices: tuple[int | str, ...], variable: Variable, label: str) -> Iterator[int]:
        """The entries that the subscripts pick, counted from 0 and column by column."""
        is_linear = len(indices) == 1 and isinstance(indices[0], int)
        shape = (math.prod(variable.shape),) if is_linear else fitted(variable.shape, len(indices))
        if shape is None:
            raise self._error(f"the subscripts do not fit {label}, a {variable}")
        for index, size in zip(indices, shape, strict=True):
            self._note_size(index, size, variable, label)
        self._check_limit(math.prod(self.sizes.get(axis, 1) for axis in self.layout.outer_axes), MAX_CELLS, "cells")
        picks = [range(self.sizes[index]) if isinstance(index, str) else [index - 1] for index in indices]
        strides = [math.prod(shape[:axis]) for axis in range(len(shape))]
        for place in itertools.product(*picks[::-1]):
            yield sum(index * stride for index, stride in zip(place[::-1], strides, strict=True))

    def _note_sizes(self, axes: tuple[int | str, ...], variable: Variable, label: str) -> None:
        shape = fitted(variable.shape, len(axes))
        if shape is None:
            raise self._error(
                f"{label} has {variable}, but the layout names only the axes [{','.join(map(str, axes))}]. "
                "For a spare axis, write the one index to pick, from 1"
            )
        for axis, size in zip(axes, shape, strict=True):
            self._note_size(axis, size, variable, label)

    def _note_size(self, axis: int | str, size: int, variable: Variable, label: str) -> None:
        if size == 0:
            raise self._error(f"{label} is empty ({variable})")
        if isinstance(axis, int):
            if axis > size:
                raise self._error(f"the subscripts do not fit {label} ({variable}): {axis} is beyond {size}")
        elif self.sizes.setdefault(axis, size) != size:
            raise self._error(f"{label} has {axis.upper()} = {size}, but the entries before it {self.sizes[axis]}")

    def _require(self, kind: str, variable: Variable, label: str) -> None:
        if variable.kind != kind:
            raise self._error(f"expected {kind} at {label}, found {variable.kind}")

    def _check_limit(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            raise TooLargeError(
                f"{self.layout} in {self.path} would hold {count:,} {what}; the limit is {limit:,}. "
                "Save fewer draws in a file."
            )

    def _error(self, problem: str) -> ContentError:
        return ContentError(f"{self.layout} in {self.path}: {problem}")


def fitted(shape: tuple[int, ...], num_axes: int) -> tuple[int, ...] | None:
    """`shape` with exactly `num_axes` axes, or None. As in MATLAB, trailing axes of length 1 come and go."""
    if num_axes == 1 and sum(size != 1 for size in shape) == 1:  # a vector, whether row or column
        return (math.prod(shape),)
    if any(size != 1 for size in shape[num_axes:]):
        return None
    return (shape + (1,) * num_axes)[:num_axes]


def _file_holding(layout: Layout, files: Files) -> Path:
    holders = [path for path, variables in files.items() if layout.variable in variables]
    if not holders:
        hint = likely_cause(layout.link, layout.text) or SPLIT  # as in h{k} for h1 and h2, or G for G_re and G_im
        raise ContentError(f"{layout}: there is no variable {layout.variable!r} (letter case counts). {hint}")
    if len(holders) > 1:
        places = " and ".join(map(str, holders))
        raise ContentError(f"{layout}: {layout.variable!r} is in more than one file, {places}; pass only one of them")
    return holders[0]
