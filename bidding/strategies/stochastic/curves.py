"""A bid curve as the orders of one product."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, floor

from bidding.orders import Order
from bidding.situation import Situation
from markets.clock import Span

_CENTS, _NOISE_CENTS = 100, 5e-7


def volume_step_mw(situation: Situation) -> float:
    """The market's step, or 0 for a battery so small that it could only trade within a pool."""
    step_mw = situation.view.rulebook.spot(situation.day).volume_step_mw
    return step_mw if situation.battery.power_mw >= 10 * step_mw else 0.0


def any_price_mw(least_mw: float, most_mw: float) -> float:
    """What a curve from the least to the most net sale trades whatever the price."""
    return min(max(0.0, least_mw), most_mw)


def curve_orders(
    span: Span, levels_mw: Sequence[float], prices_eur_mwh: Sequence[float]
) -> list[Order]:
    """The net sale rises through `levels_mw`, and takes each step at the next of these prices.

    Limits are whole cents, rounded against the trade. Steps with the same limit are one order.
    """
    sure_mw = any_price_mw(levels_mw[0], levels_mw[-1])
    volumes_mw: dict[tuple[bool, float | None], float] = {(sure_mw > 0, None): sure_mw}
    for (low_mw, high_mw), price in zip(pairwise(levels_mw), prices_eur_mwh, strict=True):
        if low_mw == high_mw:
            continue
        if low_mw < 0:
            key = False, floor(price * _CENTS + _NOISE_CENTS) / _CENTS
            volumes_mw[key] = volumes_mw.get(key, 0.0) + (low_mw - min(high_mw, 0))
        if high_mw > 0:
            key = True, ceil(price * _CENTS - _NOISE_CENTS) / _CENTS
            volumes_mw[key] = volumes_mw.get(key, 0.0) + (high_mw - max(low_mw, 0))
    rounded = ((limit, round(mw, 9)) for (_, limit), mw in volumes_mw.items() if mw)
    return [Order(span, mw, limit) for limit, mw in rounded if mw]
