"""Reading a file in the layout of the day-ahead benchmark of Lago et al. 2021."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from forecasting.day_ahead.panel import HOURS, DayPanel
from markets.clock import describe_days
from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError

_TIME, _PRICE, _PUBLISHED = "local_time", "price_eur_mwh", "published_"


@dataclass(frozen=True)
class BenchmarkFile:
    panel: DayPanel
    """Its country is still open."""
    drivers: list[str]
    """The columns that are taken to be known a day ahead."""
    published: dict[str, Floats]
    """Other people's forecasts as [day, hour]. They are scored, and never learned from."""


def read_benchmark(path: Path) -> BenchmarkFile:
    frame = _frame(path)
    if missing := [name for name in (_TIME, _PRICE) if name not in frame]:
        found = ", ".join(map(str, frame.columns))
        raise InputError(f"{path}: has no column {' or '.join(missing)}, only {found}. Add it.")
    frame = frame.set_index(_times(path, frame.pop(_TIME))).sort_index()
    values = {str(name): _numbers(path, frame[name]).reshape(-1, HOURS) for name in frame}
    prices = values.pop(_PRICE)
    published = {name: values.pop(name) for name in list(values) if name.startswith(_PUBLISHED)}
    names = sorted(values)
    drivers = np.stack([prices, *(values[name] for name in names)], axis=-1)[:, :, 1:]
    return BenchmarkFile(DayPanel("", frame.index[-1].date(), prices, drivers), names, published)


def _frame(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    try:
        table = pq.read_table(path)
    except (pa.ArrowException, OSError):
        raise InputError(f"{path}: is not a readable Parquet file. Save it as one.") from None
    frame = table.to_pandas(ignore_metadata=True).rename(columns=lambda name: name.strip().lower())
    if frame.columns.has_duplicates:
        raise InputError(f"{path}: has two columns of the same name. Rename or remove one.")
    # pandas keeps a nameless index as such a column.
    return frame.loc[:, ~frame.columns.str.startswith(("__index_level_", "unnamed:"))]


def _times(path: Path, column: pd.Series) -> pd.DatetimeIndex:
    try:
        times = pd.DatetimeIndex(pd.to_datetime(column, format="ISO8601")).tz_localize(None)
    except (ValueError, TypeError):
        times = pd.DatetimeIndex([])
    if times.empty or times.hasnans:
        raise InputError(f"{path}: {_TIME} needs a time in each row, like 2016-01-04 00:00.")
    day = pd.Series(times.date)
    hours = pd.Series(times.where(times == times.floor("h"))).groupby(day).agg(["nunique", "size"])
    whole = set(hours.index[(hours == HOURS).all(axis=1)])
    if faulty := set(pd.date_range(day.min(), day.max()).date) - whole:
        raise InputError(
            f"{path}: does not have one row for each of the 24 hours on {describe_days(faulty)}. "
            "Fill the hour that spring skips, average the one that autumn repeats, and leave "
            "unknown values empty."
        )
    return times


def _numbers(path: Path, column: pd.Series) -> Floats:
    numbers = pd.to_numeric(column.astype(object), errors="coerce").astype(np.float64)
    if (faulty := ~np.isfinite(numbers) & column.notna()).any():
        raise InputError(
            f"{path}: {column.name} is {column[faulty].iloc[0]!s:.40} at {faulty.idxmax()}, which "
            "is no number. Correct it, or remove the column."
        )
    return np.asarray(numbers, np.float64)
