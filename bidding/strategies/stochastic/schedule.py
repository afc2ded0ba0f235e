"""Keeping a plan deliverable by intraday trades, as calls push the store off its course."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from bidding.assets import Battery
from bidding.book import Book
from markets.clock import QUARTER_HOUR, STEP_H
from meritbid._base.arrays import Floats

LOOK_AHEAD_STEPS = 8
LEEWAY = 0.2
"""How far, as a share of the store, calls may move it from its course before it is traded back."""
# Later quarter hours are trusted with only a part of their power, since more calls may come.
_TRUSTED_POWER = 0.4


@dataclass
class Course:
    """One day's plan by the quarter hour. Energies have a value for each edge between them."""

    book: Book
    trades_mw: Floats
    """All planned trades. What the auctions have not covered is left to the continuous market."""
    energy_mwh: Floats
    """Expected, with the mean calls."""
    low_mwh: Floats
    high_mwh: Floats
    """Between these two, all that is awarded can be delivered."""
    spare_up_mw: Floats
    spare_down_mw: Floats
    prices_eur_mwh: Floats

    def expected_mwh(self, at: datetime) -> float:
        steps = (at - self.book.span.start) / QUARTER_HOUR
        return float(np.interp(steps, np.arange(len(self.energy_mwh)), self.energy_mwh))


def steered_mw(battery: Battery, ahead: list[tuple[Course, int]], stored_mwh: float) -> float:
    """The power for the first of these quarter hours: as planned, or as near to that as is safe.

    Calls in both directions often cancel, so nothing is bought back before it has to be.
    """
    leeway_mwh = LEEWAY * battery.energy_mwh
    low_mwh, high_mwh = -np.inf, np.inf
    for number, (course, step) in reversed(list(enumerate(ahead))):
        floor_mwh, ceiling_mwh = course.low_mwh[step + 1], course.high_mwh[step + 1]
        if floor_mwh > ceiling_mwh:
            floor_mwh = ceiling_mwh = (floor_mwh + ceiling_mwh) / 2
        low_mwh, high_mwh = (min(max(x, floor_mwh), ceiling_mwh) for x in (low_mwh, high_mwh))
        planned_mw, up_mw = course.trades_mw[step], course.spare_up_mw[step]
        down_mw = course.spare_down_mw[step]
        if number:
            most_in_mw = planned_mw - _TRUSTED_POWER * (down_mw + planned_mw)
            most_out_mw = planned_mw + _TRUSTED_POWER * (up_mw - planned_mw)
            low_mwh -= battery.stored_mwh(most_in_mw, STEP_H)
            high_mwh -= battery.stored_mwh(most_out_mw, STEP_H)
    expected_mwh = course.energy_mwh[step + 1]
    end_mwh = stored_mwh + battery.stored_mwh(planned_mw, STEP_H)
    wanted_mwh = min(max(end_mwh, expected_mwh - leeway_mwh), expected_mwh + leeway_mwh)
    wanted_mwh = min(max(wanted_mwh, low_mwh), high_mwh)
    if abs(wanted_mwh - end_mwh) > 1e-6:
        planned_mw = battery.power_to_store_mw(wanted_mwh - stored_mwh, STEP_H)
    return float(min(max(planned_mw, -down_mw), up_mw))
