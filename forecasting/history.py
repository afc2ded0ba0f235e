"""A column's recent past, laid out by day and by place on the local dial."""

from datetime import date, timedelta

import numpy as np

from markets.arrays import Floats
from markets.clock import DAY, QUARTER_HOUR, days_between
from markets.data import Source


def by_day(
    source: Source,
    table: str,
    column: str,
    first_day: date,
    last_day: date,
    step: timedelta = QUARTER_HOUR,
) -> Floats:
    """A row for each day and a column for each step of a 24-hour dial, NaN where unknown.

    The hour that autumn repeats is averaged, and the one that spring skips is NaN.
    `row[clock.slots(day, step)]` turns a row back into the steps of any day.
    """
    clock, width = source.clock, DAY // step
    values = source.series(table, column, clock.span(first_day, last_day), step)
    days = days_between(first_day, last_day)
    cell = np.concatenate([i * width + clock.slots(day, step) for i, day in enumerate(days)])
    size = len(days) * width
    total, count = np.bincount(cell, values, size), np.bincount(cell, minlength=size)
    means: Floats = np.divide(total, count, out=np.full(size, np.nan), where=count > 0)
    return means.reshape(-1, width)
