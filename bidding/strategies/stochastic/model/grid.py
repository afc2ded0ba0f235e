"""A plan's time grid: its steps, its reserve products, and the energy that they hold."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property, lru_cache
from itertools import compress, pairwise

import numpy as np

from bidding.assets import Battery
from bidding.reserve_limits import delivery_hours, state_limit_mwh
from bidding.situation import Setup
from bidding.strategies.stochastic.scope import Reserve
from bidding.strategies.stochastic.tuning import TUNING
from markets.auction import Product
from markets.clock import HOUR, QUARTER_HOUR, STEP_H, Span, days_between
from markets.rules import FcrRules, ReserveRules, Rulebook
from meritbid._base.arrays import Flags, Floats


@dataclass(frozen=True)
class Tender:
    """One product of one reserve."""

    reserve: Reserve
    number: int
    """Its place among that reserve's products of the day."""
    product: Product
    rules: ReserveRules | FcrRules


@dataclass(frozen=True)
class GridProduct:
    """What the model needs of a tender, which covers the steps from `first` up to `stop`."""

    first: int
    stop: int
    up: bool
    down: bool
    """FCR is activated both ways."""
    hold_h: float
    power_factor: float = 1.0
    min_hold_h: float = 0.0
    """Held to its end all the same: for how long activation goes on until a trade answers it."""
    is_open: bool = False
    """Its auction is the one being decided."""


