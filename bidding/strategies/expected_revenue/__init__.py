"""Merten et al. 2020: the aFRR bid with the highest expected revenue, found by CMA-ES."""

from bidding.strategies.expected_revenue.strategy import ExpectedRevenue

__all__ = ["ExpectedRevenue"]
