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


def report(name: str, ratio: float, aim: float, detail: str, *, at_most: bool = False) -> None:
    met = ratio <= aim if at_most else ratio >= aim
    goal = f"{'at most' if at_most else 'at least'} {aim:g}: {'met' if met else 'MISSED'}"
    print(f"{name}: {ratio:.2f} times ({goal}). {detail}", flush=True)
