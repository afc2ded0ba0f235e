"""Filling the portfolio model for one gate, and turning its solution into whole MW."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from bidding.fcr import largest_fcr_mw
from bidding.optimisation.solver import InfeasibleError, Program, Solution
from bidding.reserve_limits import delivery_hours
from bidding.situation import Setup
from bidding.strategies.stochastic.model.grid import Layout, Slot, step_means
from bidding.strategies.stochastic.model.portfolio import Shape, Terms, portfolio_model
from bidding.strategies.stochastic.settings import Reserve
from markets.auction import Product, whole_mw
from markets.clock import HOUR, QUARTER_HOUR, STEP_H, Span
from markets.rules import FcrRules, ReserveRules
from meritbid._base.arrays import Flags, Floats

_COARSE_STEPS = 2 * HOUR // QUARTER_HOUR
_WORTH_ROUNDING_UP = 0.4
_USUAL_FCR_CALL = 0.15  # Of the award; 30 mHz is seldom the mean of an hour.
_ZERO = 1e-6

Values = dict[str, Floats | float]


@dataclass(frozen=True)
class Frame:
    """A layout, with the real products and quarter hours behind it."""

    layout: Layout
    widths: list[int]
    places: list[tuple[Reserve, int, Product]]
    """For each slot: its reserve, its number among that reserve's products, and the product."""
    rules: list[ReserveRules | FcrRules]

    @classmethod
    def of(
        cls,
        setup: Setup,
        reserves: Sequence[Reserve],
        days: Sequence[date],
        step: timedelta | None,
        opened: Sequence[str] = (),
        notice: timedelta | None = None,
    ) -> "Frame":
        """Without a `step`, steps are about two hours, or as short as the products.

        `notice` is that of intraday trades, if there are any.
        """
        delay_h = 0.0 if notice is None else delivery_hours(notice)
        rulebook = setup.rulebook
        span = rulebook.clock.span(days[0], days[-1])
        found = [
            ((reserve, k, product), reserve.rules(rulebook, day))
            for reserve in reserves
            for day in days
            for k, product in enumerate(reserve.products(rulebook, day))
        ]
        parts = [span.steps_of(place[2].span, QUARTER_HOUR) for place, _ in found]
        edges = _edges(span, parts, step, rulebook.clock.products(days[0], 4 * HOUR))
        slots = tuple(
            Slot(
                edges.index(part.start),
                edges.index(part.stop),
                up=reserve.direction != "neg",
                down=reserve.direction != "pos",
                hold_h=rules.hold_hours,
                power_factor=getattr(rules, "power_factor", 1.0),
                least_h=rules.hold_hours + _USUAL_FCR_CALL * delay_h
                if reserve.market == "fcr"
                else delay_h,
                is_open=reserve.market in opened,
            )
            for ((reserve, _, _), rules), part in zip(found, parts, strict=True)
        )
        widths = np.diff(edges).tolist()
        alone_h = delay_h if delay_h and setup.pool.installed_mw else None
        layout = Layout(tuple(width * STEP_H for width in widths), slots, alone_h)
        return cls(layout, widths, [place for place, _ in found], [rules for _, rules in found])

    def means(self, quarter_hours: Floats) -> Floats:
        return step_means(quarter_hours, self.widths)

    def sold_on(self, held_mw: Floats, settled: Flags) -> Floats:
        """For each slot, the share of its MW that is taken to be sold in the next product too.

        Before an auction that is all of them, unless the hold is as long as the product: the next
        one's start then asks for that energy itself. The next day is taken to go on as this one.
        """
        shares = np.ones(len(self.places))
        for j, ((reserve, _, _), rules) in enumerate(zip(self.places, self.rules, strict=True)):
            goes_on = j + 1 < len(self.places) and self.places[j + 1][0] == reserve
            if not settled[j]:
                shares[j] = rules.hold_hours * 60 != rules.product_minutes
            elif goes_on and held_mw[j]:
                shares[j] = min(held_mw[j + 1] / held_mw[j], 1)
        return shares

    def least(self, quarter_hours: Floats) -> Floats:
        """In each step, the lowest value of any product that it is part of."""
        lows = np.minimum.reduceat(quarter_hours, np.cumsum([0, *self.widths[:-1]]))
        for slot, pooled in zip(self.layout.slots, self.layout.pooled, strict=True):
            if pooled.any():
                lows[slot.first : slot.stop] = lows[slot.first : slot.stop].min()
        return lows


