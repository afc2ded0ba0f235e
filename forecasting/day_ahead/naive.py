"""Forecasts that repeat an earlier day."""

from datetime import date

import numpy as np

from forecasting.day_ahead.base import RECENT_DAYS, DialForecast, PriceForecaster
from forecasting.history import by_day
from markets.clock import DAY
from markets.tables.coverage import Need
from markets.tables.schema import DAY_AHEAD
from markets.view import View
from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError

_LIKE_LAST_WEEK = (0, 5, 6)  # Monday, Saturday and Sunday differ from the day before them.


def naive_dials(view: View, day: date, days: int, *, weekly: bool = False) -> Floats:
    """[day, quarter hour of the dial] from `day` on: the prices of the latest same weekday.

    Unless `weekly`, a first day from Tuesday to Friday gets yesterday's. Where that day has a gap,
    the latest known price at the same time of day takes its place.
    """
    past = by_day(view, *DAY_AHEAD, day - RECENT_DAYS * DAY, day - DAY)
    dials = past[np.arange(days) % 7 - 7]
    if not weekly and day.weekday() not in _LIKE_LAST_WEEK:
        dials[0] = past[-1]
    for row in past[::-1]:
        if not (unknown := np.isnan(dials)).any():
            break
        dials = np.where(unknown, row, dials)
    if np.isnan(dials).any():
        raise InputError(
            f"day_ahead has too few prices in the {RECENT_DAYS} days before {day} to forecast "
            "it. Add them, or start later."
        )
    return dials


class Naive(PriceForecaster):
    """Yesterday's prices for a first day from Tuesday to Friday, else the latest same weekday's."""

    weekly = False
    max_days_ahead = 2

    def planning_needs(self, foresight: frozenset[str], days: int = 1) -> list[Need]:
        """Without the months that only `distribution` reads."""
        needs = super().planning_needs(foresight, days)
        return [need for need in needs if need.history_days <= RECENT_DAYS]

    def dial(self, view: View, day: date, days: int) -> DialForecast:
        return DialForecast(naive_dials(view, day, days, weekly=self.weekly))


class NaiveWeekly(Naive):
    """The latest same weekday's prices, against which relative errors are measured."""

    weekly = True
