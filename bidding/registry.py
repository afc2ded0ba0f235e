"""Strategies by name."""

from typing import Any

from bidding.strategies.arbitrage import Arbitrage
from bidding.strategies.control_blocks import ControlBlocks
from bidding.strategies.expected_revenue import ExpectedRevenue
from bidding.strategies.fcr_hybrid import FcrHybrid
from bidding.strategies.fixed_price import FixedPrice
from bidding.strategies.passive_balancing import PassiveBalancing
from bidding.strategies.rolling_horizon import RollingHorizon
from bidding.strategies.stochastic import IndexRule, Stochastic
from bidding.strategy import Strategy
from meritbid._base.plug_ins import find_class

STRATEGIES: dict[str, type[Strategy[Any]]] = {
    "expected-revenue": ExpectedRevenue,
    "fixed-price": FixedPrice,
    "arbitrage": Arbitrage,
    "passive-balancing": PassiveBalancing,
    "rolling-horizon": RollingHorizon,
    "fcr-hybrid": FcrHybrid,
    "control-blocks": ControlBlocks,
    "stochastic": Stochastic,
    "index-rule": IndexRule,
}
DEFAULT_STRATEGY = "expected-revenue"


def strategy_type(name: str) -> type[Strategy[Any]]:
    return find_class(name, STRATEGIES, Strategy, "strategy")
