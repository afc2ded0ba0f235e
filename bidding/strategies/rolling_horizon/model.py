"""The daily LP of Finhold et al. 2023 (section 4 and Appendix A).

Reserve is offered on the first day alone, and day-ahead trades run over the whole horizon.
docs/finhold2023.md says how each printed equation is read.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bidding.connection import Connection
from bidding.optimisation.connected import connect_store, connection_parameters
from bidding.optimisation.modelling import pyo
from bidding.optimisation.parameters import parameter
from bidding.optimisation.solver import Programs, SolverName
from bidding.optimisation.storage import add_storage, add_unserved_losses
from bidding.optimisation.trading import MISSED_TARGET_EUR_MWH, TIE_BREAK_EUR_MWH
from bidding.reach import restorable_mwh
from bidding.reserve_limits import headroom_mwh
from bidding.strategies.rolling_horizon.headroom import (
    add_derating,
    add_split,
    add_worst_case,
    worst_case_factor,
)
from bidding.strategies.rolling_horizon.inputs import (
    HorizonInputs,
    HorizonPlan,
    HorizonShape,
    HorizonTerms,
    Pending,
    Volumes,
)
from markets.clock import DAY, HOUR, QUARTER_HOUR, STEP_H
from markets.tables.schema import DIRECTION_SIGN, Direction
from meritbid._base.arrays import Floats

_ROUNDING = 1e-6


class HorizonPlanner:
    """Builds a model once for each shape of day, and keeps its solver warm."""

    def __init__(self, terms: HorizonTerms, solver: SolverName) -> None:
        self.terms = terms
        cause = "the reserve that is already offered could take the level beyond its limits."
        self._programs = Programs(_model, terms, solver=solver, infeasible=cause)

    def plan(self, inputs: HorizonInputs) -> HorizonPlan:
        solution = self._programs.of(HorizonShape.of(inputs)).solve(**self._parameters(inputs))
        volumes = {
            direction: Volumes(
                solution[f"{direction}.capacity_mw"].reshape(offers.capacity_eur_mw.shape),
                solution[f"{direction}.energy_mw"].reshape(offers.energy_eur_mw.shape),
            )
            for direction, offers in inputs.offers.items()
        }
        day_ahead_mw = solution["discharge_mw"] - solution["charge_mw"]
        balanced = bool(solution["unbalanced_mwh"].sum() < _ROUNDING)
        return HorizonPlan(solution.objective, day_ahead_mw, volumes, balanced)

    def _parameters(self, inputs: HorizonInputs) -> dict[str, Floats | float]:
        battery, fixed_mw = inputs.battery or self.terms.battery, inputs.reserve_mw
        size = battery.energy_mwh / self.terms.battery.energy_mwh
        values: dict[str, Floats | float] = {
            "min_reserve_mw": fixed_mw or 0.0,
            "max_reserve_mw": battery.power_mw if fixed_mw is None else fixed_mw,
            "price_eur_mwh": inputs.prices_eur_mwh,
            "initial_mwh": inputs.initial_mwh,
            "lowest_mwh": battery.lowest_mwh,
            "highest_mwh": battery.highest_mwh,
            "balanced_mwh": restorable_mwh(battery, size * self.terms.balanced_mwh),
            "penalty_eur_mwh_h": inputs.penalty_eur_mwh_h,
            **connection_parameters(_over_horizon(inputs)),
        }
        for direction, offers in inputs.offers.items():
            pending = inputs.pending.get(direction, Pending())
            # Yesterday's plan left this headroom, up to the solver's tolerance.
            free_mwh = headroom_mwh(battery, inputs.initial_mwh, direction)
            max_mwh = min(pending.max_mwh, free_mwh / worst_case_factor(battery, direction))
            own = vars(offers) | {"pending_mwh": max_mwh, "due_mwh": pending.expected_mwh}
            values |= {f"{direction}.{name}": value for name, value in own.items()}
        return values


def _over_horizon(inputs: HorizonInputs) -> Connection | None:
    """Each later day is expected to be like the first, whose half hours stand for its hours."""
    if (first := inputs.connection) is None:
        return None
    # A day of 23 hours takes its first again, and one of 25 loses its last.
    day = Connection.joined([first] * 2)[2 : DAY // QUARTER_HOUR : HOUR // QUARTER_HOUR]
    later_days = round((sum(inputs.step_h) - len(first.load_mw) * STEP_H) / (DAY / HOUR))
    return Connection.joined([first, *[day] * later_days])


def _model(terms: HorizonTerms, shape: HorizonShape) -> pyo.ConcreteModel:
    """max f_SRC + f_SRE + f_DA - f_PT (Eq. 5). The store's `energy_mwh` counts trades alone."""
    model = pyo.ConcreteModel()
    model.price_eur_mwh = parameter(range(len(shape.step_h)))
    model.initial_mwh, model.balanced_mwh = parameter(), parameter()
    model.lowest_mwh, model.highest_mwh = parameter(), parameter()
    model.penalty_eur_mwh_h = parameter()
    model.min_reserve_mw, model.max_reserve_mw = parameter(), parameter()
    add_storage(
        model,
        terms.battery,
        shape.step_h,
        model.initial_mwh,
        inflow_mw=add_unserved_losses(model, terms.battery, shape.step_h),
        usable_mwh=(model.lowest_mwh, model.highest_mwh),
    )
    gain_eur = _day_ahead_eur(model, terms, shape) - model.unserved_eur
    for direction, capacity_steps, energy_steps in shape.bid_curves:
        model.add_component(direction, side := pyo.Block())
        _add_bid_curves(side, shape.blocks, range(capacity_steps), range(energy_steps))
        add_worst_case(model, terms.battery, shape, direction)
        gain_eur += _reserve_eur(side, terms, direction)
    if shape.bid_curves:
        add_split(model, terms, shape)
        add_derating(model, terms.battery, shape)
    if shape.connected_steps:
        parts, offered_mw = shape.connection_parts, _offered_mw(model, shape)
        earned_eur, penalty_eur = connect_store(model, shape.step_h, parts, offered_mw)
        gain_eur += terms.weight * earned_eur - penalty_eur
    level_mwh = _expected_level_mwh(model, terms, shape)
    gain_eur -= _unbalanced_eur(model, level_mwh[-1])
    if shape.penalised:
        gain_eur -= _penalty_eur(model, terms, shape, level_mwh)
    model.profit = pyo.Objective(sense=pyo.maximize, expr=gain_eur)
    return model


