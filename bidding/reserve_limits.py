"""The most reserve that a battery can offer (Merten et al. 2020, section 4.4.2)."""

from dataclasses import dataclass
from datetime import timedelta
from typing import TypeVar

import numpy as np

from bidding.assets import Battery
from markets.clock import HOUR, QUARTER_HOUR, STEP_H
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats

_Energy = TypeVar("_Energy", float, Floats)


def deliverable_mwh(battery: Battery, stored_mwh: _Energy, direction: Direction) -> _Energy:
    """The reserve energy, measured at the grid, that this state allows."""
    if direction == "pos":
        return (stored_mwh - battery.lowest_mwh) * battery.discharge_efficiency
    return (battery.highest_mwh - stored_mwh) / battery.charge_efficiency


def standalone_capacity_mw(power_mw: float, energy_mwh: float, hold_hours: float) -> float:
    """Largest reserve that a battery can deliver alone (Eq. 2)."""
    return min(power_mw, energy_mwh / hold_hours)


def delivery_hours(notice: timedelta) -> float:
    """How long a request can last before recharging makes up for it (Eq. 3)."""
    return (notice + QUARTER_HOUR) / HOUR


def pool_capacity_mw(
    power_mw: float, energy_mwh: float, hold_hours: float, notice: timedelta, support_mw: Floats
) -> float:
    """Largest positive reserve when a pool can recharge with `support_mw` in each quarter hour.

    This is Eq. 4 for a pool that never falls short, and Eq. 2 for one that gives nothing.
    """
    request = FullRequest(np.full(len(support_mw), power_mw), support_mw, hold_hours, notice)
    return request.holdable_mw(energy_mwh)


@dataclass(frozen=True)
class FullRequest:
    """The worst request: it starts now, and lasts `hold_hours` or as long as reserve is sold.

    The battery serves it alone for the delivery time, and from then on as far as the pool falls
    short. The arrays hold the quarter hours from now on; their last values go on for good.
    """

    sold_mw: Floats
    support_mw: Floats
    hold_hours: float
    notice: timedelta

    def needed_mwh(self, held_mw: Floats) -> Floats:
        """What the battery must give for each of these parts of the reserve that is sold now."""
        edges_h = np.append(np.arange(len(self.sold_mw)) * STEP_H, np.inf)
        alone_h = min(delivery_hours(self.notice), self.hold_hours)
        requested_mw = np.minimum(held_mw[:, None], np.minimum.accumulate(self.sold_mw))
        short_mw = np.maximum(requested_mw - self.support_mw, 0)
        needed_mwh: Floats = requested_mw @ np.diff(edges_h.clip(0, alone_h))
        needed_mwh += short_mw @ np.diff(edges_h.clip(alone_h, self.hold_hours))
        return needed_mwh

    def holdable_mw(self, energy_mwh: float) -> float:
        """The inverse of `needed_mwh`, up to all that is sold now."""
        bends_mw = np.concatenate(([0.0], self.sold_mw, self.support_mw))
        bends_mw = np.unique(bends_mw.clip(0, self.sold_mw[0]))
        return float(np.interp(energy_mwh, self.needed_mwh(bends_mw), bends_mw))
