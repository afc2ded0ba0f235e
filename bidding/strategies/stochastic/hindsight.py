"""The most that any strategy could have made in the same markets, had it known everything.

It is the portfolio model with one scenario, which is what happened. Being a bound, it is relaxed:
MW need not be whole, each week may start at any state, a trade gets the best spot price, and a hold
ends with its product.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np

from bidding.situation import Setup
from bidding.strategies.stochastic.forecasts.bid_curves import (
    RUNGS,
    Ladder,
    priced_ladder,
)
from bidding.strategies.stochastic.forecasts.reserve import ProductOutlook, ReserveForecaster
from bidding.strategies.stochastic.model.portfolio import Shape, Terms
from bidding.strategies.stochastic.planner import Frame, Planner, most_mw
from bidding.strategies.stochastic.settings import MultiMarketSettings
from forecasting.prices import DAY_AHEAD
from markets.auction import Product
from markets.clock import MINUTE, QUARTER_HOUR
from markets.view import View
from meritbid._base.arrays import Floats

# Each rung takes the energy price that is best if a called MWh costs this much more than usual.
_EXTRA_EUR_MWH = np.array([-200, -80, -45, -30, -15, 0, 15, 30, 60, 120, 400, 1e6])


class _Known(ReserveForecaster):
    def ladder(self, view: View, product: ProductOutlook) -> Ladder:
        curve, energy, hours = product.curve, product.energy, product.span.hours
        scores = np.full(RUNGS, curve.scores[0])
        return priced_ladder(curve, scores, energy, product.factor, hours, _EXTRA_EUR_MWH)

    def ladders(self, view: View, day: date) -> list[Ladder]:
        spot_eur_mwh = view.series(*DAY_AHEAD, view.clock.span(day))
        if self.reserve.market != "fcr":
            outlook = self.outlook(view, day, spot_eur_mwh)
            assert outlook, "The inputs of a run are complete."
            return outlook.ladders
        _, share, wear_eur_h = self.duty.of(view, day) or (None, 0.0, 0.0)
        pairs = zip(self.curves(view, day) or [], view.rulebook.fcr_products(day), strict=True)
        return [
            self.duty.ladder(curve, share, wear_eur_h, 0.0, span.hours) for curve, span in pairs
        ]


class Hindsight:
    """`view` must show all tables."""

    def __init__(self, settings: MultiMarketSettings, setup: Setup, view: View) -> None:
        self._settings, self._setup, self._view = settings, setup, view
        self._known = [_Known(reserve, setup, "empirical", 2) for reserve in settings.reserves]
        self._columns = [DAY_AHEAD] * ("day-ahead" in settings.markets)
        if "intraday" in settings.markets:
            own = [setup.intraday_column, *["auction_eur_mwh"] * settings.intraday_auction]
            self._columns += [("quarter_hour_prices", column) for column in own]
        fee_eur_mwh = setup.costs.charging_fee_eur_mwh
        wear = min(map(setup.wear.linear_from, (0, 0.5, 1)), key=lambda own: own.shallow_eur_mwh)
        terms = Terms(setup.battery, fee_eur_mwh, wear, trades=bool(self._columns))
        self._planner = Planner(setup, terms)

    def dearest_product(self, days: Sequence[date]) -> Product | None:
        scores = {
            product: curve.scores[0]
            for own in self._known
            for day in days
            for product, curve in zip(
                own.reserve.products(self._setup.rulebook, day),
                own.curves(self._view, day) or [],
                strict=True,
            )
        }
        return max(scores, key=scores.__getitem__, default=None)

    def margin_eur(
        self, days: Sequence[date], stored_eur_mwh: float, left_out: Product | None = None
    ) -> float:
        """Of these consecutive days, with stored energy at one price at both ends."""
        setup, view, settings = self._setup, self._view, self._settings
        battery, span = setup.battery, view.clock.span(days[0], days[-1])
        step = setup.rulebook.spot(days[-1]).day_ahead_minutes * MINUTE
        pooled = "intraday" in settings.markets and bool(setup.pool.installed_mw)
        step = QUARTER_HOUR if "intraday" in settings.markets else step
        markets = [reserve.market for reserve in settings.reserves]
        frame = Frame.of(
            setup, settings.reserves, days, step, markets, setup.notice if pooled else None
        )
        ladders = [
            ladder for own in self._known for day in days for ladder in own.ladders(view, day)
        ]
        limits_mw = np.array(
            [most_mw(setup, r, p, pooled=pooled) * (p != left_out) for r, _, p in frame.places]
        )

        def rungs(values: list[Floats]) -> Floats:
            return np.reshape(values, (len(ladders), RUNGS))

        prices = frame.means(
            np.array([view.series(*c, span) for c in self._columns or [DAY_AHEAD]])
        )
        pools = [setup.pool.output(view, day) for day in days]
        support_mw = np.concatenate([pool.generation_mw + pool.idle_mw for pool in pools])
        sold_on = np.zeros(len(frame.places))
        solution = self._planner.solve(
            Shape(frame.layout, rungs=RUNGS, relaxed=True),
            {
                "won": 1.0,
                "called": rungs([ladder.share for ladder in ladders]),
                "pays_eur_mw": rungs([x.revenue_eur - x.wear_eur for x in ladders]),
                "most_offer_mw": rungs([np.sign(x.probability) for x in ladders])
                * limits_mw[:, None],
                "most_total_mw": limits_mw,
                "today.most_mw": limits_mw,
                "today.sell_eur_mwh": prices.max(axis=0),
                "today.buy_eur_mwh": prices.min(axis=0),
                "today.support_mw": frame.least(support_mw),
                "today.sold_on": sold_on,
                "today.relief_h": frame.layout.relief_h(sold_on),
                "initial_mwh": battery.lowest_mwh,
                "most_raised_mwh": battery.highest_mwh - battery.lowest_mwh,
                "raise_eur_mwh": stored_eur_mwh,
                "final_eur_mwh": stored_eur_mwh,
            },
        )
        return solution.objective - stored_eur_mwh * battery.lowest_mwh
