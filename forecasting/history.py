"""A column's recent past, laid out by day and by place on the local dial."""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np
from scipy.ndimage import correlate1d

from forecasting.auctions import AuctionCalendar, AuctionMarket
from markets.clock import DAY, HOUR, QUARTER_HOUR, days_between
from markets.tables.coverage import Need
from markets.tables.data import Source
from markets.tables.schema import Direction
from markets.view import View
from meritbid._base.arrays import Floats


def by_day(
    source: Source,
    table: str,
    column: str,
    first_day: date,
    last_day: date,
    step: timedelta = QUARTER_HOUR,
    direction: Direction | None = None,
) -> Floats:
    """A row for each day and a column for each step of a 24-hour dial, NaN where unknown.

    The hour that autumn repeats is averaged, and the one that spring skips is NaN.
    `row[clock.slots(day, step)]` turns a row back into the steps of any day.
    """
    clock, width = source.clock, DAY // step
    values = source.series(table, column, clock.span(first_day, last_day), step, direction)
    days = days_between(first_day, last_day)
    cell = np.concatenate([i * width + clock.slots(day, step) for i, day in enumerate(days)])
    size = len(days) * width
    total, count = np.bincount(cell, values, size), np.bincount(cell, minlength=size)
    means: Floats = np.divide(total, count, out=np.full(size, np.nan), where=count > 0)
    return means.reshape(-1, width)


class DialHistory:
    """`by_day` for years of a column that comes out a day ahead. An instance serves one data set.

    Each day that has begun is read only once.
    """

    def __init__(
        self, table: str, column: str, step: timedelta, direction: Direction | None = None
    ) -> None:
        self._table, self._column, self._step = table, column, step
        self._direction = direction
        self._first = date.max
        self._rows: Floats = np.empty((0, DAY // step))

    def need(self, days: int) -> Need:
        """Has that many days loaded, of which any may be missing."""
        return Need.history(self._table, self._column, days, 0, self._direction)

    def read(self, view: View, first_day: date, last_day: date) -> Floats:
        begun = min(last_day, view.clock.day_of(view.now))
        if first_day > begun:
            return self._days(view, first_day, last_day)
        if begun < self._first - DAY:  # This view cannot fill the days up to those kept.
            self._first, self._rows = first_day, self._rows[:0]
        before = self._days(view, first_day, self._first - DAY)
        after = self._days(view, self._first + len(self._rows) * DAY, begun)
        if len(before) or len(after):
            self._first = min(self._first, first_day)
            self._rows = np.vstack([before, self._rows, after])
        kept = self._rows[(first_day - self._first).days : (begun - self._first).days + 1]
        return np.vstack([kept, self._days(view, begun + DAY, last_day)])

    def _days(self, view: View, first_day: date, last_day: date) -> Floats:
        if first_day > last_day:
            return self._rows[:0]
        table, column = self._table, self._column
        return by_day(view, table, column, first_day, last_day, self._step, self._direction)


class RecentDays:
    """`by_day` for the last `days` of a column. An instance serves one data set.

    Each day that is wholly public is read only once.
    """

    def __init__(self, table: str, column: str, days: int) -> None:
        self._column, self._days = (table, column), days
        self._first = date.min
        self._settled: Floats = np.empty((0, DAY // QUARTER_HOUR))

    def need(self) -> Need:
        """Any of the days may be missing."""
        return Need.history(*self._column, self._days + 1, 0)

    def settled(self, view: View, day: date) -> Floats:
        """Those of the days before `day` that are wholly public."""
        first, last = day - self._days * DAY, day - DAY
        while last >= first and not is_settled(view, last):
            last -= DAY
        if last < first:
            return self._settled[:0]
        if not self._first <= first <= self._first + len(self._settled) * DAY:
            self._first, self._settled = first, self._settled[:0]
        if (unread := self._first + len(self._settled) * DAY) <= last:
            # Forecasts for today and for tomorrow take turns, so a few older days are kept.
            dropped = max((first - self._first).days - 2, 0)
            read = by_day(view, *self._column, unread, last)
            self._settled = np.vstack([self._settled[dropped:], read])
            self._first += dropped * DAY
        return self._settled[(first - self._first).days : (last - self._first).days + 1].copy()

    def before(self, view: View, day: date) -> Floats:
        """All the days before `day`, as far as the view shows them."""
        rows = self.settled(view, day)
        if not (open_days := self._days - len(rows)):
            return rows
        return np.vstack([rows, by_day(view, *self._column, day - open_days * DAY, day - DAY)])


class ProductHistory:
    """A family of series that have one value for each product of a reserve market.

    `observe(view, day)` gives a row for each series and a column for each of the day's products,
    NaN where the view does not show it. An instance serves one data set.
    """

    def __init__(self, market: AuctionMarket, observe: Callable[[View, date], Floats]) -> None:
        self._market: AuctionMarket = market
        self._observe = observe
        self._settled: dict[date, Floats] = {}

    def observed(self, view: View, day: date) -> Floats:
        """What the view shows of a day. Days that are wholly public are remembered."""
        if not is_settled(view, day):
            return self._observe(view, day)
        if day not in self._settled:
            self._settled[day] = self._observe(view, day)
        return self._settled[day]

    def window(self, view: View, before: date, days: int, like: date) -> Floats:
        """[series, day, product on the dial]: those of the days that had the rules of `like`."""
        calendar = AuctionCalendar(view.rulebook, self._market)
        past = days_between(before - days * DAY, before - DAY)
        past = [day for day in past if calendar.regime(day) == calendar.regime(like)]
        series = len(self.observed(view, before - 2 * DAY))
        window = np.full((series, len(past), DAY // calendar.length(like)), np.nan)
        for row, day in enumerate(past):
            window[:, row, calendar.slots(day)] = self.observed(view, day)
        return window


def is_settled(view: View, day: date) -> bool:
    """Whether all that happened on the day is public."""
    return day < view.clock.day_of(view.now - 2 * HOUR)


def same_time_before(view: View, days: int) -> View:
    """The view at the same local time that many days earlier."""
    local = view.now.astimezone(view.clock.zone)
    return view.earlier(view.clock.at(local.date() - days * DAY, local.time()))


def lagged(values: Floats, rows: int) -> Floats:
    """Each row replaced by the one that many before it (after it, if negative), or by NaN."""
    shifted, kept = np.full_like(values, np.nan), max(len(values) - abs(rows), 0)
    if rows >= 0:
        shifted[len(values) - kept :] = values[:kept]
    else:
        shifted[:kept] = values[len(values) - kept :]
    return shifted


def known_mean(values: Floats, axis: int) -> Floats:
    """The mean of the known values, NaN where there is none; `np.nanmean` without its warning."""
    known = ~np.isnan(values)
    return _ratio(np.where(known, values, 0).sum(axis), known.sum(axis))


def trailing_mean(values: Floats, rows: int, half_life: float = np.inf) -> Floats:
    """For each row, the mean of the known values in that many rows before it.

    A row's weight halves with every `half_life` rows of age.
    """
    known = ~np.isnan(values)
    weights = np.append(0, 0.5 ** (np.arange(rows) / half_life))
    total, count = (
        correlate1d(part, weights[::-1], axis=0, mode="constant", origin=rows // 2)
        for part in (np.where(known, values, 0), known.astype(np.float64))
    )
    return _ratio(total, count)


def _ratio(total: Floats, count: Floats) -> Floats:
    ratio: Floats = np.divide(total, count, out=np.full(np.shape(total), np.nan), where=count > 0)
    return ratio
