"""The activation of FCR that a plan expects: the real one with foresight, else the past's."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from markets.clock import DAY, HOUR, QUARTER_HOUR, SECOND
from markets.fcr import FREQUENCY, fcr_share
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Floats

_PAST_DAYS = 3  # The last day that is over at a gate two days ahead.


@dataclass(frozen=True)
class FcrActivation:
    """In each quarter hour, as shares of the award."""

    pos: Floats
    """The mean activation into the grid."""
    neg: Floats
    peak_pos: Floats
    """The largest activation into the grid that cannot be ruled out."""
    peak_neg: Floats
    swing_h: Floats
    """How far the activated energy strays from an even flow, in hours of full activation."""


def frequency_need(foresight: frozenset[str]) -> Need:
    """What `expected_fcr_activation` reads."""
    return Need(*FREQUENCY) if "frequency" in foresight else Need.history(*FREQUENCY, _PAST_DAYS, 0)


def expected_fcr_activation(view: View, day: date, offset_mhz: float) -> FcrActivation:
    """Without foresight: the mean of both directions three days before, and any peak."""
    rules, span = view.rulebook.fcr(day), view.clock.span(day)
    steps = span.count(QUARTER_HOUR)
    if "frequency" not in view.foresight:
        past = view.rows(*FREQUENCY, view.clock.span(day - _PAST_DAYS * DAY))[FREQUENCY[1]]
        each_way = np.abs(fcr_share(past - offset_mhz, rules)).sum() / max(2 * len(past), 1)
        mean, full = np.full(steps, each_way), np.ones(steps)
        return FcrActivation(mean, mean, full, full, np.zeros(steps))
    shares = fcr_share(view.series(*FREQUENCY, span, SECOND) - offset_mhz, rules).reshape(steps, -1)
    pos, neg = np.maximum(shares, 0), np.maximum(-shares, 0)
    swing_s = np.abs(np.cumsum(shares - shares.mean(axis=1, keepdims=True), axis=1)).max(axis=1)
    return FcrActivation(
        pos.mean(axis=1),
        neg.mean(axis=1),
        pos.max(axis=1),
        neg.max(axis=1),
        swing_s * (SECOND / HOUR),
    )
