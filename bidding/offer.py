"""The most reserve that a battery can offer (Merten et al. 2020, section 4.4.2)."""

from datetime import timedelta

import numpy as np

from bidding.assets import Battery
from markets.arrays import Floats
from markets.clock import HOUR, QUARTER_HOUR
from markets.schema import Direction


def deliverable_mwh(battery: Battery, stored_mwh: float, direction: Direction) -> float:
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

    The worst request starts with the product and lasts `hold_hours`. The battery serves it
    alone for the delivery time, and from then on as far as the pool falls short. This is
    Eq. 4 for a pool that never falls short, and Eq. 2 for one that gives nothing.
    """
    alone_h, step_h = min(delivery_hours(notice), hold_hours), QUARTER_HOUR / HOUR
    edges_h = np.clip(np.arange(len(support_mw) + 1) * step_h, alone_h, hold_hours)
    edges_h[-1] = hold_hours  # A product shorter than the hold keeps its last support.
    offers_mw = np.unique(np.clip([0.0, *support_mw, power_mw], 0, power_mw))
    short_mw = np.maximum(offers_mw[:, None] - support_mw, 0)
    needed_mwh = offers_mw * alone_h + short_mw @ np.diff(edges_h)
    return float(np.interp(energy_mwh, needed_mwh, offers_mw))
