"""Warnings about input that is valid but probably not what the user meant."""

import inspect
import warnings

__all__ = ["AssumedNoiseWarning", "EmptyDrawsWarning"]


class AssumedNoiseWarning(UserWarning):
    """Neither the call nor the channels state the noise power, so the paper's is used."""


class EmptyDrawsWarning(UserWarning):
    """Some draws hold nothing but zeros, so they pull every mean rate down."""


def warn_caller(message: str, category: type[Warning]) -> None:
    """Warn, and point at the line from which the library was called, however deep inside it we are."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "irs_lib":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
