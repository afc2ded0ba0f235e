"""Passive balancing: what differs from the programme settles at the imbalance prices."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import partial
from math import isfinite
from numbers import Real

import numpy as np

from bidding.orders import Setpoint
from bidding.situation import Situation
from experiments.venues.base import Delivery, Event, Venue
from experiments.venues.deviation import DEVIATION, imbalance_eur
from forecasting.imbalance import COLUMNS, STATE, realised
from markets.clock import HOUR, MINUTE, QUARTER_HOUR, SECOND, Span
from markets.tables.coverage import Need
from markets.tables.data import MarketData
from meritbid._base.errors import InputError


class ImbalanceSettlement(Venue):
    """Battery and site are one balance responsible party, which moves neither state nor price."""

    @property
    def in_use(self) -> bool:
        return self.strategy.balancing_interval is not None

    @property
    def _interval(self) -> timedelta:
        return self.strategy.balancing_interval or QUARTER_HOUR

    def needs(self) -> list[Need]:
        return [Need("imbalance", column) for column in COLUMNS]

    def problems(self, days: Sequence[date]) -> list[str]:
        message = "pool: cannot be settled at imbalance prices. Describe load and PV in [site]."
        found, interval = [message] * bool(self.setup.pool.installed_mw), self._interval
        if not isinstance(interval, timedelta) or interval < SECOND or interval % SECOND:
            found.append("the strategy's balancing_interval must be a timedelta of whole seconds.")
        return found

    def tick(self, data: MarketData, span: Span) -> timedelta:
        return SECOND if self._interval % MINUTE else MINUTE

    def events(self, delivery: Delivery) -> Iterator[Event]:
        span, interval = delivery.book.span, self._interval
        delivery.series["expected_state"] = np.zeros(delivery.book.steps)
        width = interval // delivery.replay.tick
        for i in range(span.count(interval)):
            ticks = slice(i * width, (i + 1) * width)
            yield Event(span.start + i * interval, partial(self._control, delivery, ticks))

    def _control(self, delivery: Delivery, ticks: slice, situation: Situation) -> None:
        book, replay = delivery.book, delivery.replay
        step, done = divmod(ticks.start, per_step := QUARTER_HOUR // replay.tick)
        past = slice(ticks.start - done, ticks.start)
        flow_mw = replay.discharge_mw[past] - replay.charge_mw[past]
        if site := delivery.connection:
            flow_mw += site.generation_mw[past] - site.load_mw[past]
            flow_mw = np.minimum(flow_mw, site.export_mw[past])
        metered_mw = flow_mw.sum()
        surplus_mw = metered_mw - done * (book.planned_mw[step] + book.position_mw("site")[step])
        answer = self.strategy.balance(situation, float(surplus_mw) * (replay.tick / HOUR))
        setpoint = answer if isinstance(answer, Setpoint) else Setpoint(answer, 0)
        if not isinstance(setpoint.battery_mw, Real) or not isfinite(setpoint.battery_mw):
            raise InputError("the strategy's balance must return the battery's MW, as one number.")
        planned_mw = book.planned_mw[np.arange(ticks.start, ticks.stop) // per_step]
        replay.adjustment_mw[ticks] = setpoint.battery_mw - planned_mw
        delivery.series["expected_state"][step] = setpoint.expected_state

    def settle(self, delivery: Delivery) -> None:
        book, replay = delivery.book, delivery.replay
        state, surplus, shortage = realised(delivery.data, book.span)
        site_mw, alone_mw = (
            replay.quarter_hour_means(flows.site_mw) - book.position_mw("site")
            for flows in (delivery.flows, delivery.flows_alone)
        )
        both_mw = delivery.battery_surplus_mw + site_mw
        delivery.post(DEVIATION, 0.0)  # Every ledger has this item.
        delivery.post("imbalance", imbalance_eur(both_mw, surplus, shortage).sum())
        if self.setup.site.in_use:
            delivery.pool_alone_eur += imbalance_eur(alone_mw, surplus, shortage).sum()
            delivery.series["site_imbalance_mw"] = alone_mw
        delivery.series |= {
            "imbalance_mw": both_mw,
            STATE: state,
            "surplus_eur_mwh": surplus,
            "shortage_eur_mwh": shortage,
        }
