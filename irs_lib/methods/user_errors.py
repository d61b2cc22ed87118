"""An error in a user's method shows the user's lines, and not ours."""

import traceback
from collections.abc import Callable
from functools import wraps
from types import TracebackType
from typing import ParamSpec, TypeVar

from irs_lib.methods.user_modules import is_library

__all__: list[str] = []

NOTE = "This error arose in your own code."
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def showing_users_lines(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """If an error arises in the user's code below `function`, cut our own frames out of its traceback."""

    @wraps(function)
    def call(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        try:
            return function(*arguments, **options)
        except Exception as error:
            theirs = _from_first_users_frame(error)
            is_noted = NOTE in getattr(error, "__notes__", [])  # a worker's frames come as text, in the error's cause
            if theirs and not is_noted:
                error.add_note(NOTE)
            if theirs or is_noted:
                error.__traceback__ = theirs
            raise

    return call


def users_lines(error: BaseException) -> str:
    """The traceback as text, from the user's first line on; "" if it holds none."""
    return "".join(traceback.format_tb(_from_first_users_frame(error)))


def _from_first_users_frame(error: BaseException) -> TracebackType | None:
    entry = error.__traceback__
    while entry and is_library(entry.tb_frame.f_globals.get("__name__", "")):
        entry = entry.tb_next
    return entry
