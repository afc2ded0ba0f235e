"""The keys of the strategy `stochastic`, and the reserve products that they open."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, cast

from pydantic import Field

from bidding.strategy import StrategySettings
from forecasting.auctions import AuctionDirection, AuctionMarket
from forecasting.registry import AcceptanceModelName, PriceForecasterName
from markets.auction import Product
from markets.fcr import fcr_product
from markets.rules import FcrRules, ReserveMarket, ReserveRules, Rulebook
from markets.tables.schema import Direction

MarketName = Literal["fcr", "afrr-pos", "afrr-neg", "mfrr-pos", "mfrr-neg", "day-ahead", "intraday"]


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


class MultiMarketSettings(StrategySettings):
    markets: list[MarketName] = Field(
        ["afrr-pos", "afrr-neg", "day-ahead", "intraday"], min_length=1
    )
    """Where it may trade. Without a spot market it cannot make up for calls."""
    intraday_auction: bool = True
    """Whether "intraday" includes the afternoon's auction, besides the continuous market."""
    price_forecaster: PriceForecasterName = "linear"
    """The forecaster of day-ahead prices."""
    max_cycles_per_day: float | None = Field(None, ge=0)
    """Cap on a day's planned full cycles, mean calls included."""

    @property
    def reserves(self) -> list[Reserve]:
        return [reserve for reserve in RESERVES if reserve.name in self.markets]


class StochasticSettings(MultiMarketSettings):
    """Our own: ladders of bids in FCR, aFRR and mFRR, and spot trades, against scenarios."""

    acceptance_model: AcceptanceModelName = "adaptive"
    """The model of acceptance probabilities."""
    scenarios: int = Field(8, ge=2, le=50)
    """How many joint scenarios each decision is made against."""
    risk_aversion: float = Field(0.0, ge=0, le=1)
    """Weight of the mean of a day's worst 20 % of outcomes (CVaR), against the mean of all."""


class IndexRuleSettings(MultiMarketSettings):
    """Baseline: equal aFRR both ways, at yesterday's average price, and energy at spot +-50 %."""
