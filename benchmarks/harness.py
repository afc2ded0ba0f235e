"""Timing, a synthetic market to time on, and the line that each benchmark prints."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

from markets.synthetic import write_synthetic_market

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """The result and the processor seconds, on one thread, so that other load counts for little."""
    with threadpool_limits(1):
        start = time.process_time()
        result = work()
        return result, time.process_time() - start


@contextmanager
def synthetic_market(first_day: date, last_day: date) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        write_synthetic_market(Path(folder), first_day, last_day)
        yield Path(folder)


def report(name: str, ratio: float, detail: str) -> None:
    print(f"{name}: {ratio:.2f} times. {detail}", flush=True)
