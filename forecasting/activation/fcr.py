"""The FCR prices and calls that a plan expects: the real ones with foresight, else the past's."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from forecasting.history import by_day
from markets.clock import DAY, HOUR, QUARTER_HOUR, SECOND
from markets.fcr import FCR_PRICE, FREQUENCY, fcr_share
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Floats

_PRICE_DAYS = 7
_CALL_DAYS = 3  # The last day that is over at a gate two days ahead.


@dataclass(frozen=True)
class Calls:
    """In each quarter hour, as shares of the award."""

    pos: Floats
    """The mean call into the grid."""
    neg: Floats
    peak_pos: Floats
    """The largest call into the grid that cannot be ruled out."""
    peak_neg: Floats
    swing_h: Floats
    """How far the called energy strays from an even flow, in hours of a full call."""


def fcr_needs(foresight: frozenset[str]) -> list[Need]:
    """What `expected_fcr_prices` and `expected_calls` read."""
    return [
        Need(*FCR_PRICE) if "fcr_prices" in foresight else Need.history(*FCR_PRICE, _PRICE_DAYS, 2),
        Need(*FREQUENCY) if "frequency" in foresight else Need.history(*FREQUENCY, _CALL_DAYS, 0),
    ]


def expected_fcr_prices(view: View, day: date) -> Floats:
    """By the quarter hour, in EUR/MW/h: last week's median at that time of day."""
    if "fcr_prices" in view.foresight:
        return view.series(*FCR_PRICE, view.clock.span(day))
    past = by_day(view, *FCR_PRICE, day - _PRICE_DAYS * DAY, day - DAY)
    prices: Floats = np.nanmedian(past, axis=0)[view.clock.slots(day, QUARTER_HOUR)]
    return prices


def expected_calls(view: View, day: date, offset_mhz: float) -> Calls:
    """Without foresight: the mean of both directions three days before, and any peak."""
    rules, span = view.rulebook.fcr(day), view.clock.span(day)
    steps = span.count(QUARTER_HOUR)
    if "frequency" not in view.foresight:
        past = view.rows(*FREQUENCY, view.clock.span(day - _CALL_DAYS * DAY))[FREQUENCY[1]]
        each_way = np.abs(fcr_share(past - offset_mhz, rules)).sum() / max(2 * len(past), 1)
        mean, full = np.full(steps, each_way), np.ones(steps)
        return Calls(mean, mean, full, full, np.zeros(steps))
    shares = fcr_share(view.series(*FREQUENCY, span, SECOND) - offset_mhz, rules).reshape(steps, -1)
    pos, neg = np.maximum(shares, 0), np.maximum(-shares, 0)
    swing_s = np.abs(np.cumsum(shares - shares.mean(axis=1, keepdims=True), axis=1)).max(axis=1)
    return Calls(
        pos.mean(axis=1),
        neg.mean(axis=1),
        pos.max(axis=1),
        neg.max(axis=1),
        swing_s * (SECOND / HOUR),
    )
