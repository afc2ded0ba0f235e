"""The one model behind every decision of `stochastic`, and behind its hindsight bound.

The first stage is the bid curves of the auction at hand. Each scenario of its results has a plan
of its own, with the later auctions and the spot trades that follow from it. A last plan, in which
every bid wins, earns nothing but must keep its limits.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bidding.optimisation.modelling import pyo
from bidding.optimisation.parameters import add_parameters
from bidding.optimisation.storage import add_storage, add_unserved_losses
from bidding.strategies.stochastic.model.context import PlanContext
from bidding.strategies.stochastic.model.curves import add_curves
from bidding.strategies.stochastic.model.grid import TimeGrid
from bidding.strategies.stochastic.model.headroom import (
    add_derated_headroom,
    add_drift,
    add_energy_headroom,
    add_power_headroom,
)
from bidding.strategies.stochastic.model.inputs import ModelSettings, PlanInputs
from bidding.strategies.stochastic.model.midnight import add_midnight
from bidding.strategies.stochastic.model.reserve import add_offers, add_reserve, over_price_steps
from bidding.strategies.stochastic.model.risk import add_risk
from bidding.strategies.stochastic.model.site import add_plant, add_site
from bidding.strategies.stochastic.model.spot import add_one_way, add_spot
from bidding.strategies.stochastic.model.swings import add_swings
from bidding.strategies.stochastic.model.wear import add_cycle_cap, add_wear
from bidding.strategies.stochastic.tuning import TUNING
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class ModelShape:
    """Inputs of one shape share a compiled model."""

    today: TimeGrid
    tomorrow: TimeGrid | None
    parameters: tuple[tuple[str, tuple[int, ...]], ...]
    scenarios: int
    plans: int
    """The one in which every bid wins included."""
    relaxed: bool

    @classmethod
    def of(cls, inputs: PlanInputs, parameters: Mapping[str, Floats | float]) -> ModelShape:
        return cls(
            inputs.today.grid,
            inputs.tomorrow.grid if inputs.tomorrow else None,
            tuple((name, getattr(value, "shape", ())) for name, value in parameters.items()),
            len(inputs.today.spot.sell_eur_mwh),
            len(inputs.offers.won) if inputs.offers else 1,
            inputs.relaxed,
        )

    @property
    def priced_plans(self) -> int:
        """Those that a scenario follows. Only the plan in which every bid wins is not."""
        return min(self.plans, self.scenarios)


def portfolio_model(settings: ModelSettings, shape: ModelShape) -> pyo.ConcreteModel:
    """max utility + tomorrow's profit + final price * final energy - penalties.

        profit[s] = the offers' pay + `value_eur` + `cash_eur`[s] + `gain_eur` - `cost_eur`
                    + lower price * lowered - raise price * raised
        e[start] = initial + raised - lowered
        penalties = shortfall_eur_mwh Z[last plan] + soft_limit_eur_mwh sum_others Z[s] / N
                    + sum over all plans of their blocks' `penalty_eur` / max(N - 1, 1)
                    + overload_eur_mwh * what all plans pass the connection's limits by

    Z is a plan's shortfall in `deliverable`. N plans follow a scenario: S at a reserve gate, and
    one at a spot gate. The last plan's shortfall costs more than any reserve pays, so that all bids
    together can be delivered. Tomorrow starts from the mean of the scenarios' final energy, and its
    profit counts its own penalties.
    """
    model = pyo.ConcreteModel()
    model.given = given = pyo.Block()
    add_parameters(given, shape.parameters)
    store, plans, priced = given.store, range(shape.plans), shape.priced_plans
    usable_mwh = store.lowest_mwh, store.highest_mwh
    model.offers, model.start, model.risk = pyo.Block(), pyo.Block(), pyo.Block()
    if shape.today.open_products:
        add_offers(model.offers, given.offers)
    model.start.raised_mwh = raised_mwh = pyo.Var(plans, bounds=(0, store.max_raised_mwh))
    model.start.lowered_mwh = lowered_mwh = pyo.Var(plans, bounds=(0, store.max_lowered_mwh))

    model.today = pyo.Block(plans)
    other_eur, penalties_eur = [], []
    for s, plan in model.today.items():
        start_mwh = store.initial_mwh + raised_mwh[s] - lowered_mwh[s]
        day = PlanContext(settings, shape.today, given.today, usable_mwh, start_mwh, shape.relaxed)
        moved_eur = store.lower_eur_mwh * lowered_mwh[s] - store.raise_eur_mwh * raised_mwh[s]
        won_mw, activated_mw, pay_eur = _auction(model, day.grid, s)
        curves = given.component("curves")
        soft_eur = _add_plan(plan, day, activated_mw, curves, priced=s < priced)
        for j, mw in won_mw.items():
            model.offers.awards.add(plan.reserve.held_mw[j] == mw)
        if not (day.grid.open_products or shape.relaxed):
            add_one_way(plan, day)
        price = TUNING.shortfall_eur_mwh if s == plans[-1] else TUNING.soft_limit_eur_mwh / priced
        penalties_eur.append(price * _shortfall_mwh(plan) + soft_eur / max(priced - 1, 1))
        penalties_eur.append(_overload_eur(plan))
        other_eur.append(moved_eur + pay_eur)
    profits_eur = [
        _profit_eur(model.today[s % priced], s) + other_eur[s % priced]
        for s in range(shape.scenarios)
    ]
    add_risk(model.risk, profits_eur, settings.risk_aversion)
    gain_eur = model.risk.utility_eur - sum(penalties_eur)

    final_mwh = sum(_final_mwh(model.today[s]) for s in range(priced)) / priced
    if shape.tomorrow:
        model.tomorrow = plan = pyo.Block()
        day = PlanContext(settings, shape.tomorrow, given.tomorrow, usable_mwh, final_mwh)
        soft_eur = _add_plan(plan, day, {}, None, priced=True)
        gain_eur += _profit_eur(plan, 0) - soft_eur - _overload_eur(plan)
        gain_eur -= TUNING.soft_limit_eur_mwh * _shortfall_mwh(plan)
        final_mwh = _final_mwh(plan)
    model.gain = pyo.Objective(expr=gain_eur + store.final_eur_mwh * final_mwh, sense=pyo.maximize)
    return model


def _add_plan(
    plan: pyo.Block,
    day: PlanContext,
    open_activation_mw: Mapping[int, Any],
    curves: pyo.Block | None,
    *,
    priced: bool,
) -> Any:
    """One day's operation, block by block. Returns the penalty on its soft limits."""
    settings, plan.storage = day.settings, pyo.Block()
    unserved_mw = add_unserved_losses(plan.storage, settings.battery, day.grid.step_h)
    penalty_eur = 0 if day.relaxed else plan.storage.unserved_eur
    add_storage(
        plan.storage,
        settings.battery,
        day.grid.step_h,
        day.start_mwh,
        exclusive=False,
        inflow_mw=unserved_mw,
        usable_mwh=day.usable_mwh,
    )
    add_spot(plan, day)
    add_reserve(plan, day, open_activation_mw)
    add_site(plan, day)
    if curves is not None:
        add_curves(plan, day, curves)
    add_power_headroom(plan, day)
    add_energy_headroom(plan, day)
    add_derated_headroom(plan, day)
    if day.has_plant:
        add_plant(plan, day)
    if settings.drift_eur_mwh:
        add_drift(plan, day)
        penalty_eur += plan.drift.penalty_eur
    if settings.capped:
        add_cycle_cap(plan, day)
        penalty_eur += plan.cycle_cap.penalty_eur
    if settings.midnight_soc is not None:
        add_midnight(plan, day, settings.midnight_soc)
        penalty_eur += plan.midnight.penalty_eur
    if priced:
        add_wear(plan, day)
        if settings.swings and curves is None:
            add_swings(plan, day)
    return penalty_eur


