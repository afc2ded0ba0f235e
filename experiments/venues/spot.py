"""The spot markets. Each enters the battery's trades in the book, and pays them at its price."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import partial
from typing import ClassVar

from bidding.book import BAND, THERMAL, Trade
from bidding.situation import Situation
from experiments.venues.base import Delivery, Event, Venue
from markets.clock import QUARTER_HOUR, STEP_H
from markets.spot import IDA1
from markets.tables.coverage import Need
from markets.tables.schema import DAY_AHEAD

# An assumption: the power from which trades would move the price of a quarter hour.
_PRICE_MOVING_MW = 100


class SpotMarket(Venue):
    """The battery takes prices as they come."""

    market: ClassVar[str]
    """Its name in the book."""
    item: ClassVar[str]
    """Its name in the ledger, and the stem of its series in the results."""

    @property
    @abstractmethod
    def price(self) -> tuple[str, str] | None:
        """The table and the column of its price. None where it takes no trades in this run."""

    def needs(self) -> list[Need]:
        return [Need(*self.price)] if self.price else []

    def settle(self, delivery: Delivery) -> None:
        sold_mw, eur = delivery.book.position_mw("battery", self.market), 0.0
        delivery.series[f"{self.item}_mw"] = sold_mw
        if self.price:
            delivery.series[f"{self.item}_eur_mwh"] = prices = delivery.read(*self.price)
            eur = float(prices @ sold_mw) * STEP_H
        delivery.post(self.item, eur)


class DayAheadAuction(SpotMarket):
    market, item, price = "day-ahead", "day_ahead", DAY_AHEAD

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
        yield Event(self.first_gate(delivery.book.day), self._gate)

    def _gate(self, situation: Situation) -> None:
        orders = self.strategy.day_ahead(situation)
        situation.book.enter(
            Trade("battery", self.market, orders.battery_mw),
            Trade("site", self.market, orders.site_mw),
            Trade("pool", BAND, orders.band_mw),
        )


class IntradayAuction(SpotMarket):
    """The auction of quarter hours on the afternoon before delivery."""

    market, item, price = IDA1.name, "intraday_auction", IDA1.price

    @property
    def in_use(self) -> bool:
        return self.strategy.trades_intraday_auction

    def first_gate(self, day: date) -> datetime:
        return IDA1.gate(self.setup.rulebook, day)

    def events(self, delivery: Delivery) -> Iterator[Event]:
        yield Event(self.first_gate(delivery.book.day), self._gate)

    def _gate(self, situation: Situation) -> None:
        sold_mw = self.strategy.intraday_auction(situation)
        situation.book.enter(Trade("battery", self.market, sold_mw))


class ContinuousMarket(SpotMarket):
    """A decision for each quarter hour, at the lead time before it."""

    market, item = "continuous", "intraday"

    @property
    def price(self) -> tuple[str, str] | None:
        return self.last_spot_price if self.strategy.trades_intraday else None

    def events(self, delivery: Delivery) -> Iterator[Event]:
        book = delivery.book
        for step in range(book.steps if self.strategy.trades_intraday else 0):
            at = book.span.start + step * QUARTER_HOUR - self.setup.lead_time
            yield Event(at, partial(self._gate, delivery, step))

    def _gate(self, delivery: Delivery, step: int, situation: Situation) -> None:
        orders = self.strategy.intraday(situation, step)
        delivery.book.enter(
            Trade("battery", self.market, orders.battery_mw, step),
            Trade("battery", BAND, -orders.from_band_mw, step),
            Trade("battery", THERMAL, -orders.from_thermal_mw, step),
            Trade("heater", self.market, -orders.heater_mw, step),
        )
        delivery.replay.fcr_heater_share[step] = orders.fcr_heater_share
