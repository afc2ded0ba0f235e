"""The regulation state and the imbalance prices of the coming quarter hours."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from markets.clock import DAY, HOUR, QUARTER_HOUR, Clock, Span, days_between
from markets.publication import public_until
from markets.tables.coverage import Need
from markets.tables.data import Source
from markets.tables.schema import DAY_AHEAD
from markets.view import View
from meritbid._base.arrays import Flags, Floats, Ints
from meritbid._base.errors import InputError

STATES = np.array([-1, 0, 1, 2])
"""TenneT's regulation states: downward, none, upward, and both ways."""
STATE, SURPLUS, SHORTAGE = "regulation_state", "surplus_eur_mwh", "shortage_eur_mwh"
COLUMNS = (STATE, SURPLUS, SHORTAGE)
MIN_TRAINING_DAYS = 14

_HOUR, _DAY = HOUR // QUARTER_HOUR, DAY // QUARTER_HOUR
# The features are means over the last so many published periods.
_MEANS = np.array([(np.arange(_DAY, 0, -1) <= n) / n for n in (1, 2, _HOUR, 4 * _HOUR, _DAY)]).T
_SPREAD_EUR_MWH = 20.0  # Beyond this, one feature grows only with the logarithm of a spread.
_RIDGE = 100.0  # On standardised features: as much as this many periods that show no effect.


@dataclass(frozen=True)
class ImbalanceForecast:
    """A row for each period, and a column for each of `STATES`. Prices are given that state."""

    probability: Floats
    surplus_eur_mwh: Floats
    shortage_eur_mwh: Floats

    @classmethod
    def certain(
        cls, state: Floats, surplus_eur_mwh: Floats, shortage_eur_mwh: Floats
    ) -> "ImbalanceForecast":
        probability, each = (state[:, None] == STATES).astype(float), np.ones(len(STATES))
        return cls(probability, surplus_eur_mwh[:, None] * each, shortage_eur_mwh[:, None] * each)

    @property
    def state(self) -> Ints:
        """The likeliest one."""
        likeliest: Ints = STATES[self.probability.argmax(axis=1)]
        return likeliest

    def expected(self, by_state: Floats) -> Floats:
        mean: Floats = (self.probability * by_state).sum(axis=1)
        return mean


def realised(source: Source, span: Span) -> Floats:
    """A row for each of `COLUMNS`, by the quarter hour, NaN where it is unknown."""
    values = np.array([source.series("imbalance", column, span) for column in COLUMNS])
    if (odd := np.abs(values[0, :, None] - STATES).min(axis=1) > 0).any():
        at = span.start + int(odd.argmax()) * QUARTER_HOUR
        raise InputError(
            f"imbalance.{STATE} is {values[0, odd.argmax()]:g} at {at.isoformat()}. It must be "
            "-1, 0, 1 or 2, with one row for each quarter hour."
        )
    return values


def training_needs(days: int) -> list[Need]:
    """What an `ImbalanceForecaster` reads. Its first days serve only as features."""
    columns = [DAY_AHEAD, *(("imbalance", column) for column in COLUMNS)]
    return [Need.history(*column, days, MIN_TRAINING_DAYS) for column in columns]


