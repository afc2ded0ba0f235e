"""At each gate in turn, the portfolio model is solved with all that is known by then."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import date, datetime
from math import isnan
from typing import Any, TypeVar, cast

import numpy as np

from bidding.assets import BATTERY_DETAILS
from bidding.bids import Bid
from bidding.book import BAND
from bidding.dispatch import recharge_orders
from bidding.orders import DayAheadOrders, IntradayOrders, Order
from bidding.plant import CONNECTION_KEYS
from bidding.pool import POOL_KEYS
from bidding.situation import SPREAD, Setup, Situation
from bidding.strategies.stochastic.auction_orders import auction_orders
from bidding.strategies.stochastic.continuous.trader import ContinuousTrader
from bidding.strategies.stochastic.curves import volume_step_mw
from bidding.strategies.stochastic.energy_bids import scheduled_energy_bids, traded_energy_bids
from bidding.strategies.stochastic.forecasts.day import DayForecaster
from bidding.strategies.stochastic.forecasts.reserve import ReserveForecaster
from bidding.strategies.stochastic.forecasts.spot import SpotForecaster
from bidding.strategies.stochastic.gate import Gate
from bidding.strategies.stochastic.hindsight import Hindsight
from bidding.strategies.stochastic.model.inputs import ModelSettings
from bidding.strategies.stochastic.model.planner import Planner
from bidding.strategies.stochastic.operation import Schedules
from bidding.strategies.stochastic.rounding import whole_offers_mw
from bidding.strategies.stochastic.scope import Reserve, Scope
from bidding.strategies.stochastic.settings import MultiMarketSettings, StochasticSettings
from bidding.strategies.stochastic.tuning import TUNING
from bidding.strategy import HindsightBound, Preparation, Strategy
from bidding.wear import FADE
from forecasting.acceptance.base import MIN_HISTORY_DAYS
from markets.auction import Product
from markets.clock import QUARTER_HOUR, Span
from markets.rules import RESERVE_NAMES, ReserveMarket
from markets.spot import CONTINUOUS, DAY_AHEAD_AUCTION
from markets.tables.coverage import Need
from markets.tables.schema import Direction
from markets.view import View
from meritbid._base.arrays import Floats

M = TypeVar("M", bound=MultiMarketSettings)

_SHORT_HISTORY = (
    f"auctions without bids: the forecasts need the results of at least {MIN_HISTORY_DAYS} earlier "
    "days under the same rules, and their activation. Import more history to bid in them"
)
_OUT_OF_ORDER = (
    "spot auctions without orders: each closes before a reserve gate or an earlier auction's "
    "results, so no position is sure to be deliverable. Keep the gates in their usual order"
)
_NO_GAIN = (
    "{} auctions without bids: the store and the power were expected to earn more elsewhere, or "
    "to hold less than the smallest bid. Compare with fewer strategy.markets"
)


class MultiMarket(Strategy[M]):
    """Bids through the portfolio model, and manages the store so that awards can be delivered."""

    supported_keys = BATTERY_DETAILS | CONNECTION_KEYS | POOL_KEYS | {FADE, SPREAD}

    def __init__(
        self,
        settings: M,
        scope: Scope,
        forecasters: Sequence[ReserveForecaster],
        scenarios: int,
        risk_aversion: float,
    ) -> None:
        super().__init__(settings, setup := scope.setup)
        self._scope, self._scenarios = scope, scenarios
        spot = SpotForecaster(scope, settings.price_forecaster, scenarios)
        self._forecaster = DayForecaster(scope, spot, forecasters)
        fine_eur_mwh = max(setup.undelivered_eur_mwh, TUNING.min_fine_eur_mwh)
        model = ModelSettings(
            setup.battery,
            setup.costs.charging_fee_eur_mwh,
            setup.wear.linear,
            recharge_share=TUNING.recharge_share if scope.intraday else 0.0,
            drift_eur_mwh=TUNING.drift_penalty_share * fine_eur_mwh if scope.drifts else 0.0,
            capped=settings.max_cycles_per_day is not None,
            swings=scope.intraday,
            midnight_soc=scope.midnight_soc,
            risk_aversion=risk_aversion,
        )
        self._planner = Planner(model, setup.solver)
        self._operation = (ContinuousTrader if scope.intraday else Schedules)(scope, self.prepared)
        self._limit_orders: list[Order] = []

    @property
    def planned_keys(self) -> frozenset[str]:
        """A pool backs only positive reserve, through intraday decisions, or shares a limit."""
        pooled = self.trades_intraday and any(way == "pos" for _, way in self.reserves)
        return self.supported_keys - (
            frozenset() if pooled or self.setup.plant.binds else POOL_KEYS
        )

    @property
    def reserves(self) -> Sequence[tuple[ReserveMarket, Direction]]:
        return [reserve.pair for reserve in self.settings.reserves if reserve.market != "fcr"]

    @property
    def bids_fcr(self) -> bool:
        return "fcr" in self.settings.markets

    @property
    def trades_intraday(self) -> bool:
        return self._scope.intraday

    @property
    def intraday_auctions(self) -> Sequence[str]:
        return [auction.name for auction in self._scope.intraday_auctions]

    @property
    def tuning_constants(self) -> Mapping[str, Any]:
        return asdict(TUNING)

    def problems(self, days: Sequence[date]) -> list[str]:
        battery, soc = self.setup.battery, self.settings.midnight_soc
        if soc is None or battery.min_soc <= soc <= battery.max_soc:
            return []
        return ["strategy.midnight_soc: must lie from battery.min_soc to max_soc. Change it."]

    def needs(self) -> list[Need]:
        return self._forecaster.needs()

    def preparation_times(self, day: date) -> Iterable[datetime]:
        return self._forecaster.times(day)

    def prepare(self, view: View, day: date) -> Preparation:
        return self._forecaster.forecast(view, day)

    def hindsight_bound(self, view: View) -> HindsightBound:
        return Hindsight(self.settings.scope(self.setup), view)

    def bid_fcr(self, situation: Situation) -> list[Bid]:
        return self._capacity_bids("fcr", situation)

    def bid(self, market: ReserveMarket, situation: Situation) -> list[Bid]:
        return self._capacity_bids(market, situation)

    def day_ahead(self, situation: Situation) -> DayAheadOrders:
        expected_mw = self._operation.forecast(situation.day).generation_mw
        awarded_mw = situation.book.reserve_mw["pos"]
        return DayAheadOrders(band_mw=self.setup.band_mw(situation.day, expected_mw, awarded_mw))

    def intraday(self, situation: Situation, step: int) -> IntradayOrders:
        """What must be traded at any price. A pool's band serves it first."""
        book, trader = situation.book, cast(ContinuousTrader, self._operation)
        start = book.span.start + step * QUARTER_HOUR
        sure_mw, self._limit_orders = trader.orders(situation, Span(start, start + QUARTER_HOUR))
        if sure_mw >= 0:
            return IntradayOrders(sure_mw)
        expected_eur_mwh = trader.index(book.day).centre_eur_mwh[step]
        return recharge_orders(-sure_mw, book.position_mw("pool", BAND)[step], expected_eur_mwh)

    def spot_orders(
        self, market: str, products: Sequence[Span], situation: Situation
    ) -> Sequence[Order]:
        if market == CONTINUOUS:
            return self._limit_orders
        scope, book = self._scope, situation.book
        first = book.span.start + scope.closed_steps(situation, book) * QUARTER_HOUR
        products = [span for span in products if span.start >= first]
        auction = next(own for own in scope.auctions(book.day) if own.name == market)
        skipped = auction is DAY_AHEAD_AUCTION and not scope.day_ahead
        if not products or (skipped and scope.trades):
            return []
        if scope.awaits_results(situation):
            self.count_fallback(_OUT_OF_ORDER)
            return []
        limits = self._operation.limits(situation.battery, book)
        hedged = bool(self._planner.settings.risk_aversion)
        inputs, prices = self._gate(situation).spot_inputs(auction, products, limits, hedged=hedged)
        plan, grid = self._planner.solve(inputs), inputs.today.grid
        if isinstance(self._operation, Schedules):
            self._operation.planned(situation, grid, plan)
        if skipped:
            return []
        step_mw = volume_step_mw(situation)
        return auction_orders(
            situation.battery, limits, grid, plan, products=products, prices=prices, step_mw=step_mw
        )

    def steer_fcr(self, situation: Situation) -> tuple[Floats, Floats]:
        return self._operation.fcr_band_mwh(situation)

    def _gate(self, situation: Situation) -> Gate:
        return Gate(self._scope, situation, self._operation)

    def _capacity_bids(self, market: str, situation: Situation) -> list[Bid]:
        gate = self._gate(situation)
        forecasts = gate.forecast.reserves
        known = [own in forecasts for own in self._scope.reserves if own.market == market]
        self.count_fallback(_SHORT_HISTORY, known.count(False))
        if not any(known):
            return []
        if any(isnan(o.marginal_score) and not o.bid.energy_only for o in situation.book.outcomes):
            self.count_fallback("gates at which earlier bids without a known result counted as won")
        inputs = gate.reserve_inputs(market, self._scenarios)
        grid, offers_mw = inputs.today.grid, whole_offers_mw(self._planner, inputs)
        tenders = [grid.tenders[j] for j in grid.open_products]
        self.count_fallback(_NO_GAIN.format(RESERVE_NAMES[market]), not offers_mw.any())
        return [
            forecasts[tender.reserve].bid(tender.product, tender.number, step, float(row_mw[step]))
            for tender, row_mw in zip(tenders, offers_mw, strict=True)
            for step in np.flatnonzero(row_mw).tolist()
        ]


class Stochastic(MultiMarket[StochasticSettings]):
    settings_type = StochasticSettings

    def __init__(self, settings: StochasticSettings, setup: Setup) -> None:
        forecasters = [
            ReserveForecaster(
                reserve,
                setup,
                settings.acceptance_model,
                settings.scenarios,
                settings.activation_model,
            )
            for reserve in settings.reserves
        ]
        scope = settings.scope(setup)
        super().__init__(settings, scope, forecasters, settings.scenarios, settings.risk_aversion)

    def bid_energy(self, product: Product, situation: Situation) -> list[Bid]:
        operation, reserve = self._operation, Reserve(product.market, product.direction)
        if (forecast := operation.forecast(situation.day).reserves.get(reserve)) is None:
            return super().bid_energy(product, situation)
        if isinstance(operation, ContinuousTrader):
            return traded_energy_bids(operation, situation, product, forecast)
        return scheduled_energy_bids(operation, situation, product, forecast)
