"""Garoufalos et al. 2013: three levels of control against imbalance prices."""

from bidding.strategies.passive_balancing.strategy import PassiveBalancing

__all__ = ["PassiveBalancing"]
