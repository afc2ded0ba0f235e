"""Loschan et al. 2022: FCR from a battery with a heater and PV."""

from bidding.strategies.fcr_hybrid.strategy import FcrHybrid

__all__ = ["FcrHybrid"]
