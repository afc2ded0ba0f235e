"""The daily LP of Finhold et al. 2023 (section 4 and Appendix A).

Reserve is offered on the first day alone, and day-ahead trades run over the whole horizon.
docs/finhold2023.md says how each printed equation is read.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bidding.assets import Battery
from bidding.optimisation.parameters import parameter
from bidding.optimisation.solver import Programs, SolverName
from bidding.optimisation.storage import add_storage, add_unserved_losses, curve_limit
from bidding.optimisation.trading import MISSED_TARGET_EUR_MWH, TIE_BREAK_EUR_MWH
from bidding.reach import restorable_mwh
from bidding.reserve_limits import headroom_mwh, reserved_mwh, state_limit_mwh
from markets.tables.schema import DIRECTION_SIGN, Direction
from meritbid._base.arrays import Floats

_ROUNDING = 1e-6


@dataclass(frozen=True)
class HorizonTerms:
    """What is the same on every day of a run."""

    battery: Battery
    balanced_mwh: float
    """The stored energy that the paper calls level 0, in the new store."""
    weight: float = 1.0
    """The factor 24/336 of Eqs. 14 and 17."""
    fee_eur_mwh: float = 0.0
    wear_eur_mwh: float = 0.0


@dataclass(frozen=True)
class Offers:
    """One direction's choices: a row for each product, and a column for each price step."""

    capacity_eur_mw: Floats
    """Expected revenue on the curve of capacity prices. No columns where bids are price pairs."""
    energy_eur_mw: Floats
    """Expected revenue on the bid curve of energy prices, or of price pairs."""
    activated_h: Floats
    """Expected duration on that bid curve."""
    min_mw: Floats | float
    max_mw: Floats | float


@dataclass(frozen=True)
class Pending:
    """Reserve of earlier days that can still be activated before the horizon, at the grid."""

    max_mwh: float = 0.0
    expected_mwh: float = 0.0


@dataclass(frozen=True)
class HorizonInputs:
    """What is known at the gate."""

    step_h: tuple[float, ...]
    prices_eur_mwh: Floats
    initial_mwh: float
    """Stored when the horizon begins, if no more activations come."""
    penalty_eur_mwh_h: float = 0.0
    products: tuple[int, ...] = ()
    """For each step of the first day, the number of its reserve product."""
    offers: Mapping[Direction, Offers] = field(default_factory=dict)
    pending: Mapping[Direction, Pending] = field(default_factory=dict)
    reserve_mw: float | None = None
    """The reserve's share of the power in a fixed split."""
    battery: Battery | None = None
    """With the store that it has on the first day. By default the new one."""


@dataclass(frozen=True)
class Volumes:
    """The MW on each step of the two bid curves of `Offers`."""

    capacity_mw: Floats
    energy_mw: Floats


@dataclass(frozen=True)
class HorizonPlan:
    objective_eur: float
    day_ahead_mw: Floats
    """Sold in each step; negative is bought."""
    volumes: Mapping[Direction, Volumes]
    balanced: bool
    """Whether Eq. 18 could be met."""


@dataclass(frozen=True)
class _HorizonShape:
    """Inputs of one shape share a model."""

    step_h: tuple[float, ...]
    products: tuple[int, ...]
    bid_curves: tuple[tuple[Direction, int, int], ...]
    penalised: bool

    @classmethod
    def of(cls, inputs: HorizonInputs) -> "_HorizonShape":
        bid_curves = tuple(
            (direction, offers.capacity_eur_mw.shape[1], offers.energy_eur_mw.shape[1])
            for direction, offers in inputs.offers.items()
        )
        return cls(inputs.step_h, inputs.products, bid_curves, inputs.penalty_eur_mwh_h > 0)

    @property
    def blocks(self) -> range:
        return range(max(self.products, default=-1) + 1)


class HorizonPlanner:
    """Builds a model once for each shape of day, and keeps its solver warm."""

    def __init__(self, terms: HorizonTerms, solver: SolverName) -> None:
        self.terms = terms
        cause = "the reserve that is already offered could take the level beyond its limits."
        self._programs = Programs(_model, terms, solver=solver, infeasible=cause)

    def plan(self, inputs: HorizonInputs) -> HorizonPlan:
        solution = self._programs.of(_HorizonShape.of(inputs)).solve(**self._parameters(inputs))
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
        }
        for direction, offers in inputs.offers.items():
            pending = inputs.pending.get(direction, Pending())
            # Yesterday's plan left this headroom, up to the solver's tolerance.
            free_mwh = headroom_mwh(battery, inputs.initial_mwh, direction)
            max_mwh = min(pending.max_mwh, free_mwh / _worst_case_factor(battery, direction))
            own = vars(offers) | {"pending_mwh": max_mwh, "due_mwh": pending.expected_mwh}
            values |= {f"{direction}.{name}": value for name, value in own.items()}
        return values


