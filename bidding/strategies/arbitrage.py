"""Baseline: day-ahead arbitrage alone, each day ending at the initial state of charge."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import cast

import numpy as np

from bidding.assets import BATTERY_DETAILS
from bidding.optimisation.trading import Trader
from bidding.orders import DayAheadOrders
from bidding.situation import Setup, Situation
from bidding.strategy import Preparation, Strategy, StrategySettings
from forecasting.registry import PriceForecasterName, price_forecaster
from markets.clock import HOUR, MINUTE, QUARTER_HOUR
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Floats


class ArbitrageSettings(StrategySettings):
    """Baseline: day-ahead arbitrage alone, each day ending at `initial_soc`."""

    price_forecaster: PriceForecasterName = "ensemble"
    """Forecasts the day-ahead prices (docs/forecasts.md)."""


@dataclass(frozen=True, kw_only=True)
class _Prices(Preparation):
    eur_mwh: Floats


class Arbitrage(Strategy[ArbitrageSettings]):
    settings_type = ArbitrageSettings
    supported_keys = BATTERY_DETAILS

    def __init__(self, settings: ArbitrageSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        fee_eur_mwh = setup.costs.charging_fee_eur_mwh
        self._trader = Trader(setup.battery, fee_eur_mwh, setup.wear.cycle_eur_mwh, setup.solver)
        self._prices = price_forecaster(settings.price_forecaster)

    def needs(self) -> list[Need]:
        return self._prices.planning_needs(self.setup.foresight)

    def prepare(self, view: View, day: date) -> Preparation:
        expected = self._prices.expected(view, day)
        return _Prices(eur_mwh=expected.eur_mwh, notes=Counter(expected.notes))

    def day_ahead(self, situation: Situation) -> DayAheadOrders:
        length = self.setup.rulebook.spot(situation.day).day_ahead_minutes * MINUTE
        width = length // QUARTER_HOUR
        expected = cast(_Prices, self.prepared[situation.day])
        prices = expected.eur_mwh.reshape(-1, width).mean(axis=1)
        level_mwh = self.setup.battery.initial_mwh
        plan = self._trader.plan(prices, length / HOUR, level_mwh, level_mwh)
        return DayAheadOrders(battery_mw=np.repeat(plan.power_mw, width))
