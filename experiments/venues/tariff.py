"""The grid tariff, on what the meters record tick by tick."""

from calendar import isleap

from bidding.costs import DAYS_PER_YEAR
from bidding.tariff import Charges
from experiments.venues.base import Delivery, Venue
from experiments.venues.heat import HEATER_ALONE
from meritbid._base.arrays import Floats


class GridTariff(Venue):
    """Its fixed parts count as the battery's. The site alone would pay only on what it draws."""

    @property
    def in_use(self) -> bool:
        return self.scenario.tariff.in_use

    def settle(self, delivery: Delivery) -> None:
        replay, setup = delivery.replay, self.setup
        alone_eur = _energy_eur(delivery, setup.charges, delivery.flows_alone.metered_mw)
        if own_meter := setup.heater_charges:
            self._bill(delivery, own_meter, -replay.heater_mw, setup.site.heater_mw)
            if HEATER_ALONE in delivery.series:
                alone_eur += _energy_eur(delivery, own_meter, -delivery.series[HEATER_ALONE])
        self._bill(delivery, setup.charges, delivery.flows.metered_mw, setup.battery.max_charge_mw)
        delivery.tariff_alone_eur = alone_eur
        delivery.pool_alone_eur -= delivery.tariff_alone_eur

    def _bill(self, delivery: Delivery, charges: Charges, grid_mw: Floats, power_mw: float) -> None:
        delivery.post("tariff_energy", -_energy_eur(delivery, charges, grid_mw))
        yearly_eur = {
            "tariff_power": charges.power_eur_mw_year * power_mw,
            "tariff_flat": charges.flat_eur_year,
            "tariff_one_off": charges.one_off_eur_mw
            * power_mw
            / self.scenario.tariff.one_off_years,
        }
        days = DAYS_PER_YEAR + isleap(delivery.book.day.year)
        for item, eur in yearly_eur.items():
            delivery.post(item, -eur / days)
            delivery.fixed_eur += eur / days


def _energy_eur(delivery: Delivery, charges: Charges, metered_mw: Floats) -> float:
    """The charge on a flow that covers the day in equal steps of any length."""
    return float(charges.energy_eur_h(metered_mw).mean() * delivery.book.span.hours)