def _offered_mw(model: pyo.Block, shape: HorizonShape) -> list[tuple[Any, Any]]:
    """The reserve up and down in each step of the horizon."""

    def offered_mw(direction: Direction, k: int) -> Any:
        return 0 if (side := model.component(direction)) is None else side.offered_mw[k]

    first_day = [(offered_mw("pos", k), offered_mw("neg", k)) for k in shape.products]
    return first_day + [(0, 0)] * (len(shape.step_h) - len(first_day))


def _day_ahead_eur(model: pyo.Block, terms: HorizonTerms, shape: HorizonShape) -> Any:
    """Eq. 14, less wear and fees."""
    wear_eur_mwh = terms.wear_eur_mwh + TIE_BREAK_EUR_MWH / terms.weight
    return terms.weight * sum(
        hours * (model.price_eur_mwh[t] - wear_eur_mwh) * model.discharge_mw[t]
        - hours * (model.price_eur_mwh[t] + terms.fee_eur_mwh) * model.charge_mw[t]
        for t, hours in enumerate(shape.step_h)
    )


def _add_bid_curves(side: pyo.Block, blocks: range, capacity: range, energy: range) -> None:
    """Eqs. 4 and 7: both bid curves of a product carry the same MW, awarded or not."""
    side.capacity_eur_mw = parameter(blocks, capacity)
    side.energy_eur_mw, side.activated_h = parameter(blocks, energy), parameter(blocks, energy)
    side.min_mw, side.max_mw = parameter(blocks), parameter(blocks)
    side.pending_mwh, side.due_mwh = parameter(), parameter()
    side.capacity_mw = pyo.Var(blocks, capacity, bounds=(0, None))
    side.energy_mw = pyo.Var(blocks, energy, bounds=(0, None))
    side.offered_mw = pyo.Var(blocks, bounds=lambda b, k: (b.min_mw[k], b.max_mw[k]))
    side.activated_mwh = pyo.Var(blocks)
    side.sums = pyo.ConstraintList()
    for k in blocks:
        if capacity:
            side.sums.add(sum(side.capacity_mw[k, i] for i in capacity) == side.offered_mw[k])
        side.sums.add(sum(side.energy_mw[k, i] for i in energy) == side.offered_mw[k])
        activated_mwh = sum(side.activated_h[k, i] * side.energy_mw[k, i] for i in energy)
        side.sums.add(activated_mwh == side.activated_mwh[k])


