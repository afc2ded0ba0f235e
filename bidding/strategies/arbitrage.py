"""Baseline: day-ahead arbitrage alone, each day ending at the initial state of charge."""

import numpy as np

from bidding.assets import BATTERY_DETAILS
from bidding.book import DayAheadOrders
from bidding.operation.trading import Trader
from bidding.situation import Setup, Situation
from bidding.strategies.base import Strategy, StrategySettings
from forecasting.prices import expected_day_ahead, price_needs
from markets.clock import HOUR, MINUTE, QUARTER_HOUR
from markets.coverage import Need


class ArbitrageSettings(StrategySettings):
    """Baseline: day-ahead arbitrage alone, each day ending at `initial_soc`."""


class Arbitrage(Strategy[ArbitrageSettings]):
    settings_type = ArbitrageSettings
    honours = BATTERY_DETAILS

    def __init__(self, settings: ArbitrageSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        fee_eur_mwh = setup.costs.charging_fee_eur_mwh
        self._trader = Trader(setup.battery, fee_eur_mwh, setup.wear.cycle_eur_mwh, setup.solver)

    def needs(self) -> list[Need]:
        return price_needs(self.setup.foresight)

    def day_ahead(self, situation: Situation) -> DayAheadOrders:
        length = self.setup.rulebook.spot(situation.day).day_ahead_minutes * MINUTE
        width = length // QUARTER_HOUR
        prices = expected_day_ahead(situation.view, situation.day).reshape(-1, width).mean(axis=1)
        level_mwh = self.setup.battery.initial_mwh
        plan = self._trader.plan(prices, length / HOUR, level_mwh, level_mwh)
        return DayAheadOrders(battery_mw=np.repeat(plan.power_mw, width))
