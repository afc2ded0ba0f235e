"""Arbitrage on one price series, to a target state (Merten et al. 2020, section 4.4.4)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import accumulate
from math import inf

import numpy as np

from bidding.assets import Battery
from bidding.connection import Connection
from bidding.optimisation.connected import (
    connect_store,
    connection_gain_eur_h,
    connection_parameters,
)
from bidding.optimisation.modelling import pyo
from bidding.optimisation.parameters import parameter
from bidding.optimisation.solver import InfeasibleError, Programs, SolverName
from bidding.optimisation.storage import add_storage, add_unserved_losses
from markets.clock import STEP_H
from meritbid._base.arrays import Floats

# Among plans that earn the same, this picks the one that cycles least.
TIE_BREAK_EUR_MWH = 1e-5
# Higher than any gain, so that a target gives way only where no plan can meet it.
MISSED_TARGET_EUR_MWH = 1e5

_ROUNDING_MWH = 1e-6


@dataclass(frozen=True)
class Plan:
    """A planned operation and what it earns before ageing."""

    cash_eur: float
    power_mw: Floats
    energy_mwh: Floats
    """At the start, and then at equal intervals to the end."""


@dataclass(frozen=True)
class TradingTask:
    """What one plan starts from, and what it must keep to."""

    prices_eur_mwh: Floats
    step_h: float
    initial_mwh: float
    target_mwh: float
    battery: Battery
    """With the store that it has on the day."""
    allowed_mwh: float = inf
    """The most that may be drawn from the store."""
    connection: Connection | None = None
    """By the quarter hour. None where the battery trades as if it were alone."""


@dataclass(frozen=True)
class TradingShape:
    """Tasks of one shape share a model."""

    steps: int
    step_h: float
    capped: bool = False
    connected: bool = False
    yielding: bool = False
    """Whether the plan may end away from its target, and leave standing losses unserved."""


def trading_model(
    battery: Battery, fee_eur_mwh: float, wear_eur_mwh: float, shape: TradingShape
) -> pyo.ConcreteModel:
    """max sum of (p[t] (d[t] - c[t]) - fee c[t] - wear d[t]) dt

    e[last] = target                        `target`
    sum of d[t] dt / eta_d <= allowed       `cap`

    Behind a connection it also earns what the generation does, less the tariff.
    """
    model, index, step_h = pyo.ConcreteModel(), range(shape.steps), [shape.step_h] * shape.steps
    model.price_eur_mwh = parameter(index)
    model.initial_mwh, model.target_mwh = parameter(), parameter()
    model.lowest_mwh, model.highest_mwh = parameter(), parameter()
    add_storage(
        model,
        battery,
        step_h,
        model.initial_mwh,
        inflow_mw=add_unserved_losses(model, battery, step_h) if shape.yielding else None,
        usable_mwh=(model.lowest_mwh, model.highest_mwh),
    )
    profit_eur = shape.step_h * sum(
        (model.price_eur_mwh[t] - wear_eur_mwh - TIE_BREAK_EUR_MWH) * model.discharge_mw[t]
        - (model.price_eur_mwh[t] + fee_eur_mwh) * model.charge_mw[t]
        for t in index
    )
    if shape.connected:
        earned_eur, penalty_eur = connect_store(
            model, step_h, [round(shape.step_h / STEP_H)] * shape.steps
        )
        profit_eur += earned_eur - penalty_eur
    final_mwh = model.energy_mwh[index[-1]]
    if shape.yielding:
        missed = model.missed_mwh = pyo.Var(range(2), within=pyo.NonNegativeReals)
        final_mwh = final_mwh + missed[0] - missed[1]
        profit_eur -= MISSED_TARGET_EUR_MWH * (missed[0] + missed[1]) + model.unserved_eur
    model.target = pyo.Constraint(expr=final_mwh == model.target_mwh)
    if shape.capped:
        model.allowed_mwh = parameter()
        sold_mwh = shape.step_h * pyo.quicksum(model.discharge_mw.values())
        model.cap = pyo.Constraint(
            expr=sold_mwh / battery.discharge_efficiency <= model.allowed_mwh
        )
    model.profit = pyo.Objective(sense=pyo.maximize, expr=profit_eur)
    return model


class Trader:
    """Plans trades whose difference in price beats losses, wear, fees and the market's spread."""

    build = staticmethod(trading_model)

    def __init__(
        self,
        battery: Battery,
        fee_eur_mwh: float,
        wear_eur_mwh: float,
        solver: SolverName,
        spread_eur_mwh: float = 0.0,
    ) -> None:
        self.battery = battery
        self.fee_eur_mwh = fee_eur_mwh
        self.spread_eur_mwh = spread_eur_mwh
        self.buying_eur_mwh = fee_eur_mwh + spread_eur_mwh
        """What a purchase costs beyond its price."""
        self.selling_eur_mwh = wear_eur_mwh + spread_eur_mwh
        """The same for a sale."""
        self.programs = Programs(
            self.build,
            battery,
            self.buying_eur_mwh,
            self.selling_eur_mwh,
            solver=solver,
            infeasible="the battery cannot keep its state of charge within its limits.",
            stored=True,
        )

    def plan(
        self,
        prices_eur_mwh: Floats,
        step_h: float,
        initial_mwh: float,
        target_mwh: float,
        *,
        battery: Battery | None = None,
        allowed_mwh: float = inf,
        connection: Connection | None = None,
    ) -> Plan:
        """It ends at the target, or as near to it as it can. The arguments are `TradingTask`'s."""
        battery = battery or self.battery
        power_mw = self._power_mw(
            TradingTask(
                prices_eur_mwh, step_h, initial_mwh, target_mwh, battery, allowed_mwh, connection
            )
        )
        charge_mw = np.maximum(-power_mw, 0)
        cash_eur = (prices_eur_mwh @ power_mw - self.fee_eur_mwh * charge_mw.sum()) * step_h
        cash_eur -= self.spread_eur_mwh * np.abs(power_mw).sum() * step_h
        if connection is not None:
            prices, sold_mw = np.repeat([prices_eur_mwh, power_mw], round(step_h / STEP_H), axis=1)
            cash_eur += connection_gain_eur_h(connection, prices, sold_mw).sum() * STEP_H
        return Plan(float(cash_eur), power_mw, _path_mwh(battery, initial_mwh, power_mw, step_h))

    def _power_mw(self, task: TradingTask, **more: Floats) -> Floats:
        capped, connected = task.allowed_mwh < inf, task.connection is not None
        # Behind a connection, a target is often out of reach, and a load comes before it.
        shape = TradingShape(len(task.prices_eur_mwh), task.step_h, capped, connected, connected)
        given: dict[str, Floats | float] = {
            "price_eur_mwh": task.prices_eur_mwh,
            "initial_mwh": task.initial_mwh,
            "target_mwh": task.target_mwh,
            "lowest_mwh": task.battery.lowest_mwh,
            "highest_mwh": task.battery.highest_mwh,
            **({"allowed_mwh": task.allowed_mwh} if shape.capped else {}),
            **connection_parameters(task.connection),
            **more,
        }
        try:
            solution = self.programs.of(shape).solve(**given)
        except InfeasibleError:
            solution = self.programs.of(replace(shape, yielding=True)).solve(**given)
        return solution["discharge_mw"] - solution["charge_mw"]


def _path_mwh(battery: Battery, initial_mwh: float, power_mw: Floats, step_h: float) -> Floats:
    """Standing losses that a plan leaves unserved stop at the lowest state."""
    path_mwh = battery.path_mwh(initial_mwh, power_mw, step_h)
    if path_mwh.min() >= battery.lowest_mwh - _ROUNDING_MWH:
        return path_mwh
    steps = accumulate(
        power_mw.tolist(), lambda mwh, mw: battery.after_mwh(mwh, mw, step_h), initial=initial_mwh
    )
    return np.array(list(steps))
