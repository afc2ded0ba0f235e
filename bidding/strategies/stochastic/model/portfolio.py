"""The one model behind every decision of the strategy `stochastic`, and behind its bound.

The first stage is `offer_mw`: MW on each rung of a price ladder, in each product of the auction
at hand. Each scenario of that auction's results has a plan of its own, with the later auctions
and the spot trades that follow from it. A last plan, in which every bid wins, must keep its limits.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bidding.assets import Battery
from bidding.optimisation.solver import EitherOr
from bidding.optimisation.storage import add_storage, parameter
from bidding.optimisation.trading import TIE_BREAK_EUR_MWH
from bidding.strategies.stochastic.model.grid import Layout
from bidding.wear import LinearWear

CVAR_SHARE = 0.2
# Dearer than any price of reserve, so a limit gives way only where earlier awards leave no choice.
SHORTFALL_EUR_MWH = 1e6
_LATER_SHORTFALL_EUR_MWH = 2e3


@dataclass(frozen=True)
class Terms:
    """What is the same in all decisions of a run."""

    battery: Battery
    fee_eur_mwh: float
    wear: LinearWear
    trades: bool = True
    recharge_share: float = 0.0
    drift_eur_mwh: float = 0.0
    """The price of too little room for calls, where no intraday trade can make up for them."""
    max_cycles_per_day: float | None = None
    risk_aversion: float = 0.0


@dataclass(frozen=True)
class Shape:
    today: Layout
    tomorrow: Layout | None = None
    """A further day, planned once for the scenarios' mean, so that today's end has a value."""
    rungs: int = 0
    plans: int = 1
    outcomes: int = 1
    """Equally likely. Outcome i has its own spot prices, and follows plan i modulo `plans`."""
    relaxed: bool = False
    """For a bound: the start is free, and buying and selling at once is not ruled out."""


def portfolio_model(terms: Terms, shape: Shape) -> pyo.ConcreteModel:
    """max (1 - a) E[profit] + a CVaR[profit] + tomorrow's profit + the final energy's value."""
    model, battery, layout = pyo.ConcreteModel(), terms.battery, shape.today
    slots = [j for j, slot in enumerate(layout.slots) if slot.is_open]
    assured = shape.plans if slots and not shape.relaxed else 0
    plans, outcomes = range(max(shape.plans, assured + 1)), range(shape.outcomes)
    _add_offers(model, slots, range(shape.rungs), plans)

    # Intraday trades of the day before can still move the start.
    for name in ("initial_mwh", "most_raised_mwh", "most_lowered_mwh", "final_eur_mwh"):
        model.add_component(name, parameter())
    model.raise_eur_mwh, model.lower_eur_mwh = parameter(), parameter()
    model.raised_mwh = pyo.Var(plans, bounds=(0, model.most_raised_mwh))
    model.lowered_mwh = pyo.Var(plans, bounds=(0, model.most_lowered_mwh))

    model.today = today = pyo.Block()
    _add_day(today, layout, len(plans), shape.outcomes)
    model.awards = pyo.ConstraintList()
    for s, plan in today.plan.items():
        start_mwh = model.initial_mwh + model.raised_mwh[s] - model.lowered_mwh[s]
        calls_mw = {j: _over_rungs(model, model.called, s, j) for j in slots}
        _add_plan(plan, today, layout, terms, start_mwh, calls_mw, priced=s < shape.plans)
        for j in slots:
            model.awards.add(plan.held_mw[j] == _over_rungs(model, model.won, s, j))
    if not (slots or shape.relaxed):
        _trade_one_way(today.plan[0], battery, range(layout.steps))

    def profit(_: Any, i: int) -> Any:
        s = i % shape.plans
        moved_eur = model.lower_eur_mwh * model.lowered_mwh[s]
        moved_eur -= model.raise_eur_mwh * model.raised_mwh[s]
        offers_eur = sum(_over_rungs(model, model.pays_eur_mw, s, j) for j in slots)
        own_eur = _profit_eur(today, today.plan[s], layout, i)
        return model.profit_eur[i] == own_eur + moved_eur + offers_eur

    model.profit_eur = pyo.Var(outcomes)
    model.profit = pyo.Constraint(outcomes, rule=profit)
    gain = (1 - terms.risk_aversion) * sum(model.profit_eur.values()) / shape.outcomes
    if terms.risk_aversion:
        gain += terms.risk_aversion * _cvar_eur(model, outcomes)
    for s, plan in today.plan.items():
        price = SHORTFALL_EUR_MWH if s == assured else _LATER_SHORTFALL_EUR_MWH / shape.plans
        gain -= price * sum(plan.short_mwh.values()) + plan.strain_eur / max(shape.plans - 1, 1)

    final_mwh = sum(today.plan[s].energy_mwh[layout.steps - 1] for s in range(shape.plans))
    final_mwh /= shape.plans
    if shape.tomorrow:
        model.tomorrow = tomorrow = pyo.Block()
        _add_day(tomorrow, shape.tomorrow, 1, 1)
        plan = tomorrow.plan[0]
        _add_plan(plan, tomorrow, shape.tomorrow, terms, final_mwh, {}, priced=True)
        gain += _profit_eur(tomorrow, plan, shape.tomorrow, 0) - plan.strain_eur
        gain -= _LATER_SHORTFALL_EUR_MWH * sum(plan.short_mwh.values())
        final_mwh = plan.energy_mwh[shape.tomorrow.steps - 1]
    model.gain = pyo.Objective(expr=gain + model.final_eur_mwh * final_mwh, sense=pyo.maximize)
    return model


def _add_offers(model: pyo.ConcreteModel, slots: list[int], rungs: range, plans: range) -> None:
    """For each plan and rung: the share that is `won` and `called`, and what a MW offered pays."""
    model.rungs = pyo.Set(initialize=rungs)
    for name in ("won", "called", "pays_eur_mw"):
        model.add_component(name, parameter(plans, slots, rungs))
    model.most_offer_mw = parameter(slots, rungs)
    model.least_total_mw, model.most_total_mw = parameter(slots), parameter(slots)
    model.offer_mw = pyo.Var(slots, rungs, bounds=lambda m, j, r: (0, m.most_offer_mw[j, r]))
    model.total_mw = pyo.Var(slots, bounds=lambda m, j: (m.least_total_mw[j], m.most_total_mw[j]))
    model.total = pyo.Constraint(
        slots, rule=lambda m, j: m.total_mw[j] == sum(m.offer_mw[j, r] for r in rungs)
    )


def _over_rungs(model: pyo.ConcreteModel, weights: pyo.Param, plan: int, slot: int) -> Any:
    return sum(weights[plan, slot, r] * model.offer_mw[slot, r] for r in model.rungs)


def _add_day(day: pyo.Block, layout: Layout, plans: int, outcomes: int) -> None:
    """What all plans of a day share. A slot that is not open is awarded, or is valued per MW."""
    slots, steps = range(len(layout.slots)), range(layout.steps)
    day.sell_eur_mwh, day.buy_eur_mwh = (parameter(range(outcomes), steps) for _ in "sb")
    day.support_mw, day.relief_h = parameter(steps), parameter(steps, (0, 1))
    for name in ("least_mw", "most_mw", "value_eur_mw", "share", "sold_on", "fall_h", "rise_h"):
        day.add_component(name, parameter(slots))
    day.fall_mwh, day.rise_mwh = parameter(), parameter()
    day.plan = pyo.Block(range(plans))


def _add_plan(
    plan: pyo.Block,
    day: pyo.Block,
    layout: Layout,
    terms: Terms,
    start_mwh: Any,
    calls_mw: dict[int, Any],
    *,
    priced: bool,
) -> None:
    """The storage block, whose flows are trades and the mean calls of what is held.

    d[t] = sold[t] + calls up,  c[t] = bought[t] + calls down      `flows`
    sold[t] + held up <= P_d,   bought[t] + held down <= P_c       `power`
    """
    battery, steps, slots = terms.battery, range(layout.steps), range(len(layout.slots))
    add_storage(plan, battery, layout.step_h, start_mwh, exclusive=False)
    plan.sold_mw = pyo.Var(steps, bounds=(0, battery.power_mw * terms.trades))
    plan.bought_mw = pyo.Var(steps, bounds=(0, battery.max_charge_mw * terms.trades))
    plan.held_mw = pyo.Var(slots, bounds=lambda _, j: (day.least_mw[j], day.most_mw[j]))
    plan.covered_mw = pyo.Var(steps, bounds=lambda _, t: (0, day.support_mw[t]))
    plan.call_mw = pyo.Var(slots)
    plan.flows, plan.power = pyo.ConstraintList(), pyo.ConstraintList()
    for j in slots:
        plan.flows.add(plan.call_mw[j] == calls_mw.get(j, day.share[j] * plan.held_mw[j]))
    up_use, down_use = layout.power_use(terms.recharge_share)
    for t in steps:
        for flow_mw, trade_mw, side, use, limit_mw in (
            (plan.discharge_mw, plan.sold_mw, layout.up, up_use, battery.power_mw),
            (plan.charge_mw, plan.bought_mw, layout.down, down_use, battery.max_charge_mw),
        ):
            plan.flows.add(flow_mw[t] == trade_mw[t] + _weighted(side[:, t], plan.call_mw))
            if side[:, t].any():
                plan.power.add(trade_mw[t] + _weighted(side[:, t], plan.held_mw) <= limit_mw)
            if (use[:, t] != side[:, t]).any() and (not t or (use[:, t] != use[:, t - 1]).any()):
                plan.power.add(_weighted(use[:, t], plan.held_mw) <= limit_mw)
        if layout.pooled[:, t].any():
            down_mw = _weighted(layout.down[:, t], plan.held_mw)
            plan.power.add(plan.covered_mw[t] <= _weighted(layout.pooled[:, t], plan.held_mw))
            plan.power.add(plan.covered_mw[t] + down_mw <= battery.max_charge_mw)
    levels_mwh = [start_mwh, *plan.energy_mwh.values()]
    _add_holds(plan, day, layout, battery, levels_mwh)
    plan.strain_eur = pyo.Expression(expr=sum(_strains_eur(plan, day, layout, terms, levels_mwh)))
    if priced:
        plan.cost_eur = pyo.Var()
        plan.cost = pyo.Constraint(expr=plan.cost_eur == _cost_eur(plan, layout, terms, levels_mwh))


def _weighted(weights: Any, variable: pyo.Var) -> Any:
    return sum(float(weights[j]) * variable[int(j)] for j in np.flatnonzero(weights))


def _add_holds(
    plan: pyo.Block, day: pyo.Block, layout: Layout, battery: Battery, levels_mwh: list[Any]
) -> None:
    """The energy criterion of each product that is held, at both ends of each step."""
    plan.short_mwh = pyo.Var(range(len(levels_mwh)), within=pyo.NonNegativeReals)
    plan.holds = pyo.ConstraintList()
    for t, end, up in product(range(layout.steps), (0, 1), (True, False)):
        side = layout.up if up else layout.down
        # Within the same products, a step's start is the end of the step before.
        repeated = (
            not end and t and not any(slot.first == t or slot.stop == t for slot in layout.slots)
        )
        if side[:, t].any() and not repeated:
            spare_mwh = _spare_mwh(plan, day, layout, battery, levels_mwh[t + end], (t, end), up=up)
            plan.holds.add(spare_mwh + plan.short_mwh[t + end] >= 0)


def _spare_mwh(
    plan: pyo.Block,
    day: pyo.Block,
    layout: Layout,
    battery: Battery,
    level_mwh: Any,
    at: tuple[int, int],
    *,
    up: bool,
) -> Any:
    """At the start or end of a step: what one direction could deliver beyond all that it holds."""
    t, end = at
    held_mwh = sum(
        (layout.own_hold_h[j, t, end] + layout.later_hold_h[j, t, end] * day.sold_on[j])
        * plan.held_mw[j]
        for j in np.flatnonzero((layout.up if up else layout.down)[:, t]).tolist()
    )
    if not up:
        return (battery.highest_mwh - level_mwh) / battery.charge_efficiency - held_mwh
    relief_mwh = day.relief_h[t, end] * plan.covered_mw[t] if layout.pooled[:, t].any() else 0
    return (level_mwh - battery.lowest_mwh) * battery.discharge_efficiency + relief_mwh - held_mwh


def _strains_eur(
    plan: pyo.Block, day: pyo.Block, layout: Layout, terms: Terms, levels_mwh: list[Any]
) -> Iterator[Any]:
    """Soft limits: room beside the holds for the drift of calls, and the cap on cycles."""
    battery = terms.battery
    if terms.drift_eur_mwh:
        plan.tight_mwh = pyo.Var(range(layout.steps), within=pyo.NonNegativeReals)
        plan.drift = pyo.ConstraintList()
        plan.fall_mwh, plan.rise_mwh = (pyo.Var(range(layout.steps)) for _ in "fr")
        for t, hours in enumerate(layout.step_h):
            new = [j for j, slot in enumerate(layout.slots) if slot.first == t]
            for total_mwh, before_mwh, per_mw in (
                (plan.fall_mwh, day.fall_mwh, day.fall_h),
                (plan.rise_mwh, day.rise_mwh, day.rise_h),
            ):
                added_mwh = sum(per_mw[j] * plan.held_mw[j] for j in new)
                plan.drift.add(total_mwh[t] == (total_mwh[t - 1] if t else before_mwh) + added_mwh)
            for end, up in product((0, 1) if new else (1,), (True, False)):
                drift_mwh = -plan.fall_mwh[t] if up else plan.rise_mwh[t]
                level_mwh = levels_mwh[t + end] + drift_mwh
                spare_mwh = _spare_mwh(plan, day, layout, battery, level_mwh, (t, end), up=up)
                plan.drift.add(spare_mwh + plan.tight_mwh[t] >= 0)
            yield terms.drift_eur_mwh * hours * plan.tight_mwh[t]
    if terms.max_cycles_per_day is not None:
        plan.excess_mwh = pyo.Var(within=pyo.NonNegativeReals)
        most_mwh = terms.max_cycles_per_day * battery.energy_mwh * sum(layout.step_h) / 24
        drawn_mwh = _weighted(layout.step_h, plan.discharge_mw) / battery.discharge_efficiency
        plan.cycles = pyo.Constraint(expr=drawn_mwh <= most_mwh + plan.excess_mwh)
        yield _LATER_SHORTFALL_EUR_MWH * plan.excess_mwh


def _cost_eur(plan: pyo.Block, layout: Layout, terms: Terms, levels_mwh: list[Any]) -> Any:
    """Fees and wear, with calendar ageing counted from a store that is half full.

    A follower that may lag the stored energy by up to some depth travels just as far as rainflow
    cycles exceed that depth. Its travel carries the further wear of deep cycles.
    """
    wear, battery, steps = terms.wear, terms.battery, range(layout.steps)
    drawn_mwh = _weighted(layout.step_h, plan.discharge_mw) / battery.discharge_efficiency
    cost = terms.fee_eur_mwh * _weighted(layout.step_h, plan.charge_mw)
    cost += (wear.shallow_eur_mwh + TIE_BREAK_EUR_MWH) * drawn_mwh
    for t, hours in enumerate(layout.step_h):
        above_half_mwh = (levels_mwh[t] + levels_mwh[t + 1] - battery.energy_mwh) / 2
        cost += wear.calendar_eur_mwh_h * hours * above_half_mwh
    depths = range(len(wear.deep))
    plan.lag_mwh = pyo.Var(
        depths, range(len(levels_mwh)), bounds=lambda _, i, t: (0, wear.deep[i][0])
    )
    plan.travel_mwh = pyo.Var(depths, steps, (0, 1), within=pyo.NonNegativeReals)
    plan.follower = pyo.ConstraintList()
    for (i, (_, eur_mwh)), t in product(enumerate(wear.deep), steps):
        rise_mwh, fall_mwh = plan.travel_mwh[i, t, 0], plan.travel_mwh[i, t, 1]
        lagged_mwh = plan.lag_mwh[i, t + 1] - plan.lag_mwh[i, t]
        plan.follower.add(levels_mwh[t + 1] - levels_mwh[t] - lagged_mwh == rise_mwh - fall_mwh)
        cost += eur_mwh * (rise_mwh + fall_mwh) / 2
    return cost


def _profit_eur(day: pyo.Block, plan: pyo.Block, layout: Layout, outcome: int) -> Any:
    spot_eur = sum(
        hours * day.sell_eur_mwh[outcome, t] * plan.sold_mw[t]
        - hours * day.buy_eur_mwh[outcome, t] * plan.bought_mw[t]
        for t, hours in enumerate(layout.step_h)
    )
    reserve_eur = sum(day.value_eur_mw[j] * held_mw for j, held_mw in plan.held_mw.items())
    return spot_eur + reserve_eur - plan.cost_eur


def _trade_one_way(plan: pyo.Block, battery: Battery, steps: range) -> None:
    """Orders are netted, so a plan must not burn energy by buying and selling at once."""
    plan.buying = pyo.Var(steps, within=pyo.Binary)
    plan.one_way = pyo.ConstraintList()
    for t in steps:
        plan.one_way.add(plan.bought_mw[t] <= battery.max_charge_mw * plan.buying[t])
        plan.one_way.add(plan.sold_mw[t] <= battery.power_mw * (1 - plan.buying[t]))
    plan.either_or = EitherOr(plan.bought_mw.name, plan.sold_mw.name, plan.buying.name)


def _cvar_eur(model: pyo.ConcreteModel, outcomes: range) -> Any:
    """The mean profit of the worst outcomes, in the linear form of Rockafellar and Uryasev."""
    model.threshold_eur = pyo.Var()
    model.below_eur = pyo.Var(outcomes, within=pyo.NonNegativeReals)
    model.below = pyo.Constraint(
        outcomes, rule=lambda m, i: m.below_eur[i] >= m.threshold_eur - m.profit_eur[i]
    )
    return model.threshold_eur - sum(model.below_eur.values()) / (CVAR_SHARE * len(outcomes))
