"""An error in a user's method shows the user's lines, and not ours."""

import traceback
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import TracebackType
from typing import ParamSpec, TypeVar

from irs_lib.methods.user_modules import is_library
from irs_lib.model.notes import show_notes_in_old_ipython

__all__: list[str] = []

NOTE = "This error arose in your own code."
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def showing_users_lines(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Cut our own frames out of the traceback, if the error arose in the user's code or is our refusal of an input."""

    @wraps(function)
    def call(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        try:
            return function(*arguments, **options)
        except Exception as error:
            _cut_our_frames(error)
            show_notes_in_old_ipython(error)
            raise

    return call


def _cut_our_frames(error: Exception) -> None:
    theirs = from_first_users_frame(error)
    is_noted = NOTE in getattr(error, "__notes__", [])
    if theirs and not is_noted:
        error.add_note(NOTE)
    if theirs or is_noted:
        error.__traceback__ = theirs  # a worker's frames come as text, in the error's cause
    elif hasattr(error, "is_refusal") or _was_raised_on_purpose(error):
        vars(error)["is_refusal"] = True  # for our callers, which can no longer see where it arose
        error.__traceback__ = None
        error.__cause__ = None


def _was_raised_on_purpose(error: Exception) -> bool:
    """Such a `ValueError` says all in its message. Any other error may be our bug, so it stays whole."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    is_ours = Path(last.filename).is_relative_to(Path(__file__).parents[1])
    return type(error) is ValueError and is_ours and str(last.line).startswith("raise ")


def from_first_users_frame(error: BaseException) -> TracebackType | None:
    """The part of the traceback that starts in the user's code."""
    entry = error.__traceback__
    while entry and is_library(entry.tb_frame.f_globals.get("__name__", "")):
        entry = entry.tb_next
    return entry
