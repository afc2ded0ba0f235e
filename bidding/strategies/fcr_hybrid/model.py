"""The daily model of Loschan et al. 2022: FCR, intraday trade, heat and PV, less tariffs.

    max I_FCR + I_Intraday + I_Thermal + I_PV - E_Intraday - E_Tariff

`bidding_model` chooses the FCR offers, and `operating_model` takes the awards as given.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bidding.assets import Battery
from bidding.fcr import fcr_band_mwh, largest_fcr_mw
from bidding.optimisation.modelling import pyo
from bidding.optimisation.parameters import parameter
from bidding.optimisation.storage import add_storage
from markets.clock import STEP_H
from markets.rules import FcrRules

# A limit that activations have put out of reach costs this much, so the plan returns to it at once.
_BEYOND_EUR_MWH = 1e4

# Each has a price for every step. The names say where the power comes from and where it goes.
_FLOWS = ("grid_store", "store_grid", "store_heat", "pv_store", "pv_heat", "fcr_heat")


def bidding_model(
    battery: Battery, heater_mw: float, rules: FcrRules, product_of: Sequence[int]
) -> pyo.ConcreteModel:
    """I_FCR = sum of price[k] fcr[k], with 0 <= fcr[k] <= P_max in the market's steps.

    `product_of` is the product k of each step. `pos` and `neg` are the activation of each MW, and
    a peak is the activation for which the inverter keeps power free.
    """
    m, steps, products = pyo.ConcreteModel(), range(len(product_of)), range(product_of[-1] + 1)
    lot_mw = rules.bid_step_mw or 1.0
    for name in ("pos", "neg", "peak_pos", "peak_neg", "margin_h"):
        m.add_component(name, parameter(steps))
    m.fcr_eur_mw = parameter(products)
    m.lots = pyo.Var(
        products,
        within=pyo.Integers if rules.bid_step_mw else pyo.Reals,
        bounds=(0, round(largest_fcr_mw(battery, rules) / lot_mw, 9)),
    )
    fcr_mw = [lot_mw * m.lots[k] for k in product_of]
    # The slides have the two signs of activation the wrong way round. A low frequency discharges.
    activated_mw = [
        (m.neg[t] * battery.charge_efficiency - m.pos[t] / battery.discharge_efficiency) * fcr_mw[t]
        for t in steps
    ]
    profit_eur = _add_plant(m, battery, heater_mw, activated_mw, exclusive=False)
    levels_mwh = [m.initial_mwh, *m.energy_mwh.values()]
    for t in steps:
        charge_mw, discharge_mw = m.charge_mw[t], m.discharge_mw[t]
        m.limits.add(m.fcr_heat[t] <= m.neg[t] * fcr_mw[t])
        m.limits.add(discharge_mw + m.peak_pos[t] * fcr_mw[t] <= battery.power_mw)
        m.limits.add(charge_mw + m.peak_neg[t] * fcr_mw[t] <= battery.max_charge_mw)
        m.limits.add(charge_mw / battery.max_charge_mw + discharge_mw / battery.power_mw <= 1)
        # The slides limit the state from below only. Negative activation needs headroom as well.
        low_mwh, high_mwh = fcr_band_mwh(battery, rules, fcr_mw[t])
        opens = t == 0 or product_of[t] != product_of[t - 1]
        for level_mwh in levels_mwh[t + 1 - opens : t + 2]:
            m.limits.add(level_mwh >= low_mwh + m.margin_h[t] * fcr_mw[t])
            m.limits.add(level_mwh <= high_mwh - m.margin_h[t] * fcr_mw[t])
    fcr_eur = sum(m.fcr_eur_mw[k] * lot_mw * m.lots[k] for k in products)
    m.profit = pyo.Objective(sense=pyo.maximize, expr=profit_eur + fcr_eur)
    return m


def operating_model(
    battery: Battery, heater_mw: float, length: int, exclusive: bool
) -> pyo.ConcreteModel:
    """The same with the awards known, so that what they leave free is a parameter.

    It is always feasible: the state may leave its band, and activations may go unmet, at a price.
    """
    m, steps = pyo.ConcreteModel(), range(length)
    for name in ("activated_mw", "neg_mw", "in_mw", "out_mw", "either_mw", "low_mwh", "high_mwh"):
        m.add_component(name, parameter(steps))
    for name in ("beyond_mwh", "unmet_pos_mw", "unmet_neg_mw"):
        m.add_component(name, pyo.Var(steps, within=pyo.NonNegativeReals))
    activated_mw = [m.activated_mw[t] + m.unmet_pos_mw[t] - m.unmet_neg_mw[t] for t in steps]
    profit_eur = _add_plant(m, battery, heater_mw, activated_mw, exclusive=exclusive)
    for t in steps:
        m.fcr_heat[t].setub(m.neg_mw[t])
        m.charge_mw[t].setub(m.in_mw[t])
        m.discharge_mw[t].setub(m.out_mw[t])
        m.limits.add(m.charge_mw[t] + m.discharge_mw[t] <= m.either_mw[t])
        m.limits.add(m.energy_mwh[t] + m.beyond_mwh[t] >= m.low_mwh[t])
        m.limits.add(m.energy_mwh[t] - m.beyond_mwh[t] <= m.high_mwh[t])
    # An unmet activation must cost more than all the steps beyond the band that it could mend.
    beyond = sum(m.beyond_mwh[t] + length * (m.unmet_pos_mw[t] + m.unmet_neg_mw[t]) for t in steps)
    m.profit = pyo.Objective(sense=pyo.maximize, expr=profit_eur - _BEYOND_EUR_MWH * beyond)
    return m


def _add_plant(
    m: pyo.ConcreteModel,
    battery: Battery,
    heater_mw: float,
    activated_mw: Sequence[Any],
    *,
    exclusive: bool,
) -> Any:
    """The store, the PV and the heater. Returns all terms of the objective but I_FCR.

    `activated_mw` is what the activations would add to the store if the heater took none of them.
    """
    steps = range(len(activated_mw))
    for name in _FLOWS:
        m.add_component(name, pyo.Var(steps, within=pyo.NonNegativeReals))
        m.add_component(f"{name}_eur_mwh", parameter(steps))
    m.pv_mw, m.peak_to_mean = parameter(steps), parameter(steps)
    m.initial_mwh, m.target_mwh = parameter(), parameter()
    inflow_mw = [activated_mw[t] - battery.charge_efficiency * m.fcr_heat[t] for t in steps]
    add_storage(
        m, battery, [STEP_H] * len(steps), m.initial_mwh, exclusive=exclusive, inflow_mw=inflow_mw
    )
    m.limits = pyo.ConstraintList()
    for t in steps:
        m.limits.add(m.charge_mw[t] == m.grid_store[t] + m.pv_store[t])
        m.limits.add(m.discharge_mw[t] == m.store_grid[t] + m.store_heat[t])
        m.limits.add(m.pv_store[t] + m.pv_heat[t] <= m.pv_mw[t])
        peak_heat_mw = m.store_heat[t] + m.pv_heat[t] + m.peak_to_mean[t] * m.fcr_heat[t]
        m.limits.add(peak_heat_mw <= heater_mw)
    m.off_target_mwh = pyo.Var()
    for sign in (1, -1):
        m.limits.add(m.off_target_mwh >= sign * (m.energy_mwh[steps[-1]] - m.target_mwh))
    flows_eur_h = sum(
        m.component(f"{name}_eur_mwh")[t] * m.component(name)[t] for name in _FLOWS for t in steps
    )
    # Less than a step beyond the band, so that the criterion comes first.
    return STEP_H * flows_eur_h - _BEYOND_EUR_MWH / 2 * m.off_target_mwh
