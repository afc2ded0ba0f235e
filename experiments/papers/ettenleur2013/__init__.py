"""Garoufalos et al. 2013: three levels of control for the battery of Etten-Leur."""

from experiments.papers.ettenleur2013.paper import EttenLeur2013

__all__ = ["EttenLeur2013"]
