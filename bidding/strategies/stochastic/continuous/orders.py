"""The orders for one quarter hour: what must be traded, and limit orders for what may be."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np

from bidding.assets import Battery
from bidding.connection import Connection
from bidding.orders import Order
from bidding.reach import power_to_reach_mw
from bidding.strategies.stochastic.continuous.values import StoredValue, TradeCosts, plant_eur
from bidding.strategies.stochastic.curves import any_price_mw, curve_orders
from bidding.strategies.stochastic.limits import Limits
from bidding.strategies.stochastic.tuning import TUNING
from markets.clock import STEP_H, Span
from meritbid._base.arrays import Floats
from meritbid._base.kernels import kernel

_ROUNDING = 1e-6


class Outlook(NamedTuple):
    """The battery at the start of a quarter hour, as far as is known when its orders are placed."""

    step: int
    stored_mwh: float
    """If no open order is filled and no more activation comes."""
    least_mwh: float
    most_mwh: float
    """If all open sales are filled, and if all open purchases are."""
    allowed_mwh: float
    """What the cap on cycles leaves to be drawn. Infinite without one."""
    position_mw: float
    open_mw: tuple[float, float] = (0.0, 0.0)
    """The purchases and the sales of this very quarter hour whose result is not known."""
    blind_steps: int = 0
    """How many further quarter hours must be decided before this one's fills are known."""


def order_range_mw(
    battery: Battery, limits: Limits, outlook: Outlook, step_mw: float
) -> tuple[float, float]:
    """The least and the most that may be sold on top of the position, whatever else is filled.

    The store and the spare power are never overrun. The awards' states come next, and then the cap.
    """
    step, least_mwh, most_mwh = outlook.step, outlook.least_mwh, outlook.most_mwh

    def orders_mw(low_mw: float, high_mw: float) -> tuple[float, float]:
        low_mw += outlook.open_mw[0] - outlook.position_mw
        high_mw -= outlook.open_mw[1] + outlook.position_mw
        if step_mw:
            low_mw = ceil(low_mw / step_mw - _ROUNDING) * step_mw
            high_mw = floor(high_mw / step_mw + _ROUNDING) * step_mw
        if low_mw > high_mw:
            mid_mw = (low_mw + high_mw) / 2
            low_mw = high_mw = round(mid_mw / step_mw) * step_mw if step_mw else mid_mw
        return low_mw, high_mw

    def power_mw(low_mwh: float, high_mwh: float) -> tuple[float, float]:
        return (
            power_to_reach_mw(battery, most_mwh, high_mwh),
            power_to_reach_mw(battery, least_mwh, low_mwh),
        )

    in_mw, out_mw = power_mw(*battery.usable_mwh)
    spare_mw = [limits.spare_mw(battery, step, mwh) for mwh in (least_mwh, most_mwh)]
    up_mw, down_mw = map(float, map(min, *spare_mw))
    out_mw = min(max(out_mw, 0), up_mw)
    hard_mw = orders_mw(min(max(min(in_mw, 0), -down_mw), out_mw), out_mw)
    edges = slice(step + 1, step + 2 + outlook.blind_steps)
    lows_mwh, highs_mwh = limits.low_mwh[edges].tolist(), limits.high_mwh[edges].tolist()
    in_mw, out_mw = power_mw(lows_mwh[0], highs_mwh[0])
    # An order that is not filled must not force a later trade, which would be placed just in case.
    safe_mw = power_mw(max(lows_mwh), min(highs_mwh)) if lows_mwh[1:] else (in_mw, out_mw)
    idle_mw = min(max(0, in_mw), out_mw), max(min(0, out_mw), in_mw)
    in_mw, out_mw = (
        max(in_mw, min(safe_mw[0], idle_mw[0])),
        min(out_mw, max(safe_mw[1], idle_mw[1])),
    )
    capped_mw = max(outlook.allowed_mwh, 0) * battery.discharge_efficiency / STEP_H
    soft_mw = orders_mw(in_mw, min(out_mw, max(capped_mw, in_mw + step_mw * (in_mw > 0))))
    low_mw, high_mw = (round(float(min(max(mw, hard_mw[0]), hard_mw[1])), 9) for mw in soft_mw)
    return low_mw, high_mw


