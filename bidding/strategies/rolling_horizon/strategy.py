"""One plan a day at the first gate, of which only the first day is executed (section 2.2)."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import cast

import numpy as np

from bidding.assets import BATTERY_DETAILS
from bidding.bids import Bid
from bidding.connection import Connection
from bidding.orders import DayAheadOrders
from bidding.plant import CONNECTION_KEYS
from bidding.situation import Setup, Situation
from bidding.strategies.rolling_horizon.bid_curves import settled_offers
from bidding.strategies.rolling_horizon.expectations import Expectations, Forecasts
from bidding.strategies.rolling_horizon.inputs import (
    HorizonInputs,
    HorizonPlan,
    HorizonTerms,
    Pending,
    Volumes,
)
from bidding.strategies.rolling_horizon.model import HorizonPlanner
from bidding.strategies.rolling_horizon.settings import RollingHorizonSettings
from bidding.strategy import Preparation, Strategy
from bidding.wear import FADE
from markets.auction import Product
from markets.clock import HOUR, MINUTE, QUARTER_HOUR, describe_days
from markets.rules import ReserveMarket
from markets.tables.coverage import Need
from markets.tables.schema import Direction
from markets.view import View
from meritbid._base.arrays import Floats

_SAME_MW = 1e-5


class RollingHorizon(Strategy[RollingHorizonSettings]):
    settings_type = RollingHorizonSettings
    supported_keys = BATTERY_DETAILS | CONNECTION_KEYS | {FADE}

    def __init__(self, settings: RollingHorizonSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._forecasts = Forecasts(settings, setup)
        terms = HorizonTerms(
            battery=setup.battery,
            balanced_mwh=settings.balanced_soc * setup.battery.energy_mwh,
            weight=1 / settings.horizon_days if settings.scale_horizon else 1.0,
            fee_eur_mwh=setup.costs.charging_fee_eur_mwh,
            wear_eur_mwh=setup.wear.cycle_eur_mwh,
            feed_in_eur_mwh=setup.charges.feed_in_eur_mwh,
        )
        self.planner = HorizonPlanner(terms, setup.solver)
        self._trades_mw: dict[date, Floats] = {}

    @property
    def reserves(self) -> Sequence[tuple[ReserveMarket, Direction]]:
        return [("afrr", direction) for direction in self._forecasts.directions]

    @property
    def preparation_key(self) -> Hashable:
        return self._forecasts.key

    def needs(self) -> list[Need]:
        return self._forecasts.needs()

    def problems(self, days: Sequence[date]) -> list[str]:
        reserve_mw, battery, found = self.settings.reserve_mw, self.setup.battery, []
        if reserve_mw and reserve_mw > battery.power_mw:
            found.append(f"strategy.reserve_mw: {reserve_mw:g} exceeds battery.power_mw. Lower it.")
        if reserve_mw and not self.reserves:
            found.append("strategy.reserve_mw: no aFRR is offered. Name strategy.directions.")
        if not battery.min_soc <= self.settings.balanced_soc <= battery.max_soc:
            found.append("strategy.balanced_soc: must lie from battery.min_soc to max_soc.")
        if self.reserves and (unfit := [day for day in days if not self._fits(day)]):
            found.append(
                f"strategy: on {describe_days(unfit)}, aFRR has shorter products or a later gate "
                "than day-ahead, which rolling-horizon cannot plan. Change market.afrr."
            )
        return found

    def _fits(self, day: date) -> bool:
        afrr, spot = self.setup.rulebook.reserve("afrr", day), self.setup.rulebook.spot(day)
        return afrr.product_minutes >= spot.day_ahead_minutes and afrr.gate <= spot.day_ahead_gate

    def prepare(self, view: View, day: date) -> Preparation:
        return self._forecasts.expect(view, day)

    def bid(self, market: ReserveMarket, situation: Situation) -> list[Bid]:
        spans, bids = self.setup.rulebook.energy_products(market, situation.day), list[Bid]()
        for direction, volumes in self._decide(situation).items():
            bid_curves = self._expected(situation.day).bid_curves[direction]
            bids += bid_curves.bids(volumes, [Product(market, direction, span) for span in spans])
        return bids

    def day_ahead(self, situation: Situation) -> DayAheadOrders:
        """With aFRR the trades were fixed at its gate, before the award was known."""
        if not self.reserves:
            self._decide(situation)
        return DayAheadOrders(battery_mw=self._trades_mw.pop(situation.day))

    def _expected(self, day: date) -> Expectations:
        return cast(Expectations, self.prepared[day])

    def _decide(self, situation: Situation) -> Mapping[Direction, Volumes]:
        """The volumes to bid. The day's trades are kept for their own gate."""
        bid_curves, inputs = self._expected(situation.day).bid_curves, self._inputs(situation)
        plan = self.planner.plan(inputs)
        volumes = {d: bid_curves[d].allowed(planned) for d, planned in plan.volumes.items()}
        if _differ(plan, volumes):
            offers = {d: settled_offers(inputs.offers[d], own) for d, own in volumes.items()}
            plan = self.planner.plan(replace(inputs, offers=offers))
        self.count_fallback("plans that cannot end at the balanced level", not plan.balanced)
        step = self.setup.rulebook.spot(situation.day).day_ahead_minutes * MINUTE
        trades_mw = plan.day_ahead_mw[: situation.book.span.count(step)]
        self._trades_mw[situation.day] = np.repeat(trades_mw, step // QUARTER_HOUR)
        return volumes

    def _inputs(self, situation: Situation) -> HorizonInputs:
        expected, connection = self._expected(situation.day), self.setup.connection(situation)
        fixed = self.settings.level_penalty_eur_mwh_h
        return HorizonInputs(
            step_h=expected.step_h,
            prices_eur_mwh=expected.prices_eur_mwh,
            initial_mwh=situation.projected_mwh(situation.book.span.start),
            penalty_eur_mwh_h=expected.clustered_penalty if fixed == "clustered" else fixed,
            products=expected.products,
            offers={
                d: own.offers(_largest_offers_mw(situation, connection, own.products))
                for d, own in expected.bid_curves.items()
            },
            pending={d: self._pending(situation, d) for d in expected.bid_curves},
            reserve_mw=self.settings.reserve_mw,
            battery=situation.battery,
            connection=connection,
        )

    def _pending(self, situation: Situation, direction: Direction) -> Pending:
        """At the gate, most of the reserve of D-1 is still to be delivered."""
        max_mwh = expected_mwh = 0.0
        for day, book in situation.books.items():
            bid_curves = self._expected(day).bid_curves[direction]
            free_bids = bid_curves.rules.separate_energy_market
            for outcome in book.outcomes:
                bid, span = outcome.bid, outcome.bid.product.span
                if bid.product.direction != direction or bid.energy_only != free_bids:
                    continue
                hours = max((span.end - max(span.start, situation.view.now)) / HOUR, 0.0)
                mwh = hours * (bid.volume_mw if free_bids else outcome.awarded_mw)
                max_mwh += mwh
                expected_mwh += mwh * bid_curves.activated_share(bid)
        return Pending(max_mwh, expected_mwh)


def _largest_offers_mw(
    situation: Situation, connection: Connection | None, products: Sequence[Product]
) -> Floats | float:
    """The battery's power, or in each product what the connection allows of it."""
    if connection is None:
        return situation.battery.power_mw
    allowed_mw = [
        connection.reserve_mw(own.direction)[situation.book.steps_of(own.span)].min()
        for own in products
    ]
    return np.minimum(allowed_mw, situation.battery.power_mw)


def _differ(plan: HorizonPlan, volumes: Mapping[Direction, Volumes]) -> bool:
    return any(
        np.abs(own.energy_mw - plan.volumes[direction].energy_mw).max() > _SAME_MW
        for direction, own in volumes.items()
    )
