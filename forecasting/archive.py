"""Finished forecasts on disk. They know no asset, so all cases of a study share them."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import cache

from forecasting.cache import Arrays, cached_arrays, content_key, source_digest
from markets.clock import DAY
from markets.tables.coverage import Need
from markets.view import View, fingerprint
from meritbid._base.arrays import Floats
from meritbid._base.packages import ROOT


class Archive:
    """One model's forecasts, each under a hash of its view and of the days that it may read.

    So a forecast is found again in another period, and after days are added to the data. Only
    meritbid's own models have an archive, since no hash could cover what a user's code imports.
    """

    def __init__(self, model: object, needs: Sequence[Need], *settings: object) -> None:
        """`needs` must list all that the model reads. The `repr` of `settings` tells it apart."""
        self._is_ours = type(model).__module__.startswith("forecasting.")
        self._tables = {table for need in needs for table in need.tables}
        self._history = max(need.history_days for need in needs) * DAY
        self._settings = repr((type(model).__name__, settings))

    def recall(
        self, view: View, day: date, forecast: Callable[[], Arrays], *given: Floats | str
    ) -> Arrays:
        """`forecast` is asked unless it has been with this view, this day and the `given`."""
        if not self._is_ours:
            return forecast()
        seen = fingerprint(view, self._tables, view.clock.span(day - self._history, day))
        key = content_key(_code(), self._settings, seen, str(day), *given)
        return cached_arrays("forecasts", key, forecast)


@cache
def _code() -> str:
    return source_digest(ROOT / "forecasting", ROOT / "markets")
