"""The bid at a gate of the separate energy market."""

from dataclasses import replace
from math import nan

import numpy as np

from bidding.bids import Bid
from bidding.reserve_limits import reserved_mwh
from bidding.strategies.stochastic.energy_costs import activation_cost_eur_mwh
from bidding.strategies.stochastic.forecasts.reserve import ReserveForecast
from bidding.strategies.stochastic.gate import Gate
from bidding.strategies.stochastic.schedule import Schedule, expected_mwh
from bidding.strategies.stochastic.tuning import TUNING
from forecasting.activation.shares import PRICES_EUR_MWH
from markets.auction import Product, whole_mw
from markets.tables.schema import DIRECTION_SIGN


def energy_bids(
    gate: Gate, product: Product, forecast: ReserveForecast, schedule: Schedule
) -> tuple[list[Bid], Schedule]:
    """The award, and any spare power as a free bid, at the price that now earns most.

    The schedule comes back with what a free bid needs set aside.
    """
    scope, volume_mw = gate.scope, gate.situation.book.awarded_mw(product)
    spot_eur_mwh = float(schedule.prices_eur_mwh[schedule.steps_of(product.span)].mean())
    cost_eur_mwh = activation_cost_eur_mwh(scope.setup, product.direction, spot_eur_mwh)
    energy = replace(forecast.energy[product.span.start], cost_eur_mwh=cost_eur_mwh)
    best = energy.best
    if not forecast.proportional:
        spare_mwh = _spare_mwh(gate, product, schedule)
        if spare_mwh < 0 and not scope.intraday:
            # No trade can make up for further activation, so the bid goes to the back.
            best = int(np.flatnonzero(energy.allowed == 1)[-1])
        elif scope.intraday and energy.net_eur_h()[best] > TUNING.min_free_gain_eur_mw_h:
            volume_mw, schedule = _with_free_bid(gate, product, schedule, spare_mwh, volume_mw)
    if not volume_mw:
        return [], schedule
    revenue_eur = volume_mw * product.span.hours * float(energy.revenue_eur_h[best])
    price = float(PRICES_EUR_MWH[best])
    return [Bid(product, volume_mw, nan, price, expected_revenue_eur=revenue_eur)], schedule


def _spare_mwh(gate: Gate, product: Product, schedule: Schedule) -> float:
    """The stored energy, or the space for it, that no award counts on during the product."""
    steps, start = schedule.steps_of(product.span), product.span.start
    edges = slice(steps.start, steps.stop + 1)
    off_mwh = expected_mwh(gate.schedules, gate.situation, start) - schedule.expected_mwh(start)
    levels_mwh = schedule.energy_mwh[edges] + off_mwh
    if product.direction == "pos":
        return float((levels_mwh - schedule.low_mwh[edges]).min())
    return float((schedule.high_mwh[edges] - levels_mwh).min())


def _with_free_bid(
    gate: Gate, product: Product, schedule: Schedule, spare_mwh: float, owed_mw: float
) -> tuple[float, Schedule]:
    span, direction, steps = product.span, product.direction, schedule.steps_of(product.span)
    rules = gate.scope.setup.rulebook.reserve(product.market, gate.situation.day)
    mwh_per_mw = reserved_mwh(gate.situation.battery, max(rules.hold_hours, span.hours), direction)
    spare_mw = schedule.spare_up_mw if direction == "pos" else schedule.spare_down_mw
    traded_mw = np.maximum(DIRECTION_SIGN[direction] * schedule.trades_mw[steps], 0)
    usable_mw = TUNING.free_power_share * (spare_mw[steps] - traded_mw).min()
    free_mw = whole_mw(max(min(usable_mw, spare_mwh / mwh_per_mw), 0), rules)
    if owed_mw + free_mw < rules.min_total_mw:
        return owed_mw, schedule
    return owed_mw + free_mw, schedule.setting_aside(span, direction, free_mw, free_mw * mwh_per_mw)