def _model(terms: HorizonTerms, shape: _HorizonShape) -> pyo.ConcreteModel:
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
        _add_worst_case(model, terms.battery, shape, direction)
        gain_eur += _reserve_eur(side, terms, direction)
    if shape.bid_curves:
        _add_split(model, terms, shape)
        _add_derating(model, terms.battery, shape)
    level_mwh = _expected_level_mwh(model, terms, shape)
    gain_eur -= _unbalanced_eur(model, level_mwh[-1])
    if shape.penalised:
        gain_eur -= _penalty_eur(model, terms, shape, level_mwh)
    model.profit = pyo.Objective(sense=pyo.maximize, expr=gain_eur)
    return model


def _day_ahead_eur(model: pyo.Block, terms: HorizonTerms, shape: _HorizonShape) -> Any:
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
    cost_eur_mwh = terms.wear_eur_mwh if direction == "pos" else terms.fee_eur_mwh
    return (
        pyo.sum_product(side.capacity_eur_mw, side.capacity_mw)
        + pyo.sum_product(side.energy_eur_mw, side.energy_mw)
        - cost_eur_mwh * pyo.quicksum(side.activated_mwh.values())
    )


def _add_worst_case(
    model: pyo.Block, battery: Battery, shape: _HorizonShape, direction: Direction
) -> None:
    """Eq. 15: the level keeps its limit even if all offers one way are activated in full."""
    side, first_day = model.component(direction), range(len(shape.products))
    side.at_risk_mwh = pyo.Var(first_day)
    side.limits = pyo.ConstraintList()
    for t, hours in enumerate(shape.step_h):
        if t in first_day:
            before_mwh = side.at_risk_mwh[t - 1] if t else side.pending_mwh
            added_mwh = hours * side.offered_mw[shape.products[t]]
            side.limits.add(side.at_risk_mwh[t] == before_mwh + added_mwh)
        owed_mwh = side.at_risk_mwh[min(t, first_day[-1])] * _worst_case_factor(battery, direction)
        limit_mwh = state_limit_mwh(
            battery, owed_mwh, direction, (model.lowest_mwh, model.highest_mwh)
        )
        beyond_mwh = model.energy_mwh[t] - limit_mwh
        side.limits.add(beyond_mwh >= 0 if direction == "pos" else beyond_mwh <= 0)


def _worst_case_factor(battery: Battery, direction: Direction) -> float:
    """Negative activation can cancel a sale, which saves more stored energy than charging adds.

    So both directions count with the losses of discharging.
    """
    return reserved_mwh(battery, 1.0, "pos") / reserved_mwh(battery, 1.0, direction)


def _add_split(model: pyo.Block, terms: HorizonTerms, shape: _HorizonShape) -> None:
    """Eqs. 8, 12, 13 and 19: in each product of the first day, the two markets share the power."""
    battery, bounds = terms.battery, (model.min_reserve_mw, model.max_reserve_mw)
    model.reserve_mw = pyo.Var(shape.blocks, bounds=bounds)
    model.split = pyo.ConstraintList()
    for direction, _, _ in shape.bid_curves:
        for k in shape.blocks:
            model.split.add(model.component(direction).offered_mw[k] <= model.reserve_mw[k])
    for t, k in enumerate(shape.products):
        charge_mw, reserve_mw = model.charge_mw[t], model.reserve_mw[k]
        if battery.max_charge_mw > battery.power_mw:
            model.split.add(charge_mw + reserve_mw <= battery.max_charge_mw)
            charge_mw = 0
        model.split.add(charge_mw + model.discharge_mw[t] + reserve_mw <= battery.power_mw)


def _add_derating(model: pyo.Block, battery: Battery, shape: _HorizonShape) -> None:
    """Trades and offers keep below the curves in every state to which activation could lead.

    A charging power below `power_mw` counts as a flat curve.
    """
    sides = {direction: model.component(direction) for direction, _, _ in shape.bid_curves}
    slower = [(battery.max_charge_mw, 0.0)] * (battery.max_charge_mw < battery.power_mw)
    usable_mwh = model.lowest_mwh, model.highest_mwh
    model.derating = pyo.ConstraintList()
    for direction, traded_mw, lines in (
        ("pos", model.discharge_mw, battery.discharge_lines),
        ("neg", model.charge_mw, [*battery.charge_lines, *slower]),
    ):
        for (t, k), line, edge in product(enumerate(shape.products), lines, (-1, 0)):
            level_mwh = model.energy_mwh[t + edge] if t + edge >= 0 else model.initial_mwh
            # A rising line is lowest after positive activation, and a falling one after negative.
            worst: Direction = "pos" if line[1] > 0 else "neg"
            if (side := sides.get(worst)) is not None:
                at_risk_mwh = side.at_risk_mwh[t + edge] if t + edge >= 0 else side.pending_mwh
                level_mwh = level_mwh - DIRECTION_SIGN[worst] * reserved_mwh(
                    battery, at_risk_mwh, "pos"
                )
            flow_mw = traded_mw[t] + (sides[direction].offered_mw[k] if direction in sides else 0)
            model.derating.add(curve_limit(battery, flow_mw, line, level_mwh, usable_mwh))


def _expected_level_mwh(model: pyo.Block, terms: HorizonTerms, shape: _HorizonShape) -> list[Any]:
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
    model: pyo.Block, terms: HorizonTerms, shape: _HorizonShape, level_mwh: list[Any]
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
