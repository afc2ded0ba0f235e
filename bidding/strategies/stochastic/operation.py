"""How the store is operated between gates, and how that is done without a continuous market."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import cast

import numpy as np

from bidding.assets import Battery
from bidding.book import Book
from bidding.connection import Connection
from bidding.situation import Situation
from bidding.strategies.stochastic.forecasts.day import DayForecast
from bidding.strategies.stochastic.limits import Limits, limits_of
from bidding.strategies.stochastic.model.grid import TimeGrid
from bidding.strategies.stochastic.model.planner import PlanResult
from bidding.strategies.stochastic.positions import holdings
from bidding.strategies.stochastic.scope import Scope
from bidding.strategies.stochastic.tuning import TUNING
from bidding.strategy import Preparation
from markets.clock import QUARTER_HOUR, STEP_H
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class Start:
    """The stored energy at the start of a plan."""

    expected_mwh: float
    least_mwh: float
    most_mwh: float
    """Trades before then can still lead to any state between these two."""


class Operation(ABC):
    """What the gates need to know of the store's future."""

    def __init__(self, scope: Scope, prepared: Mapping[date, Preparation]) -> None:
        self.scope, self._prepared = scope, prepared
        self._limits: dict[date, tuple[object, Limits]] = {}

    def forecast(self, day: date) -> DayForecast:
        return cast(DayForecast, self._prepared[day])

    def limits(self, battery: Battery, book: Book) -> Limits:
        """They are kept until the next bid or award, unless a connection's forecast enters."""
        day, held, forecast = book.day, holdings(book), self.forecast(book.day)
        known = battery, held, forecast.support_mw.tobytes()
        if forecast.connection or day not in self._limits or self._limits[day][0] != known:
            given = book.span, held, forecast.support_mw, self.connection(book)
            self._limits = {d: own for d, own in self._limits.items() if d in self._prepared}
            self._limits[day] = known, limits_of(self.scope, battery, *given)
        return self._limits[day][1]

    def connection(self, book: Book) -> Connection | None:
        expected = self.forecast(book.day).connection
        return self.scope.setup.plant.as_planned(expected, book.peak_mw) if expected else None

    @abstractmethod
    def start(self, situation: Situation, at: datetime) -> Start: ...

    @abstractmethod
    def fcr_band_mwh(self, situation: Situation) -> tuple[Floats, Floats]:
        """By the quarter hour: the states below and above which FCR should steer back."""


class Schedules(Operation):
    """Without a continuous market, the battery follows the auctions' fills."""

    def __init__(self, scope: Scope, prepared: Mapping[date, Preparation]) -> None:
        super().__init__(scope, prepared)
        self._activated_mwh: dict[date, Floats] = {}
        self._start_mwh: dict[date, float] = {}

    def planned(self, situation: Situation, grid: TimeGrid, plan: PlanResult) -> None:
        """Keep the mean activation that a spot gate has planned with."""
        day, open_days = situation.day, situation.books
        self._activated_mwh = {d: own for d, own in self._activated_mwh.items() if d in open_days}
        self._start_mwh = {d: own for d, own in self._start_mwh.items() if d in open_days}
        activated_mwh = np.diff(plan.energy_mwh) / grid.widths
        activated_mwh -= situation.battery.stored_mwh(plan.schedule_mw, STEP_H)
        self._activated_mwh[day] = np.append([0] * grid.skipped, activated_mwh.repeat(grid.widths))
        self._start_mwh[day] = float(plan.energy_mwh[0])

    def change_mwh(self, battery: Battery, book: Book) -> Floats:
        """At each edge between quarter hours: what trades and mean activation have added."""
        steps_mwh = battery.stored_mwh(book.planned_mw, STEP_H) + self._activated_mwh.get(
            book.day, 0
        )
        return np.append(0, steps_mwh.cumsum())

    def expected_mwh(self, situation: Situation, at: datetime) -> float:
        """The stored energy at a later instant, if all goes as scheduled from now on."""
        battery, stored_mwh = situation.battery, situation.energy_mwh
        for book in situation.books.values():
            steps = [(own - book.span.start) / QUARTER_HOUR for own in (situation.view.now, at)]
            before, after = np.interp(steps, range(book.steps + 1), self.change_mwh(battery, book))
            stored_mwh += float(after - before)
        return min(max(stored_mwh, battery.lowest_mwh), battery.highest_mwh)

    def start(self, situation: Situation, at: datetime) -> Start:
        return Start(*[self.expected_mwh(situation, at)] * 3)

    def fcr_band_mwh(self, situation: Situation) -> tuple[Floats, Floats]:
        battery, book = situation.battery, situation.book
        stored_mwh = self._start_mwh.get(book.day, situation.energy_mwh) + self.change_mwh(
            battery, book
        )
        leeway_mwh = TUNING.fcr_leeway * battery.energy_mwh
        ends_mwh = np.array([stored_mwh[:-1], stored_mwh[1:]])
        return ends_mwh.min(axis=0) - leeway_mwh, ends_mwh.max(axis=0) + leeway_mwh
