"""What the calendar says about a day."""

from collections.abc import Sequence
from datetime import date
from functools import cache

import holidays
import numpy as np

from markets.clock import DAY
from meritbid._base.arrays import Floats

MONDAY, FRIDAY, SATURDAY, SUNDAY = 0, 4, 5, 6
WEEK = 7
_YEAR_DAYS = 365.25


@cache
def _holidays(country: str, year: int) -> frozenset[date]:
    eves = {date(year, 12, 24), date(year, 12, 31)}
    return frozenset(holidays.country_holidays(country.upper(), years=year)) | eves


def is_holiday(country: str, day: date) -> bool:
    """A national holiday, Christmas Eve or New Year's Eve."""
    return day in _holidays(country, day.year)


def is_bridge(country: str, day: date) -> bool:
    """A Monday before a holiday or a Friday after one."""
    step = {MONDAY: DAY, FRIDAY: -DAY}.get(day.weekday())
    return step is not None and is_holiday(country, day + step)


def calendar_features(country: str, days: Sequence[date]) -> Floats:
    """A row for each day: weekday, holidays on it and on the days of its lags, and season."""
    return np.array([_features(country, day) for day in days])


@cache
def _features(country: str, day: date) -> tuple[float, ...]:
    weekday, angle = day.weekday(), 2 * np.pi * day.timetuple().tm_yday / _YEAR_DAYS
    return (
        *(weekday == i for i in range(WEEK)),
        is_holiday(country, day) and weekday < SATURDAY,
        is_holiday(country, day) and weekday == SATURDAY,
        is_holiday(country, day - DAY) and weekday != MONDAY,
        is_holiday(country, day - WEEK * DAY) and weekday < SATURDAY,
        is_bridge(country, day),
        not (1, 2) < (day.month, day.day) < (12, 24),
        np.sin(angle),
        np.cos(angle),
    )
