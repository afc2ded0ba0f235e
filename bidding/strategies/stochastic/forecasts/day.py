"""All forecasts of one day at one of its gates."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from bidding.connection import Connection
from bidding.strategies.stochastic.forecasts.reserve import ReserveForecast, ReserveForecaster
from bidding.strategies.stochastic.forecasts.spot import (
    SpotForecast,
    SpotForecaster,
    power_value_eur_mw_h,
)
from bidding.strategies.stochastic.scope import Reserve, Scope
from bidding.strategy import Preparation
from forecasting.day_ahead.base import PriceForecast
from forecasting.intraday import IntradayForecast
from markets.clock import DAY, QUARTER_HOUR
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class DayForecast(Preparation):
    """Arrays hold the day's quarter hours."""

    reserves: Mapping[Reserve, ReserveForecast]
    """Without those whose history is too short."""
    day_ahead_eur_mwh: Floats
    errors_eur_mwh: Floats
    """[scenario, quarter hour], of the day-ahead forecast."""
    index: IntradayForecast | None
    """The price of the continuous market, if that is used."""
    auctions: Mapping[str, SpotForecast]
    """The spot auctions that close at this gate, by their market."""
    generation_mw: Floats
    support_mw: Floats
    """What the pool is expected to generate, and what of it reserve may count on. Both are 0
    where no pool backs the reserve."""
    connection: Connection | None = None
    """None where it does not bear on a plan."""


@dataclass(frozen=True)
class _Morning:
    prices: PriceForecast
    errors_eur_mwh: Floats
    index: IntradayForecast | None
    reserves: Mapping[Reserve, ReserveForecast]


class DayForecaster:
    """Reserve and day-ahead prices are forecast at the aFRR gate at the latest, and then kept.

    No forecast reaches two days ahead. At a gate that early, the day before delivery stands in.
    """

    def __init__(
        self, scope: Scope, spot: SpotForecaster, reserves: Sequence[ReserveForecaster]
    ) -> None:
        self._scope, self._spot, self._reserves = scope, spot, reserves
        self._made: dict[tuple[date, datetime], _Morning] = {}

    def needs(self) -> list[Need]:
        """A gate two days ahead looks at the day before delivery, so all reach a day further."""
        reserves = [need for forecaster in self._reserves for need in forecaster.needs()]
        needs = [*self._spot.needs(), *self._scope.setup.pool_needs(), *reserves]
        return [_a_day_further(need) for need in needs]

    def times(self, day: date) -> list[datetime]:
        """When the day is forecast: at its gates, and after results that no gate follows."""
        rulebook = self._scope.setup.rulebook
        reserves = [reserve.gate(rulebook, day) for reserve in self._scope.reserves]
        return [*reserves, *self._spot.gates(day).values(), *self._spot.updates(day)]

    def forecast(self, view: View, day: date) -> DayForecast:
        setup, steps = self._scope.setup, view.clock.span(day).count(QUARTER_HOUR)
        like = min(day, view.clock.day_of(view.now) + DAY)
        first_view = view.earlier(min(view.now, view.rulebook.gate("afrr", like)))
        morning = self._at_first_view(first_view, like)
        is_new = like == day and not any(first_view.now <= at < view.now for at in self.times(day))
        generation_mw = support_mw = np.zeros(steps)
        if self._scope.pooled:
            # The band is fixed at the day-ahead gate, so later news of the pool is of no use.
            then = view.earlier(min(view.now, view.rulebook.day_ahead_gate(day)))
            generation_mw = np.resize(setup.expected_generation_mw(then, like), steps)
            support_mw = np.resize(setup.pool_support_mw(then, like), steps)
        notes = Counter(morning.prices.notes)
        for reserve in morning.reserves.values():
            notes.update(reserve.notes)
        own = np.arange(steps) % len(morning.prices.eur_mwh)
        day_ahead = morning.prices.eur_mwh[own], morning.errors_eur_mwh[:, own]
        index = morning.index.resized(steps) if morning.index else None
        if view.now > view.rulebook.day_ahead_gate(day):
            index = self._spot.index(view, day, day_ahead[0])
        return DayForecast(
            reserves=morning.reserves,
            day_ahead_eur_mwh=day_ahead[0],
            errors_eur_mwh=day_ahead[1],
            index=index,
            auctions={
                auction.name: self._spot.auction(auction, view, day, day_ahead, index)
                for auction, gate in self._spot.gates(day).items()
                if gate == view.now
            },
            generation_mw=generation_mw,
            support_mw=support_mw,
            connection=setup.plant.expected(view, day) if setup.plant.binds else None,
            notes=notes if is_new else Counter(),
        )

    def _at_first_view(self, view: View, day: date) -> _Morning:
        if (day, view.now) not in self._made:
            self._made = {key: made for key, made in self._made.items() if key[0] >= day - DAY}
            prices, reserves = self._spot.day_ahead(view, day), dict[Reserve, ReserveForecast]()
            index = self._spot.index(view, day, prices.eur_mwh)
            trading_eur_mw_h = float(power_value_eur_mw_h(index).mean()) if index else 0.0
            # Backwards, since the power of a lost aFRR bid moves on to mFRR.
            for forecaster in reversed(self._reserves):
                later = reserves.get(Reserve("mfrr", forecaster.reserve.direction))
                given = prices.eur_mwh, later, trading_eur_mw_h
                if made := forecaster.forecast(view, day, *given, drifts=self._scope.drifts):
                    reserves[forecaster.reserve] = made
            errors_eur_mwh = self._spot.errors_eur_mwh(view, day)
            self._made[day, view.now] = _Morning(prices, errors_eur_mwh, index, reserves)
        return self._made[day, view.now]


def _a_day_further(need: Need) -> Need:
    return replace(need, history_days=need.history_days + 1)
