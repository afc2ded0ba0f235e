"""The electric heater, and the sale of its heat."""

from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from bidding.site import HEATER
from bidding.situation import Situation
from experiments.venues.base import Delivery, Event, Venue
from forecasting.day_ahead.base import PriceForecaster
from forecasting.registry import price_forecaster
from markets.clock import STEP_H
from markets.tables.coverage import Need
from meritbid._base.arrays import Floats

HEATER_ALONE = "heater_alone_mw"


class HeatSales(Venue):
    """The heat store takes any amount.

    The heater's scheduled power is bought at the intraday price. So what it takes from the
    battery or the PV cancels against their sale, but for the spread. What it takes from FCR costs
    nothing.
    """

    @cached_property
    def _prices(self) -> PriceForecaster:
        return price_forecaster("naive")

    @property
    def in_use(self) -> bool:
        return bool(self.setup.site.heater_mw) and self.strategy.trades_intraday

    def needs(self) -> list[Need]:
        if HEATER not in self.strategy.planned_keys:
            return []
        foresight = self.setup.foresight
        return [*self._prices.planning_needs(foresight), *self.setup.site.forecast_needs(foresight)]

    def events(self, delivery: Delivery) -> Iterable[Event]:
        delivery.replay.heater_limit_mw = self.setup.site.heater_mw
        if HEATER in self.strategy.planned_keys:
            yield Event(
                delivery.book.span.start - self.setup.lead_time, partial(self._alone, delivery)
            )

    def _alone(self, delivery: Delivery, situation: Situation) -> None:
        """Without a battery, the site would heat wherever it expects that to pay."""
        view, day, site = situation.view, situation.day, self.setup.site
        prices = self._prices.expected_intraday(view, day, self.setup.intraday_column).eur_mwh
        from_grid, from_pv = self._heating_eur_mwh(prices)
        surplus_mw = np.clip(site.expected(view, day).net_mw, 0, site.heater_mw)
        delivery.series[HEATER_ALONE] = np.where(
            from_grid > 0, site.heater_mw, surplus_mw * (from_pv > 0)
        )

    def _heating_eur_mwh(self, prices_eur_mwh: Floats) -> tuple[Floats, Floats]:
        """What a MWh gains in the heater, if it is bought, and if it is PV that could be sold."""
        setup, own_meter = self.setup, self.setup.heater_charges
        untaxed = setup.site.heat_eur_mwh - prices_eur_mwh - self.last_spread_eur_mwh
        from_grid = untaxed - (own_meter or setup.charges).energy_eur_mwh
        return from_grid, from_grid if own_meter else untaxed + setup.charges.feed_in_eur_mwh

    def settle(self, delivery: Delivery) -> None:
        replay, setup = delivery.replay, self.setup
        heat_mw, free_mw = map(replay.quarter_hour_means, (replay.heater_mw, replay.fcr_heater_mw))
        delivery.post("heat", setup.site.heat_eur_mwh * heat_mw.sum() * STEP_H)
        delivery.post("heater_energy", self.last_spot_eur(delivery, free_mw - heat_mw))
        if (alone_mw := delivery.series.get(HEATER_ALONE)) is not None:
            delivery.pool_alone_eur += setup.site.heat_eur_mwh * alone_mw.sum() * STEP_H
            delivery.pool_alone_eur += self.last_spot_eur(delivery, -alone_mw)
        delivery.series |= {"heater_mw": heat_mw, "fcr_heater_mw": free_mw}
