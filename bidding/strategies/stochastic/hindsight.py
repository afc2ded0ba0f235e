"""The most that any strategy could have made in the same markets, had it known everything.

It is the portfolio model with one scenario, which is what happened. Being a bound, it is relaxed:
MW need not be whole, each week may start at any state, and a hold ends with its product.

With positions q[m] after the spot markets m = 1 to M, at prices p[m], spot trades earn

    q[M] p[M] + sum over m < M of q[m] (p[m] - p[m + 1])

The first term is the battery's operation. Each other is a position that the next market trades
back. It is bounded by itself: as what the whole battery could deliver, at that difference in price.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from bidding.connection import Connection
from bidding.strategies.stochastic.forecasts.bid_curves import (
    PRICE_STEPS,
    BidCurve,
    priced_bid_curve,
)
from bidding.strategies.stochastic.forecasts.fcr import FcrDay
from bidding.strategies.stochastic.forecasts.reserve import ProductForecast, ReserveForecaster
from bidding.strategies.stochastic.model.grid import TimeGrid
from bidding.strategies.stochastic.model.inputs import (
    DayInputs,
    DriftInputs,
    ModelSettings,
    OfferInputs,
    PlanInputs,
    PlantInputs,
    ReserveInputs,
    SiteInputs,
    SpotInputs,
    StoreInputs,
)
from bidding.strategies.stochastic.model.planner import Planner
from bidding.strategies.stochastic.scope import Scope
from bidding.strategies.stochastic.tuning import TUNING
from bidding.tariff import PEAK
from bidding.wear import LinearWear
from markets.auction import Product
from markets.clock import MINUTE, QUARTER_HOUR, Span
from markets.spot import DAY_AHEAD_AUCTION
from markets.tables.schema import DAY_AHEAD
from markets.view import View
from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError


class _Known(ReserveForecaster):
    def bid_curve(self, view: View, product: ProductForecast) -> BidCurve:
        curve, energy, hours = product.curve, product.energy, product.span.hours
        extras_eur_mwh = np.array(TUNING.hindsight_extras_eur_mwh)
        scores = np.full(PRICE_STEPS, curve.scores[0])
        return priced_bid_curve(curve, scores, energy, product.factor, hours, extras_eur_mwh)

    def bid_curves(self, view: View, day: date) -> list[BidCurve]:
        spot_eur_mwh = view.series(*DAY_AHEAD, view.clock.span(day))
        if self.reserve.market != "fcr":
            forecast = self.forecast(view, day, spot_eur_mwh)
            assert forecast, "The inputs of a run are complete."
            return forecast.bid_curves
        duty = self.duty.of(view, day) or FcrDay(np.empty(0), 0.0, 0.0)
        pairs = zip(self.curves(view, day) or [], view.rulebook.fcr_products(day), strict=True)
        return [
            self.duty.bid_curve(curve, duty.share, duty.wear_eur_h, 0.0, span.hours)
            for curve, span in pairs
        ]


@dataclass(frozen=True)
class Relaxations:
    """What the bound allows itself beyond a backtest. Without one of them it is no bound."""

    trades_back: bool = True
    spares_spread: bool = True
    needs_no_recharging: bool = True
    """No power is kept to recharge, and no energy for the time until a trade can answer."""
    holds_end_with_product: bool = True
    capacity_share: Mapping[date, float] = field(default_factory=dict)
    """What is left of the store on each day. By default all."""


class Hindsight:
    """`view` must show all tables."""

    def __init__(self, scope: Scope, view: View, relaxed: Relaxations | None = None) -> None:
        self._scope, self._view, setup = scope, view, scope.setup
        self._relaxed = relaxed = relaxed or Relaxations()
        if setup.charges.peak_eur_mw_year:
            raise InputError(f"{PEAK}: the hindsight bound cannot count it. Leave it out.")
        self._known = [_Known(reserve, setup, "empirical", 2) for reserve in scope.reserves]
        auctions = [DAY_AHEAD_AUCTION] * scope.day_ahead + list(scope.intraday_auctions)
        self._columns = [auction.price for auction in auctions]
        self._columns += [("quarter_hour_prices", setup.intraday_column)] * scope.intraday
        # An auction's position spares the spread, so only the continuous market alone must pay it.
        spared = bool(auctions) and relaxed.spares_spread
        self._spread_eur_mwh = setup.spread_eur_mwh * (scope.intraday and not spared)
        wear = min(map(setup.wear.linear_from, (0, 0.5, 1)), key=lambda own: own.shallow_eur_mwh)
        fee_eur_mwh, capped = setup.costs.charging_fee_eur_mwh, scope.max_cycles_per_day is not None
        recharge = TUNING.recharge_share * (scope.intraday and not relaxed.needs_no_recharging)
        settings = ModelSettings(setup.battery, fee_eur_mwh, wear, recharge, capped=capped)
        self._planner = Planner(settings, setup.solver)
        unworn = ModelSettings(setup.battery, 0.0, LinearWear(0.0, (), 0.0), capped=capped)
        self._positions = Planner(unworn, setup.solver)

    def highest_priced_product(self, days: Sequence[date]) -> Product | None:
        scores = {
            product: curve.scores[0]
            for own in self._known
            for day in days
            for product, curve in zip(
                own.reserve.products(self._view.rulebook, day),
                own.curves(self._view, day) or [],
                strict=True,
            )
        }
        return max(scores, key=scores.__getitem__, default=None)

    def margin_eur(
        self, days: Sequence[date], stored_eur_mwh: float, left_out: Product | None = None
    ) -> float:
        scope, setup, view = self._scope, self._scope.setup, self._view
        span, markets = view.clock.span(days[0], days[-1]), [r.market for r in scope.reserves]
        step = setup.rulebook.spot(days[-1]).day_ahead_minutes * MINUTE
        step = QUARTER_HOUR if scope.intraday or scope.intraday_auctions else step
        lead_time = (
            setup.lead_time if scope.pooled or not self._relaxed.needs_no_recharging else None
        )
        grid = TimeGrid.of(setup, span, scope.reserves, step, lead_time, markets)
        max_mw = np.array(
            [
                0.0 if t.product == left_out else scope.max_offer_mw(t.reserve, t.product)
                for t in grid.tenders
            ]
        )
        prices = self._prices_eur_mwh(span)
        pools = [setup.pool.output(view, day) for day in days]
        support_mw = np.concatenate([own.generation_mw + own.idle_mw for own in pools])
        today = self._day(grid, prices[-1], self._spread_eur_mwh, max_mw, support_mw)
        if setup.plant.binds:
            plant = PlantInputs.of(self._connection(days), grid, today.spot.sell_eur_mwh)
            today = replace(today, site=replace(today.site, plant=plant))
        if not self._relaxed.holds_end_with_product:
            sold_on = grid.sold_on(max_mw, np.zeros(len(max_mw), bool))
            today = replace(today, reserve=replace(today.reserve, sold_on=sold_on))
        offers = self._offers(days, max_mw) if scope.reserves else None
        size = float(np.mean([self._relaxed.capacity_share.get(day, 1.0) for day in days]))
        operation_eur = self._best_eur(self._planner, today, offers, stored_eur_mwh, size)
        return operation_eur + sum(
            self._traded_back_eur(d) for d in days if self._relaxed.trades_back
        )

    def _connection(self, days: Sequence[date]) -> Connection:
        """The battery need not serve a load that the connection cannot."""
        real = Connection.joined([self._scope.setup.plant.expected(self._view, d) for d in days])
        return replace(real, import_mw=real.import_mw + real.least_mw.clip(0))

    def _prices_eur_mwh(self, span: Span) -> Floats:
        """[market, quarter hour]. Where one had no price, its position passes on unchanged."""
        series = [self._view.series(*column, span) for column in self._columns or [DAY_AHEAD]]
        prices: Floats = pd.DataFrame(series).bfill().ffill().to_numpy()
        return prices

    def _traded_back_eur(self, day: date) -> float:
        span = self._view.clock.span(day)
        grid = TimeGrid.of(self._scope.setup, span, (), QUARTER_HOUR, None)
        gaps_eur_mwh = -np.diff(self._prices_eur_mwh(span), axis=0)
        days = (
            self._day(grid, gap, 0.0, np.empty(0), 0 * gap) for gap in gaps_eur_mwh if gap.any()
        )
        return sum(self._best_eur(self._positions, own, None, 0.0) for own in days)

    def _day(
        self,
        grid: TimeGrid,
        prices_eur_mwh: Floats,
        spread_eur_mwh: float,
        max_mw: Floats,
        support_mw: Floats,
    ) -> DayInputs:
        scope, prices, none = self._scope, grid.means(prices_eur_mwh), np.zeros(len(max_mw))
        cycles = (scope.max_cycles_per_day or 0) * round(sum(grid.step_h) / 24)
        return DayInputs(
            grid,
            ReserveInputs(none, max_mw, value_eur_mw=none, activated_share=none, sold_on=none),
            SpotInputs(
                sell_eur_mwh=np.nan_to_num(prices)[None] - spread_eur_mwh,
                buy_eur_mwh=np.nan_to_num(prices)[None] + spread_eur_mwh,
                position_mw=np.zeros(grid.steps),
                tradable=np.isfinite(prices) * float(scope.trades),
                swing_eur_mwh=np.zeros(grid.steps),
            ),
            SiteInputs(grid.minima(np.nan_to_num(support_mw))),
            DriftInputs.none(grid),
            allowed_mwh=cycles * scope.setup.battery.energy_mwh,
        )

    def _best_eur(
        self,
        planner: Planner,
        day: DayInputs,
        offers: OfferInputs | None,
        stored_eur_mwh: float,
        size: float = 1.0,
    ) -> float:
        """From any state, with stored energy at one price at both ends."""
        lowest_mwh, highest_mwh = (size * mwh for mwh in self._scope.setup.battery.usable_mwh)
        store = StoreInputs(
            lowest_mwh,
            highest_mwh,
            initial_mwh=lowest_mwh,
            max_raised_mwh=highest_mwh - lowest_mwh,
            max_lowered_mwh=0.0,
            raise_eur_mwh=stored_eur_mwh,
            lower_eur_mwh=0.0,
            final_eur_mwh=stored_eur_mwh,
        )
        result = planner.solve(PlanInputs(store, day, None, offers, relaxed=True))
        return result.objective_eur - stored_eur_mwh * lowest_mwh

    def _offers(self, days: Sequence[date], max_mw: Floats) -> OfferInputs:
        curves = [c for own in self._known for day in days for c in own.bid_curves(self._view, day)]
        activated = np.array([[curve.share for curve in curves]])
        return OfferInputs(
            won=np.ones_like(activated),
            activated=activated,
            pays_eur_mw=np.array([[curve.revenue_eur - curve.wear_eur for curve in curves]]),
            max_offer_mw=np.sign([curve.probability for curve in curves]) * max_mw[:, None],
            min_total_mw=np.zeros(len(curves)),
            max_total_mw=max_mw,
        )