def _reserve_eur(side: pyo.Block, terms: HorizonTerms, direction: Direction) -> Any:
    """Eqs. 9 and 11, less the wear or the fees of the energy that is activated."""
    cost_eur_mwh = (
        terms.wear_eur_mwh + terms.feed_in_eur_mwh if direction == "pos" else terms.fee_eur_mwh
    )
    return (
        pyo.sum_product(side.capacity_eur_mw, side.capacity_mw)
        + pyo.sum_product(side.energy_eur_mw, side.energy_mw)
        - cost_eur_mwh * pyo.quicksum(side.activated_mwh.values())
    )


def _expected_level_mwh(model: pyo.Block, terms: HorizonTerms, shape: HorizonShape) -> list[Any]:
    """Eq. 16 for each step. As printed, a product's energy counts in full from its start."""
    level_mwh = [model.energy_mwh[t] - model.balanced_mwh for t in range(len(shape.step_h))]
    if not shape.bid_curves:
        return level_mwh

    def activation(b: pyo.Block, k: int) -> Any:
        change_mwh = b.shift_mwh[k - 1] if k else 0.0
        for direction, _, _ in shape.bid_curves:
            side, stored = b.component(direction), terms.battery.stored_mwh
            activated_mwh = side.activated_mwh[k] + (0.0 if k else side.due_mwh)
            change_mwh += stored(DIRECTION_SIGN[direction], 1.0) * activated_mwh
        return b.shift_mwh[k] == change_mwh

    model.shift_mwh = pyo.Var(shape.blocks)
    model.activation = pyo.Constraint(shape.blocks, rule=activation)
    products = np.pad(shape.products, (0, len(level_mwh) - len(shape.products)), "edge")
    return [mwh + model.shift_mwh[k] for mwh, k in zip(level_mwh, products.tolist(), strict=True)]


def _unbalanced_eur(model: pyo.Block, last_level_mwh: Any) -> Any:
    """Eq. 18: the last level is 0, or as near as the power and the limits allow."""
    missed = model.unbalanced_mwh = pyo.Var(range(2), bounds=(0, None))
    model.balanced = pyo.Constraint(expr=last_level_mwh == missed[0] - missed[1])
    return MISSED_TARGET_EUR_MWH * (missed[0] + missed[1])


def _penalty_eur(
    model: pyo.Block, terms: HorizonTerms, shape: HorizonShape, level_mwh: list[Any]
) -> Any:
    """Eq. 17."""
    steps = range(len(level_mwh))
    model.above_mwh = pyo.Var(steps, bounds=(0, None))
    model.below_mwh = pyo.Var(steps, bounds=(0, None))
    model.level = pyo.Constraint(
        steps, rule=lambda b, t: level_mwh[t] == b.above_mwh[t] - b.below_mwh[t]
    )
    off_mwh_h = sum(
        h * (model.above_mwh[t] + model.below_mwh[t]) for t, h in enumerate(shape.step_h)
    )
    return terms.weight * model.penalty_eur_mwh_h * off_mwh_h
