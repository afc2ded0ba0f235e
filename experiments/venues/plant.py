"""The plant behind the connection: what it generates and earns, with the battery and without."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from math import inf
from typing import Any

import numpy as np

from bidding.book import BAND, THERMAL, Book
from bidding.connection import Connection
from bidding.pool import POOL_KEYS, PoolSales, PoolTrade
from bidding.site import CONNECTION_LIMITS, GENERATORS
from bidding.situation import Situation
from bidding.strategy import Strategy
from experiments.scenario.schema import Scenario
from experiments.venues.base import Delivery, Event, Venue
from experiments.venues.flows import ConnectionUse, Flows, flows_of
from experiments.venues.heat import HEATER_ALONE
from experiments.venues.minute_noise import minute_noise_mw
from experiments.venues.pool import pool_eur, pool_trade, unsold_eur
from experiments.venues.profiles import profile_stand_ins
from markets.clock import MINUTE, QUARTER_HOUR, STEP_H
from markets.tables.coverage import Need
from markets.tables.schema import DAY_AHEAD, DIRECTION_SIGN, DIRECTIONS
from markets.view import View
from meritbid._base.arrays import Floats

_EXPECTED = "expected_generation_mw"
_OVERLOAD = "minutes in which the battery could not keep the site within its grid limit"
_NOTHING_TO_CHARGE = (
    "site.grid_charging is false and the plant generates nothing, so the battery cannot charge"
)
_NO_PAST = "days planned without a part of the site, as none of its past was known"


@dataclass(frozen=True)
class _Case:
    """The plant's day, with one use of the battery."""

    flows: Flows
    sales: PoolSales


