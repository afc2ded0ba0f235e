"""Hourly prices and their drivers by day, which is all that a price model sees."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from forecasting.history import DialHistory
from forecasting.refits import fitted
from markets.clock import DAY, HOUR, days_between
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Flags, Floats

HOURS = DAY // HOUR
DRIVERS = ("load_mw", "wind_onshore_mw", "wind_offshore_mw", "solar_mw")
_MAX_HOURS_BRIDGED = 2
_SOURCES = [
    Path(__file__).with_name(f"{name}.py")
    for name in ("day_types", "ensemble", "features", "finhold", "members")
]


@dataclass(frozen=True, eq=False)
class DayPanel:
    """Consecutive days on the 24-hour dial, NaN where unknown. The last is the day to forecast."""

    country: str
    last_day: date
    prices_eur_mwh: Floats
    """[day, hour]"""
    drivers: Floats
    """[day, hour, driver]: published forecasts of load, wind and the like."""

    def __len__(self) -> int:
        return len(self.prices_eur_mwh)

    @property
    def days(self) -> list[date]:
        return days_between(self.last_day - (len(self) - 1) * DAY, self.last_day)

    @property
    def drivers_ahead(self) -> Flags:
        """For each driver, whether it is known for the last day."""
        return np.asarray(np.isfinite(self.drivers[-1]).all(axis=0))

    def window(self, last_day: date, days: int) -> "DayPanel":
        """At most this many days, up to `last_day`."""
        end = max(len(self) - (self.last_day - last_day).days, 0)
        rows = slice(max(end - days, 0), end)
        return DayPanel(self.country, last_day, self.prices_eur_mwh[rows], self.drivers[rows])

    def fitted(self, model: str, fit: Callable[[], Floats]) -> Floats:
        """The parameters of the model that `model` describes in full, trained on this panel."""
        about = repr((model, self.country, self.last_day))
        return fitted(about, _SOURCES, (self.prices_eur_mwh, self.drivers), fit)

    def before_auction(self) -> "DayPanel":
        """Without the prices of the last day."""
        prices = np.vstack([self.prices_eur_mwh[:-1], np.full(HOURS, np.nan)])
        return replace(self, prices_eur_mwh=prices)


def bridged(dials: Floats) -> Floats:
    """[day, hour] with a day's one or two missing hours interpolated, as spring's skipped one."""
    missing = np.isnan(dials)
    counts, dials = missing.sum(axis=1), dials.copy()
    for row in np.flatnonzero((counts > 0) & (counts <= _MAX_HOURS_BRIDGED)):
        known = np.flatnonzero(~missing[row])
        dials[row] = np.interp(np.arange(HOURS), known, dials[row, known])
    return dials


class DayPanelReader:
    """Reads panels from views. An instance serves one data set."""

    def __init__(self, history_days: int, drivers: tuple[str, ...] = DRIVERS) -> None:
        self._history_days = history_days
        self._prices = DialHistory("day_ahead", "price_eur_mwh", HOUR)
        self._drivers = {name: DialHistory("generation_forecast", name, HOUR) for name in drivers}

    def needs(self, extra_days: int) -> list[Need]:
        """The drivers are optional, and so is all but one day of the prices."""
        columns = self._prices, *self._drivers.values()
        return [column.need(self._history_days + extra_days) for column in columns]

    def read(self, view: View, day: date) -> DayPanel:
        first = day - self._history_days * DAY
        drivers = [bridged(column.read(view, first, day)) for column in self._drivers.values()]
        prices = bridged(self._prices.read(view, first, day))
        return DayPanel(view.clock.area, day, prices, np.stack(drivers, axis=-1)).before_auction()
