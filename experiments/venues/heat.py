"""The electric heater, and the sale of its heat."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from bidding.operation.awarded import STEP_H
from bidding.site import HEATER
from bidding.situation import Situation
from experiments.venues.base import Delivery, Event, Venue
from forecasting.prices import expected_day_ahead, expected_intraday
from markets.arrays import Floats

_ALONE = "heater_alone_mw"


class HeatSales(Venue):
    """The heat store takes any amount.

    The heater's scheduled power is bought at the intraday price. So what it takes from the
    battery or the PV cancels against their sale, and what it takes from FCR costs nothing.
    """

    @property
    def in_use(self) -> bool:
        return bool(self.setup.site.heater_mw) and self.strategy.trades_intraday

    def events(self, delivery: Delivery) -> Iterable[Event]:
        delivery.replay.heater_limit_mw = self.setup.site.heater_mw
        if HEATER in self.strategy.planned_keys:
            yield Event(
                delivery.book.span.start - self.setup.notice, partial(self._alone, delivery)
            )

    def _alone(self, delivery: Delivery, situation: Situation) -> None:
        """Without a battery, the site would heat with its PV wherever it expects that to pay."""
        view, day, setup = situation.view, situation.day, self.setup
        prices = expected_intraday(view, day, setup.intraday_column, expected_day_ahead(view, day))
        surplus_mw = np.clip(setup.site.expected(view, day).net_mw, 0, setup.site.heater_mw)
        delivery.series[_ALONE] = surplus_mw * (self._pv_heat_eur_mwh(prices) > 0)

    def _pv_heat_eur_mwh(self, prices_eur_mwh: Floats) -> Floats:
        """What a MWh of PV earns in the heater beyond its sale."""
        setup, own_meter = self.setup, self.setup.heater_charges
        tariff_eur_mwh = -own_meter.energy_eur_mwh if own_meter else setup.charges.feed_in_eur_mwh
        return setup.site.heat_eur_mwh + tariff_eur_mwh - prices_eur_mwh

    def settle(self, delivery: Delivery) -> None:
        replay, setup = delivery.replay, self.setup
        heat_mw, free_mw = map(replay.quarter_hour_means, (replay.heater_mw, replay.fcr_heater_mw))
        prices = delivery.data.series(
            "quarter_hour_prices", setup.intraday_column, delivery.book.span
        )
        delivery.post("heat", setup.site.heat_eur_mwh * heat_mw.sum() * STEP_H)
        delivery.post("heater_energy", -float(prices @ (heat_mw - free_mw)) * STEP_H)
        if _ALONE in delivery.series:
            alone_eur_h = self._pv_heat_eur_mwh(prices) @ delivery.series[_ALONE]
            delivery.pool_alone_eur += float(alone_eur_h) * STEP_H
        delivery.series |= {"heater_mw": heat_mw, "fcr_heater_mw": free_mw}
