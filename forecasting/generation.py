"""National generation on a coming day: what to expect, and what can be counted on."""

from datetime import date

import numpy as np

from forecasting.history import by_day, known_mean
from markets.clock import DAY, HOUR, QUARTER_HOUR
from markets.tables.coverage import Need
from markets.tables.schema import SCHEMAS
from markets.view import View
from meritbid._base.arrays import Floats

CAUTIOUS_QUANTILE = 0.1
PAST_DAYS = 28
# Chosen on German generation from November 2018 to February 2019. There, an hour's sunshine said
# nothing about the next day's.
WIND_HALF_LIFE_STEPS = 48 * HOUR // QUARTER_HOUR
_HALF_LIFE_STEPS = {
    "wind_onshore_mw": WIND_HALF_LIFE_STEPS,
    "lignite_mw": 48 * HOUR // QUARTER_HOUR,
}


def _foreseen_in(column: str, foresight: frozenset[str]) -> str | None:
    tables = ("generation", "generation_forecast")
    return next((t for t in tables if t in foresight and column in SCHEMAS[t].columns), None)


def _reads_published_forecast(column: str) -> bool:
    return column in _HALF_LIFE_STEPS and column in SCHEMAS["generation_forecast"].columns


def generation_needs(column: str, foresight: frozenset[str]) -> list[Need]:
    """What `expected_generation_mw` and `firm_generation_mw` read."""
    if table := _foreseen_in(column, foresight):
        return [Need(table, column)]
    optional = [Need.history("generation_forecast", column, 1, 0)]
    past = Need.history("generation", column, PAST_DAYS, 3)
    return [past, *optional * _reads_published_forecast(column)]


def expected_generation_mw(view: View, column: str, day: date) -> Floats:
    """By the quarter hour: the real output or its published forecast, if foresight lists one.

    Otherwise the past four weeks' mean at that time of day, plus the latest known departure from
    that mean, which fades. Where the data has the published forecast for the day before, that
    tells the departure up to midnight.
    """
    if table := _foreseen_in(column, view.foresight):
        return view.series(table, column, view.clock.span(day))
    past = _past_mw(view, column, day)
    dial = usual = known_mean(past, 0)
    if half_life := _HALF_LIFE_STEPS.get(column):
        if _reads_published_forecast(column):
            published = by_day(view, "generation_forecast", column, day - DAY, day - DAY)[0]
            past[-1] = np.where(np.isnan(past[-1]), published, past[-1])
        dial = faded_dial(past, usual, half_life)
    expected: Floats = dial[view.clock.slots(day, QUARTER_HOUR)]
    return expected


def latest_generation_mw(view: View, column: str, day: date, expected_mw: Floats) -> Floats:
    """The real output where the view shows it, else its published forecast, else `expected_mw`."""
    span = view.clock.span(day)
    for table in ("generation_forecast", "generation"):
        if column in SCHEMAS[table].columns:
            known_mw = view.series(table, column, span)
            expected_mw = np.where(np.isnan(known_mw), expected_mw, known_mw)
    return expected_mw


def firm_generation_mw(view: View, column: str, day: date) -> Floats:
    """What reserve may count on: without foresight, no more than the past weeks' low quantile."""
    expected = expected_generation_mw(view, column, day)
    if _foreseen_in(column, view.foresight):
        return expected
    dial = cautious_dial(_past_mw(view, column, day))
    firm: Floats = np.minimum(dial[view.clock.slots(day, QUARTER_HOUR)], expected)
    return firm


def cautious_dial(past: Floats) -> Floats:
    """From [day, quarter hour]: the low quantile of each time of day."""
    # NaN sorts last. This is np.nanquantile with method "lower", at a hundredth of its time.
    rank = (CAUTIOUS_QUANTILE * (np.isfinite(past).sum(axis=0) - 1)).astype(int)
    dial: Floats = np.take_along_axis(np.sort(past, axis=0), rank[None], axis=0)[0]
    return dial


def faded_dial(past: Floats, usual: Floats, half_life_steps: int) -> Floats:
    """For the day after `past`: the usual output, plus the latest departure, which fades."""
    departures_mw = (past - usual).ravel()
    if np.isnan(departures_mw).all():
        return usual
    latest = np.flatnonzero(~np.isnan(departures_mw))[-1]
    ages = len(departures_mw) - latest + np.arange(len(usual))
    dial: Floats = np.maximum(usual + departures_mw[latest] * 0.5 ** (ages / half_life_steps), 0)
    return dial


def _past_mw(view: View, column: str, day: date) -> Floats:
    return by_day(view, "generation", column, day - PAST_DAYS * DAY, day - DAY)
