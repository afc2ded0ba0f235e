"""What the forecast commands share: days spread over processes, and the files of a study."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from math import ceil, isnan
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import xarray as xr
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from experiments.progress import track
from experiments.report.images import write_images
from experiments.report.page import Page, write_page
from experiments.results.files import RESULTS_FILE, write_csv, write_json, write_netcdf
from experiments.results.provenance import data_label
from experiments.results.summary import assumptions

# Each piece repeats the forecasts of the months before it, to learn their errors.
_MIN_DAYS, _MAX_DAYS = 60, 210

T = TypeVar("T")
Walker = Callable[[Sequence[date]], Iterator[T]]


def walk_forward(walker: Walker[T], days: Sequence[date], jobs: int, description: str) -> list[T]:
    """What `walker` yields for each day, which must not depend on the days before it."""
    with threadpool_limits(1):
        return list(track(_results(walker, days, jobs), description, len(days)))


def _results(walker: Walker[T], days: Sequence[date], jobs: int) -> Iterator[T]:
    rounds = ceil(len(days) / jobs / _MAX_DAYS)
    size = max(ceil(len(days) / jobs / rounds), _MIN_DAYS)
    pieces = [days[i : i + size] for i in range(0, len(days), size)]
    if jobs == 1 or len(pieces) == 1:
        yield from walker(days)
        return
    parallel = Parallel(min(jobs, len(pieces)), return_as="generator", max_nbytes=None)
    for piece in parallel(delayed(_piece)(walker, piece) for piece in pieces):
        yield from piece


def _piece(walker: Walker[T], days: Sequence[date]) -> list[T]:
    with threadpool_limits(1):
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