@dataclass(frozen=True)
class TimeGrid:
    """Grids that differ only in their dates are equal, and share a compiled model."""

    step_h: tuple[float, ...]
    products: tuple[GridProduct, ...]
    alone_h: float | None = None
    """With a pool: how long the battery serves an activation before the pool takes over."""
    tenders: tuple[Tender, ...] = field(default=(), compare=False, repr=False)
    """One for each product."""
    skipped: int = field(default=0, compare=False, repr=False)
    """The quarter hours of its first day that lie before it."""

    @classmethod
    def of(
        cls,
        setup: Setup,
        span: Span,
        reserves: Sequence[Reserve],
        step: timedelta | None,
        lead_time: timedelta | None,
        open_markets: Collection[str] = (),
    ) -> "TimeGrid":
        """From any quarter hour to a midnight. A product under way counts with what is left of it.

        Without a `step`, steps are about two hours, or as short as the products. `lead_time` is
        that of intraday trades, if there are any.
        """
        delay_h = 0.0 if lead_time is None else delivery_hours(lead_time)
        alone_h = delay_h if delay_h and setup.pool.installed_mw else None
        markets = tuple(reserves), frozenset(open_markets)
        return cls._of(setup.rulebook, span, *markets, step, delay_h, alone_h)

    @staticmethod
    @lru_cache(maxsize=24)  # The grids of the open days are asked for again and again.
    def _of(
        rulebook: Rulebook,
        span: Span,
        reserves: tuple[Reserve, ...],
        open_markets: frozenset[str],
        step: timedelta | None,
        delay_h: float,
        alone_h: float | None,
    ) -> "TimeGrid":
        clock = rulebook.clock
        days = days_between(clock.day_of(span.start), clock.day_of(span.end - QUARTER_HOUR))
        whole = clock.span(days[0], days[-1])
        tenders = [
            Tender(reserve, number, product, reserve.rules(rulebook, day))
            for reserve in reserves
            for day in days
            for number, product in enumerate(reserve.products(rulebook, day))
            if product.span.overlaps(span)
        ]
        own = whole.steps_of(span, QUARTER_HOUR)
        parts = [whole.steps_of(tender.product.span, QUARTER_HOUR) for tender in tenders]
        blocks = [
            whole.steps_of(b, QUARTER_HOUR) for d in days for b in clock.products(d, 4 * HOUR)
        ]
        edges = _edges(own, parts, blocks, step)
        products = [
            _grid_product(
                tender,
                edges.index(max(part.start, own.start)),
                edges.index(part.stop),
                delay_h,
                is_open=tender.reserve.market in open_markets,
            )
            for tender, part in zip(tenders, parts, strict=True)
        ]
        step_h = tuple((np.diff(edges) * STEP_H).tolist())
        return TimeGrid(step_h, tuple(products), alone_h, tuple(tenders), own.start)

    @property
    def steps(self) -> int:
        return len(self.step_h)

    @property
    def open_products(self) -> list[int]:
        return [j for j, product in enumerate(self.products) if product.is_open]

    @cached_property
    def widths(self) -> list[int]:
        """The quarter hours of each step."""
        return [round(hours / STEP_H) for hours in self.step_h]

    @cached_property
    def edges(self) -> list[int]:
        """Where each step starts, and the last one ends, in quarter hours from midnight."""
        return [int(edge) for edge in np.cumsum([self.skipped, *self.widths])]

    def means(self, quarter_hours: Floats) -> Floats:
        """Each step's mean along the last axis, which holds whole days."""
        means: Floats = np.add.reduceat(quarter_hours, self.edges[:-1], axis=-1) / self.widths
        return means

    def minima(self, quarter_hours: Floats) -> Floats:
        """In each step, the lowest value of any product there that a pool can back."""
        lows = np.minimum.reduceat(quarter_hours, self.edges[:-1])
        for product in compress(self.products, self.pooled.sum(axis=1)):
            lows[product.first : product.stop] = lows[product.first : product.stop].min()
        return lows

    @cached_property
    def active(self) -> Floats:
        """[product, step]: 1 where the product is delivered."""
        t = np.arange(self.steps)
        rows = [(product.first <= t) & (t < product.stop) for product in self.products]
        return np.array(rows, float).reshape(-1, self.steps)

    @cached_property
    def _sides(self) -> Floats:
        """[up or down, product]"""
        return np.array([(p.up, p.down) for p in self.products], float).reshape(-1, 2).T

    @cached_property
    def up(self) -> Floats:
        return self._sides[0, :, None] * self.active

    @cached_property
    def down(self) -> Floats:
        return self._sides[1, :, None] * self.active

    @cached_property
    def pooled(self) -> Floats:
        """[product, step]: 1 where a pool can back the product."""
        return np.zeros_like(self.up) if self.alone_h is None else self.up * (1 - self.down)

    @cached_property
    def own_hold_h(self) -> Floats:
        """[product, step, start or end]: the part of its hold that lies within the product."""
        edges_h = np.cumsum([0, *self.step_h])
        ends_h = np.column_stack([edges_h[:-1], edges_h[1:]])
        holds = np.zeros((len(self.products), self.steps, 2))
        for hold, product, active in zip(holds, self.products, self.active, strict=True):
            hours = np.minimum(edges_h[product.stop] - ends_h, product.hold_h)
            hold += np.maximum(hours, product.min_hold_h) * active[:, None]
        return holds

    @cached_property
    def later_hold_h(self) -> Floats:
        """The same for the rest, which is owed only for MW sold in the next product too."""
        whole_h = np.array([product.hold_h for product in self.products])[:, None] * self.active
        later_h: Floats = np.maximum(whole_h[..., None] - self.own_hold_h, 0)
        return later_h

    def sold_on(self, held_mw: Floats, settled: Flags) -> Floats:
        """For each product, the share of its MW that is taken to be sold in the next one too.

        Before an auction that is all of them, unless the hold is as long as the product: the next
        one's start then asks for that energy itself. The next day is taken to go on as this one.
        """
        shares = np.ones(len(self.tenders))
        for j, tender in enumerate(self.tenders):
            goes_on = j + 1 < len(self.tenders) and self.tenders[j + 1].reserve == tender.reserve
            if not settled[j]:
                shares[j] = tender.rules.hold_hours * 60 != tender.rules.product_minutes
            elif goes_on and held_mw[j]:
                shares[j] = min(held_mw[j + 1] / held_mw[j], 1)
        return shares

    def hold_h(self, sold_on: Floats) -> Floats:
        """[product, step, start or end]: for how long full activation must be possible."""
        hold_h: Floats = self.own_hold_h + sold_on[:, None, None] * self.later_hold_h
        return hold_h

    def relief_h(self, sold_on: Floats) -> Floats:
        """[step, start or end]: the hold that a MW of the pool's support saves."""
        if self.alone_h is None:
            return np.zeros((self.steps, 2))
        holds_h = np.where(self.pooled[..., None], self.hold_h(sold_on), np.inf)
        min_h = holds_h.min(axis=0, initial=np.inf)
        relief_h: Floats = np.where(np.isinf(min_h), 0, min_h - self.alone_h)
        return relief_h

    def state_limits_mwh(
        self, battery: Battery, held_mw: Floats, sold_on: Floats, pooled_mw: Floats
    ) -> tuple[Floats, Floats]:
        """[step, start or end]: the lowest and highest stored energy that can deliver `held_mw`."""
        hold_h = self.hold_h(sold_on).reshape(len(held_mw), 2 * self.steps)
        up_mwh, down_mwh = (held_mw * self._sides @ hold_h).reshape(2, -1, 2)
        up_mwh -= self.relief_h(sold_on) * np.reshape(pooled_mw, (-1, 1))
        return state_limit_mwh(battery, up_mwh, "pos"), state_limit_mwh(battery, down_mwh, "neg")

    def power_use(self, recharge_share: float) -> tuple[Floats, Floats]:
        """[product, step]: the discharging and the charging power that a MW held sets aside.

        Beside its own, that is power to recharge while it is activated.
        """
        factors = np.array([product.power_factor for product in self.products])[:, None]
        return (
            self.up * factors + recharge_share * self.down * (1 - self.up),
            self.down * factors + recharge_share * self.up * (1 - self.down),
        )


def _edges(
    own: slice, parts: list[slice], blocks: list[slice], step: timedelta | None
) -> list[int]:
    edges = {edge for part in parts for edge in (part.start, part.stop)}
    if step:
        edges |= {*range(0, own.stop + 1, step // QUARTER_HOUR)}
    else:
        edges |= {0, *(block.stop for block in blocks)}
        longest = TUNING.coarse_step_hours * HOUR // QUARTER_HOUR
        edges |= {(a + b) // 2 for a, b in pairwise(sorted(edges)) if b - a > longest}
    return sorted({max(edge, own.start) for edge in edges})


def _grid_product(
    tender: Tender, first: int, stop: int, delay_h: float, *, is_open: bool
) -> GridProduct:
    rules, direction = tender.rules, tender.reserve.direction
    power_factor, min_hold_h = 1.0, delay_h
    if isinstance(rules, FcrRules):
        power_factor = rules.power_factor
        min_hold_h = rules.hold_hours + TUNING.usual_fcr_activation * delay_h
    up, down = direction != "neg", direction != "pos"
    return GridProduct(first, stop, up, down, rules.hold_hours, power_factor, min_hold_h, is_open)
