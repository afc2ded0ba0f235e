"""The spot prices that the portfolio model plans with."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np

from bidding.situation import Setup
from bidding.strategies.stochastic.forecasts.reserve import first_look
from bidding.strategies.stochastic.settings import MultiMarketSettings
from forecasting.history import by_day, known_mean
from forecasting.prices import DAY_AHEAD
from forecasting.registry import price_forecaster
from markets.clock import DAY, QUARTER_HOUR
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Floats

_AUCTION = ("quarter_hour_prices", "auction_eur_mwh")
_SHAPE_DAYS = 28


class SpotOutlook:
    def __init__(self, setup: Setup, settings: MultiMarketSettings) -> None:
        self._setup = setup
        self._auction = "intraday" in settings.markets and settings.intraday_auction
        self._forecaster = price_forecaster(settings.price_forecaster)

    def needs(self) -> list[Need]:
        needs = self._forecaster.planning_needs(self._setup.foresight)
        if self._auction:
            needs += [Need.history(*column, _SHAPE_DAYS, 0) for column in (_AUCTION, DAY_AHEAD)]
        further = [replace(n, history_days=n.history_days + 1) for n in self._setup.pool_needs()]
        return [*(replace(n, history_days=n.history_days + 1) for n in needs), *further]

    def expected(self, view: View, day: date, note: Callable[[str], None] | None = None) -> Floats:
        """The day-ahead price in each quarter hour, as it was forecast at the aFRR gate."""
        like, now = first_look(view, day)
        forecast = self._forecaster.expected(view.earlier(now), like)
        if note:
            for text in forecast.notes:
                note(text)
        return np.resize(forecast.eur_mwh, view.clock.span(day).count(QUARTER_HOUR))

    def scenarios(self, view: View, day: date, count: int) -> Floats:
        """[scenario, quarter hour], with the expected prices as their mean."""
        expected = self.expected(view, day)
        if "day_ahead" in view.foresight:
            return np.tile(expected, (count, 1))
        paths = self._forecaster.distribution(
            view.earlier(first_look(view, day)[1]), day
        ).scenarios()
        paths = paths[-1 - np.arange(count) % len(paths)]
        centred: Floats = paths - paths.mean(axis=0) + expected
        return centred

    def auction(self, view: View, day: date) -> Floats:
        """The day-ahead prices, which are out by then, plus the usual shape within their hours."""
        span, days = view.clock.span(day), (day - _SHAPE_DAYS * DAY, day - DAY)
        spreads = by_day(view, *_AUCTION, *days) - by_day(view, *DAY_AHEAD, *days)
        usual = np.nan_to_num(known_mean(spreads, 0))[view.clock.slots(day, QUARTER_HOUR)]
        known = view.series(*_AUCTION, span)
        return np.where(
            np.isnan(known), self._forecaster.expected(view, day).eur_mwh + usual, known
        )
