"""The risk block: what the scenarios' profits are worth together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bidding.optimisation.modelling import pyo
from bidding.strategies.stochastic.tuning import TUNING


def add_risk(block: pyo.Block, profits_eur: Sequence[Any], aversion: float) -> None:
    """The mean of equally likely profits, weighed against that of the worst share b of them.

        utility = (1 - aversion) mean_s profit[s] + aversion CVaR       `utility_eur`
        CVaR = v - sum_s below[s] / (b S)
        below[s] >= v - profit[s],  below[s] >= 0                       `below`

    v is `threshold_eur` and b is `cvar_share`. The linear form is Rockafellar and Uryasev's (2000).
    """
    scenarios = range(len(profits_eur))
    block.profit_eur = pyo.Var(scenarios)
    block.profit = pyo.Constraint(scenarios, rule=lambda b, s: b.profit_eur[s] == profits_eur[s])
    utility_eur = (1 - aversion) * sum(block.profit_eur.values()) / len(scenarios)
    if aversion:
        block.threshold_eur = pyo.Var()
        block.below_eur = pyo.Var(scenarios, within=pyo.NonNegativeReals)
        block.below = pyo.Constraint(
            scenarios, rule=lambda b, s: b.below_eur[s] >= b.threshold_eur - b.profit_eur[s]
        )
        worst_eur = sum(block.below_eur.values()) / (TUNING.cvar_share * len(scenarios))
        utility_eur += aversion * (block.threshold_eur - worst_eur)
    block.utility_eur = pyo.Expression(expr=utility_eur)
