"""The FCR prices that a plan expects: the real ones with foresight, else last week's."""

from datetime import date

import numpy as np

from forecasting.history import by_day
from markets.clock import DAY, QUARTER_HOUR
from markets.fcr import FCR_PRICE
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Floats

_PRICE_DAYS = 7


def fcr_price_need(foresight: frozenset[str]) -> Need:
    """What `expected_fcr_prices` reads."""
    if "fcr_prices" in foresight:
        return Need(*FCR_PRICE)
    return Need.history(*FCR_PRICE, _PRICE_DAYS, 2)


def expected_fcr_prices(view: View, day: date) -> Floats:
    """By the quarter hour, in EUR/MW/h: last week's median at that time of day."""
    if "fcr_prices" in view.foresight:
        return view.series(*FCR_PRICE, view.clock.span(day))
    past = by_day(view, *FCR_PRICE, day - _PRICE_DAYS * DAY, day - DAY)
    prices: Floats = np.nanmedian(past, axis=0)[view.clock.slots(day, QUARTER_HOUR)]
    return prices
