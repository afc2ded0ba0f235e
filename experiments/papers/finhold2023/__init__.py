"""Finhold et al. 2023: a virtual battery, split between day-ahead and aFRR."""

from experiments.papers.finhold2023.paper import Finhold2023

__all__ = ["Finhold2023"]
