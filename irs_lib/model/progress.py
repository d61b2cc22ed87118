"""How a run is going: a live bar in a terminal or a notebook, and a plain line now and then in a log.

That depends on the clock and on what a checkpoint held, so none of it stays among a notebook's outputs.
"""

import multiprocessing
import os
import sys
from typing import Any

from tqdm import tqdm

from irs_lib.model.checks import one_of

__all__: list[str] = []

SECONDS_BETWEEN_LINES = 60.0
LINE_FORMAT = "{desc}{n:,} of {total:,} {unit}s after {elapsed}, about {remaining} to go{postfix}"


def progress_bar(total: int, unit: str, description: str = "", show: bool = True, delay_s: float = 0.0) -> tqdm:
    """A tqdm bar for `total` things of one `unit`, such as "draw". It stays hidden for `delay_s`."""
    show = show and not multiprocessing.parent_process()  # a worker's lines would end up among a notebook's outputs
    options: dict[str, Any] = {"total": total, "unit": unit, "disable": not show, "miniters": 0, "smoothing": 0}
    if progress_style() == "bar":
        return tqdm(desc=description, file=_stream(), mininterval=1, delay=delay_s, **options)
    return tqdm(
        desc=f"{description}: " if description else "",
        file=_WholeLines(),
        bar_format=LINE_FORMAT,
        mininterval=SECONDS_BETWEEN_LINES,
        delay=max(delay_s, SECONDS_BETWEEN_LINES),
        **options,
    )


def report(line: str, until_next_cell: bool = False) -> None:
    """Say something about the course of a run. A notebook shows it until this cell ends, or until the next begins."""
    tqdm.write(line, _stream(until_next_cell))  # which keeps clear of a live bar


def progress_style() -> str:
    """Return "bar" if stderr can redraw a line, and "lines" if it is a log.

    Whoever starts a kernel that has no screen can set `IRS_PROGRESS`. Progress then goes to their own stderr.
    """
    if chosen := os.environ.get("IRS_PROGRESS"):
        return one_of("value of the environment variable IRS_PROGRESS", chosen, ["bar", "lines"])
    in_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    return "bar" if in_terminal or _in_notebook() else "lines"


def _stream(until_next_cell: bool = False) -> Any:
    if not _in_notebook():
        return sys.stderr
    if not os.environ.get("IRS_PROGRESS"):
        return _PassingDisplay("pre_execute" if until_next_cell else "post_execute")
    try:
        return open(sys.stderr.fileno(), "w", buffering=1, closefd=False)  # the stderr that the kernel started with
    except OSError:  # the kernel has not diverted it
        return sys.__stderr__


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _bare(text: str) -> str:
    return text.replace("\x1b[A", "").strip()  # tqdm moves the cursor up after it draws a nested bar


class _WholeLines:
    """A stream that gives each state of a bar a line of its own, where tqdm would draw over the last one."""

    def write(self, text: str) -> None:
        if line := _bare(text):
            print(line, file=_stream(), flush=True)


class _PassingDisplay:
    """A stream whose latest line a notebook shows until IPython's `event`.

    nbval compares a display as it began with the saved one as it ended, so this one begins and ends empty.
    """

    encoding = "utf-8"  # so that tqdm draws a solid bar

    def __init__(self, event: str) -> None:
        self.event = event
        self.events = sys.modules["IPython"].get_ipython().events
        self.handle: Any = None

    def write(self, text: str) -> None:
        if line := _bare(text):
            if not self.handle:
                self.handle = sys.modules["IPython"].display.display(display_id=True)
                self.events.register(self.event, self.empty)
            self.handle.update({"text/plain": line}, raw=True)

    def flush(self) -> None:
        """Nothing waits to be written."""

    def empty(self) -> None:
        self.events.unregister(self.event, self.empty)
        self.handle.update({}, raw=True)
