"""The tariff on peak power: the peak so far in each year, and the one that plans keep to."""

from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np

from bidding.connection import Connection
from bidding.optimisation.peak import PeakPlanner
from bidding.strategy import Strategy
from bidding.tariff import PEAK
from experiments.results.plant import PEAK_ITEM
from experiments.scenario.schema import Scenario
from experiments.venues.base import Delivery, Venue
from markets.clock import DAY, days_between
from markets.tables.coverage import Need
from markets.tables.data import MarketData
from markets.tables.schema import DAY_AHEAD
from markets.view import View
from meritbid._base.errors import InputError

_PAST_DAYS = 28
_WEEK_DAYS = 7
_BEFORE_ANY_GATE = 2 * DAY
_NO_PAST = (
    "the peak to plan with is chosen from past prices, load and generation, and the data has no "
    "such day. Start four days after the data does, or set tariff.planned_peak_mw."
)


class PeakTariff(Venue):
    """A peak is paid for the whole year, so no single day's gain can tell whether to raise it.

    Plans keep to the peak that would have been best for day-ahead trading over the past four weeks,
    or to the year's peak so far if that is higher. The results bill it once the last day is known.
    """

    def __init__(self, scenario: Scenario, strategy: Strategy[Any]) -> None:
        super().__init__(scenario, strategy)
        setup = self.setup
        costs_eur_mwh = setup.costs.charging_fee_eur_mwh, setup.wear.cycle_eur_mwh
        self._planner = PeakPlanner(setup.battery, *costs_eur_mwh, setup.solver)
        self._peaks_mw = defaultdict[int, list[float]](lambda: [0.0, 0.0])
        self._chosen_mw, self._chosen_until = 0.0, date.min

    @property
    def in_use(self) -> bool:
        return bool(self.setup.charges.peak_eur_mw_year)

    @property
    def _chooses(self) -> bool:
        return PEAK in self.strategy.planned_keys and self.scenario.tariff.planned_peak_mw is None

    def decision_needs(self) -> list[Need]:
        days = _PAST_DAYS + _BEFORE_ANY_GATE.days + 1
        read = [Need(*DAY_AHEAD), *self.setup.plant.needs()] * self._chooses
        return [Need.history(need.table, need.column, days, 0) for need in read]

    def opens(self, delivery: Delivery) -> None:
        book = delivery.book
        peak_mw, delivery.paid_peak_alone_mw = self._peaks_mw[book.day.year]
        if PEAK in self.strategy.planned_keys:
            book.peak_mw = peak_mw = max(peak_mw, self._planned_mw(delivery.data, book.day))
        delivery.paid_peak_mw = peak_mw

    def _planned_mw(self, data: MarketData, day: date) -> float:
        if (given_mw := self.scenario.tariff.planned_peak_mw) is not None:
            return given_mw
        if day < self._chosen_until:
            return self._chosen_mw
        today, plant = day - _BEFORE_ANY_GATE, self.setup.plant
        view = View(data, self.setup.rulebook, data.clock.at(today))
        past = [
            (
                plant.as_planned(plant.actual(view, own)),
                view.series(*DAY_AHEAD, view.clock.span(own)),
            )
            for own in days_between(today - (_PAST_DAYS + 1) * DAY, today - 2 * DAY)
        ]
        known = [(own, eur_mwh) for own, eur_mwh in past if own.is_known and eur_mwh.sum() < np.inf]
        if not known and self._chosen_until == date.min:
            raise InputError(_NO_PAST).on(day)
        if not known:
            return self._chosen_mw
        connections, prices_eur_mwh = zip(*known, strict=True)
        joined = Connection.joined(connections), np.concatenate(prices_eur_mwh)
        self._chosen_mw = self._planner.best_mw(*joined)
        self._chosen_until = day + min(len(known), _WEEK_DAYS) * DAY
        return self._chosen_mw

    def settle(self, delivery: Delivery) -> None:
        peaks_mw, means = self._peaks_mw[delivery.book.day.year], delivery.replay.quarter_hour_means
        for i, (name, flows) in enumerate(
            {"drawn_mw": delivery.flows, "drawn_alone_mw": delivery.flows_alone}.items()
        ):
            delivery.series[name] = drawn_mw = means(np.maximum(-flows.metered_mw, 0))
            peaks_mw[i] = max(peaks_mw[i], float(drawn_mw.max()))
        delivery.post(PEAK_ITEM, 0.0)
