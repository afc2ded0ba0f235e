"""The value of a product with an award, for an assumed activation (Merten et al. 2020, 4.4.3)."""

import numpy as np
import pyomo.environ as pyo

from bidding.assets import Battery
from bidding.optimisation.parameters import parameter
from bidding.optimisation.solver import Programs
from bidding.optimisation.storage import add_storage
from bidding.optimisation.trading import Plan
from bidding.situation import Setup
from markets.clock import HOUR, QUARTER_HOUR, STEP_H
from meritbid._base.arrays import Floats

# The paper recharges in the next possible quarter hour, not in the cheapest. A reward on stored
# energy that outweighs any price spread does that; it is no part of the value.
_URGENCY_EUR_MWH = 1e4


def activation_profile(duration_h: float, steps: int) -> Floats:
    """The share of each quarter hour under activation (section 4.6.2).

    The first hour of the duration comes in one piece, and the rest in equal small ones.
    """
    first = min(HOUR // QUARTER_HOUR, steps)
    shares: Floats = np.clip(duration_h / STEP_H - np.arange(steps), 0, 1)
    if steps > first:
        shares[first:] = shares[first:].mean()
    return shares


def awarded_model(
    battery: Battery, fee_eur_mwh: float, undelivered_eur_mwh: float, steps: int
) -> pyo.ConcreteModel:
    """Deliver the activation r, and recharge as soon as possible.

        d[t] + undelivered[t] = r[t]
        e[t] <= ceiling[t], which leaves out what was activated after t's decision time

    `cash_eur` is what that costs. All charging has the intraday price: power from the pool's band
    could have been sold at it, and idle thermal capacity is never cheaper.
    """
    model, index = pyo.ConcreteModel(), range(steps)
    for name in ("price_eur_mwh", "activation_mw", "ceiling_mwh"):
        model.add_component(name, parameter(index))
    model.initial_mwh = parameter()
    add_storage(model, battery, [STEP_H] * steps, model.initial_mwh, exclusive=False)
    model.undelivered_mw = pyo.Var(index, within=pyo.NonNegativeReals)
    model.delivery = pyo.Constraint(
        index, rule=lambda m, t: m.discharge_mw[t] + m.undelivered_mw[t] == m.activation_mw[t]
    )
    for t in index:
        model.energy_mwh[t].setub(model.ceiling_mwh[t])
    model.cash_eur = pyo.Var()
    model.cash = pyo.Constraint(
        expr=model.cash_eur
        == STEP_H
        * sum(
            -(model.price_eur_mwh[t] + fee_eur_mwh) * model.charge_mw[t]
            - undelivered_eur_mwh * model.undelivered_mw[t]
            for t in index
        )
    )
    # Keeping energy back must never look better than delivering it.
    refusal = 2 * steps * STEP_H / battery.discharge_efficiency
    urgency = sum(model.energy_mwh[t] - refusal * model.undelivered_mw[t] for t in index)
    model.value = pyo.Objective(
        sense=pyo.maximize, expr=model.cash_eur + _URGENCY_EUR_MWH * urgency
    )
    return model


class AwardedOperation:
    """Values products with an award."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.programs = Programs(
            awarded_model,
            setup.battery,
            setup.costs.charging_fee_eur_mwh,
            setup.undelivered_eur_mwh,
            solver=setup.solver,
            infeasible="the battery cannot hold the state of charge that its reserve needs.",
        )

    def plan(self, prices: Floats, volume_mw: float, duration_h: float, full_mwh: float) -> Plan:
        """E_DA + E_ID - C_IdleGen - E_DANoaFRR of Eq. 7, less fees, from a start at `full_mwh`.

        `prices` are the product's intraday prices. The band counts at the day-ahead price, with an
        award as without, so the pool's sales cancel: the pool needs no battery to switch markets.
        The plan's energy has two points in a quarter hour: after its activation, and at its end.
        """
        battery, steps = self._setup.battery, len(prices)
        activation_mw = volume_mw * activation_profile(duration_h, steps)
        solution = self.programs.of(steps).solve(
            price_eur_mwh=prices,
            activation_mw=activation_mw,
            ceiling_mwh=np.maximum(full_mwh - self._unseen_mwh(activation_mw), 0),
            initial_mwh=full_mwh,
        )
        energy_mwh = np.full(2 * steps + 1, full_mwh, np.float64)
        energy_mwh[2::2] = solution["energy_mwh"]
        drawn_mwh = solution["discharge_mw"] * STEP_H / battery.discharge_efficiency
        energy_mwh[1::2] = np.maximum(energy_mwh[:-1:2] - drawn_mwh, 0)
        refill_eur_mwh = prices.mean() + self._setup.costs.charging_fee_eur_mwh
        refill_eur = (full_mwh - energy_mwh[-1]) / battery.charge_efficiency * refill_eur_mwh
        cash_eur = solution["cash_eur"][0] - refill_eur
        return Plan(float(cash_eur), solution["discharge_mw"] - solution["charge_mw"], energy_mwh)

    def _unseen_mwh(self, activation_mw: Floats) -> Floats:
        """For each quarter hour, what leaves the store between its decision time and its end."""
        edges = np.arange(len(activation_mw) + 1)
        drawn_mwh = np.concatenate(([0.0], np.cumsum(activation_mw))) * STEP_H
        seen_mwh = np.interp(edges[:-1] - self._setup.lead_time / QUARTER_HOUR, edges, drawn_mwh)
        unseen_mwh: Floats = (drawn_mwh[1:] - seen_mwh) / self._setup.battery.discharge_efficiency
        return unseen_mwh
