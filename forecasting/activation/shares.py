"""How much of an energy bid is activated at each price, from recent merit orders and activations.

Merit orders change slowly but keep changing, so only the last few count. Large activations are rare
and decide what a high bid earns, so theirs is a long window. The two are taken as independent.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from forecasting.history import by_day, is_settled
from markets.activation import MeritOrder
from markets.auction import Product
from markets.clock import DAY, HOUR, MINUTE, QUARTER_HOUR, days_between
from markets.rules import ReserveMarket
from markets.tables.coverage import Need
from markets.tables.schema import Direction
from markets.view import View
from meritbid._base.arrays import Floats, Ints

PRICES_EUR_MWH: Floats = np.round(40 * np.sinh(np.linspace(-4.5, 8.5, 651)), 2)
"""The energy prices on offer: steps of about 1 EUR at 40 EUR/MWh, and of 2 % far from it."""

_BLOCK = 4 * HOUR
_BIN_MW = 5.0
_MIN_SHARE = 1e-6
_NEVER_MW = 1e6  # A bid behind the whole list must not count on activations beyond it.


@dataclass(frozen=True)
class ActivationMemory:
    """How much of the past a forecast draws on. A day's weight halves with each half-life."""

    days: int
    half_life_days: float
    min_days: int
    other_blocks_weight: float
    """Of the activation in the day's other blocks of four hours."""
    merit_order_days: int
    merit_order_half_life_days: float


@dataclass(frozen=True)
class ActivationForecast:
    """One direction of one market on one day."""

    shares: Floats
    """[energy product, price]: the expected share of the time for which a MW is activated."""
    ahead_mw: Floats | None
    """[energy product, price]: the MW ahead in the latest order. None without merit orders."""
    past_mw: Floats
    """[day, quarter hour of the dial]: the activations up to D-1, NaN if unknown."""
    demand_mw: float | None = None
    """Without merit orders, each MW gets one in this many of what is activated."""

    def past_shares(self, product: int, price: int) -> Floats:
        """`past_mw` as the share of a MW that this bid would have been activated for."""
        if self.ahead_mw is None:
            return np.minimum(self.past_mw / (self.demand_mw or np.nan), 1)
        shares: Floats = np.clip((self.past_mw - self.ahead_mw[product, price]) / _BIN_MW, 0, 1)
        return shares


