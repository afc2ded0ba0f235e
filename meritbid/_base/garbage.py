"""Python's garbage collector, kept from searching what lasts."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_seldom() -> None:
    """For a process of meritbid's own. Importing the libraries makes a million lasting objects."""
    gc.set_threshold(50_000, 10, 10)
    atexit.register(gc.freeze)


@contextmanager
def lasting_objects_set_aside() -> Iterator[None]:
    """Within the block, only new objects are searched. A program's own `gc.freeze` is respected."""
    if gc.get_freeze_count():
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
