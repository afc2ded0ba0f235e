"""What past auctions say about the next one, as regressors for each day and product."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from forecasting.day_ahead.day_types import SATURDAY, WEEK, is_holiday
from forecasting.history import known_mean, lagged, trailing_mean
from markets.clock import DAY, days_between
from meritbid._base.arrays import Floats

MONTH = 4 * WEEK
LOOKBACK_DAYS = 10 * WEEK
"""How far before a day its regressors reach."""

_SCALE_EUR_MW_H = 5.0
_DAY_PARTS = 6


def stabilised(prices_eur_mw_h: Floats) -> Floats:
    """Linear around 0, which many auctions clear at, and logarithmic for high prices."""
    return np.arcsinh(prices_eur_mw_h / _SCALE_EUR_MW_H)


def restored(values: Floats) -> Floats:
    """The inverse of `stabilised`."""
    return np.sinh(values) * _SCALE_EUR_MW_H


@dataclass(frozen=True, eq=False)
class AuctionHistory:
    """Arrays of [day, product] up to the day to forecast, NaN where unknown."""

    country: str
    last_day: date
    marginal: Floats
    average: Floats
    """The mean awarded capacity price."""
    opposite: Floats
    """The marginal capacity price of the other direction."""
    day_ahead: Floats
    fcr: Floats
    """The only one that counts for the day itself: its auction comes first."""

    @property
    def arrays(self) -> tuple[Floats, ...]:
        return self.marginal, self.average, self.opposite, self.day_ahead, self.fcr

    def window(self, last_day: date, days: int) -> "AuctionHistory":
        end = len(self.marginal) - (self.last_day - last_day).days
        rows = slice(max(end - days, 0), end)
        return AuctionHistory(self.country, last_day, *(values[rows] for values in self.arrays))

    def level(self) -> Floats:
        """The stabilised marginal score of the last few days, which a forecast starts from."""
        level = _recent(stabilised(self.marginal))
        return np.where(np.isnan(level), _daily(level), level)

    def change(self) -> Floats:
        """What is forecast: the stabilised marginal score less its level."""
        return stabilised(self.marginal) - self.level()

    def regressors(self) -> Floats:
        """[day, product, regressor]. Nearly all are deviations, and are 0 where unknown."""
        days = days_between(self.last_day - (len(self.marginal) - 1) * DAY, self.last_day)
        holiday = np.array([is_holiday(self.country, day) for day in days])
        weekday = np.array([day.weekday() for day in days])
        off = (holiday | (weekday >= SATURDAY)).astype(np.float64)[:, None]
        calendar = [weekday == i for i in (0, 4, 5, 6)] + [holiday, np.roll(holiday, 1)]
        width = self.marginal.shape[1]
        parts = np.eye(_DAY_PARTS)[np.arange(width) * _DAY_PARTS // width].T
        flags = [*(0.5 * flag[:, None] for flag in calendar), *(0.5 * parts)]
        columns = [*self._own(), *self._weekend(off), *self._others(), *flags]
        stacked: Floats = np.stack(np.broadcast_arrays(*columns), axis=-1)
        return np.nan_to_num(stacked)

    def _own(self) -> list[Floats]:
        scores, level, change = stabilised(self.marginal), self.level(), self.change()
        lags = [lagged(scores, days) - level for days in (1, 2, 3, WEEK, 2 * WEEK)]
        means = [trailing_mean(scores, days) - level for days in (WEEK, MONTH)]
        week = np.nan_to_num([lagged(scores, days) - level for days in range(1, WEEK + 1)])
        same_weekdays = [lagged(change, days) for days in range(WEEK, 2 * MONTH - WEEK + 1, WEEK)]
        usual = known_mean(np.array(same_weekdays), 0)
        volatility = trailing_mean(np.abs(change), MONTH, 5)
        neighbours = np.pad(lags[0], ((0, 0), (1, 1)), mode="edge")
        return [
            *lags,
            *means,
            *map(_daily, (*lags[:2], *means, volatility)),
            *(neighbours[:, :-2], neighbours[:, 2:], lags[0][:, -1:]),
            *(week.min(axis=0), week.max(axis=0), np.median(week, axis=0)),
            *(usual, lagged(usual, 1), same_weekdays[0], lagged(change, 1)),
            *(volatility, np.abs(lagged(change, 1)), 0.3 * level, level - _daily(level)),
        ]

    def _weekend(self, off: Floats) -> list[Floats]:
        """The product's recent premium on days off, where the day differs from those before."""
        scores = stabilised(self.marginal)
        deviation = scores - trailing_mean(scores, WEEK)
        off_days, workdays = (
            trailing_mean(np.where(off == flag, deviation, np.nan), 2 * MONTH, 3 * WEEK)
            for flag in (1, 0)
        )
        return [(off_days - workdays) * (off - past) for past in (_recent(off), lagged(off, 1))]

    def _others(self) -> list[Floats]:
        average, opposite, fcr = map(stabilised, (self.average, self.opposite, self.fcr))
        gap, spot = stabilised(self.marginal) - average, self.day_ahead
        scale = np.maximum(trailing_mean(_daily(np.abs(spot)), MONTH), 1.0)
        moves = [
            np.arcsinh((lagged(spot, 1) - _recent(spot, 3)) / scale),
            lagged(gap, 1),
            lagged(average, 1) - _recent(average),
            lagged(opposite, 1) - _recent(opposite, 3),
            fcr - _recent(fcr),
        ]
        return [
            *moves,
            *map(_daily, moves),
            moves[0][:, -1:],
            np.arcsinh((lagged(spot, 1) - lagged(spot, 2)) / scale),
            trailing_mean(gap, WEEK),
            lagged(average, 1) - lagged(average, 2),
            fcr - lagged(fcr, 1),
        ]


def _recent(values: Floats, half_life_days: float = 1.5) -> Floats:
    return trailing_mean(values, 2 * WEEK, half_life_days)


def _daily(values: Floats) -> Floats:
    return known_mean(values, 1)[:, None]
