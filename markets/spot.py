"""The spot markets: when each auction closes, what it trades, and which orders a price fills."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time

from markets.clock import DAY, MINUTE, QUARTER_HOUR, Span
from markets.rules import Rulebook
from markets.tables.schema import DAY_AHEAD

CONTINUOUS = "continuous"
"""The name of continuous trading, as a market in the book."""


@dataclass(frozen=True)
class SpotAuction:
    """An auction with one price for each product of a delivery day."""

    name: str
    """As a market in the book."""
    number: int
    """Its place among the intraday auctions; 0 for the day-ahead auction."""
    price: tuple[str, str]
    """The table and the column."""
    gate: Callable[[Rulebook, date], datetime]
    usual_results: time | None = None
    """None where the rules give the time."""
    days_ahead: int = 1
    first_delivery: time = time()

    def exists(self, rulebook: Rulebook, day: date) -> bool:
        return self.number <= rulebook.spot(day).intraday_auctions

    def results(self, rulebook: Rulebook, day: date) -> datetime:
        if self.usual_results is None:
            return rulebook.day_ahead_results(day)
        usual = rulebook.clock.at(day - self.days_ahead * DAY, self.usual_results)
        return max(usual, self.gate(rulebook, day))

    def products(self, rulebook: Rulebook, day: date) -> list[Span]:
        """None of them starts before the results are out."""
        length = QUARTER_HOUR if self.number else rulebook.spot(day).day_ahead_minutes * MINUTE
        first = max(rulebook.clock.at(day, self.first_delivery), self.results(rulebook, day))
        return [span for span in rulebook.clock.products(day, length) if span.start >= first]


_INTRADAY = "quarter_hour_prices"
DAY_AHEAD_AUCTION = SpotAuction("day-ahead", 0, DAY_AHEAD, Rulebook.day_ahead_gate)
IDA1 = SpotAuction(
    "ida1", 1, (_INTRADAY, "auction_eur_mwh"), Rulebook.intraday_auction_gate, time(15, 30)
)
IDA2 = SpotAuction("ida2", 2, (_INTRADAY, "ida2_eur_mwh"), Rulebook.ida2_gate, time(22, 30))
IDA3 = SpotAuction(
    "ida3", 3, (_INTRADAY, "ida3_eur_mwh"), Rulebook.ida3_gate, time(10, 30), 0, time(12)
)
INTRADAY_AUCTIONS = (IDA1, IDA2, IDA3)
SPOT_AUCTIONS = (DAY_AHEAD_AUCTION, *INTRADAY_AUCTIONS)
"""In the order of their gates."""

PRICE_NOISE_EUR_MWH = 5e-10
"""Prices that are equal on paper differ by no more."""


def traded_eur_mwh(price_eur_mwh: float, volume_mw: float, spread_eur_mwh: float) -> float:
    """The spread lowers the price of a sale, and raises that of a purchase."""
    return price_eur_mwh - spread_eur_mwh if volume_mw > 0 else price_eur_mwh + spread_eur_mwh


def reaches(price_eur_mwh: float, volume_mw: float, limit_eur_mwh: float | None) -> bool:
    """Whether an order is filled. A price equal to the limit fills it, and NaN fills none."""
    limit_eur_mwh = price_eur_mwh if limit_eur_mwh is None else limit_eur_mwh
    better_eur_mwh = price_eur_mwh - limit_eur_mwh
    return (better_eur_mwh if volume_mw > 0 else -better_eur_mwh) >= -PRICE_NOISE_EUR_MWH
