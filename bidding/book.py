"""What the plant has committed to on one day: its orders, trades and awards."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from math import inf
from typing import Literal

import numpy as np

from bidding.assets import Battery
from bidding.bids import Outcome
from bidding.orders import Order, PlacedOrder, any_power, check_power
from markets.auction import Product
from markets.clock import QUARTER_HOUR, Span
from markets.fcr import is_fcr
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats

Asset = Literal["battery", "pool", "site", "heater"]

BAND, THERMAL = "band", "thermal"
"""Markets within the plant: generation that the pool holds back, and its idle thermal capacity."""


@dataclass(frozen=True)
class Trade:
    """What one asset has sold in one market. Negative is bought."""

    asset: Asset
    market: str
    power_mw: Floats | float
    steps: slice | int | None = None
    """The day's quarter hours that it covers. By default all."""


class Book:
    """Venues write it as their markets clear; a strategy reads it. Arrays hold quarter hours."""

    def __init__(self, day: date, span: Span, battery: Battery | None = None) -> None:
        self.day = day
        self.span = span
        self.battery = battery
        """With the store that it has on this day."""
        self.steps = steps = span.count(QUARTER_HOUR)
        self.orders: list[PlacedOrder] = []
        """The battery's spot orders, in the order in which they were placed."""
        self.outcomes: list[Outcome] = []
        """The reserve bids, with their awards."""
        self.activations: list[Span] = []
        """Where a market announces when it activates an award: those so far."""
        self.reserve_mw: dict[Direction, Floats] = {"pos": np.zeros(steps), "neg": np.zeros(steps)}
        """The sum of the awards in aFRR and mFRR."""
        self.fcr_mw = np.zeros(steps)
        """The sum of those in FCR, which are owed in both directions."""
        self.drawn_mwh = 0.0
        """What has left the store on this day so far, for trades and for reserve."""
        self.peak_mw = inf
        """Under a tariff on peak power: the draw from the grid that plans are to stay below."""
        self.awards: list[Outcome] = []
        """The capacity bids that have won, in the order of their results."""
        self._open: dict[PlacedOrder, None] = {}
        self._sums_mw = defaultdict[tuple[Asset, str | None], Floats](lambda: np.zeros(steps))

    def steps_of(self, span: Span) -> slice:
        return self.span.steps_of(span, QUARTER_HOUR)

    def enter(self, *trades: Trade) -> None:
        for trade in trades:
            if any_power(trade.power_mw):
                steps = slice(None) if trade.steps is None else trade.steps
                check_power(trade.power_mw, trade.market, self.planned_mw[steps].size)
                self._add(trade.asset, trade.market, steps, trade.power_mw)

    def _add(self, asset: Asset, market: str, steps: slice | int, mw: Floats | float) -> None:
        self._sums_mw[asset, market][steps] += mw
        self._sums_mw[asset, None][steps] += mw

    def place(self, order: Order, market: str, now: datetime) -> PlacedOrder:
        self.orders.append(placed := PlacedOrder(order, market, now))
        self._open[placed] = None
        return placed

    def open_orders(self, market: str | None = None) -> list[PlacedOrder]:
        """Those whose result is not known yet, in one market or by default in all."""
        return [placed for placed in self._open if market in (None, placed.market)]

    def close(self, placed: PlacedOrder, *, filled: bool) -> None:
        """Enter the result of an order, which is filled in full or not at all."""
        del self._open[placed]
        placed.filled_mw = placed.order.volume_mw if filled else 0.0
        if filled:
            steps = self.steps_of(placed.order.span)
            at = steps if steps.stop - steps.start > 1 else steps.start  # Five times as quick.
            self._add("battery", placed.market, at, placed.filled_mw)

    def position_mw(self, asset: Asset, market: str | None = None) -> Floats:
        """The sum of an asset's trades in one market, or by default in all."""
        return self._sums_mw[asset, market]

    @property
    def planned_mw(self) -> Floats:
        """The battery's power without activation."""
        return self.position_mw("battery")

    def award(self, outcome: Outcome, awarded_mw: float) -> None:
        """Enter the result of a capacity bid."""
        product, outcome.awarded_mw = outcome.bid.product, awarded_mw
        sum_mw = self.fcr_mw if is_fcr(product) else self.reserve_mw[product.direction]
        sum_mw[self.steps_of(product.span)] += awarded_mw
        self.awards += [outcome] * bool(awarded_mw)

    def capacity_outcomes(self, product: Product) -> list[Outcome]:
        """Those of the capacity bids for this product, or for the one that it lies within."""
        return [o for o in self.outcomes if not o.bid.energy_only and o.bid.product.covers(product)]

    def awarded_mw(self, product: Product) -> float:
        return sum(o.awarded_mw for o in self.awards if o.bid.product.covers(product))

    def held_mw(self, direction: Direction) -> Floats:
        """All reserve that may be activated in this direction: awards, FCR and free energy bids."""
        offered_mw = np.zeros(self.steps)
        for bid in (outcome.bid for outcome in self.outcomes):
            if bid.energy_only and bid.product.direction == direction:
                offered_mw[self.steps_of(bid.product.span)] += bid.volume_mw
        return np.maximum(self.reserve_mw[direction], offered_mw) + self.fcr_mw

    def is_activated(self, step: int) -> bool:
        """Whether an activation is announced for this quarter hour."""
        start = self.span.start + step * QUARTER_HOUR
        return any(span.start <= start < span.end for span in self.activations)
