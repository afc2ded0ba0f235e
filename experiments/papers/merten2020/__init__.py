"""Merten et al. 2020: a battery in the German aFRR market, alone and in three pools."""

from experiments.papers.merten2020.paper import Merten2020

__all__ = ["Merten2020"]
