"""The spot block: the schedule that a plan trades, in all spot markets together."""

from __future__ import annotations

from typing import Any

from bidding.optimisation.matrices import EitherOr
from bidding.optimisation.modelling import pyo
from bidding.strategies.stochastic.model.context import PlanContext


def add_spot(plan: pyo.Block, day: PlanContext) -> None:
    """The sale x[t], `sold_mw`, and the purchase y[t], `bought_mw`. Both include the position.

        0 <= x[t] <= P_d,  0 <= y[t] <= P_c                    where a market is still open
        x[t] - y[t] = position[t]                              where none is
        cash[s] = sum_t (sell[s, t] x[t] - buy[s, t] y[t]) dt[t] - hedged[s]    `cash_eur`

    The position is sold already and bears no risk. `hedged` leaves it at its mean price in each
    scenario s, which is a constant that no decision changes.
    """
    battery, given, steps = day.settings.battery, day.given.spot, range(day.grid.steps)

    def within(final_mw: pyo.Param, power_mw: float) -> Any:
        return lambda _, t: (final_mw[t], final_mw[t] + power_mw * given.tradable[t])

    def cash_eur(b: pyo.Block, s: int) -> Any:
        return -day.given.hedged_eur[s] + sum(
            hours * given.sell_eur_mwh[s, t] * b.sold_mw[t]
            - hours * given.buy_eur_mwh[s, t] * b.bought_mw[t]
            for t, hours in enumerate(day.grid.step_h)
        )

    plan.spot = block = pyo.Block()
    block.sold_mw = pyo.Var(steps, bounds=within(given.final_sale_mw, battery.power_mw))
    block.bought_mw = pyo.Var(steps, bounds=within(given.final_purchase_mw, battery.max_charge_mw))
    block.cash_eur = pyo.Expression(day.given.hedged_eur.index_set(), rule=cash_eur)


def add_one_way(plan: pyo.Block, day: PlanContext) -> None:
    """Orders are netted, so a plan must not burn energy by buying and selling at once.

    y[t] <= P_c u[t],  x[t] <= P_d (1 - u[t])      `limits`; u is the binary `buying`
    """
    battery, spot, steps = day.settings.battery, plan.spot, range(day.grid.steps)
    plan.one_way = block = pyo.Block()
    block.buying = pyo.Var(steps, within=pyo.Binary)
    block.limits = pyo.ConstraintList()
    for t in steps:
        block.limits.add(spot.bought_mw[t] <= battery.max_charge_mw * block.buying[t])
        block.limits.add(spot.sold_mw[t] <= battery.power_mw * (1 - block.buying[t]))
    block.either_or = EitherOr(spot.bought_mw.name, spot.sold_mw.name, block.buying.name)
