"""Python's garbage collector, in the processes that are meritbid's own."""

import atexit
import gc


def collect_seldom() -> None:
    """The libraries make a million lasting objects. Searching them takes a third of a short run."""
    gc.set_threshold(50_000, 10, 10)
    atexit.register(gc.freeze)
