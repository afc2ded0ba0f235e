"""Finhold et al. 2023: the power is split between day-ahead and aFRR on a rolling horizon."""

from bidding.strategies.rolling_horizon.strategy import RollingHorizon

__all__ = ["RollingHorizon"]
