"""Under a tariff on peak power: the highest draw that is worth its price."""

from __future__ import annotations

from bidding.assets import Battery
from bidding.connection import Connection
from bidding.costs import DAYS_PER_YEAR
from bidding.optimisation.connection import (
    OVERLOAD_EUR_MWH,
    ConnectionInputs,
    add_connection,
    generation_eur,
)
from bidding.optimisation.modelling import pyo
from bidding.optimisation.parameters import add_parameters, parameter
from bidding.optimisation.solver import Programs, SolverName
from bidding.optimisation.storage import add_storage, add_unserved_losses
from markets.clock import DAY, HOUR, STEP_H
from meritbid._base.arrays import Floats

_DAY_H = DAY / HOUR


def peak_model(
    battery: Battery, fee_eur_mwh: float, wear_eur_mwh: float, length: int
) -> pyo.ConcreteModel:
    """max arbitrage and generation - tariff - peak price * peak, with drawn[t] <= peak.

    The store ends as it began, at any state.
    """
    model, steps, step_h = pyo.ConcreteModel(), range(length), [STEP_H] * length
    add_parameters(model, ConnectionInputs.shapes("given", length))
    model.price_eur_mwh, model.peak_eur_mw = parameter(steps), parameter()
    model.start_mwh = pyo.Var(bounds=battery.usable_mwh)
    unserved_mw = add_unserved_losses(model, battery, step_h)
    add_storage(model, battery, step_h, model.start_mwh, exclusive=False, inflow_mw=unserved_mw)
    model.cycle = pyo.Constraint(expr=model.energy_mwh[length - 1] >= model.start_mwh)
    model.connection = connection = pyo.Block()
    flows_mw = [(model.discharge_mw[t], model.charge_mw[t]) for t in steps]
    add_connection(connection, model.given, step_h, flows_mw)
    model.peak_mw = pyo.Var(within=pyo.NonNegativeReals)
    model.peak = pyo.Constraint(steps, rule=lambda m, t: connection.drawn_mw[t] <= m.peak_mw)
    prices = [model.price_eur_mwh[t] for t in steps]
    traded_eur = STEP_H * sum(
        (price - wear_eur_mwh) * sold_mw - (price + fee_eur_mwh) * bought_mw
        for price, (sold_mw, bought_mw) in zip(prices, flows_mw, strict=True)
    )
    costs_eur = connection.tariff_eur + model.peak_eur_mw * model.peak_mw + model.unserved_eur
    costs_eur += OVERLOAD_EUR_MWH * connection.overload_mwh
    earned_eur = traded_eur + generation_eur(connection, step_h, prices)
    model.profit = pyo.Objective(sense=pyo.maximize, expr=earned_eur - costs_eur)
    return model


class PeakPlanner:
    def __init__(
        self, battery: Battery, fee_eur_mwh: float, wear_eur_mwh: float, solver: SolverName
    ) -> None:
        cause = "the battery cannot make up for its own losses."
        self._programs = Programs(
            peak_model, battery, fee_eur_mwh, wear_eur_mwh, solver=solver, infeasible=cause
        )

    def best_mw(self, connection: Connection, prices_eur_mwh: Floats) -> float:
        """Had these quarter hours been known, and had they paid their share of a year's tariff."""
        years = len(prices_eur_mwh) * STEP_H / _DAY_H / DAYS_PER_YEAR
        given = {f"given.{name}": own for name, own in ConnectionInputs.of(connection).parameters()}
        solution = self._programs.of(len(prices_eur_mwh)).solve(
            price_eur_mwh=prices_eur_mwh,
            peak_eur_mw=connection.charges.peak_eur_mw_year * years,
            **given,
        )
        return float(solution["peak_mw"][0])
