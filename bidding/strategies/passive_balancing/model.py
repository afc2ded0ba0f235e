"""The model of levels 1 and 2 of Garoufalos et al. 2013: operation against two prices.

Their power is positive out of the grid and their limits are on the DC side. Here power is positive
into the grid, and measured there.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bidding.assets import Battery
from bidding.connection import Connection
from bidding.optimisation.connection import ConnectionInputs, add_connection
from bidding.optimisation.modelling import pyo
from bidding.optimisation.parameters import add_parameters, parameter
from bidding.optimisation.solver import InfeasibleError, Program, Programs, Solution, SolverName
from bidding.optimisation.storage import add_storage
from bidding.optimisation.trading import TIE_BREAK_EUR_MWH
from bidding.tariff import Charges
from meritbid._base.arrays import Floats

_ZERO_MW = 1e-7
_ZERO_EUR = 1e-7
# Long runs of equal prices have countless equally good plans, and a proof would take hours.
_MAX_BRANCHES = 300
_SERIES = ("surplus_eur_mwh", "buy_eur_mwh", "gap_eur_mwh", "buys", "balanced_mw")


@dataclass(frozen=True)
class Horizon:
    """What a plan counts on, in each of its steps."""

    surplus_eur_mwh: Floats
    shortage_eur_mwh: Floats
    balanced_mw: Floats
    """The battery's power at which there is no imbalance."""
    connection: Connection


def site_connection(site_mw: Floats, grid_limit_mw: float | None, parts: int = 1) -> Connection:
    """Eq. 2.12, in steps of so many quarter hours, in each of which a steady power must fit.

    The thesis curtails nothing, so the site is a net load. Where that passes the limit alone, a
    plan only keeps the battery from adding to it.
    """
    by_step_mw, limit_mw = site_mw.reshape(-1, parts), grid_limit_mw or np.inf
    mean_mw, none = by_step_mw.mean(axis=1), np.zeros(len(by_step_mw))
    export_mw = np.maximum(limit_mw - by_step_mw.max(axis=1), 0) + mean_mw
    import_mw = np.maximum(limit_mw + by_step_mw.min(axis=1), 0) - mean_mw
    return Connection(none, none, none, -mean_mw, export_mw, import_mw, Charges())


def power_limits_mw(battery: Battery, connection: Connection) -> tuple[Floats, Floats]:
    """The most charge and the most discharge beside the site (Eqs. 2.8 and 2.9)."""
    return (
        (-connection.least_mw).clip(0, battery.max_charge_mw),
        connection.most_mw.clip(0, battery.power_mw),
    )


def balancing_model(
    battery: Battery, fee_eur_mwh: float, wear_eur_mwh: float, steps: int, step_h: float
) -> pyo.ConcreteModel:
    """Eqs. 4.2 to 4.12, and with one price and b = 0 Eqs. 3.5 to 3.10.

        max sum of (surplus[t] d[t] - buy[t] c[t] - gap[t] s[t] - fee c[t] - wear d[t]) dt
        e[last] = target,  s[t] >= 0
        where b[t] <  0:  s[t] >= c[t] + b[t],  and buy is the surplus price
        where b[t] >= 0:  s[t] >= b[t] - d[t],  and buy is the shortage price

    b is `balanced_mw`, s is `short_mw`, and gap is the shortage price less the surplus price. The
    constant surplus[t] b[t] is left out. Here c and d may share a step, which `Balancer` rules
    out. They are priced apart, so that netting them cannot waste energy for free.
    """
    model, index = pyo.ConcreteModel(), range(steps)
    for name in (*_SERIES, "max_in_mw", "max_out_mw"):
        model.add_component(name, parameter(index))
    model.initial_mwh, model.target_mwh = parameter(), parameter()
    add_storage(model, battery, [step_h] * steps, model.initial_mwh, exclusive=False)
    add_parameters(model, ConnectionInputs.shapes("given", steps))
    model.connection = pyo.Block()
    flows_mw = [(model.discharge_mw[t], model.charge_mw[t]) for t in index]
    add_connection(model.connection, model.given, [step_h] * steps, flows_mw)
    model.connection.overload_mw.setub(0)
    model.short_mw = pyo.Var(index, bounds=(0, None))
    model.limits = pyo.ConstraintList()
    gain_eur_h = 0
    for t in index:
        charge, discharge, short = model.charge_mw[t], model.discharge_mw[t], model.short_mw[t]
        charge.setub(model.max_in_mw[t])
        discharge.setub(model.max_out_mw[t])
        buys = model.buys[t]
        model.limits.add(short >= model.balanced_mw[t] + buys * charge - (1 - buys) * discharge)
        model.limits.add(charge / battery.max_charge_mw + discharge / battery.power_mw <= 1)
        gain_eur_h += (
            (model.surplus_eur_mwh[t] - wear_eur_mwh - TIE_BREAK_EUR_MWH) * discharge
            - (model.buy_eur_mwh[t] + fee_eur_mwh) * charge
            - model.gap_eur_mwh[t] * short
        )
    model.target = pyo.Constraint(expr=model.energy_mwh[steps - 1] == model.target_mwh)
    model.profit = pyo.Objective(sense=pyo.maximize, expr=step_h * gain_eur_h)
    return model