class ImbalanceForecaster:
    """Ridge regressions for each lead: of each state's probability, and of its two prices.

    Prices are modelled as spreads to the day-ahead price. The features are the last published
    states and spreads, the usual state and spread at that time of day, and the day-ahead price
    with its step from the hour before. It reads no imbalance before its publication, even from a
    view with foresight.
    """

    def __init__(self, view: View, training_days: int, periods: int) -> None:
        """Fit on the days before that of `view.now`, for forecasts of up to `periods`."""
        clock, today = view.clock, view.clock.day_of(view.now)
        days = days_between(today - training_days * DAY, today - DAY)
        span = clock.span(days[0], days[-1])
        delay = view.now - public_until(view.rulebook, "imbalance", STATE, view.now)
        self._lag = ceil(delay / QUARTER_HOUR)
        published = Span(span.start, min(span.end, view.now - self._lag * QUARTER_HOUR))
        values, day_ahead = realised(view, published), view.series(*DAY_AHEAD, published)
        slots = np.concatenate([clock.slots(day, QUARTER_HOUR) for day in days])[: len(day_ahead)]
        channels = _channels(values, day_ahead)
        known = ~np.isnan(channels.sum(axis=0))
        counts = np.maximum(np.bincount(slots[known], minlength=_DAY), 1)
        sums = np.array([np.bincount(slots[known], c[known], _DAY) for c in channels], float)
        self._usual = (sums / counts).T
        self._neutral = channels[:, known].mean(axis=1, keepdims=True)
        self.frequency: Floats = (values[0, known, None] == STATES).mean(axis=0)
        """The share of each of `STATES` in the training days."""

        # Row i of `past` ends with period i + _DAY - 1, and row i of `ahead` is period i + _DAY.
        past = self._past(channels)
        ahead = self._ahead(day_ahead[_DAY - _HOUR :], slots[_DAY:])
        states = values[0, _DAY:, None] == STATES
        spreads = (values[1:] - day_ahead).T[_DAY:]
        usable = known[_DAY:] & ~np.isnan(ahead).any(axis=1)
        fits = []
        for lead in range(self._lag, self._lag + periods):
            rows = np.flatnonzero(usable[lead:])
            features = np.hstack((past[rows], ahead[rows + lead]))
            fits.append(_fit(features, states[rows + lead], spreads[rows + lead]))
        self._weights = np.array(fits)

    def forecast(self, view: View, periods: int) -> ImbalanceForecast:
        """For the periods from `view.now`, which is the start of one."""
        now, clock = view.now, view.clock
        end = now - self._lag * QUARTER_HOUR
        recent = Span(end - DAY, end)
        day_ahead = view.series(*DAY_AHEAD, Span(recent.start, now + periods * QUARTER_HOUR))
        past = self._past(_channels(realised(view, recent), day_ahead[:_DAY]))
        day_ahead = _with_yesterdays(day_ahead)
        ahead = self._ahead(day_ahead[-periods - _HOUR :], _slots_from(clock, now)[:periods])
        features = np.hstack((past.repeat(periods, axis=0), ahead, np.ones((periods, 1))))
        fitted = (features[:, None] @ self._weights[:periods]).reshape(periods, len(COLUMNS), -1)
        weight = fitted[:, 0].clip(min=0)
        prices = fitted[:, 1:] + day_ahead[-periods:, None, None]
        return ImbalanceForecast(
            weight / weight.sum(axis=1, keepdims=True), prices[:, 0], prices[:, 1]
        )

    def _past(self, channels: Floats) -> Floats:
        """A row for each window of a day. An unknown period counts as an average one."""
        filled = np.where(np.isnan(channels).any(axis=0), self._neutral, channels)
        means: Floats = sliding_window_view(filled, _DAY, axis=1) @ _MEANS
        return means.transpose(1, 0, 2).reshape(means.shape[1], -1)

    def _ahead(self, day_ahead: Floats, slots: Ints) -> Floats:
        """A row for each slot. The prices start an hour before the first."""
        price, step = day_ahead[_HOUR:], day_ahead[_HOUR:] - day_ahead[:-_HOUR]
        quarter = (slots % _HOUR)[:, None] == np.arange(_HOUR)
        return np.hstack((self._usual[slots], price[:, None], step[:, None] * quarter))


def _channels(values: Floats, day_ahead: Floats) -> Floats:
    state, surplus, shortage = values
    spread = np.where(np.isnan(state), np.nan, (surplus + shortage) / 2 - day_ahead)
    return np.array(
        [state == -1, state == 1, state == 2, spread, np.arcsinh(spread / _SPREAD_EUR_MWH)]
    )


def _fit(features: Floats, states: Flags, spreads: Floats) -> Floats:
    """Weights of the features and a constant: for the states, the surplus and the shortage."""
    mean, scale = features.mean(axis=0), features.std(axis=0)
    scale[scale < 1e-9] = 1
    design = np.hstack(((features - mean) / scale, np.ones((len(features), 1))))
    penalty = np.diag([*np.full(len(mean), _RIDGE), 1e-6])
    parts = [design[rows] for rows in states.T]
    grams = [part.T @ part for part in parts]
    shares = np.linalg.solve(sum(grams) + penalty, design.T @ states)
    prices = [
        np.linalg.solve(gram + penalty, part.T @ spreads[rows])
        for gram, part, rows in zip(grams, parts, states.T, strict=True)
    ]
    weights = np.hstack((shares, np.stack(prices, axis=2).reshape(len(penalty), -1)))
    weights[:-1] /= scale[:, None]
    weights[-1] -= mean @ weights[:-1]
    return weights


def _with_yesterdays(day_ahead: Floats) -> Floats:
    """A price that is not out yet is taken to be that of 24 hours before, or else the mean."""
    if not (unknown := np.isnan(day_ahead)).any():
        return day_ahead
    prices = day_ahead.copy()
    prices[_DAY:][unknown[_DAY:]] = day_ahead[:-_DAY][unknown[_DAY:]]
    return np.where(np.isnan(prices), day_ahead[~unknown].mean(), prices)


def _slots_from(clock: Clock, now: datetime) -> Ints:
    today = clock.day_of(now)
    return _slots(clock, today)[(now - clock.at(today)) // QUARTER_HOUR :]


@lru_cache(1)
def _slots(clock: Clock, day: date) -> Ints:
    """Of this day and the next."""
    return np.concatenate([clock.slots(own, QUARTER_HOUR) for own in (day, day + DAY)])
