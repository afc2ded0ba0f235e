"""The venues, in the order in which they settle."""

from typing import Any

from bidding.strategy import Strategy
from experiments.scenario.schema import Scenario
from experiments.venues.backing import BackedCapacity
from experiments.venues.base import Venue
from experiments.venues.contract import ContractVenue
from experiments.venues.deviation import Deviations
from experiments.venues.fcr import FcrAuction
from experiments.venues.heat import HeatSales
from experiments.venues.imbalance import ImbalanceSettlement
from experiments.venues.plant import Plant
from experiments.venues.pool import PoolVenue
from experiments.venues.reserve import ReserveAuctions
from experiments.venues.site import SiteVenue
from experiments.venues.spot import ContinuousMarket, DayAheadAuction, IntradayAuction
from experiments.venues.tariff import GridTariff

VENUES: list[type[Venue]] = [
    FcrAuction,
    ReserveAuctions,
    ContractVenue,
    BackedCapacity,
    DayAheadAuction,
    IntradayAuction,
    ContinuousMarket,
    PoolVenue,
    Deviations,
    SiteVenue,
    ImbalanceSettlement,
    HeatSales,
    GridTariff,
    Plant,
]


def open_venues(scenario: Scenario, strategy: Strategy[Any]) -> list[Venue]:
    """Those that this run uses."""
    return [venue for kind in VENUES if (venue := kind(scenario, strategy)).in_use]
