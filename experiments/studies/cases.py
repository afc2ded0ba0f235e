"""Running many scenarios on this machine or on a cluster, so that the work can be resumed."""

import tempfile
from collections.abc import Hashable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Generic, TypeVar

import xarray as xr
from joblib import Parallel, delayed, parallel_config

from experiments.backtest import backtest
from experiments.inputs.loading import Inputs, Loader
from experiments.progress import showing_progress, track
from experiments.scenario.schema import Scenario
from experiments.studies.store import CaseStore, case_key, code_digest
from meritbid._base.errors import InputError

K = TypeVar("K", bound=Hashable)

_CONNECT_S = 10


class Cases(Generic[K]):
    """Checks all cases when it is made, runs those that are not stored yet, and hands them out."""

    def __init__(self, scenarios: Mapping[K, Scenario], data: Path | str | None) -> None:
        self.failures: dict[K, tuple[str, ...]] = {}
        self._scenarios = scenarios
        self._keys: dict[K, str] = {}
        self._inputs: dict[str, Inputs] = {}
        loader = Loader(data)
        for case, scenario in scenarios.items():
            try:
                inputs = loader.inputs(scenario)
            except InputError as error:
                self.failures[case] = error.problems
            else:
                self._keys[case] = case_key(inputs)
                self._inputs.setdefault(self._keys[case], inputs)

    @property
    def problems(self) -> list[str]:
        """Each reason for a failure, once."""
        return list(dict.fromkeys(p for problems in self.failures.values() for p in problems))

    @contextmanager
    def finished(
        self, out: Path | None, jobs: int, scheduler: str | None = None
    ) -> Iterator[Iterator[tuple[K, xr.Dataset]]]:
        """Run the cases, storing each in `out/cases`. Yields those that worked, one at a time."""
        with ExitStack() as stack:
            folder = out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
            store = CaseStore(folder / "cases")
            self._run(store, jobs, scheduler)
            done = sorted(
                (c for c in self._keys if c not in self.failures), key=self._keys.__getitem__
            )
            yield ((case, store.get(self._keys[case], self._scenarios[case])) for case in done)

    def _run(self, store: CaseStore, jobs: int, scheduler: str | None) -> None:
        todo = {key: inputs for key, inputs in self._inputs.items() if not store.has(key)}
        if not todo:
            return
        if any("__main__" in inputs.scenario.plug_in_modules for inputs in todo.values()):
            jobs = 1  # A worker cannot import a class from a notebook or a script.
        spare = jobs if len(todo) == 1 and not scheduler else 1
        tasks = (delayed(_attempt)(key, case, code_digest(), spare) for key, case in todo.items())
        with _workers(min(jobs, len(todo)), scheduler) as parallel:
            for key, outcome in track(parallel(tasks), "Cases", len(todo)):
                if isinstance(outcome, xr.Dataset):
                    store.put(key, outcome)
                else:
                    self.failures |= {c: outcome for c, own in self._keys.items() if own == key}


def _attempt(
    key: str, inputs: Inputs, code: str, jobs: int
) -> tuple[str, xr.Dataset | tuple[str, ...]]:
    """The results, or what went wrong."""
    if code != code_digest():
        return key, ("A worker has other versions of meritbid or its libraries. Install the same.",)
    try:
        with showing_progress(False):
            return key, backtest(inputs, jobs)
    except InputError as error:
        return key, error.problems
    except Exception as error:  # Whatever it is, it must not cost the other cases.
        return key, (f"{type(error).__name__}: {error}",)


@contextmanager
def _workers(jobs: int, scheduler: str | None) -> Iterator[Parallel]:
    options = {"return_as": "generator_unordered", "batch_size": 1}
    deaths: tuple[type[BaseException], ...] = (BrokenExecutor,)
    with ExitStack() as stack:
        if scheduler:
            deaths += _join_cluster(scheduler, stack)
            # The size of a cluster changes while it works, so all cases are queued at once.
            parallel = Parallel(-1, pre_dispatch="all", **options)
        else:
            parallel = Parallel(jobs, max_nbytes=None, **options)
        try:
            yield parallel
        except deaths:
            raise InputError(
                "A worker was killed, perhaps for lack of memory. Finished cases are stored: run "
                "the same command again to resume, with fewer --jobs if need be."
            ) from None


def _join_cluster(address: str, stack: ExitStack) -> tuple[type[BaseException], ...]:
    """Make joblib use the cluster. Returns the errors by which it tells of lost workers."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install meritbid with the extra "cluster".'
        ) from None
    try:
        client = stack.enter_context(Client(address, timeout=_CONNECT_S))
    except (OSError, ValueError):
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address}. Start one with `dask "
            "scheduler`, and give its address, like tcp://host:8786."
        ) from None
    stack.enter_context(parallel_config("dask", client=client, wait_for_workers_timeout=24 * 3600))
    return (KilledWorker,)
