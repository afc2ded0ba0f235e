"""Python's garbage collector, kept from searching what lasts."""

import atexit
import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 50_000  # Between two searches.
_LIBRARIES_OBJECTS = 1_000_000
_FULL_SEARCH_S = 30

_searched_at_s = time.monotonic()


def collect_seldom() -> None:
    """For a process of meritbid's own. Its first search waits until the libraries are imported."""
    gc.set_threshold(_LIBRARIES_OBJECTS)
    gc.callbacks.append(_after_imports)
    atexit.register(gc.freeze)


def _after_imports(phase: str, facts: object) -> None:
    gc.set_threshold(_NEW_OBJECTS)


@contextmanager
def lasting_objects_set_aside() -> Iterator[None]:
    """Within the block, only new objects are searched, and seldom.

    A program's own `gc.freeze` is respected.
    """
    global _searched_at_s
    # One block after the other, as in a study, would else set their garbage aside for good.
    if gc.isenabled() and time.monotonic() > _searched_at_s + _FULL_SEARCH_S:
        gc.collect()
        _searched_at_s = time.monotonic()
    thresholds, frozen = gc.get_threshold(), gc.get_freeze_count()
    gc.set_threshold(thresholds[0] and max(thresholds[0], _NEW_OBJECTS))
    if not frozen:
        gc.freeze()
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        if not frozen:
            gc.unfreeze()
