"""The day-ahead and intraday markets, and the settlement of deviations from what was sold."""

from collections.abc import Iterator
from datetime import date, datetime
from functools import partial

import numpy as np

from bidding.operation.awarded import STEP_H
from bidding.operation.dispatch import product_means
from bidding.situation import Situation
from experiments.venues.base import Delivery, Event, Venue
from forecasting.prices import DAY_AHEAD
from markets.arrays import Floats
from markets.clock import QUARTER_HOUR
from markets.coverage import Need


class SpotMarkets(Venue):
    """The asset takes prices as they come. It sells its pool's generation whatever the strategy."""

    def needs(self) -> list[Need]:
        needs = [Need(*DAY_AHEAD), *(Need("generation", c) for c in self.setup.pool.shares)]
        if self.strategy.trades_intraday:
            needs.append(Need("quarter_hour_prices", self.setup.intraday_column))
        return needs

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
        expected = self.setup.expected_pool(situation.view, situation.day)
        delivery.series["expected_generation_mw"] = expected.generation_mw

    def _intraday(self, step: int, situation: Situation) -> None:
        situation.book.enter_intraday(step, self.strategy.intraday(situation, step))

    def settle(self, delivery: Delivery) -> None:
        data, book, replay, setup = delivery.data, delivery.book, delivery.replay, self.setup
        day_ahead = intraday = data.series(*DAY_AHEAD, book.span)
        if self.strategy.trades_intraday:
            intraday = data.series("quarter_hour_prices", setup.intraday_column, book.span)
            delivery.series["intraday_eur_mwh"] = intraday
        pool = setup.pool.output(lambda c: data.series("generation", c, book.span), book.steps)
        thermal_mw = np.minimum(book.from_thermal_mw, pool.idle_mw)

        # All expected generation is sold a day ahead. The band that is held back and not used,
        # and the shape within a product, go to the intraday market.
        expected_mw = delivery.series["expected_generation_mw"]
        alone_day_ahead_mw = product_means(expected_mw, setup, book.day)
        alone_intraday_mw = (expected_mw - alone_day_ahead_mw) * self.strategy.trades_intraday
        pool_day_ahead_mw = alone_day_ahead_mw - book.band_mw
        pool_intraday_mw = alone_intraday_mw + book.band_mw - book.from_band_mw

        def cash_eur(day_ahead_mw: Floats, intraday_mw: Floats, real_mw: Floats) -> list[float]:
            deviation_mw = real_mw - day_ahead_mw - intraday_mw
            spread_eur_h = self.scenario.market.deviation_eur_mwh * np.abs(deviation_mw).sum()
            return [
                float(day_ahead @ day_ahead_mw) * STEP_H,
                float(intraday @ intraday_mw) * STEP_H,
                (intraday @ deviation_mw - spread_eur_h) * STEP_H,
            ]

        battery_mw = replay.quarter_hour_means(replay.traded_mw) - book.intraday_auction_mw
        if self.strategy.balancing_interval:  # Its deviations have a venue of their own.
            battery_mw = book.planned_mw - book.intraday_auction_mw
        amounts_eur = cash_eur(
            pool_day_ahead_mw + book.day_ahead_mw,
            pool_intraday_mw + book.intraday_mw,
            pool.generation_mw + thermal_mw + battery_mw,
        )
        for item, eur in zip(("day_ahead", "intraday", "deviation"), amounts_eur, strict=True):
            delivery.post(item, eur)
        if setup.pool.lignite_mw:
            delivery.post("fuel", -setup.pool.lignite_cost_eur_mwh * thermal_mw.sum() * STEP_H)
        delivery.pool_alone_eur += sum(
            cash_eur(alone_day_ahead_mw, alone_intraday_mw, pool.generation_mw)
        )
        delivery.series |= {
            "day_ahead_eur_mwh": day_ahead,
            "day_ahead_mw": book.day_ahead_mw,
            "intraday_mw": book.intraday_mw,
        }
        if not setup.pool.shares:
            del delivery.series["expected_generation_mw"]
            return
        delivery.series |= {
            "generation_mw": pool.generation_mw,
            "pool_day_ahead_mw": pool_day_ahead_mw,
            "pool_intraday_mw": pool_intraday_mw,
            "pool_recharge_mw": book.from_band_mw + thermal_mw,
        }
