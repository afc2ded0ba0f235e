"""What battery and pool deliver beyond their trades, or fall short of them."""

import numpy as np

from experiments.venues.base import Delivery, Venue
from markets.clock import STEP_H
from meritbid._base.arrays import Floats

DEVIATION = "deviation"


def deviation_eur(surplus_mw: Floats, spot_eur_mwh: Floats, spread_eur_mwh: float) -> float:
    """A surplus earns the spot price less the spread, and a shortage costs it plus the spread."""
    return float(spot_eur_mwh @ surplus_mw - spread_eur_mwh * np.abs(surplus_mw).sum()) * STEP_H


class Deviations(Venue):
    """The alternative to `ImbalanceSettlement`."""

    @property
    def in_use(self) -> bool:
        return self.strategy.balancing_interval is None

    def settle(self, delivery: Delivery) -> None:
        surplus_mw = delivery.battery_surplus_mw + delivery.pool_surplus_mw
        prices, spread = (
            delivery.read(*self.last_spot_price),
            self.scenario.market.deviation_eur_mwh,
        )
        delivery.post(DEVIATION, deviation_eur(surplus_mw, prices, spread))