class ActivationForecaster:
    """An instance serves one data set. `demand_mw` allows the stand-in for missing lists."""

    def __init__(
        self,
        market: ReserveMarket,
        direction: Direction,
        demand_mw: float | None,
        memory: ActivationMemory,
    ) -> None:
        self._market: ReserveMarket = market
        self._direction: Direction = direction
        self._demand_mw, self._memory = demand_mw, memory
        self._column = f"{market}_activation", f"{direction}_mw"
        self._ahead: dict[date, Floats] = {}
        self._settled: dict[date, Floats] = {}

    def needs(self) -> list[Need]:
        bids = f"{self._market}_bids", "energy_price_eur_mwh"
        return [
            Need.history(*bids, self._memory.merit_order_days + 1, 0, self._direction),
            Need.history(*self._column, self._memory.days + 1, 0),
        ]

    def forecast(self, view: View, day: date) -> ActivationForecast | None:
        """None if the history is too short. What foresight shows of the day itself is used."""
        history = self._past_activation(view, day)
        past_mw, foreseen = history[:-1], bool(np.isfinite(history[-1]).any())
        if not foreseen and np.isfinite(past_mw).all(axis=1).sum() < self._memory.min_days:
            return None
        rules = view.rulebook.reserve(self._market, day)
        length = rules.energy_product_minutes * MINUTE
        slots = view.clock.slots(day, length) if length <= HOUR else np.arange(DAY // length)
        exceeded = _exceedance(
            history[-1:] if foreseen else past_mw, DAY // length, self._memory, foreseen
        )
        orders, weights = self._recent_orders(view, day, DAY // length)
        if not len(orders):
            if self._demand_mw is None:
                return None
            means = np.minimum(exceeded.sum(axis=1) * _BIN_MW / self._demand_mw, 1)
            shares = np.repeat(means[slots, None], len(PRICES_EUR_MWH), axis=1)
            return ActivationForecast(shares, None, past_mw, self._demand_mw)
        bins: Ints = np.minimum(orders / _BIN_MW, exceeded.shape[1] - 1).astype(np.int64)
        each = exceeded[np.arange(len(exceeded))[:, None], bins]
        # A geometric mean. With a plain one, the best price is that of the one freak merit order.
        mean = np.exp(np.average(np.log(each + _MIN_SHARE), 0, weights)) - _MIN_SHARE
        return ActivationForecast(mean.round(12).clip(0)[slots], orders[-1][slots], past_mw)

    def _past_activation(self, view: View, day: date) -> Floats:
        """[day, quarter hour of the dial], with the day itself last."""
        days = days_between(day - self._memory.days * DAY, day)
        kept = {d: row for d in days if (row := self._settled.get(d)) is not None}
        first = next(d for d in days if d not in kept or not is_settled(view, d))
        new = zip(days_between(first, day), by_day(view, *self._column, first, day), strict=True)
        rows = kept | dict(new)
        self._settled = {d: row for d, row in rows.items() if is_settled(view, d)}
        return np.array([rows[d] for d in days])

    def _recent_orders(self, view: View, day: date, width: int) -> tuple[Floats, Floats]:
        """[day, product on the dial, price] of the MW ahead, the newest last, and their weights."""
        if not np.isnan(own := self._ahead_mw(view, day)).any():
            return own[None], np.ones(1)
        rulebook, found = view.rulebook, {}
        regime = rulebook.reserve(self._market, day).regime
        first = day - self._memory.merit_order_days * DAY
        self._ahead = {d: mw for d, mw in self._ahead.items() if d >= first}
        for past in days_between(first, day - DAY):
            if rulebook.reserve(self._market, past).regime != regime:
                continue
            if not is_settled(view, past):
                ahead_mw = self._ahead_mw(view, past)
            elif (ahead_mw := self._ahead.get(past)) is None:  # type: ignore[assignment]
                ahead_mw = self._ahead[past] = self._ahead_mw(view, past)
            if len(ahead_mw) == width and not np.isnan(ahead_mw).any():
                found[(day - past).days] = ahead_mw
        ages = np.array(list(found), float)
        return np.array(list(found.values())), 0.5 ** (
            ages / self._memory.merit_order_half_life_days
        )

    def _ahead_mw(self, view: View, day: date) -> Floats:
        spans = view.rulebook.energy_products(self._market, day)
        length = view.rulebook.reserve(self._market, day).energy_product_minutes * MINUTE
        rows = np.full((len(spans), len(PRICES_EUR_MWH)), np.nan)
        for row, span in zip(rows, spans, strict=True):
            if not (order := MeritOrder.of(view, Product(self._market, self._direction, span))):
                break
            ahead_mw = order.ahead_mw(PRICES_EUR_MWH)
            row[:] = np.where(ahead_mw < order.total_mw, ahead_mw, _NEVER_MW)
        if length > HOUR:
            return rows
        on_dial = view.clock.slots(day, length)
        nearest = np.abs(on_dial - np.arange(DAY // length)[:, None]).argmin(axis=1)
        dial: Floats = rows[nearest]
        return dial


def _exceedance(past_mw: Floats, width: int, memory: ActivationMemory, foreseen: bool) -> Floats:
    """[product on the dial, bin]: the mean share of each bin of MW that is activated."""
    groups = width if foreseen else min(width, DAY // _BLOCK)
    known = np.isfinite(past_mw)
    age = np.arange(len(past_mw))[::-1, None]
    weights = (known * 0.5 ** (age / memory.half_life_days))[known]
    group = np.broadcast_to(np.arange(DAY // QUARTER_HOUR) * groups // known.shape[1], known.shape)
    filled = past_mw[known] / _BIN_MW
    bins = int(filled.max()) + 2
    cells = group[known] * bins + filled.astype(int)
    ends, parts = (
        np.bincount(cells, w, groups * bins).reshape(groups, bins)
        for w in (weights, weights * (filled % 1))
    )
    activated = ends[:, ::-1].cumsum(axis=1)[:, ::-1] - ends + parts
    total = ends.sum(axis=1, keepdims=True)
    if not foreseen:
        weight = memory.other_blocks_weight
        activated, total = (x + weight * (x.sum(axis=0) - x) for x in (activated, total))
    return np.repeat(activated / np.maximum(total, 1e-12), width // groups, axis=0)
