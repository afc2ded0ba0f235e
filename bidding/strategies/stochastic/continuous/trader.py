"""Operation with a continuous market: each quarter hour is traded from the value of the store."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from math import ceil, inf

import numpy as np

from bidding.assets import Battery
from bidding.book import Book
from bidding.connection import Connection
from bidding.orders import Order
from bidding.situation import Situation
from bidding.strategies.stochastic.continuous.orders import Outlook, limit_orders, order_range_mw
from bidding.strategies.stochastic.continuous.values import StoredValue, TradeCosts, state_count
from bidding.strategies.stochastic.curves import any_price_mw, volume_step_mw
from bidding.strategies.stochastic.energy_costs import stored_prices_eur_mwh
from bidding.strategies.stochastic.limits import Limits
from bidding.strategies.stochastic.operation import Operation, Start
from bidding.strategies.stochastic.positions import expected_activation_mw
from bidding.strategies.stochastic.scope import Scope
from bidding.strategies.stochastic.tuning import TUNING
from bidding.strategy import Preparation
from forecasting.intraday import BIN_EDGES, IntradayForecast
from markets.clock import DAY, QUARTER_HOUR, STEP_H, Span
from markets.tables.schema import DIRECTION_SIGN, Direction
from meritbid._base.arrays import Floats

_CHANCES = np.diff(BIN_EDGES)


@dataclass
class TradingDay:
    """A day as it was last solved."""

    known: list[tuple[IntradayForecast, int]]
    """Of it and the next day: the forecast and the number of awards that it was solved with."""
    value: StoredValue
    prices_eur_mwh: Floats
    kept_mwh: Floats
    """At each edge: the part of the cap on cycles that is kept for activation still to come."""
    limits: Limits
    """The corridor of `value`, less what free energy bids have set aside."""
    connection: Connection | None
    set_aside: list[tuple[slice, Direction, float, float]] = field(default_factory=list)


class ContinuousTrader(Operation):
    """A day is solved anew when its own or the next day's forecast or awards have changed."""

    def __init__(self, scope: Scope, prepared: Mapping[date, Preparation]) -> None:
        super().__init__(scope, prepared)
        setup, battery, wear = scope.setup, scope.setup.battery, scope.setup.wear.linear
        self._costs = TradeCosts(
            float(battery.charge_efficiency),
            float(battery.discharge_efficiency),
            float(setup.spread_eur_mwh),
            float(setup.costs.charging_fee_eur_mwh),
            wear.mean_eur_mwh(TUNING.usual_depth * battery.energy_mwh) + TUNING.min_gain_eur_mwh,
            float(wear.calendar_eur_mwh_h * STEP_H),
            TUNING.beyond_cap_eur_mwh,
        )
        self._activation_costs = self._costs._replace(calendar_eur_mwh=0.0)
        self._days: dict[date, TradingDay] = {}
        self._checked: Situation | None = None
        """The last situation whose day was found up to date. A decision asks several times."""
        self._seen: tuple[Situation, datetime, Outlook] | None = None
        """The last outlook, which both directions of an energy gate share."""

    def index(self, day: date) -> IntradayForecast:
        index = self.forecast(day).index
        assert index, "It is forecast wherever the continuous market is used."
        return index

    def start(self, situation: Situation, at: datetime) -> Start:
        battery, stored_mwh = situation.battery, situation.projected_mwh(at)
        least_mwh = most_mwh = min(stored_mwh, battery.highest_mwh)
        before = situation.books.get(situation.day - DAY)
        if (
            before
            and at == before.span.end
            and (step := self.scope.closed_steps(situation, before)) < before.steps
        ):
            then_mwh = situation.projected_mwh(before.span.start + step * QUARTER_HOUR)
            least_mwh, most_mwh = self.limits(battery, before).reach_mwh(battery, step, then_mwh)
        return Start(min(max(stored_mwh, least_mwh), most_mwh), least_mwh, most_mwh)

    def fcr_band_mwh(self, situation: Situation) -> tuple[Floats, Floats]:
        limits = self.limits(situation.battery, situation.book)
        return (
            np.minimum(limits.low_mwh[:-1], limits.low_mwh[1:]),
            np.maximum(limits.high_mwh[:-1], limits.high_mwh[1:]),
        )

    def orders(self, situation: Situation, span: Span) -> tuple[float, list[Order]]:
        """The MW that must be sold at any price, and the limit orders on top of them."""
        battery, today, step_mw = situation.battery, self.day(situation), volume_step_mw(situation)
        outlook = self.outlook(situation, span.start)
        range_mw = order_range_mw(battery, today.limits, outlook, step_mw)
        orders = limit_orders(
            battery,
            self._costs,
            today.value,
            outlook,
            span=span,
            prices_eur_mwh=today.prices_eur_mwh[outlook.step],
            range_mw=range_mw,
            step_mw=step_mw,
            connection=today.connection,
        )
        return any_price_mw(*range_mw), [
            order for order in orders if order.limit_eur_mwh is not None
        ]

    def activation_cost_eur_mwh(
        self, situation: Situation, outlook: Outlook, direction: Direction
    ) -> float | None:
        """What activation costs in a quarter hour. None where a trade would have to undo it."""
        battery, today, step = situation.battery, self.day(situation), outlook.step
        low_mwh = today.limits.low_mwh.item(step + 1)
        high_mwh = today.limits.high_mwh.item(step + 1)
        power_mw = DIRECTION_SIGN[direction] * TUNING.usual_activation * battery.power_mw
        change_mwh = battery.stored_mwh(power_mw, STEP_H)
        stored_mwh, drawn_mwh = min(max(outlook.stored_mwh, low_mwh), high_mwh), max(-change_mwh, 0)
        allowed_mwh = outlook.allowed_mwh + today.kept_mwh.item(step)
        if allowed_mwh - drawn_mwh <= 0:
            return TUNING.beyond_cap_eur_mwh
        if not low_mwh <= stored_mwh + change_mwh <= high_mwh:
            return None
        costs, powers_mw = self._activation_costs, np.array([0.0, power_mw])
        worth_eur = today.value.worth_eur(step, stored_mwh, allowed_mwh, powers_mw, costs)
        before_eur, after_eur = (worth_eur @ _CHANCES).tolist()
        cost_eur_mwh: float = (before_eur - after_eur) / abs(power_mw * STEP_H)
        return cost_eur_mwh + self.scope.setup.charges.feed_in_eur_mwh * (direction == "pos")

    def set_aside(self, situation: Situation, aside: tuple[slice, Direction, float, float]) -> None:
        """Keep this power and energy for a free bid, as in `Limits.setting_aside`."""
        today = self.day(situation)
        today.set_aside.append(aside)
        today.limits = today.limits.setting_aside(*aside).corridor(situation.battery)

    def outlook(self, situation: Situation, at: datetime) -> Outlook:
        if not self._seen or self._seen[0] is not situation or self._seen[1] != at:
            self._seen = situation, at, self._outlook(situation, at)
        return self._seen[2]

    def _outlook(self, situation: Situation, at: datetime) -> Outlook:
        battery, book = situation.battery, situation.book
        step, stored_mwh = (at - book.span.start) // QUARTER_HOUR, situation.projected_mwh(at)
        open_mw, moved_mwh, drawn_mwh = [0.0, 0.0], [0.0, 0.0], 0.0
        for own in situation.books.values():
            for (t, sells), mw in _open_mw(own, at).items() if own.day <= book.day else ():
                if own is book and t == step:
                    open_mw[sells] = abs(mw)
                    continue
                position_mw = float(own.planned_mw[t])
                mwh = battery.stored_mwh(position_mw + mw, STEP_H)
                moved_mwh[sells] += mwh - battery.stored_mwh(position_mw, STEP_H)
                drawn_mwh += max(-mwh, 0) * (own is book and sells)
        kept_mwh = float(self.day(situation).kept_mwh[step])
        return Outlook(
            step,
            stored_mwh,
            least_mwh=stored_mwh + moved_mwh[True],
            most_mwh=stored_mwh + moved_mwh[False],
            allowed_mwh=self.scope.allowed_mwh(situation, at) - drawn_mwh - kept_mwh,
            position_mw=float(book.planned_mw[step]),
            open_mw=(open_mw[False], open_mw[True]),
            blind_steps=max(ceil(self.scope.setup.sale_time / QUARTER_HOUR) - 1, 0),
        )

    def day(self, situation: Situation) -> TradingDay:
        if situation is self._checked:
            return self._days[situation.day]
        books = [situation.book]
        if (tomorrow := situation.day + DAY) in situation.books and tomorrow in self._prepared:
            books.append(situation.books[tomorrow])
        known = [(self.index(book.day), len(book.awards)) for book in books]
        if (old := self._days.get(situation.day)) is None or old.known != known:
            self._days = {day: own for day, own in self._days.items() if day in situation.books}
            self._days[situation.day] = self._solved(situation, books, known)
            for aside in old.set_aside if old else ():
                self.set_aside(situation, aside)
        self._checked = situation
        return self._days[situation.day]

    def _solved(
        self, situation: Situation, books: list[Book], known: list[tuple[IntradayForecast, int]]
    ) -> TradingDay:
        """The next day gives today's end its value. It is solved without a cap on cycles."""
        battery, book = situation.battery, situation.book
        later = self._value(battery, books[1], None, inf, 0) if books[1:] else None
        first_step = max((situation.view.now - book.span.start) // QUARTER_HOUR, 0)
        value = self._value(battery, book, later, self.scope.cap_mwh(battery, book), first_step)
        activated_mwh = expected_activation_mw(book) * STEP_H / battery.discharge_efficiency
        kept_mwh = np.append(activated_mwh[::-1].cumsum()[::-1], 0)
        prices_eur_mwh, connection = self.index(book.day).prices_eur_mwh, self.connection(book)
        return TradingDay(known, value, prices_eur_mwh, kept_mwh, value.corridor, connection)

    def _value(
        self, battery: Battery, book: Book, later: StoredValue | None, cap_mwh: float, first: int
    ) -> StoredValue:
        index, limits, states = (
            self.index(book.day),
            self.limits(battery, book),
            state_count(battery),
        )
        if later:
            next_mwh = np.linspace(later.corridor.low_mwh[0], later.corridor.high_mwh[0], states)
            corridor = limits.corridor(battery, (next_mwh[0], next_mwh[-1]))
            end_mwh = np.linspace(corridor.low_mwh[-1], corridor.high_mwh[-1], states)
            end_eur = np.transpose([np.interp(end_mwh, next_mwh, v) for v in later.start_eur.T])
        else:
            corridor, mean = limits.corridor(battery), float(index.centre_eur_mwh.mean())
            end_mwh = np.linspace(corridor.low_mwh[-1], corridor.high_mwh[-1], states)
            final_eur = np.mean(stored_prices_eur_mwh(self.scope.setup, mean)) * end_mwh
            end_eur = final_eur[:, None].repeat(len(_CHANCES), axis=1)
        prices_eur_mwh = index.prices_eur_mwh
        return StoredValue.of(
            battery,
            self._costs,
            corridor,
            prices_eur_mwh,
            end_eur,
            cap_mwh=cap_mwh,
            first_step=first,
            connection=self.connection(book),
        )


def _open_mw(book: Book, last: datetime) -> dict[tuple[int, bool], float]:
    """The open orders up to the quarter hour from `last` on, by step and by whether they sell."""
    open_mw: dict[tuple[int, bool], float] = {}
    span, steps = None, range(0)
    for placed in book.open_orders():
        if (order := placed.order).span.start > last:
            continue
        if order.span is not span:  # The orders of a curve follow each other.
            span, steps = order.span, range(book.steps)[book.steps_of(order.span)]
        for step in steps:
            key = step, order.volume_mw > 0
            open_mw[key] = open_mw.get(key, 0.0) + order.volume_mw
    return open_mw
