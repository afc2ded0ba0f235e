"""The blocks that join the store to the markets, and to the plant at the grid connection."""

from __future__ import annotations

from typing import Any

from bidding.optimisation.connection import add_connection, generation_eur
from bidding.optimisation.modelling import pyo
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


def add_plant(plan: pyo.Block, day: PlanContext) -> None:
    """The shared block `add_connection`, with room for all reserve and for the curves' orders.

        x[t] - y[t] + up[t] <= max_sale[t] + z[t]                              `room`
        up[t] + down[t] <= width[t] + z[t]
        sum of r[j] over the products that are up <= reserve limit
        sum_j use[j, t] r[j] <= out[t]            with the power to recharge: `TimeGrid.power_use`
        gain[s] = generation at the prices of s - tariff - alone[s]            `gain_eur`

    The other direction has the same rows. z is the block's `overload_mw`, which is penalised.
    It eases in[t] too, which rests on forecasts that change after an award.
    """
    grid, given, held_mw = day.grid, day.given.site.plant, plan.reserve.held_mw
    steps, curves = range(grid.steps), plan.component("curves")
    flows_mw = [(plan.spot.sold_mw[t], plan.spot.bought_mw[t]) for t in steps]
    reserve_mw = [
        (
            weighted(grid.up[:, t], held_mw) + (0 if curves is None else curves.sale_mw[t]),
            weighted(grid.down[:, t], held_mw) + (0 if curves is None else curves.purchase_mw[t]),
        )
        for t in steps
    ]
    plan.plant = block = pyo.Block()
    add_connection(block, given.connection, grid.step_h, flows_mw, reserve_mw)
    block.room = room = pyo.ConstraintList()
    up_use, down_use = grid.power_use(day.settings.recharge_share)
    for t, ((sold_mw, bought_mw), (up_mw, down_mw)) in enumerate(
        zip(flows_mw, reserve_mw, strict=True)
    ):
        overload_mw = block.overload_mw[t]
        if grid.widths[t] > 1:
            room.add(sold_mw - bought_mw + up_mw - overload_mw <= given.max_sale_mw[t])
            room.add(bought_mw - sold_mw + down_mw - overload_mw <= given.max_purchase_mw[t])
            room.add(up_mw + down_mw - overload_mw <= given.width_mw[t])
        for weights, limit_mw in (
            (grid.up, given.reserve_limit_mw),
            (grid.down, given.reserve_limit_mw),
            (up_use, given.out_mw[t]),
            (down_use, given.in_mw[t] + overload_mw),
        ):
            if weights[:, t].any():
                room.add(weighted(weights[:, t], held_mw) <= limit_mw)

    def gain_eur(b: pyo.Block, s: int) -> Any:
        prices_eur_mwh = [day.given.spot.sell_eur_mwh[s, t] for t in steps]
        return generation_eur(b, grid.step_h, prices_eur_mwh) - b.tariff_eur - given.alone_eur[s]

    block.gain_eur = pyo.Expression(given.alone_eur.index_set(), rule=gain_eur)
