"""The markets that a run may use, and how much the battery can offer in each."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import cast

from bidding.assets import Battery
from bidding.book import Book
from bidding.fcr import largest_fcr_mw
from bidding.reserve_limits import energy_limit_mw
from bidding.situation import Setup, Situation
from forecasting.auctions import AuctionCalendar, AuctionDirection, AuctionMarket
from markets.auction import Product, whole_mw
from markets.clock import QUARTER_HOUR, STEP_H
from markets.fcr import fcr_product
from markets.rules import FcrRules, ReserveMarket, ReserveRules, Rulebook
from markets.spot import CONTINUOUS, DAY_AHEAD_AUCTION, SpotAuction
from markets.tables.schema import Direction


@dataclass(frozen=True)
class Reserve:
    """One direction of one reserve market."""

    market: AuctionMarket
    direction: AuctionDirection

    @property
    def name(self) -> str:
        return "fcr" if self.market == "fcr" else f"{self.market}-{self.direction}"

    @property
    def pair(self) -> tuple[ReserveMarket, Direction]:
        """For aFRR and mFRR."""
        return cast(ReserveMarket, self.market), cast(Direction, self.direction)

    def rules(self, rulebook: Rulebook, day: date) -> ReserveRules | FcrRules:
        return rulebook.fcr(day) if self.market == "fcr" else rulebook.reserve(self.market, day)

    def gate(self, rulebook: Rulebook, day: date) -> datetime:
        return AuctionCalendar(rulebook, self.market).gate(day)

    def products(self, rulebook: Rulebook, day: date) -> list[Product]:
        if self.market == "fcr":
            return list(map(fcr_product, rulebook.fcr_products(day)))
        return [Product(*self.pair, span) for span in rulebook.products(self.market, day)]


RESERVES = (
    Reserve("fcr", "both"),
    Reserve("afrr", "pos"),
    Reserve("afrr", "neg"),
    Reserve("mfrr", "pos"),
    Reserve("mfrr", "neg"),
)
"""In the order of their gates."""


@dataclass(frozen=True)
class Scope:
    setup: Setup
    reserves: tuple[Reserve, ...]
    day_ahead: bool
    intraday: bool
    intraday_auctions: tuple[SpotAuction, ...]
    max_cycles_per_day: float | None = None
    midnight_soc: float | None = None
    equal_split: bool = False
    """No direction may take more of the store than leaves as much reserve for the other."""

    @property
    def trades(self) -> bool:
        return self.day_ahead or self.intraday or bool(self.intraday_auctions)

    def auctions(self, day: date) -> list[SpotAuction]:
        """Those at which a day is planned. The day-ahead gate is one even without that market."""
        later = (own for own in self.intraday_auctions if own.exists(self.setup.rulebook, day))
        return [DAY_AHEAD_AUCTION, *later]

    def awaits_results(self, situation: Situation) -> bool:
        """Whether the day has a reserve gate to come, or auction orders that are still open."""
        gates = (reserve.gate(self.setup.rulebook, situation.day) for reserve in self.reserves)
        markets = {placed.market for placed in situation.book.open_orders()} - {CONTINUOUS}
        return bool(markets) or any(gate > situation.view.now for gate in gates)

    def closed_steps(self, situation: Situation, book: Book) -> int:
        """How many of a day's quarter hours are past their last decision."""
        first = situation.view.now + (self.lead_time or timedelta())
        return min(max(book.steps - (book.span.end - first) // QUARTER_HOUR, 0), book.steps)

    def cap_mwh(self, battery: Battery, book: Book) -> float:
        """The most that may be drawn from the store on a day. Infinite without a cap on cycles."""
        return battery.cycle_cap_mwh(self.max_cycles_per_day, book.span.hours)

    def allowed_mwh(self, situation: Situation, at: datetime) -> float:
        """What is left of that at a later instant, after the trades until then."""
        battery, book = situation.battery, situation.book
        now = max((situation.view.now - book.span.start) / QUARTER_HOUR, 0)
        steps = range(int(now), (at - book.span.start) // QUARTER_HOUR)
        sold_mwh = STEP_H * sum(
            max(book.planned_mw.item(t), 0) * min(t + 1 - now, 1) for t in steps
        )
        drawn_mwh = book.drawn_mwh + sold_mwh / battery.discharge_efficiency
        return self.cap_mwh(battery, book) - drawn_mwh

    @property
    def lead_time(self) -> timedelta | None:
        """Of intraday trades. None without them."""
        return self.setup.lead_time if self.intraday else None

    @property
    def pooled(self) -> bool:
        """Whether a pool backs positive reserve, which it does through intraday decisions."""
        return self.intraday and bool(self.setup.pool.installed_mw)

    @property
    def drifts(self) -> bool:
        """Whether activation moves the store for a day or more before a trade can answer it."""
        return bool(self.reserves) and not self.intraday

    def max_offer_mw(self, reserve: Reserve, product: Product) -> float:
        """In whole MW: no plan may count on a fraction of one."""
        battery, rulebook = self.setup.battery, self.setup.rulebook
        rules = reserve.rules(rulebook, rulebook.clock.day_of(product.span.start))
        if isinstance(rules, FcrRules):
            return largest_fcr_mw(battery, rules)
        up = product.direction == "pos"
        limit_mw = battery.power_mw if up else battery.max_charge_mw
        if self.equal_split or not (up and self.pooled):
            sharing = self.reserves if self.equal_split else [reserve]
            directions = [own.pair[1] for own in sharing]
            limit_mw = min(limit_mw, energy_limit_mw(battery, directions, rules.hold_hours))
        return whole_mw(limit_mw, rules)
