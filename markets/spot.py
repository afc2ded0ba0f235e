"""The intraday auctions: where each one's price is, when it closes, and when that is public."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time

from markets.clock import DAY
from markets.rules import Rulebook


@dataclass(frozen=True)
class SpotAuction:
    """An auction of a whole day's quarter hours, on the day before."""

    name: str
    """As a market in the book."""
    price: tuple[str, str]
    """The table and the column."""
    gate: Callable[[Rulebook, date], datetime]
    usual_results: time

    def results(self, rulebook: Rulebook, day: date) -> datetime:
        return max(rulebook.clock.at(day - DAY, self.usual_results), self.gate(rulebook, day))


IDA1 = SpotAuction(
    "ida1", ("quarter_hour_prices", "auction_eur_mwh"), Rulebook.intraday_auction_gate, time(15, 30)
)
INTRADAY_AUCTIONS = (IDA1,)
