"""The portfolio model's inputs at a gate: from the book, the forecasts and the store's state."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from math import isfinite

import numpy as np

from bidding.situation import Situation
from bidding.strategies.stochastic.auction_orders import CurveLimits
from bidding.strategies.stochastic.energy_costs import stored_prices_eur_mwh
from bidding.strategies.stochastic.forecasts.day import DayForecast
from bidding.strategies.stochastic.limits import Limits
from bidding.strategies.stochastic.model.grid import TimeGrid
from bidding.strategies.stochastic.model.inputs import (
    DayInputs,
    DriftInputs,
    OfferInputs,
    PlanInputs,
    PlantInputs,
    ReserveInputs,
    SiteInputs,
    SpotInputs,
    StoreInputs,
)
from bidding.strategies.stochastic.operation import Operation, Start
from bidding.strategies.stochastic.positions import NOTHING, Holding, holdings
from bidding.strategies.stochastic.scope import RESERVES, Reserve, Scope
from bidding.strategies.stochastic.tuning import TUNING
from markets.auction import Product
from markets.clock import DAY, HOUR, QUARTER_HOUR, Span
from markets.spot import SpotAuction
from meritbid._base.arrays import Floats

_MARKETS = list(dict.fromkeys(str(reserve.market) for reserve in RESERVES))
_NOON_H = 12  # Drift counts from the day-ahead gate, the last at which a trade could answer it.


@dataclass(frozen=True)
class Gate:
    """All that is known at one decision."""

    scope: Scope
    situation: Situation
    operation: Operation

    @property
    def forecast(self) -> DayForecast:
        return self.operation.forecast(self.situation.day)

    def reserve_inputs(self, market: str, scenarios: int) -> PlanInputs:
        """At a capacity gate. The scenarios differ in its results, activation and spot prices."""
        forecast, span = self.forecast, self.situation.book.span
        grid = self._grid(span, None, market)
        prices = forecast.day_ahead_eur_mwh + forecast.errors_eur_mwh[:scenarios]
        start, later = self.operation.start(self.situation, span.start), _MARKETS.index(market) + 1
        inputs = self._inputs(grid, prices, start, _MARKETS[later:])
        return replace(inputs, offers=self._offers(grid, scenarios))

    def spot_inputs(
        self, auction: SpotAuction, products: Sequence[Span], limits: Limits, *, hedged: bool
    ) -> tuple[PlanInputs, CurveLimits]:
        """At a spot auction, for these products up to the day's end. All reserve is sold by then.

        The position counts on no further trade before its start, but for those by which the
        continuous market must bring the store within the limits of the first award.
        """
        scope, forecast = self.scope, self.forecast.auctions[auction.name]
        span = Span(products[0].start, products[-1].end)
        grid = self._grid(span, products[0].end - span.start)
        prices = forecast.expected_eur_mwh + (1 / TUNING.held_share - 1) * forecast.premium_eur_mwh
        prices = prices + forecast.errors_eur_mwh if hedged else prices[None]
        start_mwh = self.operation.start(self.situation, span.start).expected_mwh
        if scope.intraday:
            low_mwh, high_mwh = limits.low_mwh[grid.skipped], limits.high_mwh[grid.skipped]
            start_mwh = float(min(max(start_mwh, low_mwh), high_mwh))
        inputs = self._inputs(grid, prices, Start(*[start_mwh] * 3), ())
        curves = CurveLimits.of(scope, auction, forecast, grid)
        return replace(inputs, curves=curves.gains), curves

    def _grid(self, span: Span, step: timedelta | None, *open_markets: str) -> TimeGrid:
        scope = self.scope
        return TimeGrid.of(scope.setup, span, scope.reserves, step, scope.lead_time, open_markets)

    def _inputs(
        self, grid: TimeGrid, prices: Floats, start: Start, later: Collection[str]
    ) -> PlanInputs:
        """`later` names the reserve markets whose gates are still to come."""
        scope, situation, book = self.scope, self.situation, self.situation.book
        today = self._day(
            grid,
            self._reserve(grid, holdings(book), later),
            self._spot(grid, prices, book.planned_mw),
            scope.allowed_mwh(situation, book.span.start + grid.skipped * QUARTER_HOUR),
        )
        # The day itself stands for the one after it.
        grid = self._grid(book.span, None)
        tomorrow = self._day(
            grid,
            self._reserve(grid, {}, _MARKETS),
            self._spot(grid, prices.mean(axis=0, keepdims=True), np.zeros(book.steps)),
            scope.cap_mwh(situation.battery, book),
        )
        return PlanInputs(self._store(prices, start), today, tomorrow, None)

    def _day(
        self, grid: TimeGrid, reserve: ReserveInputs, spot: SpotInputs, allowed_mwh: float
    ) -> DayInputs:
        connection = self.operation.connection(self.situation.book)
        plant = PlantInputs.of(connection, grid, spot.sell_eur_mwh) if connection else None
        site = SiteInputs(grid.minima(self.forecast.support_mw), plant)
        allowed_mwh = max(allowed_mwh, 0.0) if isfinite(allowed_mwh) else 0.0
        return DayInputs(grid, reserve, spot, site, self._drift(grid), allowed_mwh)

    def _store(self, prices: Floats, start: Start) -> StoreInputs:
        setup = self.scope.setup
        first_eur_mwh = stored_prices_eur_mwh(setup, float(prices[:, 0].mean()))
        return StoreInputs(
            *self.situation.battery.usable_mwh,
            initial_mwh=start.expected_mwh,
            max_raised_mwh=start.most_mwh - start.expected_mwh,
            max_lowered_mwh=start.expected_mwh - start.least_mwh,
            raise_eur_mwh=max(first_eur_mwh) + TUNING.move_eur_mwh,
            lower_eur_mwh=min(first_eur_mwh) - TUNING.move_eur_mwh,
            final_eur_mwh=float(np.mean(stored_prices_eur_mwh(setup, float(prices.mean())))),
        )

    def _spot(self, grid: TimeGrid, prices: Floats, sold_mw: Floats) -> SpotInputs:
        step_prices, swing_eur_mwh = grid.means(prices), np.zeros(grid.steps)
        if index := self.forecast.index:
            swing_eur_mwh = TUNING.swing_gain * grid.means(index.scale_eur_mwh)
            swing_eur_mwh -= self.scope.setup.spread_eur_mwh
        scope, day = self.scope, self.situation.day
        last_gate = max(auction.gate(scope.setup.rulebook, day) for auction in scope.auctions(day))
        is_open = scope.intraday or (scope.trades and last_gate >= self.situation.view.now)
        tradable = np.full(grid.steps, float(is_open))
        return SpotInputs(step_prices, step_prices, grid.means(sold_mw), tradable, swing_eur_mwh)

    def _reserve(
        self, grid: TimeGrid, held: Mapping[Product, Holding], later: Collection[str]
    ) -> ReserveInputs:
        battery, count = self.situation.battery, len(grid.tenders)
        min_mw, max_mw, value_eur_mw, share = np.zeros((4, count))
        settled = np.zeros(count, bool)
        for j, tender in enumerate(grid.tenders):
            if grid.products[j].is_open:
                max_mw[j] = battery.power_mw + battery.max_charge_mw
            elif tender.reserve.market not in later:
                settled[j], own = True, held.get(tender.product, NOTHING)
                min_mw[j] = max_mw[j] = own.mw
                # Activation is lumpy. Where it can be made up for afterwards, none is bought ahead.
                if own.mw and not self.scope.intraday:
                    share[j] = own.activated_mw / own.mw
            elif forecast := self.forecast.reserves.get(tender.reserve):
                max_mw[j] = self.scope.max_offer_mw(tender.reserve, tender.product)
                value_eur_mw[j] = forecast.value_eur[forecast.place(tender.number)]
        return ReserveInputs(min_mw, max_mw, value_eur_mw, share, grid.sold_on(min_mw, settled))

    def _offers(self, grid: TimeGrid, scenarios: int) -> OfferInputs:
        tenders = [grid.tenders[j] for j in grid.open_products]
        forecasts = [self.forecast.reserves.get(tender.reserve) for tender in tenders]
        steps = len(next(filter(None, forecasts)).bid_curves[0].share)
        won, activated, pays_eur = np.zeros((3, scenarios + 1, len(tenders), steps))
        max_mw = np.zeros((len(tenders), steps))
        for i, (tender, forecast) in enumerate(zip(tenders, forecasts, strict=True)):
            if forecast is None:
                continue
            k = forecast.place(tender.number)
            curve = forecast.bid_curves[k]
            won[:-1, i], pays_eur[:-1, i] = curve.in_scenarios(forecast.ranks[k])
            won[-1, i] = 1
            deviation_eur = won[:-1, i] * forecast.deviation_eur[k]
            pays_eur[:-1, i] += deviation_eur - deviation_eur.mean(axis=0)
            if self.scope.intraday:
                # Making up for activation cannot wait for a cheap hour, so the curve's cost holds.
                pays_eur[:-1, i] -= won[:-1, i] * curve.activation_cost_eur
            else:
                activated[:, i] = won[:, i] * curve.share
            max_mw[i, curve.probability > 0] = self.scope.max_offer_mw(
                tender.reserve, tender.product
            )
        return OfferInputs(
            won, activated, pays_eur, max_mw, np.zeros(len(tenders)), max_mw.max(axis=1)
        )

    def _drift(self, grid: TimeGrid) -> DriftInputs:
        if not self.scope.drifts:
            return DriftInputs.none(grid)
        before_mwh = np.zeros(2)
        if day_before := self.situation.books.get(self.situation.day - DAY):
            for product, own in holdings(day_before).items():
                before_mwh += own.mw * self._drift_h(product, -_NOON_H)
        added_h = np.array([self._drift_h(tender.product, _NOON_H) for tender in grid.tenders])
        return DriftInputs(*before_mwh, *added_h.T)

    def _drift_h(self, product: Product, midnight_h: float) -> Floats:
        """What a MW adds to the fall and the rise. Its day starts `midnight_h` after the gate."""
        forecast = self.forecast.reserves.get(Reserve(product.market, product.direction))
        if not (forecast and forecast.drift):
            return np.zeros(2)
        clock, span = self.scope.setup.rulebook.clock, product.span
        start_h = midnight_h + (span.start - clock.at(clock.day_of(span.start))) / HOUR
        return forecast.drift.between_h(start_h, start_h + span.hours)
