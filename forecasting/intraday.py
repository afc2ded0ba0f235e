"""Intraday prices by the quarter hour, from the spot auctions that have cleared before them."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.ndimage import uniform_filter1d

from forecasting.archive import Archive
from forecasting.cache import Arrays
from forecasting.history import RecentDays, by_day, known_mean
from markets.clock import HOUR, QUARTER_HOUR
from markets.spot import SPOT_AUCTIONS
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Floats

BIN_EDGES = np.array([0, 0.003, 0.015, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.985, 0.997, 1])
"""Errors are summed up in bins of these probabilities. The outer ones hold the price spikes."""

# Chosen on the German ID-AEP of 2024.
_DAYS, _HALF_LIFE_DAYS = 150, 20
_CLIPPED_SHARE = 0.01
_RIDGE = 2e4  # In (EUR/MWh)^2: about a day of evidence that a price stays where the last one was.
_PATTERN_SHARE, _HOURLY_PATTERN_SHARE = 0.7, 0.3
_SMOOTHED_STEPS = 9

_QUARTERS = HOUR // QUARTER_HOUR
_Column = tuple[str, str]


@dataclass(frozen=True, eq=False)
class IntradayForecast:
    """The price of a quarter hour is `centre + scale * error`."""

    centre_eur_mwh: Floats
    scale_eur_mwh: Floats
    """The mean absolute error, apart from spikes. 0 where the price is known."""
    errors: Floats
    """The mean of each bin of `BIN_EDGES`."""

    @property
    def prices_eur_mwh(self) -> Floats:
        """[quarter hour, bin]"""
        return self.centre_eur_mwh[:, None] + self.scale_eur_mwh[:, None] * self.errors

    def resized(self, steps: int) -> "IntradayForecast":
        """For a day that this one stands in for."""
        centre, scale = (np.resize(x, steps) for x in (self.centre_eur_mwh, self.scale_eur_mwh))
        return IntradayForecast(centre, scale, self.errors)


class IntradayForecaster:
    """Ridge regression of the change from the latest auction. An instance serves one data set.

    Its regressors are how each auction differed from the one before, by the hour and within the
    hour, and the slope of the day-ahead prices. Without history, that auction is the forecast.
    """

    def __init__(self, *prices: _Column) -> None:
        self._columns = list(dict.fromkeys((*(a.price for a in SPOT_AUCTIONS), *prices)))
        self._past = [RecentDays(*column, _DAYS) for column in self._columns]
        self._archive = Archive(self, self.needs(), self._columns)

    def needs(self) -> list[Need]:
        return [column.need() for column in self._past]

    def forecast(
        self, view: View, day: date, price: _Column, day_ahead_eur_mwh: Floats
    ) -> IntradayForecast:
        """`day_ahead_eur_mwh` are the day's real prices or, before they are out, their forecast."""

        def arrays() -> Arrays:
            made = self._new_forecast(view, day, price, day_ahead_eur_mwh)
            return made.centre_eur_mwh, made.scale_eur_mwh, made.errors

        given = repr(price), day_ahead_eur_mwh
        return IntradayForecast(*self._archive.recall(view, day, arrays, *given))

    def _new_forecast(
        self, view: View, day: date, price: _Column, day_ahead_eur_mwh: Floats
    ) -> IntradayForecast:
        target, slots = self._columns.index(price), view.clock.slots(day, QUARTER_HOUR)
        earlier = min(target, len(SPOT_AUCTIONS))
        today = self._dial(view, day)[:earlier]
        today[0] = np.interp(np.arange(today.shape[1]), slots, day_ahead_eur_mwh)
        past = np.stack([column.settled(view, day) for column in self._past], axis=1)
        past = past[np.isfinite(past[:, target] - past[:, 0]).any(axis=1)]
        shown = np.where(np.isnan(today), np.nan, past[:, :earlier])
        latest, regressors = _regressors(np.concatenate((shown, today[None])))
        centre, scale, errors = _fit(past[:, target] - latest[:-1], regressors)
        known = view.series(*price, view.clock.span(day))
        return IntradayForecast(
            np.where(np.isnan(known), (latest[-1] + centre)[slots], known),
            np.where(np.isnan(known), scale[slots], 0.0),
            errors,
        )

    def _dial(self, view: View, day: date) -> Floats:
        return np.concatenate([by_day(view, *column, day, day) for column in self._columns])


def hourly_means(quarter_hours: Floats) -> Floats:
    """Along the last axis, each quarter hour's value replaced by the mean of its hour."""
    shape = quarter_hours.shape
    hours = quarter_hours.reshape(*shape[:-1], shape[-1] // _QUARTERS, _QUARTERS)
    means: Floats = (hours @ np.full(_QUARTERS, 1 / _QUARTERS)).repeat(_QUARTERS, axis=-1)
    return means


def _regressors(auctions: Floats) -> tuple[Floats, Floats]:
    """From [day, auction, step]: the latest price [day, step], and [day, step, regressor]."""
    latest = auctions[:, 0]
    hourly = hourly_means(latest)
    place = (np.arange(latest.shape[1]) % _QUARTERS + 0.5) / _QUARTERS - 0.5
    slope = np.gradient(hourly[:, ::_QUARTERS], axis=1).repeat(_QUARTERS, axis=1)
    columns = [slope * place, latest - hourly, hourly - known_mean(hourly, 1)[:, None]]
    for prices in auctions.swapaxes(0, 1)[1:]:
        if np.isfinite(prices[-1]).any():
            news = np.nan_to_num(prices - latest)
            latest = latest + news
            columns += [hourly := hourly_means(news), news - hourly]
    return latest, np.nan_to_num(np.stack(columns, axis=-1))


def _fit(changes: Floats, regressors: Floats) -> tuple[Floats, Floats, Floats]:
    """Today's expected change, its scale, and its errors. Today is the last day of `regressors`."""
    known, steps = np.isfinite(changes), regressors.shape[1]
    if not known.any():
        return np.zeros(steps), np.zeros(steps), np.zeros(len(BIN_EDGES) - 1)
    largest = np.quantile(np.abs(changes[known]), 1 - _CLIPPED_SHARE)
    x, clipped = regressors[:-1][known], changes.clip(-largest, largest)
    slopes = np.linalg.solve(x.T @ x + _RIDGE * np.eye(x.shape[1]), x.T @ clipped[known])
    fitted = regressors @ slopes
    weights = 0.5 ** (np.arange(len(changes))[::-1, None] / _HALF_LIFE_DAYS) * known

    def recent_mean(values: Floats) -> Floats:
        mean: Floats = (weights * np.nan_to_num(values)).sum(0) / np.maximum(weights.sum(0), 1e-12)
        return mean

    usual = recent_mean(clipped - fitted[:-1])
    hourly = hourly_means(usual)
    fitted += _HOURLY_PATTERN_SHARE * hourly + _PATTERN_SHARE * (usual - hourly)
    missed = changes - fitted[:-1]
    scale = uniform_filter1d(
        recent_mean(np.minimum(np.abs(missed), largest)), _SMOOTHED_STEPS, mode="wrap"
    ).clip(0)
    errors = np.sort((missed / np.maximum(scale, 0.01))[known])
    edges = BIN_EDGES * len(errors)
    sums = np.interp(edges, np.arange(len(errors) + 1), np.append(0, errors.cumsum()))
    return fitted[-1], scale, np.diff(sums) / np.diff(edges)
