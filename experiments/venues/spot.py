"""The day-ahead and intraday markets, and the settlement of deviations from what was sold."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import partial

import numpy as np

from bidding.pool import PoolSales, PoolTrade
from bidding.situation import Situation
from experiments.venues.base import Delivery, Event, Venue
from forecasting.prices import DAY_AHEAD
from markets.clock import QUARTER_HOUR, STEP_H
from markets.installed import INSTALLED_AREA, nearest_listed_year
from markets.tables.coverage import Need
from meritbid._base.arrays import Floats

# An assumption: the power from which trades would move the price of a quarter hour.
_PRICE_MOVING_MW = 100


class SpotMarkets(Venue):
    """The asset takes prices as they come. It sells its pool's generation whatever the strategy."""

    def needs(self) -> list[Need]:
        needs = [Need(*DAY_AHEAD), *(Need("generation", c) for c in self.setup.pool.installed_mw)]
        if self.strategy.trades_intraday:
            needs.append(Need("quarter_hour_prices", self.setup.intraday_column))
        return needs

    def stand_ins(self, days: Sequence[date]) -> list[str]:
        pool, area = self.setup.pool, self.scenario.market.area
        keys = [f"pool.national_{c}" for c in pool.dated_columns]
        return [
            f"Germany's installed power of {listed} stands in for {key} of {area} in {year}"
            for year in sorted({day.year for day in days})
            if (listed := nearest_listed_year(year)) != year or area != INSTALLED_AREA
            for key in keys
        ]

    def warnings(self, days: Sequence[date]) -> list[str]:
        battery = self.setup.battery
        warning = (
            f"the battery can trade more than {_PRICE_MOVING_MW} MW. Its trades would narrow the "
            "spot spreads, so these earnings are too high"
        )
        return [warning] * (max(battery.power_mw, battery.max_charge_mw) > _PRICE_MOVING_MW)

    def first_gate(self, day: date) -> datetime:
        return self.setup.rulebook.day_ahead_gate(day)

    def events(self, delivery: Delivery) -> Iterator[Event]:
        book = delivery.book
        yield Event(self.first_gate(book.day), partial(self._day_ahead, delivery))
        if self.strategy.trades_intraday:
            for step in range(book.steps):
                at = book.span.start + step * QUARTER_HOUR - self.setup.notice
                yield Event(at, partial(self._intraday, step))

    def _day_ahead(self, delivery: Delivery, situation: Situation) -> None:
        situation.book.enter_day_ahead(self.strategy.day_ahead(situation))
        expected_mw = self.setup.expected_generation_mw(situation.view, situation.day)
        delivery.series["expected_generation_mw"] = expected_mw

    def _intraday(self, step: int, situation: Situation) -> None:
        situation.book.enter_intraday(step, self.strategy.intraday(situation, step))

    def settle(self, delivery: Delivery) -> None:
        data, book, replay, setup = delivery.data, delivery.book, delivery.replay, self.setup
        day_ahead = intraday = data.series(*DAY_AHEAD, book.span)
        if self.strategy.trades_intraday:
            intraday = data.series("quarter_hour_prices", setup.intraday_column, book.span)
            delivery.series["intraday_eur_mwh"] = intraday
        pool, expected_mw = (
            setup.pool.output(data, book.day),
            delivery.series["expected_generation_mw"],
        )
        product_mw = setup.product_means(expected_mw, book.day)
        trade = PoolTrade(
            pool.generation_mw,
            expected_mw if self.strategy.trades_intraday else product_mw,
            product_mw,
            day_ahead,
            intraday,
            self.scenario.market.deviation_eur_mwh,
        )
        sales = trade.sales(book.band_mw, book.from_band_mw)
        thermal_mw = np.minimum(book.from_thermal_mw, pool.idle_mw)
        battery_mw = replay.quarter_hour_means(replay.traded_mw) - book.intraday_auction_mw
        if self.strategy.balancing_interval:  # Its deviations have a venue of their own.
            battery_mw = book.planned_mw - book.intraday_auction_mw
        amounts_eur = _cash_eur(
            trade,
            sales.day_ahead_mw + book.day_ahead_mw,
            sales.intraday_mw + book.intraday_mw,
            sales.produced_mw + thermal_mw + battery_mw,
        )
        for item, eur in zip(("day_ahead", "intraday", "deviation"), amounts_eur, strict=True):
            delivery.post(item, eur)
        if setup.pool.lignite_mw:
            # Once that power is made, the pool could as well sell it.
            thermal_eur_mwh = np.maximum(setup.pool.lignite_cost_eur_mwh, intraday)
            delivery.post("fuel", -float(thermal_eur_mwh @ thermal_mw) * STEP_H)
        if setup.pool.installed_mw or book.band_mw.any():
            alone_eur = _alone_eur(trade, trade.sales())
            delivery.pool_alone_eur += alone_eur
            delivery.band_spread_eur = _alone_eur(trade, trade.sales(book.band_mw)) - alone_eur
        delivery.series |= {
            "day_ahead_eur_mwh": day_ahead,
            "day_ahead_mw": book.day_ahead_mw,
            "intraday_mw": book.intraday_mw,
        }
        if not setup.pool.installed_mw:
            del delivery.series["expected_generation_mw"]
            return
        delivery.series |= {
            "generation_mw": pool.generation_mw,
            "curtailed_mw": pool.generation_mw - sales.produced_mw,
            "pool_day_ahead_mw": sales.day_ahead_mw,
            "pool_intraday_mw": sales.intraday_mw,
            "pool_recharge_mw": book.from_band_mw + thermal_mw,
        }


def _cash_eur(
    trade: PoolTrade, day_ahead_mw: Floats, intraday_mw: Floats, real_mw: Floats
) -> list[float]:
    """From the day-ahead market, from the intraday market, and for deviations."""
    deviation_mw = real_mw - day_ahead_mw - intraday_mw
    spread_eur_h = trade.deviation_eur_mwh * np.abs(deviation_mw).sum()
    return [
        float(trade.day_ahead_eur_mwh @ day_ahead_mw) * STEP_H,
        float(trade.intraday_eur_mwh @ intraday_mw) * STEP_H,
        float(trade.intraday_eur_mwh @ deviation_mw - spread_eur_h) * STEP_H,
    ]


def _alone_eur(trade: PoolTrade, sales: PoolSales) -> float:
    return sum(_cash_eur(trade, sales.day_ahead_mw, sales.intraday_mw, sales.produced_mw))
