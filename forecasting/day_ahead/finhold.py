"""The two price networks of Finhold et al. 2023 (section 3.2).

One sees the calendar and the wind and solar forecasts, and gives the next day. The other sees the
calendar alone, and gives the days after. Neither sees a recent price.

Hour, type of day and month go in one-hot. The first layer's weights for a category are thus its
learned embedding: an embedding layer followed by a dense one computes the same.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from forecasting.day_ahead.base import ERROR_REACH_DAYS, DialForecast, PriceForecaster
from forecasting.day_ahead.day_types import WEEK, is_bridge, is_holiday
from forecasting.day_ahead.naive import Naive
from forecasting.day_ahead.panel import HOURS, DayPanel, DayPanelReader
from forecasting.learners import Network
from forecasting.refits import last_training_day
from markets.clock import DAY
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Flags, Floats

WINDOW_DAYS = 1826
_MIN_DAYS = 28
_RENEWABLES = ("wind_onshore_mw", "wind_offshore_mw", "solar_mw")
_DAY_TYPES, _MONTHS = WEEK + 2, 12
_NETWORK = Network((64, 32), penalty=0.01, epochs=1, batch=256, robust=False)
_UPDATES = 1200  # Of the weights, however long the window is.


class FinholdForecaster(PriceForecaster):
    """Retrained on the past five years every `refit_days`; the paper does so daily."""

    def __init__(self, refit_days: int = 14) -> None:
        super().__init__()
        self._refit_days = refit_days
        self._reader = DayPanelReader(WINDOW_DAYS + refit_days, _RENEWABLES)
        self._fits: dict[tuple[date, bytes], Floats | None] = {}

    def needs(self) -> list[Need]:
        return [*super().needs(), *self._reader.needs(ERROR_REACH_DAYS)]

    def dial(self, view: View, day: date, days: int) -> DialForecast:
        panel = self._reader.read(view, day)
        ahead = panel.drivers_ahead
        dials = self._predict(replace(panel, drivers=panel.drivers[:, :, :0]), days, b"")
        if dials is None:
            note = "price forecasts made by the naive rule, for lack of history"
            return replace(Naive().dial(view, day, days), notes=(note,))
        renewables = replace(panel, drivers=panel.drivers[:, :, ahead])
        if not ahead.any() or (first := self._predict(renewables, 1, ahead.tobytes())) is None:
            return DialForecast(dials, ("price forecasts made without wind and solar forecasts",))
        return DialForecast(np.vstack([first, dials[1:]]))

    def _predict(self, panel: DayPanel, days: int, variant: bytes) -> Floats | None:
        last = last_training_day(panel.last_day, self._refit_days)
        if (last, variant) not in self._fits:
            training = panel.window(last, WINDOW_DAYS)
            enough = _complete(training).sum() >= _MIN_DAYS
            fit = training.fitted("finhold", lambda: _fit(training)) if enough else None
            self._fits[last, variant] = fit
        if (packed := self._fits[last, variant]) is None:
            return None
        (mean, scale, driver_scale), parameters = packed[:3], packed[3:]
        drivers = np.repeat(panel.drivers[-1:], days, axis=0) / driver_scale
        x = _inputs(panel.country, [panel.last_day + i * DAY for i in range(days)], drivers)
        dials: Floats = mean + scale * _NETWORK.apply(parameters, x).reshape(days, HOURS)
        return dials


def _complete(panel: DayPanel) -> Flags:
    complete: Flags = np.isfinite(panel.prices_eur_mwh + panel.drivers.sum(axis=2)).all(axis=1)
    return complete


def _fit(training: DayPanel) -> Floats:
    """The scales of prices and drivers, followed by the network's parameters."""
    rows = np.flatnonzero(_complete(training))
    prices, drivers, days = training.prices_eur_mwh[rows], training.drivers[rows], training.days
    mean, scale = prices.mean(), max(prices.std(), 1.0)
    driver_scale = max(drivers.sum(axis=2).std(), 1.0)
    x = _inputs(training.country, [days[row] for row in rows], drivers / driver_scale)
    network = replace(_NETWORK, epochs=-(-_UPDATES * _NETWORK.batch // len(x)))
    parameters = network.fit(x, (prices.reshape(-1, 1) - mean) / scale, np.ones(len(x)))
    return np.concatenate(([mean, scale, driver_scale], parameters))


def _inputs(country: str, days: list[date], drivers: Floats) -> Floats:
    """A row for each hour of each day."""
    types = np.eye(_DAY_TYPES)[[_day_type(country, day) for day in days]]
    months = np.eye(_MONTHS)[[day.month - 1 for day in days]]
    return np.hstack(
        [
            np.tile(np.eye(HOURS), (len(days), 1)),
            np.repeat(np.hstack([types, months]), HOURS, axis=0),
            drivers.reshape(len(days) * HOURS, drivers.shape[2]),
        ]
    )


def _day_type(country: str, day: date) -> int:
    if is_holiday(country, day):
        return WEEK
    return WEEK + 1 if is_bridge(country, day) else day.weekday()
