"""The bid curves at a spot auction: their limits, and their volumes in the market's steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor, pi, sqrt

import numpy as np
from scipy.special import ndtr

from bidding.assets import Battery
from bidding.orders import Order
from bidding.strategies.stochastic.curves import curve_orders
from bidding.strategies.stochastic.energy_costs import stored_prices_eur_mwh
from bidding.strategies.stochastic.forecasts.spot import SpotForecast
from bidding.strategies.stochastic.limits import Limits
from bidding.strategies.stochastic.model.grid import TimeGrid
from bidding.strategies.stochastic.model.inputs import CurveInputs
from bidding.strategies.stochastic.model.planner import PlanResult
from bidding.strategies.stochastic.scope import Scope
from bidding.strategies.stochastic.tuning import TUNING
from markets.clock import Span
from markets.spot import DAY_AHEAD_AUCTION, SpotAuction
from meritbid._base.arrays import Floats

_ROUNDING = 1e-6
_MIN_GAIN_EUR_MWH = 1e-4


@dataclass(frozen=True)
class CurveLimits:
    """By the product: up to which price more is bought than planned, and from which more sold."""

    purchase_eur_mwh: Floats
    sale_eur_mwh: Floats
    gains: CurveInputs

    @classmethod
    def of(
        cls, scope: Scope, auction: SpotAuction, forecast: SpotForecast, grid: TimeGrid
    ) -> "CurveLimits":
        """A further trade must beat the continuous market or, without one, the value of the store.

        Part of an auction's surprise carries over to the continuous market, and is no gain.
        """
        setup, battery = scope.setup, scope.setup.battery
        expected, scale = grid.means(forecast.expected_eur_mwh), grid.means(forecast.scale_eur_mwh)
        if scope.intraday:
            first = auction is DAY_AHEAD_AUCTION
            kept = 1 - (TUNING.day_ahead_carry_over if first else TUNING.intraday_carry_over)
            premium, cost = grid.means(forecast.premium_eur_mwh), setup.spread_eur_mwh
            cost += TUNING.min_auction_gain_eur_mwh
            below, above = (cost + premium) / kept, (cost - premium) / kept
            weight = kept / TUNING.held_share
        else:
            value = np.mean(stored_prices_eur_mwh(setup, float(expected.mean())))
            fee, wear = setup.costs.charging_fee_eur_mwh, setup.wear.linear.shallow_eur_mwh
            below = expected - (value * battery.charge_efficiency - fee)
            above, weight = (value + wear) / battery.discharge_efficiency - expected, 1.0
            above += setup.charges.feed_in_eur_mwh
        below, above = np.maximum(below, 0.01), np.maximum(above, 0.01)
        gains = (weight * excess_eur_mwh(x, scale) - _MIN_GAIN_EUR_MWH for x in (above, below))
        return cls(expected - below, expected + above, CurveInputs(*gains))


def excess_eur_mwh(distance_eur_mwh: Floats, scale_eur_mwh: Floats) -> Floats:
    """By how much a normal error of this mean absolute size exceeds the distance, on average."""
    sigma = np.maximum(scale_eur_mwh * sqrt(pi / 2), 1e-9)
    z = distance_eur_mwh / sigma
    excess: Floats = sigma * (np.exp(-(z**2) / 2) / sqrt(2 * pi) - z * ndtr(-z))
    return excess


def auction_orders(
    battery: Battery,
    limits: Limits,
    grid: TimeGrid,
    plan: PlanResult,
    *,
    products: Sequence[Span],
    prices: CurveLimits,
    step_mw: float,
) -> list[Order]:
    """A curve for each step of the grid. Rounding keeps the plan's states as nearly as it can."""
    orders: list[Order] = []
    off_mwh, below_mwh, above_mwh = 0.0, 0.0, 0.0
    up_mw, down_mw = (
        np.minimum.reduceat(mw, grid.edges[:-1]).tolist()
        for mw in (limits.spare_up_mw, limits.spare_down_mw)
    )
    limits_eur_mwh = np.transpose([prices.purchase_eur_mwh, prices.sale_eur_mwh]).tolist()
    for t, (span, hours) in enumerate(zip(products, grid.step_h, strict=True)):
        first, edge, planned_mw = *grid.edges[t : t + 2], plan.schedule_mw.item(t)
        position_mw = planned_mw - plan.orders_mw.item(t)
        least_mw = _whole(-down_mw[t] - position_mw, step_mw)[1]
        most_mw = _whole(up_mw[t] - position_mw, step_mw)[0]
        if battery.charge_curve or battery.discharge_curve:
            out_mw, in_mw = np.min(battery.derated_mw(plan.energy_mwh[t : t + 2]), axis=1)
            out_mw, in_mw = out_mw - limits.held_up_mw[first], in_mw - limits.held_down_mw[first]
            least_mw = max(least_mw, _whole(-max(in_mw, 0) - position_mw, step_mw)[1])
            most_mw = min(most_mw, _whole(max(out_mw, 0) - position_mw, step_mw)[0])
        sale_mw = _whole(plan.sale_mw.item(t), step_mw)[0]
        purchase_mw = _whole(plan.purchase_mw.item(t), step_mw)[0]
        stored_mwh = plan.energy_mwh.item(t + 1)
        low_mwh, high_mwh = limits.low_mwh.item(edge), limits.high_mwh.item(edge)
        below_mwh += sale_mw * hours / battery.discharge_efficiency
        above_mwh += purchase_mw * hours / battery.discharge_efficiency
        wanted_mwh, choices = battery.stored_mwh(planned_mw, hours) - off_mwh, []
        for mw in _whole(battery.power_to_store_mw(wanted_mwh, hours) - position_mw, step_mw):
            order_mw = min(max(mw, least_mw + purchase_mw), most_mw - sale_mw)
            off = battery.stored_mwh(position_mw + order_mw, hours) - wanted_mwh
            least, most = stored_mwh + off - below_mwh, stored_mwh + off + above_mwh
            beyond_store = max(battery.lowest_mwh - least, most - battery.highest_mwh, _ROUNDING)
            beyond = max(low_mwh - least, most - high_mwh, _ROUNDING)
            choices.append((beyond_store, beyond, abs(off), off, order_mw))
        *_, off_mwh, order_mw = min(choices)
        levels_mw = order_mw - purchase_mw, order_mw, order_mw + sale_mw
        orders += curve_orders(span, levels_mw, limits_eur_mwh[t])
    return orders


def _whole(volume_mw: float, step_mw: float) -> tuple[float, float]:
    """The multiples of the step just below and just above."""
    if not step_mw:
        return (round(float(volume_mw), 9),) * 2
    steps = volume_mw / step_mw
    return floor(steps + _ROUNDING) * step_mw, ceil(steps - _ROUNDING) * step_mw
