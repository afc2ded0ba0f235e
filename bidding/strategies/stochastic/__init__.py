"""Our own strategy across all markets, and the simple rule that it is measured against."""

from bidding.strategies.stochastic.index_rule import IndexRule
from bidding.strategies.stochastic.strategy import Stochastic

__all__ = ["IndexRule", "Stochastic"]
