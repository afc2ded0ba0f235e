"""The keys of the strategy `stochastic`."""

from typing import Literal

from pydantic import Field

from bidding.reach import restorable_mwh
from bidding.situation import Setup
from bidding.strategies.stochastic.scope import RESERVES, Reserve, Scope
from bidding.strategy import StrategySettings
from forecasting.registry import AcceptanceModelName, ActivationModelName, PriceForecasterName
from markets.spot import INTRADAY_AUCTIONS

MarketName = Literal[
    "fcr", "afrr-pos", "afrr-neg", "mfrr-pos", "mfrr-neg", "day-ahead", "intraday", "ida1"
]


class MultiMarketSettings(StrategySettings):
    markets: list[MarketName] = Field(
        ["afrr-pos", "afrr-neg", "day-ahead", "intraday"], min_length=1
    )
    """Where it may trade. Without a spot market it cannot make up for activation.
    "ida1" is the first intraday auction alone, without the continuous market."""
    intraday_auction: bool = True
    """Whether "intraday" includes the date's intraday auctions, besides the continuous market."""
    price_forecaster: PriceForecasterName = "linear"
    """The forecaster of day-ahead prices."""
    max_cycles_per_day: float | None = Field(None, ge=0)
    """Cap on a day's full cycles, expected activation included. Keeping an award comes first."""
    midnight_soc: float | None = Field(None, ge=0, le=1)
    """State of charge at which each day is to end, as far as its awards allow. By default free."""

    @property
    def reserves(self) -> list[Reserve]:
        return [reserve for reserve in RESERVES if reserve.name in self.markets]

    def scope(self, setup: Setup) -> Scope:
        intraday = "intraday" in self.markets
        every = intraday and self.intraday_auction
        battery, soc = setup.battery, self.midnight_soc
        if soc is not None:
            soc = restorable_mwh(battery, soc * battery.energy_mwh) / battery.energy_mwh
        return Scope(
            setup,
            tuple(self.reserves),
            day_ahead="day-ahead" in self.markets,
            intraday=intraday,
            intraday_auctions=tuple(
                a for a in INTRADAY_AUCTIONS if every or a.name in self.markets
            ),
            max_cycles_per_day=self.max_cycles_per_day,
            midnight_soc=soc,
        )


class StochasticSettings(MultiMarketSettings):
    """Our own: bid curves in FCR, aFRR and mFRR, and spot trades, against scenarios."""

    acceptance_model: AcceptanceModelName = "adaptive"
    """The model of acceptance probabilities."""
    activation_model: ActivationModelName = "recent"
    """The model of how much of an energy bid is activated, and what it is paid."""
    scenarios: int = Field(8, ge=2, le=50)
    """How many joint scenarios each decision is made against."""
    risk_aversion: float = Field(0.0, ge=0, le=1)
    """Weight of the mean of a day's worst 20 % of outcomes (CVaR), against the mean of all."""


class IndexRuleSettings(MultiMarketSettings):
    """Baseline: equal aFRR both ways, at yesterday's average price, and energy at spot +-50 %."""
