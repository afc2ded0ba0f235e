"""The national generation that a plan counts on."""

from datetime import date

import numpy as np

from forecasting.history import by_day
from markets.arrays import Floats
from markets.clock import DAY, QUARTER_HOUR
from markets.coverage import Need
from markets.schema import SCHEMAS
from markets.view import View

CAUTIOUS_QUANTILE = 0.1
_CAUTIOUS_DAYS = 28


def _foreseen_in(column: str, foresight: frozenset[str]) -> str | None:
    tables = ("generation", "generation_forecast")
    return next((t for t in tables if t in foresight and column in SCHEMAS[t].columns), None)


def generation_need(column: str, foresight: frozenset[str]) -> Need:
    """What `expected_generation_mw` reads."""
    if table := _foreseen_in(column, foresight):
        return Need(table, column)
    return Need.history("generation", column, _CAUTIOUS_DAYS, 3)


def expected_generation_mw(view: View, column: str, day: date) -> Floats:
    """By the quarter hour: the real output or its published forecast, if foresight lists one.

    Otherwise a low quantile of the past four weeks' output at the same time of day.
    """
    if table := _foreseen_in(column, view.foresight):
        return view.series(table, column, view.clock.span(day))
    past = by_day(view, "generation", column, day - _CAUTIOUS_DAYS * DAY, day - DAY)
    # NaN sorts last. This is np.nanquantile with method "lower", at a hundredth of its time.
    rank = (CAUTIOUS_QUANTILE * (np.isfinite(past).sum(axis=0) - 1)).astype(int)
    dial = np.take_along_axis(np.sort(past, axis=0), rank[None], axis=0)[0]
    cautious: Floats = dial[view.clock.slots(day, QUARTER_HOUR)]
    return cautious
