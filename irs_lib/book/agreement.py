"""A check that shows the reader what it compared."""

import inspect
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

__all__ = ["compare", "edited"]

PAPER_FILE = Path(__file__).parents[1] / "paper.py"
SIGNIFICANT_DIGITS = 4
REAL_VALUES_SHOWN = 4
COMPLEX_VALUES_SHOWN = 1


def compare(what: str, tolerance: float = 1e-9, **sides: ArrayLike) -> None:
    """Say in one line that two named arrays agree, as in ``compare("SINR", ours=..., library=...)``.

    Raises `AssertionError` if their shapes differ, if a value is not finite, or if two values differ by more than
    `tolerance` times the largest value of the second array.
    """
    if len(sides) != 2:
        raise TypeError(f"compare takes two named arrays, as in ours=..., library=...; got {list(sides)}")
    arrays = {name: np.asarray(side) for name, side in sides.items()}
    first, second = arrays.values()
    if first.shape != second.shape:
        raise AssertionError(f"{what}: shapes {first.shape} and {second.shape} differ")
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise AssertionError(f"{what}: {name} holds a value that is not finite")

    largest = float(np.abs(second).max())
    scale = largest if largest > 0 else 1.0
    difference = np.abs(first.astype(complex) - second).max()
    if difference > tolerance * scale:
        raise AssertionError(
            f"{what}: {' and '.join(arrays)} differ by up to {difference:.3g}, and may differ by only "
            f"{tolerance * scale:.3g}"
        )

    closeness = "exactly" if np.issubdtype(second.dtype, np.integer) else f"to {tolerance:g}"
    count = COMPLEX_VALUES_SHOWN if np.iscomplexobj(second) else REAL_VALUES_SHOWN
    shown = _rounded_texts(second.ravel()[:count], scale)
    if second.size > 1 and np.allclose(second, second.flat[0], rtol=0, atol=10**-SIGNIFICANT_DIGITS * scale):
        shown = [f"{shown[0]} in all {second.size} values"]
    elif second.size > count:
        shown.append(f"… ({second.size} values)")
    names = " and ".join(arrays).replace("_", " ")
    print(f"{what}: {names} agree {closeness}, at {', '.join(shown)}")


def edited(*functions: Callable) -> str:
    """An excuse for `Run.compare` that names those of a notebook's `functions` that differ from `paper.py`, if any."""
    shipped = PAPER_FILE.read_text(encoding="utf-8")
    names = [function.__name__ for function in functions if inspect.getsource(function) not in shipped]
    return f"You have edited {' and '.join(names)}." if names else ""


def _rounded_texts(values: np.ndarray, scale: float) -> list[str]:
    """The values, rounded at the last significant digit of `scale`, so that no machine's rounding error shows."""
    exponent = math.floor(math.log10(1.001 * scale))  # the factor makes a scale of 0.99999 count as 1
    rounded = np.round(values, SIGNIFICANT_DIGITS - 1 - exponent)
    return [f"{value + 0:g}" for value in rounded]  # adding zero turns -0 into 0
