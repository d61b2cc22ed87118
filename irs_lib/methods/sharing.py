"""Work that several solves have in common, such as one low-power solve behind every high power of a sweep."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

__all__: list[str] = []

Result = TypeVar("Result")
_kept: ContextVar[dict[Hashable, Any] | None] = ContextVar("kept", default=None)


@contextmanager
def sharing_work() -> Iterator[None]:
    """Inside this block `once` remembers. Outside it nothing is kept, so a timed solve always pays in full."""
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def once(key: Hashable, compute: Callable[[], Result]) -> Result:
    """`compute()`, or what it gave for this `key` earlier in the block. The key must determine the result."""
    kept = _kept.get()
    if kept is None:
        return compute()
    if key not in kept:
        kept[key] = compute()
    return kept[key]
