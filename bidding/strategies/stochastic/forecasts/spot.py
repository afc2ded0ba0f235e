"""The spot prices that the portfolio model plans with."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from bidding.strategies.stochastic.scope import Scope
from bidding.strategies.stochastic.tuning import TUNING
from forecasting.day_ahead.base import PriceForecast
from forecasting.history import by_day, known_mean
from forecasting.registry import price_forecaster
from markets.clock import DAY, QUARTER_HOUR
from markets.tables.coverage import Need
from markets.tables.schema import DAY_AHEAD
from markets.view import View
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class SpotForecast:
    """One auction's price in each quarter hour of a day."""

    expected_eur_mwh: Floats
    scenarios_eur_mwh: Floats
    """[scenario, quarter hour], with the expected prices as their mean."""


class SpotForecaster:
    """`scenarios` is how many the day-ahead auction has. An intraday auction has one."""

    def __init__(self, scope: Scope, name: str, scenarios: int) -> None:
        self._scope, self._scenarios = scope, scenarios
        self._forecaster = price_forecaster(name)
        self._intraday = {auction.name: auction for auction in scope.intraday_auctions}

    def needs(self) -> list[Need]:
        foresight = self._scope.setup.foresight
        known = "day_ahead" in foresight
        needs = self._forecaster.planning_needs(foresight) if known else self._forecaster.needs()
        if self._intraday:
            columns = *(auction.price for auction in self._intraday.values()), DAY_AHEAD
            needs += [Need.history(*column, TUNING.auction_shape_days, 0) for column in columns]
        return needs

    def gates(self, day: date) -> dict[str, datetime]:
        """Of each spot auction at which the day is planned."""
        rulebook = self._scope.setup.rulebook
        later = {name: auction.gate(rulebook, day) for name, auction in self._intraday.items()}
        return {"day-ahead": rulebook.day_ahead_gate(day), **later}

    def day_ahead(self, view: View, day: date) -> PriceForecast:
        return self._forecaster.expected(view, day)

    def auction(self, market: str, view: View, first_view: View, day: date) -> SpotForecast:
        """At its gate. Day-ahead prices are those that the reserve bids counted on."""
        if market in self._intraday:
            expected = self._intraday_eur_mwh(self._intraday[market].price, view, day)
            return SpotForecast(expected, expected[None])
        expected = self.day_ahead(first_view, day).eur_mwh
        if self._scenarios == 1 or "day_ahead" in view.foresight:
            return SpotForecast(expected, np.tile(expected, (self._scenarios, 1)))
        paths = self._forecaster.distribution(first_view, day).scenarios()
        paths = paths[-1 - np.arange(self._scenarios) % len(paths)]
        return SpotForecast(expected, paths - paths.mean(axis=0) + expected)

    def _intraday_eur_mwh(self, column: tuple[str, str], view: View, day: date) -> Floats:
        """The day-ahead prices, which are out by then, plus the usual shape within their hours."""
        days = day - TUNING.auction_shape_days * DAY, day - DAY
        spreads = by_day(view, *column, *days) - by_day(view, *DAY_AHEAD, *days)
        usual = np.nan_to_num(known_mean(spreads, 0))[view.clock.slots(day, QUARTER_HOUR)]
        known = view.series(*column, view.clock.span(day))
        return np.where(np.isnan(known), self.day_ahead(view, day).eur_mwh + usual, known)
