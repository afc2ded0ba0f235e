"""The site block: the balance at the grid connection, which joins the store to the markets."""

import pyomo.environ as pyo

from bidding.strategies.stochastic.model.context import PlanContext, weighted


def add_site(plan: pyo.Block, day: PlanContext) -> None:
    """Each flow of the store is a trade and the mean activation of the reserve in that direction.

        d[t] = x[t] + sum of a[j] over the products that are up in t       `balance`
        c[t] = y[t] + sum of a[j] over those that are down

    The two directions come at different moments of a step, so each has its losses.
    """
    grid, storage, spot = day.grid, plan.storage, plan.spot
    plan.site = block = pyo.Block()
    block.balance = pyo.ConstraintList()
    for t in range(grid.steps):
        for flow_mw, trade_mw, side in (
            (storage.discharge_mw, spot.sold_mw, grid.up),
            (storage.charge_mw, spot.bought_mw, grid.down),
        ):
            activated_mw = weighted(side[:, t], plan.reserve.activated_mw)
            block.balance.add(flow_mw[t] == trade_mw[t] + activated_mw)
