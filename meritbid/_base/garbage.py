"""Python's garbage collector, kept from searching what lasts."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 50_000  # Between two searches.


def collect_seldom() -> None:
    """For a process of meritbid's own. Importing the libraries makes a million lasting objects."""
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)


@contextmanager
def lasting_objects_set_aside() -> Iterator[None]:
    """Within the block, only new objects are searched, and seldom.

    A program's own `gc.freeze` is respected.
    """
    thresholds, frozen = gc.get_threshold(), gc.get_freeze_count()
    gc.set_threshold(max(thresholds[0], _NEW_OBJECTS))
    if not frozen:
        gc.freeze()
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        if not frozen:
            gc.unfreeze()
