"""The electric heater, and the sale of its heat."""

from collections.abc import Iterable

from bidding.operation.awarded import STEP_H
from experiments.venues.base import Delivery, Event, Venue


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
        return ()

    def settle(self, delivery: Delivery) -> None:
        replay, setup = delivery.replay, self.setup
        heat_mw, free_mw = map(replay.quarter_hour_means, (replay.heater_mw, replay.fcr_heater_mw))
        prices = delivery.data.series(
            "quarter_hour_prices", setup.intraday_column, delivery.book.span
        )
        delivery.post("heat", setup.site.heat_eur_mwh * heat_mw.sum() * STEP_H)
        delivery.post("heater_energy", -float(prices @ (heat_mw - free_mw)) * STEP_H)
        delivery.series |= {"heater_mw": heat_mw, "fcr_heater_mw": free_mw}
