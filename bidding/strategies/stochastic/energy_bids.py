"""The bid at a gate of the separate energy market."""

from math import nan

import numpy as np

from bidding.bids import Bid
from bidding.connection import Connection
from bidding.reserve_limits import reserved_mwh
from bidding.situation import Situation
from bidding.strategies.stochastic.continuous.trader import ContinuousTrader
from bidding.strategies.stochastic.energy_costs import activation_cost_eur_mwh
from bidding.strategies.stochastic.forecasts.bid_curves import EnergyForecast
from bidding.strategies.stochastic.forecasts.reserve import ReserveForecast
from bidding.strategies.stochastic.forecasts.spot import power_value_eur_mw_h
from bidding.strategies.stochastic.limits import Limits
from bidding.strategies.stochastic.operation import Schedules
from bidding.strategies.stochastic.tuning import TUNING
from forecasting.activation.shares import PRICES_EUR_MWH
from markets.auction import Product, whole_mw
from markets.clock import QUARTER_HOUR
from markets.tables.schema import DAY_AHEAD, DIRECTION_SIGN, Direction
from meritbid._base.arrays import Floats, mean_of


def traded_energy_bids(
    trader: ContinuousTrader, situation: Situation, product: Product, forecast: ReserveForecast
) -> list[Bid]:
    """The award at the price that earns most, and spare power too if that beats trading it.

    Within a quarter hour, energy costs its marginal value. Over longer, it is traded back.
    """
    book, span, direction = situation.book, product.span, product.direction
    steps, index, volume_mw = book.steps_of(span), trader.index(book.day), book.awarded_mw(product)
    outlook, cost_eur_mwh = trader.outlook(situation, span.start), None
    if span.count(QUARTER_HOUR) == 1:
        cost_eur_mwh = trader.activation_cost_eur_mwh(situation, outlook, direction)
    if cost_eur_mwh is None:
        spot_eur_mwh = mean_of(index.centre_eur_mwh[steps])
        cost_eur_mwh = activation_cost_eur_mwh(trader.scope.setup, direction, spot_eur_mwh)
    energy = forecast.energy[span.start].at_cost(cost_eur_mwh)
    best, trading_eur_h = energy.best, power_value_eur_mw_h(index)[steps]
    net_eur_h = energy.revenue_eur_h[best] - energy.shares[best] * cost_eur_mwh
    if not forecast.proportional and net_eur_h > max(mean_of(trading_eur_h), 0.01):
        today, edges = trader.day(situation), slice(steps.start, steps.stop + 1)
        limits = today.limits
        up_mw, down_mw = limits.spare_mw(situation.battery, slice(None), outlook.stored_mwh)
        if direction == "pos":
            spare_mw, spare_mwh = up_mw, outlook.least_mwh - limits.low_mwh[edges].max()
        else:
            spare_mw = down_mw
            spare_mwh = limits.high_mwh[edges].min() - outlook.most_mwh
        if today.connection:
            spare_mw = np.minimum(spare_mw, _free_room_mw(today.connection, limits, direction))
        rules = situation.view.rulebook.reserve(product.market, book.day)
        mwh_per_mw = reserved_mwh(situation.battery, max(rules.hold_hours, span.hours), direction)
        traded_mw = np.maximum(DIRECTION_SIGN[direction] * book.planned_mw[steps], 0)
        traded_mw[0] += outlook.open_mw[direction == "pos"]
        usable_mw = TUNING.free_power_share * (spare_mw[steps] - traded_mw).min()
        free_mw = whole_mw(max(min(usable_mw, spare_mwh / mwh_per_mw), 0), rules)
        if free_mw and volume_mw + free_mw >= rules.min_total_mw:
            trader.set_aside(situation, (steps, direction, free_mw, free_mw * mwh_per_mw))
            volume_mw += free_mw
    return _bids(product, volume_mw, energy, best)


def _free_room_mw(connection: Connection, limits: Limits, direction: Direction) -> Floats:
    """What a free bid may take at the connection. It displaces no generation."""
    left_mw = connection.width_mw - limits.held_up_mw - limits.held_down_mw
    if direction == "neg":
        return np.minimum(connection.reserve_mw(direction) - limits.held_down_mw, left_mw)
    own_mw = np.minimum(
        connection.reserve_mw(direction), connection.most_mw - connection.generation_mw
    )
    return np.minimum(own_mw - limits.held_up_mw, left_mw)


def scheduled_energy_bids(
    schedules: Schedules, situation: Situation, product: Product, forecast: ReserveForecast
) -> list[Bid]:
    """Without a continuous market: the award alone, and at the back once its headroom is gone."""
    battery, book, span = situation.battery, situation.book, product.span
    if not (volume_mw := book.awarded_mw(product)):
        return []
    steps, energy = book.steps_of(span), forecast.energy[span.start]
    if not np.isnan(spot_eur_mwh := float(situation.view.series(*DAY_AHEAD, span).mean())):
        cost_eur_mwh = activation_cost_eur_mwh(
            schedules.scope.setup, product.direction, spot_eur_mwh
        )
        energy = energy.at_cost(cost_eur_mwh)
    best = energy.best
    if not forecast.proportional:
        limits, edges = schedules.limits(battery, book), slice(steps.start, steps.stop + 1)
        change_mwh = schedules.change_mwh(battery, book)[edges]
        stored_mwh = schedules.expected_mwh(situation, span.start) + change_mwh - change_mwh[0]
        spare_mwh = {
            "pos": stored_mwh - limits.low_mwh[edges],
            "neg": limits.high_mwh[edges] - stored_mwh,
        }
        if spare_mwh[product.direction].min() < -1e-6:
            best = int(np.flatnonzero(energy.allowed == 1)[-1])
    return _bids(product, volume_mw, energy, best)


def _bids(product: Product, volume_mw: float, energy: EnergyForecast, price: int) -> list[Bid]:
    revenue_eur = volume_mw * product.span.hours * float(energy.revenue_eur_h[price])
    bid = Bid(
        product, volume_mw, nan, float(PRICES_EUR_MWH[price]), expected_revenue_eur=revenue_eur
    )
    return [bid] if volume_mw else []