class Balancer:
    """Plans that never charge and discharge in the same step."""

    def __init__(
        self, battery: Battery, fee_eur_mwh: float, wear_eur_mwh: float, solver: SolverName
    ) -> None:
        self._battery = battery
        self._programs = Programs(
            balancing_model,
            battery,
            fee_eur_mwh,
            wear_eur_mwh,
            solver=solver,
            infeasible="the battery cannot reach the state of charge of its schedule.",
        )
        self.proved = True
        """Whether the last plan is known to be the best. It keeps all limits either way."""

    def plan_mw(
        self, horizon: Horizon, steps: int, step_h: float, initial_mwh: float, target_mwh: float
    ) -> Floats:
        """The best power in each step. It ends on the target, or as near to it as it can.

        The horizon has up to `steps` steps, so that a shorter one needs no model of its own.
        """
        battery, size = self._battery, len(horizon.balanced_mw)
        in_mw, out_mw = power_limits_mw(battery, horizon.connection)
        lowest, highest = (
            initial_mwh + battery.stored_mwh(float(mw), step_h)
            for mw in (out_mw.sum(), -in_mw.sum())
        )
        # A surplus that earned more than a shortage costs would make the model unbounded.
        surplus_eur_mwh = np.minimum(horizon.surplus_eur_mwh, horizon.shortage_eur_mwh)
        buys = horizon.balanced_mw < -_ZERO_MW
        rows = np.zeros((len(_SERIES) + 2, steps))  # Beyond the horizon, nothing can flow.
        rows[:, :size] = (
            surplus_eur_mwh,
            np.where(buys, surplus_eur_mwh, horizon.shortage_eur_mwh),
            horizon.shortage_eur_mwh - surplus_eur_mwh,
            buys,
            horizon.balanced_mw,
            in_mw,
            out_mw,
        )
        beyond = site_connection(np.zeros(steps - size), None)
        connection = ConnectionInputs.of(Connection.joined([horizon.connection, beyond]))
        given: dict[str, Floats | float] = {
            **dict(zip(_SERIES, rows[:-2], strict=True)),
            **{f"given.{name}": own for name, own in connection.parameters()},
            "initial_mwh": initial_mwh,
            "target_mwh": min(max(target_mwh, lowest), highest),
        }
        best = self._branch(self._programs.of(steps, step_h), given, rows[-2:])
        return (best["discharge_mw"] - best["charge_mw"])[:size]

    def _branch(
        self, program: Program, given: dict[str, Floats | float], limits_mw: Floats
    ) -> Solution:
        """Eqs. 3.8 and 4.9, by branch and bound on the warm linear model.

        A solver's own mixed-integer search starts cold, and costs as much as sixty such solves.
        """
        lossy = self._battery.charge_efficiency * self._battery.discharge_efficiency < 1
        best, floor_eur, waiting, solves = None, -np.inf, [(np.inf, limits_mw)], 0
        while waiting and not (best and solves >= _MAX_BRANCHES):
            ceiling_eur, limits_mw = waiting.pop()
            if ceiling_eur <= floor_eur:
                continue
            solves += 1
            try:
                found = program.solve(**given, max_in_mw=limits_mw[0], max_out_mw=limits_mw[1])
            except InfeasibleError:
                if not (best or waiting):
                    raise
                continue
            flows_mw = np.array([found["charge_mw"], found["discharge_mw"]])
            step = flows_mw.min(axis=0).argmax()
            if lossy and flows_mw[:, step].min() > _ZERO_MW:
                for closed in np.argsort(-flows_mw[:, step]):
                    narrower_mw = limits_mw.copy()
                    narrower_mw[closed, step] = 0
                    waiting.append((found.objective, narrower_mw))
            elif found.objective > floor_eur:
                best, floor_eur = found, found.objective + _ZERO_EUR
        self.proved = all(ceiling_eur <= floor_eur for ceiling_eur, _ in waiting)
        assert best
        return best
