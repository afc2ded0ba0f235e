"""The workers of a Dask cluster. Each is sent the data that its tasks share only once."""

import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from meritbid._base.errors import InputError

T = TypeVar("T")

_CONNECT_S = 10


@contextmanager
def on_cluster(
    address: str, task: Callable[..., T], calls: Sequence[tuple[Any, ...]]
) -> Iterator[Iterator[T]]:
    """The results of `task(*call)`, as they come. Calls share the data in their first place.

    The size of a cluster changes while it works, so all calls are queued at once. One whose
    workers keep dying raises `BrokenExecutor`.
    """
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install meritbid with the extra "cluster".'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address}. Start one with `dask "
            "scheduler`, and give its address, like tcp://host:8786."
        ) from None

    def results() -> Iterator[T]:
        for future in as_completed(_queued(client, task, calls), loop=client.loop):
            try:
                yield future.result()
            except KilledWorker:
                raise BrokenExecutor from None
            future.release()

    with client:
        yield results()


def _queued(client: Any, task: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
    # The data is a task's result, and not scattered, so that it outlives the worker that has it.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        data = {
            identity: client.submit(_same, own, key=f"data-{uuid.uuid4().hex}")
            for identity, own in {id(call[0]): call[0] for call in calls}.items()
        }
        columns = zip(*((data[id(own)], *rest) for own, *rest in calls), strict=True)
        return list(client.map(task, *columns, key="case", pure=False))


def _same(value: T) -> T:
    return value
