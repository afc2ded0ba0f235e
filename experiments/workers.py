"""Processes on this machine. Each is sent the data that its tasks share only once."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from meritbid._base.errors import InputError
from meritbid._base.garbage import collect_seldom

T = TypeVar("T")

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}

_NOTHING = object()

_held: list[Any] = []
"""In a worker: what its latest task was sent."""


def worker_count(jobs: int | None) -> int:
    """By default, one for each core."""
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs: must be at least 1, not {jobs}.")
    return min(jobs or cpu_count(), 4 * cpu_count())


class Workers:
    """A task waits here until a worker has started and is free, and can be cancelled until then.

    Leaving the `with` block stops them all at once. A task whose worker died raises
    `BrokenExecutor`. If this process is killed, they end too.
    """

    def __init__(self, count: int, module: str) -> None:
        """A worker has started once it has imported this module."""
        self._workers = [_Worker(module) for _ in range(count)]
        self._unclaimed, self._own = SimpleQueue[_Worker](), threading.local()
        for worker in self._workers:
            self._unclaimed.put(worker)
        self._threads = ThreadPoolExecutor(count, initializer=self._claim)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.stop()
        self._threads.shutdown()

    def submit(self, task: Callable[..., T], shared: object, *arguments: object) -> Future[T]:
        """`task(shared, *arguments)`. A worker keeps its copy while `shared` is the same."""
        return self._threads.submit(lambda: self._own.worker.call(task, shared, arguments))

    def _claim(self) -> None:
        self._own.worker = worker = self._unclaimed.get()
        with suppress(Exception):  # Its first task will tell.
            worker.started.result()


class _Worker:
    def __init__(self, module: str) -> None:
        self._lifeline = multiprocessing.Pipe(duplex=False)
        self._process = ProcessPoolExecutor(
            1, initializer=_set_up, initargs=self._lifeline[:1], env=_ONE_THREAD
        )
        self._sent, self._handing_over = _NOTHING, threading.Lock()
        with _interrupts_held():
            self.started = self._submit(_import, module)

    def call(self, task: Callable[..., Any], shared: object, arguments: tuple[object, ...]) -> Any:
        if shared is self._sent:
            with suppress(_NotHeldError):  # joblib replaces a process whose memory has grown.
                return self._submit(_run, task, [], arguments).result()
        self._sent = _NOTHING  # After a fault, it is open what the worker holds.
        result = self._submit(_run, task, [shared], arguments).result()
        self._sent = shared
        return result

    def _submit(self, *call: Any) -> Any:
        """joblib prints a traceback if it is stopped before it has taken a task up."""
        with self._handing_over:
            future = self._process.submit(*call)
            while not (future.running() or future.done()):
                time.sleep(0.001)
        return future

    def stop(self) -> None:
        with self._handing_over:
            self._process.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()


class _NotHeldError(Exception):
    pass


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that starts now inherits that, so that Ctrl-C cannot break into its imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Its own start would lift the hold.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _end_with_parent(lifeline: Connection) -> None:
    """Nothing is ever sent. The system closes the other end when its process is gone."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


def _set_up(lifeline: Connection) -> None:
    threading.Thread(target=_end_with_parent, args=[lifeline], daemon=True).start()
    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the process that will stop it.
    if sys.platform != "win32":
        # Pyomo makes a lock at its import. Only this kind leaves no name behind after a kill.
        multiprocessing.set_start_method("fork", force=True)


def _import(module: str) -> None:
    import_module(module)


def _run(task: Callable[..., T], sent: list[Any], arguments: tuple[object, ...]) -> T:
    _held[:] = sent or _held
    if not _held:
        raise _NotHeldError
    return task(_held[0], *arguments)
