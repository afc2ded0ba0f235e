"""The block that turns an auction's schedule into bid curves."""

from __future__ import annotations

from typing import Any

from bidding.optimisation.modelling import pyo
from bidding.strategies.stochastic.model.context import PlanContext, weighted
from markets.tables.schema import Direction


def add_curves(plan: pyo.Block, day: PlanContext, given: pyo.Block) -> None:
    """A further sale u[t] if the price turns out high, and a further purchase w[t] if it is low.

        x[t] - y[t] + u[t] + sum of r[j] over the products that are up   <= P_d       `limits`
        y[t] - x[t] + w[t] + sum of r[j] over the products that are down <= P_c
        below[t] = below[t-1] + u[t] dt[t] / eta_d,   e[t] - below[t] >= E_min
        above[t] = above[t-1] + w[t] dt[t] / eta_d,   e[t] + above[t] <= E_max
        gain = sum_t (sale[t] u[t] + purchase[t] w[t]) dt[t]                          `gain_eur`

    u is `sale_mw` and w is `purchase_mw`. The awards' headroom must hold at e - below and at
    e + above too, so the position can be delivered whichever of the orders are filled. A purchase
    may cancel a sale, and so counts with eta_d. `given` holds the `CurveInputs`.
    """
    battery, grid, steps = day.settings.battery, day.grid, range(day.grid.steps)
    plan.curves = block = pyo.Block()
    block.sale_mw = pyo.Var(steps, within=pyo.NonNegativeReals)
    block.purchase_mw = pyo.Var(steps, within=pyo.NonNegativeReals)
    block.below_mwh, block.above_mwh = pyo.Var(steps), pyo.Var(steps)
    block.limits = pyo.ConstraintList()
    for t, hours in enumerate(grid.step_h):
        net_mw, stored_mwh = (
            plan.spot.sold_mw[t] - plan.spot.bought_mw[t],
            plan.storage.energy_mwh[t],
        )
        for more_mw, total_mwh, sold_mw, side, limit_mw in (
            (block.sale_mw, block.below_mwh, net_mw, grid.up, battery.power_mw),
            (block.purchase_mw, block.above_mwh, -net_mw, grid.down, battery.max_charge_mw),
        ):
            held_mw = weighted(side[:, t], plan.reserve.held_mw)
            block.limits.add(sold_mw + more_mw[t] + held_mw <= limit_mw)
            added_mwh = more_mw[t] * hours / battery.discharge_efficiency
            block.limits.add(total_mwh[t] == (total_mwh[t - 1] if t else 0) + added_mwh)
        block.limits.add(stored_mwh - block.below_mwh[t] >= day.usable_mwh[0])
        block.limits.add(stored_mwh + block.above_mwh[t] <= day.usable_mwh[1])
    block.gain_eur = pyo.Expression(
        expr=sum(
            hours * given.sale_eur_mwh[t] * block.sale_mw[t]
            + hours * given.purchase_eur_mwh[t] * block.purchase_mw[t]
            for t, hours in enumerate(grid.step_h)
        )
    )


def worst_fill_mwh(plan: pyo.Block, edge: int, direction: Direction) -> Any:
    """How the curves' fills move the store by this edge, at worst for this direction of reserve."""
    if not edge or plan.component("curves") is None:
        return 0
    block = plan.curves
    return -block.below_mwh[edge - 1] if direction == "pos" else block.above_mwh[edge - 1]
