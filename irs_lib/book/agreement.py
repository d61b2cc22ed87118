"""A check that shows the reader what it compared."""

import math

import numpy as np
from numpy.typing import ArrayLike


def compare(what: str, tolerance: float = 1e-9, **sides: ArrayLike) -> None:
    """Print the first values of two named arrays, as in ``compare("SINR", ours=..., library=...)``.

    Raises `AssertionError` if any two differ by more than `tolerance` times the largest value.
    """
    first, second = arrays = [np.asarray(each) for each in sides.values()]
    scale = float(np.abs(second).max()) or 1.0
    np.testing.assert_allclose(first, second, 0, tolerance * scale, equal_nan=False, err_msg=what)
    if first.shape != second.shape:
        raise AssertionError(f"{what}: shapes {first.shape} and {second.shape} differ")

    # Rounded against the largest value, so that rounding error, which differs between machines, never shows.
    decimals, shown = 3 - math.floor(math.log10(scale * 1.001)), 3 if np.iscomplexobj(second) else 6
    cells = [[f"{value:g}" for value in np.round(each.ravel()[:shown], decimals) + 0] for each in arrays]
    width = max(len(cell) for row in cells for cell in row)
    amount = "the values agree" if first.size == 1 else f"all {first.size} values agree"
    print(f"{what}: {amount}" + (" exactly" if second.dtype.kind in "iu" else f" to {tolerance:g}"))
    for name, row in zip(sides, cells, strict=True):
        values = "  ".join(cell.rjust(width) for cell in row) + "  …" * (first.size > shown)
        print(f"  {name.replace('_', ' '):{max(map(len, sides))}}  {values}")
