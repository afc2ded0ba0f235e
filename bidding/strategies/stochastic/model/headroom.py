"""The blocks that keep an award deliverable: free power, stored energy, and a margin for drift.

The symbols are listed in this folder's `__init__.py`.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from bidding.optimisation.modelling import pyo
from bidding.optimisation.storage import curve_limit
from bidding.reserve_limits import headroom_mwh
from bidding.strategies.stochastic.model.context import PlanContext, weighted
from bidding.strategies.stochastic.model.curves import worst_fill_mwh
from markets.tables.schema import DIRECTIONS, Direction
from meritbid._base.arrays import Floats


def add_energy_headroom(plan: pyo.Block, day: PlanContext) -> None:
    """The constraint `deliverable`: the store can serve every award in full, for its hold.

        eta_d (e[t] - E_min) + relief[t] g[t] + z[t] >= sum of hold[j, t] r[j] over products up
        (E_max - e[t]) / eta_c + z[t]                >= sum of hold[j, t] r[j] over products down

    e is the stored energy, r the reserve that is held, and g the part that the pool backs. It holds
    at the end of each step, and at its start where products change. `hold` is the hours of full
    activation that the rules ask for, and shrinks towards the end of what is sold. `relief` is the
    part of them that the pool takes over. Both come from `TimeGrid`. z is `shortfall_mwh`, which is
    penalised: earlier awards and activation may leave no choice.
    """
    grid, levels_mwh = day.grid, day.levels_mwh(plan)
    borders = {0, *(edge for own in grid.products for edge in (own.first, own.stop))}
    plan.energy_headroom = block = pyo.Block()
    block.shortfall_mwh = pyo.Var(range(len(levels_mwh)), within=pyo.NonNegativeReals)
    block.deliverable = pyo.ConstraintList()
    for t, end, direction in product(range(grid.steps), (0, 1), DIRECTIONS):
        # Within the same products, a step's start is the end of the step before.
        if _side(day, direction)[:, t].any() and (end or t in borders):
            left_mwh = spare_mwh(plan, day, levels_mwh[t + end], t, end, direction)
            block.deliverable.add(left_mwh + block.shortfall_mwh[t + end] >= 0)


def add_power_headroom(plan: pyo.Block, day: PlanContext) -> None:
    """Trades leave the power of every award free. These are the `limits` for discharging:

        x[t] + sum of r[j] over the products that are up <= P_d
        sum_j use[j, t] r[j] <= P_d                 with the power to recharge: `TimeGrid.power_use`

    Charging has the same two. What the pool backs must also be able to flow in:

        g[t] <= sum of r[j] over the products that a pool can back
        g[t] + sum of r[j] over those that are down <= P_c
    """
    battery, grid, held_mw = day.settings.battery, day.grid, plan.reserve.held_mw
    up_use, down_use = grid.power_use(day.settings.recharge_share)
    plan.power_headroom = block = pyo.Block()
    block.limits = limits = pyo.ConstraintList()
    for t in range(grid.steps):
        for trade_mw, side, use, limit_mw in (
            (plan.spot.sold_mw, grid.up, up_use, battery.power_mw),
            (plan.spot.bought_mw, grid.down, down_use, battery.max_charge_mw),
        ):
            if side[:, t].any():
                limits.add(trade_mw[t] + weighted(side[:, t], held_mw) <= limit_mw)
            if (use[:, t] != side[:, t]).any() and (not t or (use[:, t] != use[:, t - 1]).any()):
                limits.add(weighted(use[:, t], held_mw) <= limit_mw)
        if grid.pooled[:, t].any():
            pooled_mw = plan.reserve.pooled_mw[t]
            limits.add(pooled_mw <= weighted(grid.pooled[:, t], held_mw))
            limits.add(pooled_mw + weighted(grid.down[:, t], held_mw) <= battery.max_charge_mw)


def add_derated_headroom(plan: pyo.Block, day: PlanContext) -> None:
    """Under the battery's power curves, the state must also allow trades and awards together.

        x[t] + u[t] + sum of r[j] over the products that are up - z[t] <= discharge curve   `limits`

    It holds at both ends of each step, and at the worst state that the orders u can lead to.
    Charging has the same. z is the shortfall of `deliverable`.
    """
    battery, grid, levels_mwh = day.settings.battery, day.grid, day.levels_mwh(plan)
    plan.derated_headroom = block = pyo.Block()
    block.limits, curves = pyo.ConstraintList(), plan.component("curves")
    for trade_mw, more, side, lines in (
        (plan.spot.sold_mw, "sale_mw", grid.up, battery.discharge_lines),
        (plan.spot.bought_mw, "purchase_mw", grid.down, battery.charge_lines),
    ):
        for t, line, end in product(range(grid.steps), lines, (0, 1)):
            flow_mw = trade_mw[t] + weighted(side[:, t], plan.reserve.held_mw)
            flow_mw += 0 if curves is None else curves.component(more)[t]
            flow_mw -= plan.energy_headroom.shortfall_mwh[t + end]
            worst_mwh = worst_fill_mwh(plan, t + end, "pos" if line[1] > 0 else "neg")
            level_mwh = levels_mwh[t + end] + worst_mwh
            block.limits.add(curve_limit(battery, flow_mw, line, level_mwh, day.usable_mwh))


def add_drift(plan: pyo.Block, day: PlanContext) -> None:
    """Without intraday trades, `deliverable` should also hold after activation has moved the store.

        fall[t] = fall[t-1] + sum of fall_h[j] r[j] over the products that start in t
        rise[t] = rise[t-1] + sum of rise_h[j] r[j] over the same
        `deliverable` at e[t] - fall[t] and at e[t] + rise[t], with w[t] in place of z[t]
        penalty = drift_eur_mwh sum_t w[t] dt[t]                                 `penalty_eur`

    `DriftInputs` gives fall_h, rise_h, and what both sums start from. w is `lacking_mwh`.
    """
    grid, given, levels_mwh = day.grid, day.given.drift, day.levels_mwh(plan)
    steps = range(grid.steps)
    plan.drift = block = pyo.Block()
    block.lacking_mwh = pyo.Var(steps, within=pyo.NonNegativeReals)
    block.fall_mwh, block.rise_mwh = pyo.Var(steps), pyo.Var(steps)
    block.limits = pyo.ConstraintList()
    for t in steps:
        new = [j for j, own in enumerate(grid.products) if own.first == t]
        for total_mwh, before_mwh, per_mw in (
            (block.fall_mwh, given.fall_mwh, given.fall_h),
            (block.rise_mwh, given.rise_mwh, given.rise_h),
        ):
            added_mwh = sum(per_mw[j] * plan.reserve.held_mw[j] for j in new)
            block.limits.add(total_mwh[t] == (total_mwh[t - 1] if t else before_mwh) + added_mwh)
        for end, direction in product((0, 1) if new else (1,), DIRECTIONS):
            drift_mwh = -block.fall_mwh[t] if direction == "pos" else block.rise_mwh[t]
            left_mwh = spare_mwh(plan, day, levels_mwh[t + end] + drift_mwh, t, end, direction)
            block.limits.add(left_mwh + block.lacking_mwh[t] >= 0)
    block.penalty_eur = pyo.Expression(
        expr=day.settings.drift_eur_mwh * weighted(grid.step_h, block.lacking_mwh)
    )


def spare_mwh(
    plan: pyo.Block, day: PlanContext, level_mwh: Any, t: int, end: int, direction: Direction
) -> Any:
    """At the start or end of a step: what one direction could deliver beyond all that it holds."""
    grid, reserve = day.grid, plan.reserve
    # This is `TimeGrid.hold_h`, with `sold_on` as a parameter of the model.
    owed_mwh = sum(
        (grid.own_hold_h[j, t, end] + grid.later_hold_h[j, t, end] * day.given.reserve.sold_on[j])
        * reserve.held_mw[j]
        for j in np.flatnonzero(_side(day, direction)[:, t]).tolist()
    )
    level_mwh = level_mwh + worst_fill_mwh(plan, t + end, direction)
    free_mwh = headroom_mwh(day.settings.battery, level_mwh, direction, day.usable_mwh)
    if direction == "pos" and grid.pooled[:, t].any():
        free_mwh += day.given.relief_h[t, end] * reserve.pooled_mw[t]
    return free_mwh - owed_mwh


def _side(day: PlanContext, direction: Direction) -> Floats:
    return day.grid.up if direction == "pos" else day.grid.down