def _auction(
    model: pyo.ConcreteModel, grid: TimeGrid, plan: int
) -> tuple[dict[int, Any], dict[int, Any], Any]:
    """The MW that the offers win and that are activated, by the grid's product, and their pay."""
    if not grid.open_products:
        return {}, {}, 0
    bids = model.given.offers
    won_mw, activated_mw, pay_eur = (
        dict(zip(grid.open_products, over_price_steps(model.offers, weights, plan), strict=True))
        for weights in (bids.won, bids.activated, bids.pays_eur_mw)
    )
    return won_mw, activated_mw, sum(pay_eur.values())


def _profit_eur(plan: pyo.Block, scenario: int) -> Any:
    blocks = map(plan.component, ("curves", "swings"))
    gain_eur = sum(block.gain_eur for block in blocks if block is not None)
    if plan.component("plant") is not None:
        gain_eur += plan.plant.gain_eur[scenario]
    return plan.spot.cash_eur[scenario] + plan.reserve.value_eur + gain_eur - plan.wear.cost_eur


def _shortfall_mwh(plan: pyo.Block) -> Any:
    return sum(plan.energy_headroom.shortfall_mwh.values())


def _overload_eur(plan: pyo.Block) -> Any:
    return (
        0 if plan.component("plant") is None else TUNING.overload_eur_mwh * plan.plant.overload_mwh
    )


def _final_mwh(plan: pyo.Block) -> Any:
    return plan.storage.energy_mwh[len(plan.storage.energy_mwh) - 1]
