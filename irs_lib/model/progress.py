"""The library's one progress bar: live in a terminal or a notebook, and a plain line now and then in a log."""

import os
import sys
from typing import Any

from tqdm import tqdm

from irs_lib.model.checks import one_of

__all__: list[str] = []

SECONDS_BETWEEN_LINES = 60.0
LINE_FORMAT = "{desc}{n:,} of {total:,} {unit}s after {elapsed}, about {remaining} to go{postfix}"


def progress_bar(total: int, unit: str, description: str = "", show: bool = True, delay_s: float = 0.0) -> tqdm:
    """A tqdm bar on stderr for `total` things of one `unit`, such as "draw". It stays hidden for `delay_s`."""
    options: dict[str, Any] = {"total": total, "unit": unit, "disable": not show, "miniters": 0, "smoothing": 0}
    if progress_style() == "bar":
        return tqdm(desc=description, mininterval=1, delay=delay_s, **options)
    return tqdm(
        desc=f"{description}: " if description else "",
        file=_WholeLines(),
        bar_format=LINE_FORMAT,
        mininterval=SECONDS_BETWEEN_LINES,
        delay=max(delay_s, SECONDS_BETWEEN_LINES),
        **options,
    )


def progress_style() -> str:
    """Return "bar" if stderr can redraw a line, and "lines" if it is a log.

    A kernel cannot see where its stderr is copied to, so whoever starts one can say so in `IRS_PROGRESS`.
    """
    if chosen := os.environ.get("IRS_PROGRESS"):
        return one_of("value of the environment variable IRS_PROGRESS", chosen, ["bar", "lines"])
    in_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    return "bar" if in_terminal or _in_notebook() else "lines"


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _WholeLines:
    """A stream that gives each state of a bar a line of its own, where tqdm would draw over the last one."""

    def write(self, text: str) -> None:
        line = text.replace("\x1b[A", "").strip()  # tqdm moves the cursor up after it draws a nested bar
        if line:
            print(line, file=sys.stderr, flush=True)