def limit_orders(
    battery: Battery,
    costs: TradeCosts,
    value: StoredValue,
    outlook: Outlook,
    *,
    span: Span,
    prices_eur_mwh: Floats,
    range_mw: tuple[float, float],
    step_mw: float,
    connection: Connection | None = None,
) -> list[Order]:
    """A bid curve over `range_mw`. Each part breaks even at its limit.

    `prices_eur_mwh` are those of the bins. A high price makes later ones likelier, and so stored
    energy dearer: a part's limit is the price that equals its cost at that very price.
    """
    (low_mw, high_mw), steps = range_mw, slice(outlook.step, outlook.step + 1)
    idle_mw, bend_mw = min(max(-outlook.position_mw, low_mw), high_mw), any_price_mw(*range_mw)
    bends_mw = bend_mw, bend_mw
    if connection:  # From here on, a sale displaces generation.
        free_mw = connection.most_mw - connection.generation_mw - value.corridor.held_up_mw
        bends_mw = bend_mw, float((free_mw[outlook.step] - outlook.position_mw).clip(*range_mw))
    levels_mw = _levels_mw(low_mw, idle_mw, high_mw, TUNING.order_parts, bends_mw, float(step_mw))
    if len(levels_mw) < 2:
        return curve_orders(span, levels_mw.tolist(), [])
    power_mw = outlook.position_mw + levels_mw
    idle_mwh = outlook.stored_mwh - battery.standing_loss_mw(outlook.stored_mwh) * STEP_H
    worth_eur = value.worth_eur(outlook.step, idle_mwh, outlook.allowed_mwh, power_mw, costs)
    if connection:
        sold_eur_mwh = prices_eur_mwh[None] - costs.spread_eur_mwh
        worth_eur += plant_eur(connection, value.corridor, steps, sold_eur_mwh, power_mw)[..., 0]
    limits = _break_even_eur_mwh(levels_mw, STEP_H, worth_eur, prices_eur_mwh, costs.spread_eur_mwh)
    return curve_orders(span, levels_mw.tolist(), limits.tolist())


@kernel
def _levels_mw(
    low: float, idle: float, high: float, parts: int, bends: tuple[float, float], step: float
) -> Floats:
    """The bends, and equal parts from `idle` to each end: in whole steps, rising and distinct."""
    levels, count = np.empty(2 * parts + 4), 0
    for n in range(len(levels)):
        share, end = n // 2 / parts, high if n % 2 else low
        level = bends[n % 2] if share > 1 else idle + share * (end - idle)
        level = np.rint((np.rint(level / step) * step if step else level) * 1e9) / 1e9
        place = 0
        while place < count and levels[place] < level:
            place += 1
        if place == count or levels[place] != level:
            for i in range(count, place, -1):
                levels[i] = levels[i - 1]
            levels[place], count = level, count + 1
    return levels[:count]


@kernel
def _break_even_eur_mwh(
    levels_mw: Floats, hours: float, worth_eur: Floats, prices: Floats, spread: float
) -> Floats:
    """For each part between two levels: the price above which its sale always covers its cost.

    `worth_eur` is [level, bin]. No part gets a lower price than the one before it.
    """
    limits, costs = np.empty(len(levels_mw) - 1), np.empty(len(prices))
    for part in range(len(limits)):
        volume_mwh, last = (levels_mw[part + 1] - levels_mw[part]) * hours, 0
        own_spread = -spread if levels_mw[part] >= 0 else spread
        for k in range(len(prices)):
            costs[k] = (worth_eur[part, k] - worth_eur[part + 1, k]) / volume_mwh
            if prices[k] + own_spread < costs[k]:
                last = k
        then = min(last + 1, len(prices) - 1)
        loss = max(costs[last] - (prices[last] + own_spread), 0.0)
        gain = prices[then] + own_spread - costs[then]
        share = loss / max(loss + gain, 1e-12) if gain >= 0 else 0.0
        limit = (1 - share) * costs[last] + share * costs[then]
        limits[part] = max(limit, limits[part - 1]) if part else limit
    return limits
