"""The columns that a site follows, on a coming day: what to expect, and what can be counted on."""

from datetime import date

import numpy as np

from forecasting.generation import (
    PAST_DAYS,
    WIND_HALF_LIFE_STEPS,
    cautious_dial,
    faded_dial,
    latest_generation_mw,
)
from forecasting.history import by_day, known_mean
from markets.clock import DAY, QUARTER_HOUR
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Floats

_USUAL_DAYS = 7


def site_needs(need: Need, foresight: frozenset[str], least_days: int) -> list[Need]:
    """What the two functions below read for the column of this need."""
    if need.table in foresight:
        return [need]
    published = [Need.history("generation_forecast", need.column, 1, 0)]
    return [
        Need.history(need.table, need.column, _USUAL_DAYS, least_days),
        Need.history(need.table, need.column, PAST_DAYS, 0),
        *published * (need.table == "generation"),
    ]


def expected_site_mw(view: View, table: str, column: str, day: date) -> Floats:
    """By the quarter hour: what the view shows, or the published forecast of a national output.

    Otherwise last week's mean at that time of day. Wind goes by four weeks, and by its latest
    departure from their mean, which fades.
    """
    known = view.series(table, column, view.clock.span(day))
    if table in view.foresight:
        return known
    windy = column.startswith("wind")
    past = by_day(view, table, column, day - (PAST_DAYS if windy else _USUAL_DAYS) * DAY, day - DAY)
    dial = known_mean(past, 0)
    if windy:
        dial = faded_dial(past, dial, WIND_HALF_LIFE_STEPS)
    usual = dial[view.clock.slots(day, QUARTER_HOUR)]
    if table == "generation":
        return latest_generation_mw(view, column, day, usual)
    return np.where(np.isnan(known), usual, known)


def firm_site_mw(view: View, table: str, column: str, day: date) -> Floats:
    """Without foresight, no more than the past four weeks' low quantile."""
    expected = expected_site_mw(view, table, column, day)
    if table in view.foresight:
        return expected
    dial = cautious_dial(by_day(view, table, column, day - PAST_DAYS * DAY, day - DAY))
    firm: Floats = np.minimum(dial[view.clock.slots(day, QUARTER_HOUR)], expected)
    return firm
