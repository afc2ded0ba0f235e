"""The spot prices that a plan expects: the real ones where the view shows them, else a forecast."""

from datetime import date

import numpy as np

from forecasting.history import by_day
from markets.clock import DAY, QUARTER_HOUR
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError

DAY_AHEAD = ("day_ahead", "price_eur_mwh")
_NAIVE_DAYS = 14
_LIKE_LAST_WEEK = (0, 5, 6)  # Monday, Saturday and Sunday differ from the day before them.


def price_needs(foresight: frozenset[str]) -> list[Need]:
    """What `expected_day_ahead` reads before the day-ahead auction."""
    least = 0 if "day_ahead" in foresight else 1
    return [
        Need(*DAY_AHEAD, on_delivery=not least, history_days=_NAIVE_DAYS, min_history_days=least)
    ]


def naive_dials(view: View, day: date, days: int, *, weekly: bool = False) -> Floats:
    """[day, quarter hour of the dial] from `day` on: the prices of the latest same weekday.

    Unless `weekly`, a first day from Tuesday to Friday gets yesterday's. Where that day has a gap,
    the latest known price at the same time of day takes its place.
    """
    past = by_day(view, *DAY_AHEAD, day - _NAIVE_DAYS * DAY, day - DAY)
    dials = past[np.arange(days) % 7 - 7]
    if not weekly and day.weekday() not in _LIKE_LAST_WEEK:
        dials[0] = past[-1]
    for row in past[::-1]:
        if not (unknown := np.isnan(dials)).any():
            break
        dials = np.where(unknown, row, dials)
    if np.isnan(dials).any():
        raise InputError(
            f"day_ahead has too few prices in the {_NAIVE_DAYS} days before {day} to forecast "
            "it. Add them, or start later."
        )
    return dials


def naive_day_ahead(view: View, day: date) -> Floats:
    """Yesterday's prices, or last week's on Saturday, Sunday and Monday, by the quarter hour."""
    forecast: Floats = naive_dials(view, day, 1)[0, view.clock.slots(day, QUARTER_HOUR)]
    return forecast


def expected_day_ahead(view: View, day: date) -> Floats:
    """The day-ahead price in each quarter hour of the day, in EUR/MWh."""
    known = view.series(*DAY_AHEAD, view.clock.span(day))
    return naive_day_ahead(view, day) if np.isnan(known).any() else known


def expected_intraday(view: View, day: date, column: str, day_ahead_eur_mwh: Floats) -> Floats:
    """The intraday price in each quarter hour; the day-ahead price stands for the unknown ones."""
    known = view.series("quarter_hour_prices", column, view.clock.span(day))
    return np.where(np.isnan(known), day_ahead_eur_mwh, known)
