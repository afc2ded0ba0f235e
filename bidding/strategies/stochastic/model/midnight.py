"""The block that ends each day at a given state of charge."""

from __future__ import annotations

from bidding.optimisation.modelling import pyo
from bidding.strategies.stochastic.model.context import PlanContext
from bidding.strategies.stochastic.tuning import TUNING


def add_midnight(plan: pyo.Block, day: PlanContext, soc: float) -> None:
    """A soft limit, since earlier awards and activation may leave no way there.

        e[last] = soc E + above - below                    `limit`
        penalty = midnight_eur_mwh (above + below)         `penalty_eur`

    E follows from E_max, which is a parameter as the store may fade. An order that may or may not
    be filled would leave the end open, so the auctions get no curves.
    """
    target_mwh = soc / day.settings.battery.max_soc * day.usable_mwh[1]
    plan.midnight = block = pyo.Block()
    block.above_mwh = pyo.Var(within=pyo.NonNegativeReals)
    block.below_mwh = pyo.Var(within=pyo.NonNegativeReals)
    off_mwh = block.above_mwh - block.below_mwh
    block.limit = pyo.Constraint(expr=day.levels_mwh(plan)[-1] == target_mwh + off_mwh)
    block.penalty_eur = pyo.Expression(
        expr=TUNING.midnight_eur_mwh * (block.above_mwh + block.below_mwh)
    )
    if (curves := plan.component("curves")) is not None:
        curves.sale_mw.setub(0)
        curves.purchase_mw.setub(0)
