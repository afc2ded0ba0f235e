"""The value of a product with an award, for an assumed activation (Merten et al. 2020, 4.4.3).

The paper has positive reserve. Negative reserve mirrors it: activation charges the battery, and
the energy is sold on.
"""

from __future__ import annotations

import numpy as np

from bidding.assets import Battery
from bidding.connection import Connection
from bidding.optimisation.connected import connection_gain_eur_h
from bidding.optimisation.modelling import pyo
from bidding.optimisation.parameters import parameter
from bidding.optimisation.solver import Programs
from bidding.optimisation.storage import add_storage
from bidding.optimisation.trading import Plan
from bidding.reach import connection_rooms_mw
from bidding.reserve_limits import full_power_states_mwh, reserved_mwh
from bidding.situation import Setup
from markets.clock import QUARTER_HOUR, STEP_H
from markets.tables.schema import DIRECTION_SIGN, Direction
from meritbid._base.arrays import Floats

# The paper recharges in the next possible quarter hour, not in the cheapest. A reward on the
# restored state that outweighs any price spread does that; it is no part of the value.
_URGENCY_EUR_MWH = 1e4


def awarded_model(
    battery: Battery,
    direction: Direction,
    fee_eur_mwh: float,
    spread_eur_mwh: float,
    undelivered_eur_mwh: float,
    steps: int,
) -> pyo.ConcreteModel:
    """Deliver the activation r, and restore the state as soon as possible.

        positive: d[t] + undelivered[t] = r[t],  e[t] <= limit[t],  c[t] is bought
        negative: c[t] + undelivered[t] = r[t],  e[t] >= limit[t],  d[t] is sold

    The limit leaves out what was activated after t's decision time. `cash_eur` is what the trades,
    the fee on all charging and the penalty come to. All trades have the intraday price: power from
    the pool's band could have been sold at it, and idle thermal capacity is never cheaper.
    """
    model, index, sign = pyo.ConcreteModel(), range(steps), DIRECTION_SIGN[direction]
    for name in ("price_eur_mwh", "activation_mw", "limit_mwh", "max_traded_mw"):
        model.add_component(name, parameter(index))
    model.initial_mwh = parameter()
    add_storage(model, battery, [STEP_H] * steps, model.initial_mwh, exclusive=False)
    flows_mw = model.discharge_mw, model.charge_mw
    delivered_mw, traded_mw = flows_mw if direction == "pos" else flows_mw[::-1]
    model.undelivered_mw = pyo.Var(index, within=pyo.NonNegativeReals)
    model.delivery = pyo.Constraint(
        index, rule=lambda m, t: delivered_mw[t] + m.undelivered_mw[t] == m.activation_mw[t]
    )
    for t, energy_mwh in model.energy_mwh.items():
        (energy_mwh.setub if direction == "pos" else energy_mwh.setlb)(model.limit_mwh[t])
        traded_mw[t].setub(model.max_traded_mw[t])
    model.cash_eur = pyo.Var()
    model.cash = pyo.Constraint(
        expr=model.cash_eur
        == STEP_H
        * sum(
            -(sign * model.price_eur_mwh[t] + spread_eur_mwh) * traded_mw[t]
            - fee_eur_mwh * model.charge_mw[t]
            - undelivered_eur_mwh * model.undelivered_mw[t]
            for t in index
        )
    )
    # Refusing an activation must never look better than delivering it.
    refusal = reserved_mwh(battery, 2 * steps * STEP_H, direction)
    urgency = sum(sign * model.energy_mwh[t] - refusal * model.undelivered_mw[t] for t in index)
    model.value = pyo.Objective(
        sense=pyo.maximize, expr=model.cash_eur + _URGENCY_EUR_MWH * urgency
    )
    return model


