"""Feeding the models of `hybrid` with what is expected of a day, and reading their plans."""

from dataclasses import dataclass

import numpy as np

from bidding.fcr import fcr_band_mwh
from bidding.optimisation.solver import Programs, Solution
from bidding.optimisation.trading import TIE_BREAK_EUR_MWH
from bidding.situation import Setup
from bidding.strategies.fcr_hybrid.model import bidding_model, operating_model
from forecasting.activation.fcr import FcrActivation
from markets.clock import STEP_H
from markets.rules import FcrRules
from meritbid._base.arrays import Floats, Ints

_MIN_ACTIVATION = 1e-4
_ZERO_MW = 1e-6
_INFEASIBLE = "the battery cannot stay within its states of charge."


@dataclass(frozen=True)
class HybridForecast:
    """What is expected in each quarter hour of a day."""

    intraday_eur_mwh: Floats
    pv_mw: Floats
    activation: FcrActivation
    margin_h: Floats
    """The hours of full activation by which the state keeps away from the criterion."""


@dataclass(frozen=True)
class HybridPlan:
    profit_eur: float
    """Without the FCR's pay, and against selling all PV."""
    battery_mw: Floats
    heater_mw: Floats
    fcr_heater_share: Floats
    fcr_stored_mw: Floats
    """What the activations are expected to add to the store."""
    energy_mwh: Floats
    """At the start of each step."""
    direction: Floats
    """1 in steps that may only discharge, and -1 in those that may only charge."""


