"""What the forecast commands share: days spread over processes, and the files of a study."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from datetime import date
from math import ceil, isnan
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import xarray as xr

from bidding.optimisation.backends import one_thread
from experiments.progress import track
from experiments.report.images import write_images
from experiments.report.page import Page, write_page
from experiments.results.files import RESULTS_FILE, write_csv, write_json, write_netcdf
from experiments.results.provenance import data_label
from experiments.results.summary import assumptions
from experiments.workers import Workers
from meritbid._base.errors import WorkerKilledError

# Each piece repeats the forecasts of the months before it, to learn their errors.
_MIN_DAYS, _MAX_DAYS = 60, 210

T = TypeVar("T")
Walker = Callable[[Sequence[date]], Iterator[T]]


def walk_forward(walker: Walker[T], days: Sequence[date], jobs: int, description: str) -> list[T]:
    """What `walker` yields for each day, which must not depend on the days before it."""
    with one_thread():
        return list(track(_results(walker, days, jobs), description, len(days)))


def _results(walker: Walker[T], days: Sequence[date], jobs: int) -> Iterator[T]:
    rounds = ceil(len(days) / jobs / _MAX_DAYS)
    size = max(ceil(len(days) / jobs / rounds), _MIN_DAYS)
    pieces = [days[i : i + size] for i in range(0, len(days), size)]
    if jobs == 1 or len(pieces) == 1:
        yield from walker(days)
        return
    with Workers(min(jobs, len(pieces)), __name__) as workers:
        for task in [workers.submit(_piece, walker, piece) for piece in pieces]:
            try:
                yield from task.result()
            except BrokenExecutor:
                raise WorkerKilledError(
                    "A worker was killed, perhaps for lack of memory. Run the command again, with "
                    "fewer --jobs if need be."
                ) from None


def _piece(walker: Walker[T], days: Sequence[date]) -> list[T]:
    with one_thread():
        return list(walker(days))


def write_study(
    out: Path,
    results: xr.Dataset,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    page: Page,
) -> None:
    """`results.nc`, `summary.json`, a CSV file for each table, the report and its figures."""
    label = data_label(results)
    write_netcdf(out / RESULTS_FILE, results)
    for name, table in tables.items():
        write_csv(out / f"{name}.csv", table.round(6), label)
    write_json(out / "summary.json", _plain(summary) | assumptions(results))
    write_page(page, results, out)
    write_images(page.charts, out / "figures", label)


def _plain(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, float):
        return None if isnan(value) else float(f"{value:.6g}")
    return value
