"""The wear blocks: what a plan costs in ageing and fees, and the cap on its cycles."""

from __future__ import annotations

from itertools import product
from typing import Any

from bidding.optimisation.modelling import pyo
from bidding.optimisation.trading import TIE_BREAK_EUR_MWH
from bidding.strategies.stochastic.model.context import PlanContext, weighted
from bidding.strategies.stochastic.model.curves import worst_fill_mwh
from bidding.strategies.stochastic.tuning import TUNING


def add_wear(plan: pyo.Block, day: PlanContext) -> None:
    """Fees and wear, with calendar ageing counted from a store that is half full.

        cost = sum_t (fee c[t] + shallow d[t] / eta_d + calendar (mean e[t] - E / 2)) dt[t]
               + sum_i deep[i] sum_t (p[i, t] + q[i, t]) / 2                    `cost`
        e[t] - e[t-1] - (l[i, t] - l[i, t-1]) = p[i, t] - q[i, t]               `follower`
        0 <= l[i, t] <= depth[i]

    A follower that may lag the stored energy by l, `lag_mwh`, up to some depth travels just as far
    as rainflow cycles exceed that depth. Its travel, p up and q down, carries the further wear of
    deep cycles. `LinearWear` gives the prices shallow and calendar, and each pair of depth[i] and
    deep[i]. A tiny `TIE_BREAK_EUR_MWH` on top of shallow rules out cycles that earn nothing.
    """
    settings, grid, levels_mwh = day.settings, day.grid, day.levels_mwh(plan)
    wear, steps, depths = settings.wear, range(grid.steps), range(len(settings.wear.deep))
    plan.wear = block = pyo.Block()
    block.cost_eur = pyo.Var()
    block.lag_mwh = pyo.Var(
        depths, range(len(levels_mwh)), bounds=lambda _, i, t: (0, wear.deep[i][0])
    )
    block.travel_mwh = pyo.Var(depths, steps, (0, 1), within=pyo.NonNegativeReals)
    block.follower = pyo.ConstraintList()
    cost_eur = settings.fee_eur_mwh * weighted(grid.step_h, plan.storage.charge_mw)
    cost_eur += (wear.shallow_eur_mwh + TIE_BREAK_EUR_MWH) * _drawn_mwh(plan, day)
    for t, hours in enumerate(grid.step_h):
        above_half_mwh = (levels_mwh[t] + levels_mwh[t + 1] - settings.battery.energy_mwh) / 2
        cost_eur += wear.calendar_eur_mwh_h * hours * above_half_mwh
    for (i, (_, eur_mwh)), t in product(enumerate(wear.deep), steps):
        rise_mwh, fall_mwh = block.travel_mwh[i, t, 0], block.travel_mwh[i, t, 1]
        lagged_mwh = block.lag_mwh[i, t + 1] - block.lag_mwh[i, t]
        block.follower.add(levels_mwh[t + 1] - levels_mwh[t] - lagged_mwh == rise_mwh - fall_mwh)
        cost_eur += eur_mwh * (rise_mwh + fall_mwh) / 2
    block.cost = pyo.Constraint(expr=block.cost_eur == cost_eur)


def add_cycle_cap(plan: pyo.Block, day: PlanContext) -> None:
    """A soft limit, since the activation of earlier awards may exceed it.

    sum_t d[t] dt[t] / eta_d + below[last] <= allowed + excess      `limit`
    penalty = soft_limit_eur_mwh excess                             `penalty_eur`
    """
    max_mwh = day.given.allowed_mwh + worst_fill_mwh(plan, day.grid.steps, "pos")
    plan.cycle_cap = block = pyo.Block()
    block.excess_mwh = pyo.Var(within=pyo.NonNegativeReals)
    block.limit = pyo.Constraint(expr=_drawn_mwh(plan, day) <= max_mwh + block.excess_mwh)
    block.penalty_eur = pyo.Expression(expr=TUNING.soft_limit_eur_mwh * block.excess_mwh)


def _drawn_mwh(plan: pyo.Block, day: PlanContext) -> Any:
    sold_mwh = weighted(day.grid.step_h, plan.storage.discharge_mw)
    return sold_mwh / day.settings.battery.discharge_efficiency
