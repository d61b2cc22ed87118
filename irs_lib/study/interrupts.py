"""Ctrl-C stops a sweep, even if a method catches it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

__all__: list[str] = []


@contextmanager
def never_swallowing_ctrl_c() -> Iterator[None]:
    """Raise `KeyboardInterrupt` at the end of the block if it was raised inside, and caught there.

    A method with a bare `except:` takes Ctrl-C for a failed step, and goes on. Its wrong result must not be kept.
    """
    usual_handler = signal.getsignal(signal.SIGINT)
    # Python handles signals in its main thread alone, and a background job ignores this one.
    if threading.current_thread() is not threading.main_thread() or not callable(usual_handler):
        yield
        return

    interrupted = False

    def remember(number: int, frame: FrameType | None) -> None:
        nonlocal interrupted
        try:
            usual_handler(number, frame)
        except KeyboardInterrupt:
            interrupted = True
            raise

    signal.signal(signal.SIGINT, remember)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual_handler)
    if interrupted:
        raise KeyboardInterrupt