class HybridPlanner:
    """Chooses a day's FCR offers, and plans the rest of a day around its awards."""

    def __init__(self, setup: Setup, wear_eur_mwh: float, *, arbitrage: bool, exact: bool) -> None:
        self._setup = setup
        self._wear_eur_mwh = wear_eur_mwh
        self._arbitrage = arbitrage
        self._exact = exact
        plant = setup.battery, setup.site.heater_mw
        self._bidding, self._operating = (
            Programs(build, *plant, solver=setup.solver, infeasible=_INFEASIBLE)
            for build in (bidding_model, operating_model)
        )
        self.target_mwh = (setup.battery.lowest_mwh + setup.battery.highest_mwh) / 2

    def offers_mw(
        self,
        rules: FcrRules,
        product_of: Ints,
        forecast: HybridForecast,
        fcr_eur_mw_h: Floats,
        initial_mwh: float,
    ) -> Floats:
        """For each product. `fcr_eur_mw_h` is the expected price in each step."""
        activation, setup = forecast.activation, self._setup
        program = self._bidding.of(rules, tuple(product_of.tolist()))
        drawn_eur_h = activation.neg * setup.costs.charging_fee_eur_mwh
        fed_eur_h = activation.pos * (self._wear_eur_mwh + setup.charges.feed_in_eur_mwh)
        net_eur = (fcr_eur_mw_h - drawn_eur_h - fed_eur_h) * STEP_H
        peak_pos, peak_neg = _peaks(activation, rules)
        solution = program.solve(
            fcr_eur_mw=np.bincount(product_of, net_eur).astype(np.float64),
            pos=activation.pos,
            neg=activation.neg,
            peak_pos=peak_pos,
            peak_neg=peak_neg,
            margin_h=forecast.margin_h,
            initial_mwh=initial_mwh,
            **self._plant(forecast),
        )
        return solution["lots"] * (rules.bid_step_mw or 1.0)

    def plan(
        self,
        rules: FcrRules,
        fcr_mw: Floats,
        forecast: HybridForecast,
        first: int,
        stored_mwh: float,
        earlier: HybridPlan | None = None,
    ) -> HybridPlan:
        """From the step `first` on, which starts with `stored_mwh`."""
        battery, activation, steps = self._setup.battery, forecast.activation, len(fcr_mw)
        program = self._operating.of(steps, self._exact)
        live = (np.arange(steps) >= first).astype(np.float64)
        fcr_mw, (peak_pos, peak_neg) = fcr_mw * live, _peaks(activation, rules)
        out_mw = np.maximum(battery.power_mw * live - peak_pos * fcr_mw, 0)
        in_mw = np.maximum(battery.max_charge_mw * live - peak_neg * fcr_mw, 0)
        neg_mw = activation.neg * fcr_mw
        activated_mw = neg_mw * battery.charge_efficiency
        activated_mw -= activation.pos * fcr_mw / battery.discharge_efficiency
        # Nothing flows in the steps that are over, and the state holds still.
        upkeep_mw = battery.standing_loss_mw(stored_mwh)
        low_mwh, high_mwh = fcr_band_mwh(battery, rules, fcr_mw)
        margin_mwh = forecast.margin_h * fcr_mw
        parameters: dict[str, Floats | float] = {
            **self._plant(forecast),
            "activated_mw": activated_mw + (1 - live) * upkeep_mw,
            "neg_mw": neg_mw,
            "either_mw": np.maximum(in_mw, out_mw),
            "low_mwh": _with_next(np.maximum, low_mwh + margin_mwh, first),
            "high_mwh": _with_next(np.minimum, high_mwh - margin_mwh, first),
            "initial_mwh": stored_mwh,
        }
        direction = earlier.direction.copy() if earlier else np.zeros(steps)
        while True:
            solution = program.solve(
                in_mw=in_mw * (direction <= 0), out_mw=out_mw * (direction >= 0), **parameters
            )
            if not _choose_directions(solution, direction):
                break
        to_heat_mw = solution["fcr_heat"]
        return HybridPlan(
            solution.objective,
            solution["discharge_mw"] - solution["charge_mw"],
            solution["store_heat"] + solution["pv_heat"],
            np.divide(to_heat_mw, neg_mw, out=np.zeros(steps), where=neg_mw > 0).clip(0, 1),
            activated_mw - to_heat_mw * battery.charge_efficiency,
            np.append(stored_mwh, solution["energy_mwh"][:-1]),
            direction,
        )

    def _plant(self, forecast: HybridForecast) -> dict[str, Floats | float]:
        """Each flow's price is what a MWh of it earns. Other PV is sold, or else curtailed."""
        setup, activation, own_meter = self._setup, forecast.activation, self._setup.heater_charges
        buying = setup.costs.charging_fee_eur_mwh
        fee = buying - setup.charges.energy_eur_mwh
        sold = forecast.intraday_eur_mwh - setup.charges.feed_in_eur_mwh
        heat = setup.site.heat_eur_mwh - (own_meter.energy_eur_mwh if own_meter else 0.0)
        wear = self._wear_eur_mwh + TIE_BREAK_EUR_MWH
        return {
            "grid_store_eur_mwh": -forecast.intraday_eur_mwh - buying,
            "store_grid_eur_mwh": (sold if self._arbitrage else np.minimum(sold, 0)) - wear,
            "store_heat_eur_mwh": heat - wear,
            "pv_store_eur_mwh": -np.maximum(sold, 0) - fee,
            "pv_heat_eur_mwh": heat - np.maximum(sold, 0),
            # The offer was charged for all negative activations as if they went into the battery.
            "fcr_heat_eur_mwh": heat + (buying if own_meter else fee),
            "pv_mw": forecast.pv_mw,
            "peak_to_mean": activation.peak_neg / np.maximum(activation.neg, _MIN_ACTIVATION),
            "target_mwh": self.target_mwh,
        }


def _peaks(activation: FcrActivation, rules: FcrRules) -> tuple[Floats, Floats]:
    """Where the rules ask for spare power, the whole award is kept free, whatever is foreseen."""
    min_peak = float(rules.power_factor > 1)
    return np.maximum(activation.peak_pos, min_peak), np.maximum(activation.peak_neg, min_peak)


def _with_next(tighter: np.ufunc, limits_mwh: Floats, first: int) -> Floats:
    """A step ends where the next one starts, so both their limits hold there."""
    both = limits_mwh.copy()
    both[first:-1] = tighter(limits_mwh[first:-1], limits_mwh[first + 1 :])
    return both


def _choose_directions(solution: Solution, direction: Floats) -> bool:
    """Round the slides' binary beta in steps that charge and discharge; False if there are none.

    What one step's rounding leaves over goes to the next, so that a run of them takes turns.
    """
    out_mw, in_mw = solution["discharge_mw"], solution["charge_mw"]
    both, owed_mw = np.flatnonzero(np.minimum(out_mw, in_mw) > _ZERO_MW), 0.0
    for t in both:
        owed_mw = owed_mw * (t - 1 in both) + out_mw[t] - in_mw[t]
        direction[t] = 1 if owed_mw > 0 else -1
        owed_mw -= direction[t] * (out_mw[t] + in_mw[t])
    return bool(len(both))
