"""From an hourly forecast to the quarter hours of the day-ahead auction."""

from datetime import date

import numpy as np

from forecasting.day_ahead.panel import HOURS
from forecasting.history import by_day, known_mean
from markets.clock import DAY, HOUR, MINUTE, QUARTER_HOUR
from markets.view import View
from meritbid._base.arrays import Floats

_QUARTERS = HOUR // QUARTER_HOUR
_SHAPE_DAYS = 14


def in_quarter_hours(view: View, day: date, hourly_eur_mwh: Floats) -> Floats:
    """[day, quarter hour] from [day, hour], keeping each hour's mean.

    Where quarter hours are traded, prices ramp from one hour to the next, plus the pattern
    around that ramp which the past two weeks showed.
    """
    flat = np.repeat(hourly_eur_mwh, _QUARTERS, axis=1)
    traded = _traded(view, day, len(flat))
    if not any(traded):
        return flat
    first = day - _SHAPE_DAYS * DAY
    past = by_day(view, "day_ahead", "price_eur_mwh", first, day - DAY)
    past = past[_traded(view, first, _SHAPE_DAYS)].reshape(-1, HOURS, _QUARTERS)
    means = past.mean(axis=2)
    pattern = np.nan_to_num(known_mean(past - means[:, :, None] - _ramps(means), 0))
    flat[traded] += (_ramps(hourly_eur_mwh[traded]) + pattern).reshape(-1, flat.shape[1])
    return flat


def _traded(view: View, first_day: date, days: int) -> list[bool]:
    rules = (view.rulebook.spot(first_day + i * DAY) for i in range(days))
    return [spot.day_ahead_minutes * MINUTE < HOUR for spot in rules]


def _ramps(hourly: Floats) -> Floats:
    """[day, hour, quarter]: the slope through each hour, with a mean of 0."""
    ramps: Floats = np.gradient(hourly, axis=1)[:, :, None] * (
        (np.arange(_QUARTERS) + 0.5) / _QUARTERS - 0.5
    )
    return ramps