def _edges(span: Span, parts: list[slice], step: timedelta | None, blocks: list[Span]) -> list[int]:
    edges = {edge for part in parts for edge in (part.start, part.stop)}
    if step:
        return sorted(edges | {*range(0, span.count(QUARTER_HOUR) + 1, step // QUARTER_HOUR)})
    edges = {0, *edges, *(span.steps_of(block, QUARTER_HOUR).stop for block in blocks)}
    halves = {(a + b) // 2 for a, b in pairwise(sorted(edges)) if b - a > _COARSE_STEPS}
    return sorted(edges | halves)


class Planner:
    """Keeps a compiled model for each shape."""

    def __init__(self, setup: Setup, terms: Terms) -> None:
        self._setup = setup
        self.terms = terms
        self._programs: dict[Shape, Program] = {}

    def solve(self, shape: Shape, values: Mapping[str, Floats | float]) -> Solution:
        if shape not in self._programs:
            self._programs[shape] = Program(
                portfolio_model(self.terms, shape),
                self._setup.solver,
                "the battery cannot make up for its own losses in the markets that it may use.",
            )
        return self._programs[shape].solve(**values)

    def whole_offers(self, shape: Shape, values: Values, frame: Frame) -> Floats:
        """[open slot, rung]: MW in the market's steps, which can be delivered if all of them win.

        Totals are rounded up where they are close and still fit, and else down.
        """
        if shape in self._programs:
            self._programs[shape].forget()
        relaxed = self.solve(shape, values)
        slots = [j for j, slot in enumerate(frame.layout.slots) if slot.is_open]
        wanted_mw, rules = relaxed["total_mw"], [frame.rules[j] for j in slots]
        below_mw = np.array(
            [_biddable_mw(mw + _ZERO, r) for mw, r in zip(wanted_mw, rules, strict=True)]
        )
        near_mw, held_mw = below_mw.copy(), np.array(values["today.least_mw"])
        support_mw, sold_on = (np.asarray(values[f"today.{n}"]) for n in ("support_mw", "sold_on"))
        for i in np.argsort(below_mw - wanted_mw, kind="stable"):
            more_mw = max(below_mw[i] + rules[i].bid_step_mw, _least_mw(rules[i]))
            if wanted_mw[i] - below_mw[i] > max(
                _WORTH_ROUNDING_UP * (more_mw - below_mw[i]), _ZERO
            ):
                held_mw[slots] = near_mw
                held_mw[slots[i]] = more_mw
                if self._fits(frame.layout, held_mw, sold_on, support_mw):
                    near_mw[i] = more_mw
        short = f"today.plan[{shape.plans}].short_mwh"
        for total_mw in (near_mw, below_mw, 0 * below_mw):
            try:
                totals = {"least_total_mw": total_mw, "most_total_mw": total_mw}
                solution = self.solve(shape, values | totals)
            except InfeasibleError:
                continue
            if solution[short].sum() <= relaxed[short].sum() + 1e-4:
                break
        offers_mw = solution["offer_mw"].reshape(len(slots), -1)
        return np.array(
            [whole_ladder(*row) for row in zip(offers_mw, total_mw, rules, strict=True)]
        )

    def _fits(self, layout: Layout, held_mw: Floats, sold_on: Floats, support_mw: Floats) -> bool:
        battery = self.terms.battery
        covered_mw = np.minimum(held_mw @ layout.pooled, support_mw)
        low_mwh, high_mwh = layout.band_mwh(battery, held_mw, sold_on, covered_mw)
        up_use, down_use = layout.power_use(self.terms.recharge_share)
        return bool(
            (low_mwh <= high_mwh + _ZERO).all()
            and (held_mw @ up_use <= battery.power_mw + _ZERO).all()
            and (held_mw @ down_use <= battery.max_charge_mw + _ZERO).all()
        )


def most_mw(setup: Setup, reserve: Reserve, product: Product, *, pooled: bool) -> float:
    """The largest offer in one product, in whole MW: no plan may count on a fraction of one."""
    battery, rulebook = setup.battery, setup.rulebook
    rules = reserve.rules(rulebook, rulebook.clock.day_of(product.span.start))
    if isinstance(rules, FcrRules):
        return largest_fcr_mw(battery, rules)
    sign = 1 if reserve.direction == "pos" else -1
    limit_mw = battery.power_mw if sign > 0 else battery.max_charge_mw
    if sign < 0 or not pooled:
        mwh_per_mw = abs(battery.stored_mwh(sign, rules.hold_hours))
        limit_mw = min(limit_mw, (battery.highest_mwh - battery.lowest_mwh) / mwh_per_mw)
    return whole_mw(limit_mw, rules)


def _least_mw(rules: ReserveRules | FcrRules) -> float:
    return min(getattr(rules, "min_single_bid_mw", np.inf), rules.min_bid_mw)


def _biddable_mw(volume_mw: float, rules: ReserveRules | FcrRules) -> float:
    volume_mw = whole_mw(volume_mw, rules) if rules.bid_step_mw else round(volume_mw - _ZERO, 9)
    return volume_mw if volume_mw >= max(_least_mw(rules), _ZERO) else 0.0


def whole_ladder(offers_mw: Floats, total_mw: float, rules: ReserveRules | FcrRules) -> Floats:
    """The total, spread over the rungs in whole steps. Rungs below the smallest bid are merged."""
    if not total_mw:
        return np.zeros(len(offers_mw))
    rungs_mw = np.where(offers_mw > _ZERO, offers_mw, 0.0)
    if step := rules.bid_step_mw:
        rungs_mw = np.diff(np.round(rungs_mw.cumsum() / step) * step, prepend=0)
    while len(used := np.flatnonzero(rungs_mw)) > 1 and rungs_mw[used].min() < rules.min_bid_mw:
        smallest = used[rungs_mw[used].argmin()]
        others = used[used != smallest]
        rungs_mw[others[np.abs(others - smallest).argmin()]] += rungs_mw[smallest]
        rungs_mw[smallest] = 0
    return rungs_mw
