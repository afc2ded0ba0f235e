"""Solving the portfolio model: `PlanInputs` in, a `PlanResult` out."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bidding.optimisation.backends import Hints
from bidding.optimisation.solver import Programs, SolverName
from bidding.strategies.stochastic.model.inputs import ModelSettings, PlanInputs
from bidding.strategies.stochastic.model.portfolio import ModelShape, portfolio_model
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class PlanResult:
    """The arrays by the step are those of the first plan, which at a spot gate is the only one."""

    objective_eur: float
    profit_eur: Floats
    """[scenario], of the first day."""
    offer_mw: Floats
    """[open product, price step]"""
    total_offer_mw: Floats
    """[open product]"""
    shortfall_mwh: float
    """What the last plan lacks to deliver its awards, in the store and at the connection."""
    schedule_mw: Floats
    """[step]: the net sale in all spot markets."""
    orders_mw: Floats
    """[step]: the part of it that is not yet a position."""
    energy_mwh: Floats
    """At each edge between steps."""
    sale_mw: Floats
    purchase_mw: Floats
    """[step]: at a spot gate, what is offered at a limit beyond the schedule."""


class Planner:
    def __init__(self, settings: ModelSettings, solver: SolverName) -> None:
        self.settings = settings
        cause = "the battery cannot make up for its own losses in the markets that it may use."
        programs = partial(
            Programs, portfolio_model, settings, solver=solver, infeasible=cause, stored=True
        )
        self._single = programs(hints=Hints(few_binaries=True))
        self._by_scenario = programs(hints=Hints(new_coefficients=True))

    def solve(self, inputs: PlanInputs) -> PlanResult:
        """A solve starts from the last one of its shape, which decides among equal plans."""
        parameters = dict(inputs.parameters())
        shape = ModelShape.of(inputs, parameters)
        program = (self._by_scenario if shape.plans > 1 else self._single).of(shape)
        found = program.solve(**{f"given.{name}": value for name, value in parameters.items()})
        offer_mw, total_mw = np.empty((0, 0)), np.empty(0)
        if shape.today.open_products:
            total_mw = found["offers.total_mw"]
            offer_mw = found["offers.offer_mw"].reshape(len(total_mw), -1)
        schedule_mw = (found["today[0].spot.sold_mw"] - found["today[0].spot.bought_mw"]).round(9)
        start_mwh = (
            inputs.store.initial_mwh + found["start.raised_mwh"] - found["start.lowered_mwh"]
        )
        last = f"today[{shape.plans - 1}]"
        shortfall_mwh = found[f"{last}.energy_headroom.shortfall_mwh"].sum()
        if inputs.today.site.plant:
            shortfall_mwh += found[f"{last}.plant.overload_mw"] @ shape.today.step_h
        return PlanResult(
            objective_eur=found.objective,
            profit_eur=found["risk.profit_eur"],
            offer_mw=offer_mw,
            total_offer_mw=total_mw,
            shortfall_mwh=shortfall_mwh,
            schedule_mw=schedule_mw,
            orders_mw=schedule_mw - inputs.today.spot.position_mw,
            energy_mwh=np.append(start_mwh[0], found["today[0].storage.energy_mwh"]),
            sale_mw=found["today[0].curves.sale_mw"] if inputs.curves else 0 * schedule_mw,
            purchase_mw=found["today[0].curves.purchase_mw"] if inputs.curves else 0 * schedule_mw,
        )
