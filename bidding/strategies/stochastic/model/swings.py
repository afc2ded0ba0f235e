"""The block that values what continuous trading earns from power that holds no reserve."""

from __future__ import annotations

from bidding.optimisation.modelling import pyo
from bidding.strategies.stochastic.model.context import PlanContext, weighted
from bidding.strategies.stochastic.model.headroom import spare_mwh
from bidding.strategies.stochastic.tuning import TUNING
from markets.tables.schema import DIRECTIONS


def add_swings(plan: pyo.Block, day: PlanContext) -> None:
    """Within a long step, limit orders sell in its dear quarter hours and buy in its cheap ones.

        m[t] <= x[t],  m[t] <= f (P_d - sum of r[j] over the products that are up)     `limits`
        n[t] <= y[t],  n[t] <= f (P_c - sum of r[j] over the products that are down)
        h (m[t] + n[t]) / 2 <= the energy that `deliverable` leaves spare, both ways together
        gain = sum_t swing[t] (m[t] + n[t]) dt[t]                                      `gain_eur`

    m is `sold_mw` and n is `bought_mw`: the trades that beat the step's price by swing[t]. f is
    `swing_share`, and h is `swing_hours`. So a MW of reserve costs what it would earn by trading.
    A connection's room takes the place of P_d and P_c where it is smaller.
    """
    battery, grid, steps = day.settings.battery, day.grid, range(day.grid.steps)
    plan.swings = block = pyo.Block()
    block.sold_mw = pyo.Var(steps, within=pyo.NonNegativeReals)
    block.bought_mw = pyo.Var(steps, within=pyo.NonNegativeReals)
    block.limits = pyo.ConstraintList()
    both_mw = [block.sold_mw[t] + block.bought_mw[t] for t in steps]
    for t in steps:
        for own_mw, trade_mw, side, limit_mw in (
            (block.sold_mw, plan.spot.sold_mw, grid.up, battery.power_mw),
            (block.bought_mw, plan.spot.bought_mw, grid.down, battery.max_charge_mw),
        ):
            free_mw = limit_mw - weighted(side[:, t], plan.reserve.held_mw)
            block.limits.add(own_mw[t] <= trade_mw[t])
            block.limits.add(own_mw[t] <= TUNING.swing_share * free_mw)
        if day.has_plant:
            _within_connection(plan, day, t)
        stored_mwh = plan.storage.energy_mwh[t]
        room_mwh = sum(spare_mwh(plan, day, stored_mwh, t, 1, way) for way in DIRECTIONS)
        room_mwh += 2 * plan.energy_headroom.shortfall_mwh[t + 1]
        block.limits.add(TUNING.swing_hours * both_mw[t] / 2 <= room_mwh)
    block.gain_eur = pyo.Expression(
        expr=sum(
            h * day.given.spot.swing_eur_mwh[t] * both_mw[t] for t, h in enumerate(grid.step_h)
        )
    )


def _within_connection(plan: pyo.Block, day: PlanContext, t: int) -> None:
    given, block = day.given.site.plant, plan.swings
    for own_mw, side, room_mw in (
        (block.sold_mw, day.grid.up, given.out_mw),
        (block.bought_mw, day.grid.down, given.in_mw),
    ):
        free_mw = (
            room_mw[t] + plan.plant.overload_mw[t] - weighted(side[:, t], plan.reserve.held_mw)
        )
        block.limits.add(own_mw[t] <= TUNING.swing_share * free_mw)
