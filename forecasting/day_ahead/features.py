"""A panel as regressors. Each day is measured against the weeks before it, so that a model
fitted at one price level still holds at another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.day_ahead.day_types import WEEK, calendar_features
from forecasting.day_ahead.panel import HOURS, DayPanel
from forecasting.history import known_mean, lagged, trailing_mean
from markets.clock import DAY
from meritbid._base.arrays import Flags, Floats

MONTH = 4 * WEEK
LOOKBACK_DAYS = 2 * MONTH
"""How far before a day its regressors reach."""

_MIN_SCALE_EUR_MWH = 1.0
_LEVEL_WEIGHT = 0.5
_LARGEST = 4.0  # On the asinh scale: 27 times the usual deviation.


@dataclass(frozen=True, eq=False)
class Features:
    """Every array has a row for each day of the panel, made of what is known before its auction.

    Prices are centred, scaled and put through asinh, which stabilises their variance. An unknown
    regressor takes its recent mean.
    """

    panel: DayPanel
    level_days: int
    """The centre is the mean of this many days before."""
    driver_scales: Floats
    ahead: Flags
    """The drivers that are known for the day itself; the others count up to the day before."""

    @cached_property
    def _centre(self) -> Floats:
        return trailing_mean(known_mean(self.panel.prices_eur_mwh, 1), self.level_days)[:, None]

    @cached_property
    def _scale(self) -> Floats:
        deviation = known_mean(np.abs(self.panel.prices_eur_mwh - self._centre), 1)
        scale: Floats = np.maximum(2 * trailing_mean(deviation, MONTH), _MIN_SCALE_EUR_MWH)
        return scale[:, None]

    def stabilised(self, prices_eur_mwh: Floats) -> Floats:
        return np.arcsinh((prices_eur_mwh - self._centre) / self._scale)

    def last_prices_eur_mwh(self, stabilised: Floats) -> Floats:
        """The inverse of `stabilised` for the last day."""
        prices: Floats = np.sinh(np.clip(stabilised, -_LARGEST, _LARGEST)) * self._scale[-1]
        return prices + float(self._centre[-1, 0])

    def target(self, lead: int = 1) -> Floats:
        """[day, hour]: the prices of the day itself, which is lead day 1, or of a later one."""
        return self.stabilised(lagged(self.panel.prices_eur_mwh, 1 - lead))

    @cached_property
    def by_day(self) -> Floats:
        """[day, regressor], for models that give all hours at once."""
        prices = [self._lag(1), self._same_weekday(1), self._week, self._drivers(0)]
        coarse = [self._lag(2), self._lag(WEEK), self._month, *self._past_drivers]
        blocks = [a.reshape(len(a), HOURS // 3, 3, *a.shape[2:]).mean(axis=2) for a in coarse]
        return _joined([*prices, *blocks, self._calendar(1), self._levels])

    @cached_property
    def by_hour(self) -> Floats:
        """[day, hour, regressor], for models that give one hour."""
        yesterday, now, before = self._lag(1), self._drivers(0), self._past_drivers
        prices = [yesterday, _shifted(yesterday, 1), _shifted(yesterday, -1), self._same_weekday(1)]
        prices += [self._lag(2), self._lag(3), self._lag(WEEK), self._week, self._month]
        daily = _joined(
            [
                yesterday[:, -2:],
                *(f(a, axis=1) for a in (yesterday, now) for f in (np.mean, np.min, np.max)),
                *(
                    a.mean(axis=1)
                    for a in (self._lag(2), self._lag(WEEK), self._month, *before[:2])
                ),
                before[0][:, -1],
                self._calendar(1),
                self._levels,
            ]
        )
        return np.concatenate(
            [
                np.stack(prices, axis=-1),
                *(_shifted(now, hours) for hours in range(-2, 3)),
                *before,
                np.repeat(daily[:, None], HOURS, axis=1),
            ],
            axis=-1,
        )

    def for_lead(self, lead: int) -> Floats:
        """[day, regressor] for a later day, of which only the calendar is known."""
        return _joined([self._for_any_lead, self._same_weekday(lead), self._calendar(lead)])

    @cached_property
    def _for_any_lead(self) -> Floats:
        drivers = [a.mean(axis=1) for a in (self._drivers(0), *self._past_drivers[::3])]
        return _joined([self._lag(1), self._week, self._month, *drivers, self._levels])

    @cached_property
    def has_drivers(self) -> Flags:
        """The days with all the drivers that the model is to use for the day itself."""
        return np.asarray(np.isfinite(self.panel.drivers[:, :, self.ahead]).all(axis=(1, 2)))

    @cached_property
    def _month(self) -> Floats:
        return np.nan_to_num(self.stabilised(trailing_mean(self.panel.prices_eur_mwh, MONTH)))

    @cached_property
    def _week(self) -> Floats:
        return self._or_usual(trailing_mean(self.panel.prices_eur_mwh, WEEK))

    def _or_usual(self, prices_eur_mwh: Floats) -> Floats:
        values = self.stabilised(prices_eur_mwh)
        return np.where(np.isnan(values), self._month, values)

    def _lag(self, days: int) -> Floats:
        return self._or_usual(lagged(self.panel.prices_eur_mwh, days))

    def _same_weekday(self, lead: int) -> Floats:
        lags = range(WEEK - (lead - 1) % WEEK, MONTH + 1, WEEK)
        weeks = np.array([lagged(self.panel.prices_eur_mwh, days) for days in lags])
        return self._or_usual(known_mean(weeks, 0))

    @cached_property
    def _scaled_drivers(self) -> Floats:
        return self.panel.drivers / self.driver_scales

    @cached_property
    def _driver_levels(self) -> Floats:
        return trailing_mean(known_mean(self._scaled_drivers, 1), self.level_days)

    def _deviations(self, scaled: Floats) -> Floats:
        return np.nan_to_num(scaled - self._driver_levels[:, None])

    def _drivers(self, lag: int) -> Floats:
        deviations = self._deviations(lagged(self._scaled_drivers, lag))
        return deviations if lag else deviations[:, :, self.ahead]

    @cached_property
    def _past_drivers(self) -> list[Floats]:
        week = self._deviations(trailing_mean(self._scaled_drivers, WEEK))
        return [self._drivers(1), self._drivers(2), self._drivers(WEEK), week]

    @cached_property
    def _levels(self) -> Floats:
        levels = [np.arcsinh(self._centre / self._scale), np.log(self._scale), self._driver_levels]
        known = np.isfinite(self._driver_levels)
        return _LEVEL_WEIGHT * _joined([*map(np.nan_to_num, levels), known.astype(np.float64)])

    def _calendar(self, lead: int) -> Floats:
        ahead = (lead - 1) * DAY
        return calendar_features(self.panel.country, [day + ahead for day in self.panel.days])


def _shifted(values: Floats, hours: int) -> Floats:
    return values[:, np.clip(np.arange(HOURS) + hours, 0, HOURS - 1)]


def _joined(parts: list[Floats]) -> Floats:
    return np.hstack([part.reshape(len(part), part[0].size) for part in parts])
