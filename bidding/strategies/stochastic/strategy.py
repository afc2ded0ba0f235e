"""At each gate in turn, the portfolio model is solved with all that is known by then."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan
from typing import TypeVar

import numpy as np

from bidding.bids import Bid
from bidding.book import DayAheadOrders, IntradayOrders
from bidding.dispatch import recharge_orders
from bidding.pool import POOL_KEYS
from bidding.situation import Setup, Situation
from bidding.strategies.stochastic.decision import Decisions
from bidding.strategies.stochastic.energy_costs import call_cost_eur_mwh
from bidding.strategies.stochastic.forecasts.reserve import ReserveForecaster
from bidding.strategies.stochastic.schedule import LOOK_AHEAD_STEPS, Course, steered_mw
from bidding.strategies.stochastic.settings import MultiMarketSettings, Reserve, StochasticSettings
from bidding.strategy import Strategy
from forecasting.activation.shares import PRICES_EUR_MWH
from markets.auction import Product, whole_mw
from markets.clock import DAY, MINUTE, QUARTER_HOUR
from markets.rules import ReserveMarket
from markets.tables.coverage import Need
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats

M = TypeVar("M", bound=MultiMarketSettings)

_LEAST_FREE_GAIN_EUR_MW_H = 0.1


class MultiMarket(Strategy[M]):
    """Bids through the portfolio model, and steers the store so that awards can be delivered."""

    honours = POOL_KEYS | frozenset(
        {"battery.charge_power_mw", "battery.min_soc", "battery.max_soc"}
    )

    def __init__(self, settings: M, setup: Setup, decisions: Decisions) -> None:
        super().__init__(settings, setup)
        self._decisions = decisions
        decisions.count_fallback = self.count_fallback

    @property
    def planned_keys(self) -> frozenset[str]:
        """A pool backs only positive reserve, and only through intraday decisions."""
        pooled = self.trades_intraday and any(way == "pos" for _, way in self.reserves)
        return self.honours if pooled else self.honours - POOL_KEYS

    @property
    def reserves(self) -> Sequence[tuple[ReserveMarket, Direction]]:
        return [reserve.pair for reserve in self.settings.reserves if reserve.market != "fcr"]

    @property
    def bids_fcr(self) -> bool:
        return "fcr" in self.settings.markets

    @property
    def trades_intraday(self) -> bool:
        return "intraday" in self.settings.markets

    @property
    def trades_intraday_auction(self) -> bool:
        return self.trades_intraday and self.settings.intraday_auction

    def needs(self) -> list[Need]:
        return self._decisions.needs()

    def bid_fcr(self, situation: Situation) -> list[Bid]:
        return self._decisions.bids("fcr", situation)

    def bid(self, market: ReserveMarket, situation: Situation) -> list[Bid]:
        return self._decisions.bids(market, situation)

    def day_ahead(self, situation: Situation) -> DayAheadOrders:
        day = situation.day
        step = self.setup.rulebook.spot(day).day_ahead_minutes * MINUTE
        course = self._decisions.set_course(situation, step)
        trades_mw = course.trades_mw * ("day-ahead" in self.settings.markets)
        backed_mw = situation.book.reserve_mw["pos"] * self.trades_intraday
        band_mw = self.setup.band_mw(situation.view, day, backed_mw)
        return DayAheadOrders(self.setup.product_means(trades_mw, day), band_mw)

    def intraday_auction(self, situation: Situation) -> Floats:
        course = self._decisions.set_course(situation, QUARTER_HOUR, auction=True)
        return course.trades_mw - situation.book.planned_mw

    def intraday(self, situation: Situation, step: int) -> IntradayOrders:
        book, courses = situation.book, self._decisions.courses
        course, stop = courses[book.day], step + LOOK_AHEAD_STEPS
        ahead = [(course, t) for t in range(step, min(stop, book.steps))]
        if tomorrow := courses.get(book.day + DAY):
            ahead += [(tomorrow, t) for t in range(stop - book.steps)]
        stored_mwh = situation.projected_mwh(book.span.start + step * QUARTER_HOUR)
        change_mw = steered_mw(self.setup.battery, ahead, stored_mwh) - book.planned_mw[step]
        if change_mw >= 0:
            return IntradayOrders(change_mw)
        return recharge_orders(-change_mw, book.band_mw[step], course.prices_eur_mwh[step])


class Stochastic(MultiMarket[StochasticSettings]):
    settings_type = StochasticSettings

    def __init__(self, settings: StochasticSettings, setup: Setup) -> None:
        forecasters = [
            ReserveForecaster(reserve, setup, settings.acceptance_model, settings.scenarios)
            for reserve in settings.reserves
        ]
        decisions = Decisions(
            settings, setup, forecasters, settings.scenarios, settings.risk_aversion
        )
        super().__init__(settings, setup, decisions)

    def bid_energy(self, product: Product, situation: Situation) -> list[Bid]:
        """The award, and any spare power as a free bid, at the price that now earns most."""
        book, reserve = situation.book, Reserve(product.market, product.direction)
        outlook = self._decisions.latest_outlook(reserve, book.day)
        if outlook is None or book.day not in self._decisions.courses:
            return super().bid_energy(product, situation)
        owed_mw = book.awarded_mw(product)
        course, steps = self._decisions.courses[book.day], book.steps_of(product.span)
        spans = self._decisions.energy_starts(product.market, book.day)
        spot_eur_mwh = float(course.prices_eur_mwh[steps].mean())
        cost_eur_mwh = call_cost_eur_mwh(self.setup, product.direction, spot_eur_mwh)
        energy = replace(outlook.energy[spans[product.span.start]], cost_eur_mwh=cost_eur_mwh)
        best, free_mw = energy.best, 0.0
        if not outlook.proportional:
            room_mwh = self._room_mwh(product, situation, course)
            if room_mwh < 0 and not self.trades_intraday:
                # No trade can make up for further calls, so the bid goes to the back.
                best = int(np.flatnonzero(energy.allowed == 1)[-1])
            elif self.trades_intraday and energy.net_eur_h()[best] > _LEAST_FREE_GAIN_EUR_MW_H:
                free_mw = self._take_free_mw(product, course, room_mwh, owed_mw)
        if not (volume_mw := owed_mw + free_mw):
            return []
        revenue_eur = volume_mw * product.span.hours * float(energy.revenue_eur_h[best])
        price = float(PRICES_EUR_MWH[best])
        return [Bid(product, volume_mw, nan, price, expected_revenue_eur=revenue_eur)]

    def _room_mwh(self, product: Product, situation: Situation, course: Course) -> float:
        """The stored energy, or the room for it, that no award counts on during the product."""
        steps, start = course.book.steps_of(product.span), product.span.start
        edges = slice(steps.start, steps.stop + 1)
        off_mwh = self._decisions.expected_mwh(situation, start) - course.expected_mwh(start)
        levels_mwh = course.energy_mwh[edges] + off_mwh
        if product.direction == "pos":
            return float((levels_mwh - course.low_mwh[edges]).min())
        return float((course.high_mwh[edges] - levels_mwh).min())

    def _take_free_mw(
        self, product: Product, course: Course, room_mwh: float, owed_mw: float
    ) -> float:
        """Free power is set aside in the course, so that nothing else counts on it."""
        battery, steps = self.setup.battery, course.book.steps_of(product.span)
        rules = self.setup.rulebook.reserve(product.market, course.book.day)
        up = product.direction == "pos"
        sign, spare_mw = (1, course.spare_up_mw) if up else (-1, course.spare_down_mw)
        mwh_per_mw = -sign * battery.stored_mwh(sign, max(rules.hold_hours, product.span.hours))
        unused_mw = spare_mw[steps] - np.maximum(sign * course.trades_mw[steps], 0)
        # Half of the unused power stays free, to make up for calls in the other direction.
        free_mw = whole_mw(max(min(unused_mw.min() / 2, room_mwh / mwh_per_mw), 0), rules)
        if owed_mw + free_mw < min(rules.min_single_bid_mw, rules.min_bid_mw):
            return 0.0
        spare_mw[steps] -= free_mw
        (course.low_mwh if up else course.high_mwh)[steps] += sign * free_mw * mwh_per_mw
        return free_mw
