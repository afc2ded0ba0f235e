"""The auction of quarter hours on the afternoon before delivery."""

from collections.abc import Iterator
from datetime import date, datetime

from bidding.situation import Situation
from experiments.venues.base import Delivery, Event, Venue
from markets.clock import STEP_H
from markets.tables.coverage import Need

_PRICE = ("quarter_hour_prices", "auction_eur_mwh")


class IntradayAuction(Venue):
    @property
    def in_use(self) -> bool:
        return self.strategy.trades_intraday_auction

    def needs(self) -> list[Need]:
        return [Need(*_PRICE)]

    def first_gate(self, day: date) -> datetime:
        return self.setup.rulebook.intraday_auction_gate(day)

    def events(self, delivery: Delivery) -> Iterator[Event]:
        yield Event(self.first_gate(delivery.book.day), self._gate)

    def _gate(self, situation: Situation) -> None:
        situation.book.enter_intraday_auction(self.strategy.intraday_auction(situation))

    def settle(self, delivery: Delivery) -> None:
        sold_mw = delivery.book.intraday_auction_mw
        prices = delivery.data.series(*_PRICE, delivery.book.span)
        delivery.post("intraday_auction", float(prices @ sold_mw) * STEP_H)
        delivery.series |= {"intraday_auction_mw": sold_mw, "intraday_auction_eur_mwh": prices}