class PlantVenue(Venue):
    """Whatever the strategy, the pool sells a day ahead, and the site at the last spot price.

    Under imbalance settlement the site buys its day-ahead programme instead.
    """

    def __init__(self, scenario: Scenario, strategy: Strategy[Any]) -> None:
        super().__init__(scenario, strategy)
        self._plant = self.setup.plant
        self._limited = bool(self._plant.keys & CONNECTION_LIMITS)
        self._nothing_else = not (self._plant.keys or self.setup.site.in_use)
        self._sellable_mw: dict[date, tuple[Floats, Floats]] = {}

    def needs(self) -> list[Need]:
        return self._plant.needs()

    def decision_needs(self) -> list[Need]:
        return [*self.setup.pool_needs(), *self._plant.forecast_needs(self.setup.foresight)]

    def stand_ins(self, days: Sequence[date]) -> list[str]:
        return profile_stand_ins(self._plant, self.scenario.market.area, days)

    def warnings(self, days: Sequence[date]) -> list[str]:
        generates = self._plant.keys & (GENERATORS | POOL_KEYS)
        return [_NOTHING_TO_CHARGE] * (not generates and not self.setup.site.grid_charging)

    def events(self, delivery: Delivery) -> Iterator[Event]:
        if self._nothing_else:
            return
        # Where only bids are asked for, the day itself is not at hand.
        if self._plant.keys and all(need.table in delivery.data.tables for need in self.needs()):
            self._connect(delivery)
        setup, day = self.setup, delivery.book.day
        gate = setup.rulebook.day_ahead_gate(day)
        if self._plant.binds:
            expected = setup.site.expected(
                View(delivery.data, setup.rulebook, gate, setup.foresight), day
            )
            self.strategy.count_fallback(_NO_PAST, bool(np.isnan(expected.net_mw).any()))
        if setup.pool.installed_mw:
            yield Event(gate, partial(self._expect, delivery))

    def _connect(self, delivery: Delivery) -> None:
        site, day, noise_mw = self.setup.site, delivery.book.day, np.zeros(1)
        if site.minute_noise:
            output = site.output(delivery.data, day, MINUTE)
            noise_mw = minute_noise_mw(output, site.minute_noise, self.setup.seed, day)
        actual = self._plant.actual(delivery.data, day, MINUTE, noise_mw)
        delivery.connection = actual = actual.split(MINUTE // delivery.replay.tick)
        most_mw, allowed = actual.most_mw, self._plant.as_planned(actual)
        if self.strategy.balancing_interval is not None:
            most_mw = most_mw - actual.generation_mw  # It steers all the time, and so acts first.
        floor_mw = self._plant.as_planned(actual, delivery.book.peak_mw).least_mw
        delivery.replay.connect(most_mw, allowed.least_mw, floor_mw, allowed.width_mw)
        delivery.replay.reserve_limit_mw = actual.reserve_limit_mw

    def _expect(self, delivery: Delivery, situation: Situation) -> None:
        """The pool offers no more than the connection is expected to let through."""
        view, book = situation.view, situation.book
        delivery.series[_EXPECTED] = self.setup.expected_generation_mw(view, book.day)
        if self._limited:
            most_mw = self._plant.expected(view, book.day).most_mw
            left_mw = np.maximum(most_mw - book.planned_mw - book.held_mw("pos"), 0)
            self._sellable_mw[book.day] = left_mw, most_mw

    def settle(self, delivery: Delivery) -> None:
        book, replay, pool = delivery.book, delivery.replay, self.setup.pool
        if self._nothing_else and not any(map(np.count_nonzero, _within_plant_mw(book))):
            self._settle_battery_alone(delivery)
            return
        output, band_mw = pool.output(delivery.data, book.day), book.position_mw("pool", BAND)
        from_band_mw, from_thermal_mw = (-book.position_mw("battery", m) for m in (BAND, THERMAL))
        thermal_mw = np.minimum(from_thermal_mw, output.idle_mw)
        expected_mw = delivery.series.get(_EXPECTED, output.generation_mw)
        trade, trade_alone = (
            pool_trade(self, delivery, output.generation_mw, np.minimum(expected_mw, most_mw))
            for most_mw in self._sellable_mw.pop(book.day, (inf, inf))
        )
        use, unused = self._use(delivery, thermal_mw), self._use_alone(delivery)
        real = self._case(delivery, use, trade.sales(band_mw, from_band_mw))
        alone = self._case(delivery, unused, trade_alone.sales())
        delivery.flows, delivery.flows_alone = real.flows, alone.flows

        for item, eur in pool_eur(self, delivery, real.sales).items():
            delivery.post(item, eur)
        delivery.pool_surplus_mw = (
            real.sales.unsold_mw - from_band_mw + thermal_mw - from_thermal_mw
        )
        self._post_fuel(delivery, trade, thermal_mw)
        delivery.pool_alone_eur += (pool_alone_eur := self._pool_eur(delivery, alone.sales))
        if band_mw.any():
            banded = self._case(delivery, unused, trade_alone.sales(band_mw))
            delivery.band_spread_eur = self._pool_eur(delivery, banded.sales) - pool_alone_eur
        if self.setup.site.in_use:
            delivery.post("site_energy", self._site_eur(delivery, real.flows))
            delivery.pool_alone_eur += self._site_eur(delivery, alone.flows)
        if pool.installed_mw:
            delivery.series |= {
                "generation_mw": output.generation_mw,
                "pool_day_ahead_mw": real.sales.day_ahead_mw,
                "pool_intraday_mw": real.sales.intraday_mw,
                "pool_recharge_mw": from_band_mw + thermal_mw,
            }
        delivery.series["grid_mw"] = replay.quarter_hour_means(real.flows.grid_mw)
        delivery.series["curtailed_mw"] = replay.quarter_hour_means(real.flows.curtailed_mw)
        if delivery.connection:
            self._record(delivery, delivery.connection)

    def _settle_battery_alone(self, delivery: Delivery) -> None:
        replay, none_mw = delivery.replay, np.zeros(delivery.book.span.count(MINUTE))
        delivery.flows = Flows.of_battery(replay.discharge_mw - replay.charge_mw)
        delivery.flows_alone = Flows.of_battery(none_mw)
        delivery.series["grid_mw"] = replay.quarter_hour_means(delivery.flows.grid_mw)
        delivery.series["curtailed_mw"] = np.zeros(delivery.book.steps)

    def _use(self, delivery: Delivery, thermal_mw: Floats) -> ConnectionUse:
        replay, width = delivery.replay, QUARTER_HOUR // delivery.replay.tick
        battery_mw = replay.discharge_mw - replay.charge_mw
        use = ConnectionUse(battery_mw, replay.heater_mw, thermal_mw.repeat(width))
        if not delivery.connection:
            return use
        reserve_mw = replay.reserve_mw
        up_mw, down_mw = (
            np.maximum(delivery.book.held_mw(way).repeat(width), DIRECTION_SIGN[way] * reserve_mw)
            for way in DIRECTIONS
        )
        own_power = ((replay.charge_mw > 0) | (down_mw > 0)) & (not self.setup.site.grid_charging)
        return replace(
            use,
            activated_mw=reserve_mw,
            up_mw=up_mw,
            down_mw=down_mw,
            off_grid=own_power,
            peak_mw=delivery.paid_peak_mw,
        )

    def _use_alone(self, delivery: Delivery) -> ConnectionUse:
        """By the minute, as nothing is faster without the battery."""
        none = np.zeros(delivery.book.span.count(MINUTE))
        heater_mw = delivery.series.get(HEATER_ALONE, np.zeros(delivery.book.steps))
        heater_mw = heater_mw.repeat(QUARTER_HOUR // MINUTE)
        return ConnectionUse(none, heater_mw, none, peak_mw=delivery.paid_peak_alone_mw)

    def _case(self, delivery: Delivery, use: ConnectionUse, sales: PoolSales) -> _Case:
        """`sales` says what the pool would produce, were it not for the connection."""
        replay, balances = delivery.replay, self.strategy.balancing_interval is not None
        if not delivery.connection:
            return _Case(Flows.of_battery(use.battery_mw), sales)
        width = len(use.battery_mw) // delivery.book.steps
        flows = flows_of(
            delivery.connection[:: QUARTER_HOUR // replay.tick // width],
            use,
            sales.produced_mw.repeat(width),
            None if balances else delivery.read(*self.last_spot_price).repeat(width),
            spread_eur_mwh=self.last_spread_eur_mwh,
            heater_is_metered=not self.setup.heater_charges,
        )
        return _Case(flows, replace(sales, produced_mw=replay.quarter_hour_means(flows.pool_mw)))

    def _pool_eur(self, delivery: Delivery, sales: PoolSales) -> float:
        return sum(pool_eur(self, delivery, sales).values()) + unsold_eur(self, delivery, sales)

    def _site_eur(self, delivery: Delivery, flows: Flows) -> float:
        if self.strategy.balancing_interval is not None:
            return float(delivery.read(*DAY_AHEAD) @ delivery.book.position_mw("site")) * STEP_H
        return self.last_spot_eur(delivery, delivery.replay.quarter_hour_means(flows.site_mw))

    def _post_fuel(self, delivery: Delivery, trade: PoolTrade, thermal_mw: Floats) -> None:
        if (pool := self.setup.pool).lignite_mw:
            # Once that power is made, the pool could as well sell it.
            sold_eur_mwh = trade.intraday_eur_mwh - trade.spread_eur_mwh
            thermal_eur_mwh = np.maximum(pool.lignite_cost_eur_mwh, sold_eur_mwh)
            delivery.post("fuel", -float(thermal_eur_mwh @ thermal_mw) * STEP_H)

    def _record(self, delivery: Delivery, connection: Connection) -> None:
        book, means, site = delivery.book, delivery.replay.quarter_hour_means, self.setup.site
        delivery.series["curtailed_alone_mw"] = means(delivery.flows_alone.curtailed_mw)
        if site.in_use:
            output = site.output(delivery.data, book.day)
            delivery.series |= {"load_mw": output.load_mw, "pv_mw": output.pv_mw}
            delivery.series |= {"wind_mw": output.wind_mw} if output.wind_mw.any() else {}
        if self._limited:
            grid_mw = delivery.flows.grid_mw
            beyond_mw = np.maximum(grid_mw - connection.export_mw, -grid_mw - connection.import_mw)
            over_mw = np.maximum(beyond_mw, 0).round(9)
            delivery.series["grid_overload_mw"] = means(over_mw)
            minutes = over_mw.reshape(book.span.count(MINUTE), -1).any(axis=1).sum()
            self.strategy.count_fallback(_OVERLOAD, int(minutes))


def _within_plant_mw(book: Book) -> list[Floats]:
    """A strategy may trade with a pool that is not there, which leaves a deviation."""
    recharged_mw = (book.position_mw("battery", market) for market in (BAND, THERMAL))
    return [book.position_mw("pool", BAND), *recharged_mw]
