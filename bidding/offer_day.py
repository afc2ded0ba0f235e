"""What bounds a day's offers of reserve, apart from the stored energy."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from bidding.assets import Battery
from bidding.connection import Connection
from bidding.reach import connection_rooms_mw
from bidding.situation import Setup, Situation
from markets.tables.schema import Direction
from markets.view import View
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class OfferDay:
    """Arrays hold the day's quarter hours."""

    day: date
    battery: Battery
    support_mw: Floats
    """What an offer may count on from the pool."""
    connection: Connection | None

    @classmethod
    def ahead(cls, setup: Setup, view: View, day: date) -> Self:
        """Before the day's store and its planned peak are known."""
        connection = setup.plant.expected(view, day) if setup.plant.binds else None
        return cls(day, setup.battery, setup.pool_support_mw(view, day), connection)

    @classmethod
    def at_gate(cls, setup: Setup, situation: Situation) -> Self:
        support_mw = setup.pool_support_mw(situation.view, situation.day)
        return cls(situation.day, situation.battery, support_mw, setup.connection(situation))

    @property
    def load_mw(self) -> Floats:
        """The part of a load that the connection leaves to the battery."""
        return connection_rooms_mw(self.connection, len(self.support_mw))[:, 0].clip(0)

    def reserve_mw(self, direction: Direction) -> Floats:
        """What has room at the connection, and is within the cap on reserve."""
        unlimited_mw = np.full(len(self.support_mw), np.inf)
        return self.connection.reserve_mw(direction) if self.connection else unlimited_mw

    def restoring_mw(self, direction: Direction) -> Floats:
        """The power of the trades that make up for activation in this direction."""
        up = direction == "pos"
        rated_mw = self.battery.max_charge_mw if up else self.battery.power_mw
        if self.connection is None:
            return np.full(len(self.support_mw), rated_mw, float)
        return self.connection.room_mw("neg" if up else "pos").clip(max=rated_mw)
