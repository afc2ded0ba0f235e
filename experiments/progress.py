"""Progress bars on standard error. The command line shows them; a library call is silent."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from rich.console import Console
from rich.progress import track as rich_track

T = TypeVar("T")

_shown: ContextVar[bool] = ContextVar("progress_shown", default=False)


@contextmanager
def showing_progress(shown: bool = True) -> Iterator[None]:
    token = _shown.set(shown)
    try:
        yield
    finally:
        _shown.reset(token)


def track(items: Iterable[T], description: str, total: int) -> Iterable[T]:
    """The items, with a bar that follows them."""
    if not _shown.get():
        return items
    return rich_track(items, description, total=total, console=Console(stderr=True))