class AwardedOperation:
    """Values products with an award."""

    def __init__(self, setup: Setup, direction: Direction) -> None:
        self._setup = setup
        self._direction: Direction = direction
        self.programs = Programs(
            awarded_model,
            setup.battery.without_standing_losses(),
            direction,
            setup.costs.charging_fee_eur_mwh,
            setup.spread_eur_mwh,
            setup.undelivered_eur_mwh,
            solver=setup.solver,
            infeasible="the battery cannot hold the state of charge that its reserve needs.",
            stored=True,
        )

    def plan(
        self,
        prices: Floats,
        activation_mw: Floats,
        target_mwh: float,
        connection: Connection | None = None,
        held_mw: float = 0.0,
    ) -> Plan:
        """E_DA + E_ID - C_IdleGen - E_DANoaFRR of Eq. 7, less fees, from a start at `target_mwh`.

        `prices` are the product's intraday prices. The band counts at the day-ahead price, with an
        award as without, so the pool's sales cancel: the pool needs no battery to switch markets.
        The plan's energy has two points in a quarter hour: after its activation, and at its end.
        Behind a connection, the reserve `held_mw` also costs the generation that makes way for it.
        """
        battery, steps, sign = self._setup.battery, len(prices), DIRECTION_SIGN[self._direction]
        limit_mwh = target_mwh - sign * self._unseen_mwh(activation_mw)
        states_mwh = full_power_states_mwh(battery, activation_mw.max(), self._direction)
        solution = self.programs.of(steps).solve(
            price_eur_mwh=prices,
            activation_mw=activation_mw,
            limit_mwh=limit_mwh.clip(*states_mwh),
            initial_mwh=target_mwh,
            max_traded_mw=self._max_traded_mw(connection, steps),
        )
        energy_mwh = np.full(2 * steps + 1, target_mwh, np.float64)
        energy_mwh[2::2] = solution["energy_mwh"]
        delivered_mw = solution["discharge_mw" if self._direction == "pos" else "charge_mw"]
        moved_mwh = sign * reserved_mwh(battery, delivered_mw * STEP_H, self._direction)
        energy_mwh[1::2] = (energy_mwh[:-1:2] - moved_mwh).clip(*battery.usable_mwh)
        cash_eur = solution["cash_eur"][0] + self._rest_eur(target_mwh - energy_mwh[-1], prices)
        cash_eur -= self._upkeep_eur(target_mwh, prices)
        if connection is not None:
            up = self._direction == "pos"
            traded_mw = -solution["charge_mw"] if up else solution["discharge_mw"]
            reserve_mw = (held_mw, 0.0) if up else (0.0, held_mw)
            gain_eur_h = connection_gain_eur_h(connection, prices, traded_mw, reserve_mw)
            gain_eur_h -= up * connection.charges.feed_in_eur_mwh * delivered_mw
            cash_eur += gain_eur_h.sum() * STEP_H
        return Plan(float(cash_eur), solution["discharge_mw"] - solution["charge_mw"], energy_mwh)

    def _max_traded_mw(self, connection: Connection | None, steps: int) -> Floats:
        battery, (least_mw, most_mw) = self._setup.battery, connection_rooms_mw(connection, steps).T
        up = self._direction == "pos"
        room_mw, rated_mw = (
            (-least_mw, battery.max_charge_mw) if up else (most_mw, battery.power_mw)
        )
        max_mw: Floats = room_mw.clip(0, rated_mw)
        return max_mw

    def _upkeep_eur(self, target_mwh: float, prices: Floats) -> float:
        """The standing losses at the held state, which are bought in each quarter hour."""
        setup = self._setup
        bought_mw = setup.battery.standing_loss_mw(target_mwh) / setup.battery.charge_efficiency
        buy_eur_mwh = prices + setup.costs.charging_fee_eur_mwh + setup.spread_eur_mwh
        return float(bought_mw * STEP_H * buy_eur_mwh.sum())

    def _rest_eur(self, missing_mwh: float, prices: Floats) -> float:
        """The trade that restores the state after the product, at the product's mean price."""
        setup, mean_eur_mwh = self._setup, float(prices.mean())
        if self._direction == "pos":
            buy_eur_mwh = mean_eur_mwh + setup.costs.charging_fee_eur_mwh + setup.spread_eur_mwh
            return -missing_mwh / setup.battery.charge_efficiency * buy_eur_mwh
        sold_mwh = -missing_mwh * setup.battery.discharge_efficiency
        return sold_mwh * (mean_eur_mwh - setup.spread_eur_mwh)

    def _unseen_mwh(self, activation_mw: Floats) -> Floats:
        """For each quarter hour, how far activation moves the state after its decision time."""
        edges = np.arange(len(activation_mw) + 1)
        activated_mwh = np.concatenate(([0.0], np.cumsum(activation_mw))) * STEP_H
        decided = edges[:-1] - self._setup.lead_time / QUARTER_HOUR
        unseen_mwh: Floats = activated_mwh[1:] - np.interp(decided, edges, activated_mwh)
        return reserved_mwh(self._setup.battery, unseen_mwh, self._direction)
