"""What the plant has committed to on one day: its trades and its awards."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from bidding.bids import Outcome
from markets.auction import Product
from markets.clock import QUARTER_HOUR, Span
from markets.fcr import is_fcr
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError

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

    def __init__(self, day: date, span: Span) -> None:
        self.day = day
        self.span = span
        self.steps = steps = span.count(QUARTER_HOUR)
        self.trades: list[Trade] = []
        self.outcomes: list[Outcome] = []
        """The reserve bids, with their awards."""
        self.activations: list[Span] = []
        """Where a market announces when it activates an award: those so far."""
        self.reserve_mw: dict[Direction, Floats] = {"pos": np.zeros(steps), "neg": np.zeros(steps)}
        """The sum of the awards in aFRR and mFRR."""
        self.fcr_mw = np.zeros(steps)
        """The sum of those in FCR, which are owed in both directions."""
        self._sums_mw = defaultdict[tuple[Asset, str | None], Floats](lambda: np.zeros(steps))

    def steps_of(self, span: Span) -> slice:
        return self.span.steps_of(span, QUARTER_HOUR)

    def enter(self, *trades: Trade) -> None:
        for trade in trades:
            if np.count_nonzero(trade.power_mw):
                steps = slice(None) if trade.steps is None else trade.steps
                _check(trade, self.planned_mw[steps].size)
                self.trades.append(trade)
                for market in (trade.market, None):
                    self._sums_mw[trade.asset, market][steps] += trade.power_mw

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

    def capacity_outcomes(self, product: Product) -> list[Outcome]:
        """Those of the capacity bids for this product, or for the one that it lies within."""
        return [o for o in self.outcomes if not o.bid.energy_only and o.bid.product.covers(product)]

    def awarded_mw(self, product: Product) -> float:
        return sum(outcome.awarded_mw for outcome in self.capacity_outcomes(product))

    def is_activated(self, step: int) -> bool:
        """Whether an activation is announced for this quarter hour."""
        start = self.span.start + step * QUARTER_HOUR
        return any(span.start <= start < span.end for span in self.activations)


def _check(trade: Trade, steps: int) -> None:
    orders = f"the strategy's {trade.market} orders"
    if (size := np.size(trade.power_mw)) not in (1, steps):
        raise InputError(
            f"{orders} have {size} values. Give one, or one for each of {steps} quarter hours."
        )
    if not np.isfinite(trade.power_mw).all():
        raise InputError(
            f"{orders} hold NaN or infinity. A view gives NaN for what is not public yet; order 0 "
            "where nothing is to be traded."
        )
