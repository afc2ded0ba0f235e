"""Strategies by name."""

from typing import Any

from bidding.strategies.arbitrage import Arbitrage
from bidding.strategies.base import Strategy
from bidding.strategies.expected_revenue import ExpectedRevenue
from bidding.strategies.fixed_price import FixedPrice

STRATEGIES: dict[str, type[Strategy[Any]]] = {
    "expected-revenue": ExpectedRevenue,
    "fixed-price": FixedPrice,
    "arbitrage": Arbitrage,
}
