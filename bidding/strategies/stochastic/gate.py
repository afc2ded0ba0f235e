"""The portfolio model's inputs at a gate: from the book, the forecasts and the store's state."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from bidding.situation import Situation
from bidding.strategies.stochastic.energy_costs import stored_prices_eur_mwh
from bidding.strategies.stochastic.forecasts.day import DayForecast
from bidding.strategies.stochastic.model.grid import TimeGrid
from bidding.strategies.stochastic.model.inputs import (
    DayInputs,
    DriftInputs,
    OfferInputs,
    PlanInputs,
    ReserveInputs,
    SiteInputs,
    SpotInputs,
    StoreInputs,
)
from bidding.strategies.stochastic.positions import Holding, holdings
from bidding.strategies.stochastic.schedule import Schedule, expected_mwh
from bidding.strategies.stochastic.scope import RESERVES, Reserve, Scope
from bidding.strategies.stochastic.tuning import TUNING
from markets.auction import Product
from markets.clock import DAY, HOUR, QUARTER_HOUR, Span
from meritbid._base.arrays import Floats

_MARKETS = list(dict.fromkeys(str(reserve.market) for reserve in RESERVES))
_NOON_H = 12  # Drift counts from the day-ahead gate, the last at which a trade could answer it.


@dataclass(frozen=True)
class Gate:
    """All that is known at one decision."""

    scope: Scope
    situation: Situation
    forecast: DayForecast
    schedules: Collection[Schedule]
    """Those that earlier gates have planned."""

    @property
    def span(self) -> Span:
        """What is left of the delivery day, from the next quarter hour on."""
        day = self.situation.book.span
        steps_left = (day.end - self.situation.view.now) // QUARTER_HOUR
        return Span(max(day.start, day.end - steps_left * QUARTER_HOUR), day.end)

    def grid(self, step: timedelta | None, *open_markets: str) -> TimeGrid:
        scope = self.scope
        return TimeGrid.of(
            scope.setup, self.span, scope.reserves, step, scope.lead_time, open_markets
        )

    def reserve_inputs(self, market: str, scenarios: int) -> PlanInputs:
        """At a capacity gate. The scenarios differ in its results, and not in their spot prices."""
        grid, prices = self.grid(None, market), self.forecast.day_ahead_eur_mwh[None]
        later = _MARKETS[_MARKETS.index(market) + 1 :]
        return self._inputs(grid, prices.repeat(scenarios, 0), later, self._offers(grid, scenarios))

    def spot_inputs(self, market: str, step: timedelta) -> PlanInputs:
        """At a spot auction with products of this length. All reserve is sold by then."""
        prices = self.forecast.auctions[market].scenarios_eur_mwh
        return self._inputs(self.grid(step), prices, (), None)

    def _inputs(
        self, grid: TimeGrid, prices: Floats, later: Collection[str], offers: OfferInputs | None
    ) -> PlanInputs:
        """`later` names the reserve markets whose gates are still to come."""
        scope, book = self.scope, self.situation.book
        today = self._day(
            grid,
            self._reserve(grid, holdings(book), later),
            self._spot(grid, prices, book.planned_mw, self._closed_steps()),
        )
        # The day itself stands for the one after it.
        grid = TimeGrid.of(scope.setup, book.span, scope.reserves, None, scope.lead_time)
        tomorrow = self._day(
            grid,
            self._reserve(grid, {}, _MARKETS),
            self._spot(grid, prices.mean(axis=0, keepdims=True), np.zeros(book.steps), 0),
        )
        return PlanInputs(self._store(prices), today, tomorrow, offers)

    def _day(self, grid: TimeGrid, reserve: ReserveInputs, spot: SpotInputs) -> DayInputs:
        site = SiteInputs(grid.minima(self.forecast.support_mw))
        return DayInputs(grid, reserve, spot, site, self._drift(grid))

    def _store(self, prices: Floats) -> StoreInputs:
        setup, situation, battery = self.scope.setup, self.situation, self.situation.battery
        start_mwh, movable_mwh = expected_mwh(self.schedules, situation, self.span.start), 0.0
        if self.scope.intraday and situation.day - DAY in situation.books:
            movable_mwh = TUNING.dead_band * battery.energy_mwh
        first_eur_mwh = stored_prices_eur_mwh(setup, float(prices[:, 0].mean()))
        return StoreInputs(
            *battery.usable_mwh,
            initial_mwh=start_mwh,
            max_raised_mwh=min(movable_mwh, battery.highest_mwh - start_mwh),
            max_lowered_mwh=min(movable_mwh, start_mwh - battery.lowest_mwh),
            raise_eur_mwh=max(first_eur_mwh) + TUNING.late_trade_eur_mwh,
            lower_eur_mwh=min(first_eur_mwh) - TUNING.late_trade_eur_mwh,
            final_eur_mwh=float(np.mean(stored_prices_eur_mwh(setup, float(prices.mean())))),
        )

    def _closed_steps(self) -> int:
        """How many of the day's quarter hours can no longer be traded."""
        book, first = self.situation.book, self.situation.view.now + self.scope.setup.lead_time
        return max(book.steps - (book.span.end - first) // QUARTER_HOUR, 0)

    def _spot(self, grid: TimeGrid, prices: Floats, sold_mw: Floats, closed: int) -> SpotInputs:
        tradable = np.logical_and(self.scope.trades, np.array(grid.edges[:-1]) >= closed)
        step_prices = grid.means(prices)
        return SpotInputs(
            step_prices, step_prices, grid.means(sold_mw), tradable.astype(np.float64)
        )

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
                settled[j], own = True, held.get(tender.product, Holding())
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
        if forecast is None:
            return np.zeros(2)
        clock, span = self.scope.setup.rulebook.clock, product.span
        start_h = midnight_h + (span.start - clock.at(clock.day_of(span.start))) / HOUR
        return forecast.drift.between_h(start_h, start_h + span.hours)
