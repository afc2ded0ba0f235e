"""Days and products on an area's local clock. Every instant is UTC, every span `[start, end)`."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from meritbid._base.arrays import Ints
from meritbid._base.errors import InputError

SECOND = timedelta(seconds=1)
MINUTE = timedelta(minutes=1)
QUARTER_HOUR = timedelta(minutes=15)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
STEP_H = QUARTER_HOUR / HOUR
"""The hours of a quarter hour, which is the step of books and results."""

Area = Literal["de", "at", "nl"]
TIME_ZONES = {"de": "Europe/Berlin", "at": "Europe/Vienna", "nl": "Europe/Amsterdam"}


def epoch_s(instant: datetime) -> int:
    """Seconds since 1970, the form in which tables keep time."""
    return int(instant.timestamp())


def instant_of(seconds: int | np.integer) -> datetime:
    """The inverse of `epoch_s`."""
    return datetime.fromtimestamp(int(seconds), UTC)


@dataclass(frozen=True, order=True)
class Span:
    """A stretch of time, such as a day or a product's delivery period."""

    start: datetime
    end: datetime

    @property
    def hours(self) -> float:
        return (self.end - self.start) / HOUR

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end

    def count(self, step: timedelta) -> int:
        """How many steps the span holds."""
        return (self.end - self.start) // step

    def starts_s(self, step: timedelta) -> Ints:
        """The start of each step, in epoch seconds."""
        return np.arange(epoch_s(self.start), epoch_s(self.end), step // SECOND, dtype=np.int64)

    def steps_of(self, inner: "Span", step: timedelta) -> slice:
        """Where `inner` lies in an array that has a value for each step of this span."""
        return slice((inner.start - self.start) // step, (inner.end - self.start) // step)


@dataclass(frozen=True)
class Clock:
    """The local clock of a market area."""

    area: str

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(TIME_ZONES[self.area])

    def at(self, day: date, local: time = time()) -> datetime:
        """The instant at which the local clock shows this day and time."""
        return _instant(self.area, day, local)

    def day_of(self, instant: datetime) -> date:
        return instant.astimezone(self.zone).date()

    def span(self, first_day: date, last_day: date | None = None) -> Span:
        """One local day, or several. A day has 23, 24 or 25 hours."""
        return Span(self.at(first_day), self.at((last_day or first_day) + DAY))

    def days_of(self, span: Span) -> list[date]:
        """The local days that overlap the span."""
        return days_between(self.day_of(span.start), self.day_of(span.end - SECOND))

    def products(self, day: date, length: timedelta) -> list[Span]:
        """The day's products.

        Blocks follow the wall clock, so a clock change shortens or lengthens one of them.
        Hours and quarter hours keep their length and change in number.
        """
        return list(_products(self, day, length))

    def slots(self, day: date, step: timedelta) -> Ints:
        """For each step of the day, its place on the dial: 0 at midnight, repeated in autumn."""
        whole = self.span(day)
        if whole.end - whole.start == DAY:
            return np.arange(whole.count(step))
        local = [instant_of(start).astimezone(self.zone) for start in whole.starts_s(step)]
        return np.array([(t.hour * HOUR + t.minute * MINUTE) // step for t in local])


@lru_cache(maxsize=4096)
def _instant(area: str, day: date, local: time) -> datetime:
    return datetime.combine(day, local, Clock(area).zone).astimezone(UTC)


@lru_cache(maxsize=128)
def _products(clock: Clock, day: date, length: timedelta) -> list[Span]:
    whole = clock.span(day)
    if length <= HOUR:
        starts = [whole.start + i * length for i in range(whole.count(length))]
    else:
        starts = [clock.at(day, time(hour)) for hour in range(0, DAY // HOUR, length // HOUR)]
    return [Span(start, end) for start, end in pairwise([*starts, whole.end])]


def as_day(value: object) -> date:
    """From a date, its ISO text, or a midnight of Python, pandas or numpy on its own clock."""
    given = value
    with suppress(ValueError):
        if isinstance(value, np.datetime64):
            value = value.astype("datetime64[us]").item()
        elif isinstance(value, str):
            value = datetime.fromisoformat(value.strip())
        if isinstance(value, datetime):
            if value.time() == time():
                return value.date()
        elif isinstance(value, date):
            return value
    raise InputError(f"'{given}' is no day. Write it like 2019-05-02, without a time of day.")


def days_between(first_day: date, last_day: date) -> list[date]:
    """Both days and all between them."""
    return list(map(date.fromordinal, range(first_day.toordinal(), last_day.toordinal() + 1)))


def describe_days(days: Iterable[date], max_runs: int = 6) -> str:
    """Days as ranges, such as "2019-01-01 to 2019-01-03, 2019-02-01"."""
    runs: list[list[date]] = []
    for day in sorted(days):
        if runs and day - runs[-1][1] == DAY:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    texts = [f"{first}" if first == last else f"{first} to {last}" for first, last in runs]
    return ", ".join(texts[:max_runs]) + (
        f" and {len(texts) - max_runs} more" if texts[max_runs:] else ""
    )
