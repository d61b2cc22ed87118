"""Notes on an exception that a reader sees, even under Colab's IPython."""

import sys
from functools import partial

__all__: list[str] = []


def show_notes_in_old_ipython(error: BaseException) -> None:
    """Before 8.14, IPython prints no notes. But it lets an exception supply the lines of its own traceback."""
    ipython = sys.modules.get("IPython")
    is_old_shell = ipython and ipython.get_ipython() and ipython.version_info < (8, 14)
    if is_old_shell and hasattr(error, "__notes__"):
        vars(error)["_render_traceback_"] = partial(_traceback_with_notes, error)


def _traceback_with_notes(error: BaseException) -> list[str]:
    formatter = sys.modules["IPython"].get_ipython().InteractiveTB
    return [*formatter.structured_traceback(type(error), error, error.__traceback__), *error.__notes__]
