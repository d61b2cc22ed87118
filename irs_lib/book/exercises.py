"""Trying out a function that a reader wrote for an exercise."""

import traceback
from collections.abc import Callable
from copy import deepcopy

import numpy as np

__all__ = ["passes"]

Fault = Callable[..., str | None]


def passes(function: Callable, cases: dict[str, tuple], fault: Fault) -> bool:
    """Say in one line what `function` still gets wrong, or that it is right. A wrong function raises no error here.

    Args:
        function: the reader's, which should return an array.
        cases: its arguments, under words that describe them, such as "one user".
        fault: takes that array and then the arguments. Returns words such as "uses too much power", or None.
    """
    for description, arguments in cases.items():
        if words := _fault_on(function, arguments, fault):
            print(f"Not yet: for {description}, {function.__name__} {words}.")
            return False
    print(f"Right: {function.__name__} passes all {len(cases)} cases.")
    return True


def _fault_on(function: Callable, arguments: tuple, fault: Fault) -> str | None:
    try:
        result = function(*deepcopy(arguments))  # it may change its arguments in place
        array = np.asarray(result)
    except Exception as error:
        return f"raises {type(error).__name__}{_readers_line(error)}: {error}"
    if result is None or result is ...:
        return "returns nothing"
    if not np.issubdtype(array.dtype, np.number):
        return "does not return an array of numbers"
    if not np.isfinite(array).all():
        return "returns a value that is not finite"
    return fault(array, *arguments)


def _readers_line(error: Exception) -> str:
    """Words for the last line that ran in the reader's cell, even if the error arose deeper, as in NumPy."""
    _ours, *frames = traceback.extract_tb(error.__traceback__)
    if not frames:  # the function never ran, or it returned something that is no array
        return ""
    *_, last = (frame for frame in frames if frame.filename == frames[0].filename)
    return f" in line {last.lineno}, `{last.line}`"
