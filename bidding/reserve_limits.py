"""The one headroom rule: how much reserve a battery's state can deliver.

Every strategy sizes its offers by it, and settlement withholds pay by it. Equations are those of
Merten et al. 2020, section 4.4.2.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeVar

import numpy as np
from scipy.optimize import brentq

from bidding.assets import Battery
from bidding.reach import states_allowing_mwh
from markets.clock import HOUR, QUARTER_HOUR, STEP_H
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats

_Energy = TypeVar("_Energy", float, Floats)
"""In a model, it is a Pyomo expression."""


def reserved_mwh(battery: Battery, owed_mwh: _Energy, direction: Direction) -> _Energy:
    """The stored energy, or the space for it, that so much reserve energy at the grid takes."""
    if direction == "pos":
        return owed_mwh / battery.discharge_efficiency
    return owed_mwh * battery.charge_efficiency


def state_limit_mwh(
    battery: Battery,
    owed_mwh: _Energy,
    direction: Direction,
    usable_mwh: tuple[Any, Any] | None = None,
) -> _Energy:
    """The lowest state that can deliver so much positive reserve, or the highest for negative."""
    kept_mwh = reserved_mwh(battery, owed_mwh, direction)
    lowest_mwh, highest_mwh = usable_mwh or battery.usable_mwh
    return lowest_mwh + kept_mwh if direction == "pos" else highest_mwh - kept_mwh


def headroom_mwh(
    battery: Battery,
    stored_mwh: _Energy,
    direction: Direction,
    usable_mwh: tuple[Any, Any] | None = None,
) -> _Energy:
    """The inverse of `state_limit_mwh`: the reserve energy, at the grid, that this state allows.

    `usable_mwh` gives the state limits, where they are a model's parameters.
    """
    lowest_mwh, highest_mwh = usable_mwh or battery.usable_mwh
    if direction == "pos":
        return (stored_mwh - lowest_mwh) * battery.discharge_efficiency
    return (highest_mwh - stored_mwh) / battery.charge_efficiency


def energy_limit_mw(battery: Battery, directions: Iterable[Direction], hold_hours: float) -> float:
    """The most reserve that the store can hold in each of these directions at once."""
    mwh_per_mw = sum(reserved_mwh(battery, hold_hours, direction) for direction in directions)
    return (battery.highest_mwh - battery.lowest_mwh) / mwh_per_mw


def full_power_states_mwh(
    battery: Battery, power_mw: float, direction: Direction
) -> tuple[float, float]:
    """The usable states in which the battery's curve allows so much reserve."""
    lines = battery.discharge_lines if direction == "pos" else battery.charge_lines
    low_mwh, high_mwh = states_allowing_mwh(power_mw, lines)
    return max(low_mwh, battery.lowest_mwh), min(high_mwh, battery.highest_mwh)


def derated_capacity_mw(
    battery: Battery,
    stored_mwh: float,
    direction: Direction,
    hold_hours: float,
    capacity_mw: Callable[[float, float], float],
) -> float:
    """The largest reserve that this state can hold under the curves and the standing losses.

    `capacity_mw` gives it for a constant power and an energy at the grid. Only the energy counts
    that lies within the states which allow the reserve's whole power.
    """
    power_mw = float(battery.derated_mw(np.array(stored_mwh))[direction == "neg"])
    lost_mwh = battery.standing_loss_mw(stored_mwh) * hold_hours if direction == "pos" else 0.0

    def allowed_mw(offer_mw: float) -> float:
        states_mwh = full_power_states_mwh(battery, offer_mw, direction)
        free_mwh = headroom_mwh(battery, stored_mwh - lost_mwh, direction, states_mwh)
        return capacity_mw(max(power_mw, 0), max(free_mwh, 0))

    most_mw = allowed_mw(0)
    if allowed_mw(most_mw) >= most_mw:
        return most_mw
    return float(brentq(lambda mw: allowed_mw(mw) - mw, 0, most_mw))


def standalone_capacity_mw(power_mw: float, energy_mwh: float, hold_hours: float) -> float:
    """Largest reserve that a battery can deliver alone (Eq. 2)."""
    return min(power_mw, energy_mwh / hold_hours)


def delivery_hours(lead_time: timedelta) -> float:
    """How long an activation can last before recharging makes up for it (Eq. 3)."""
    return (lead_time + QUARTER_HOUR) / HOUR


def pool_capacity_mw(
    power_mw: float, energy_mwh: float, hold_hours: float, lead_time: timedelta, support_mw: Floats
) -> float:
    """Largest positive reserve when a pool can recharge with `support_mw` in each quarter hour.

    This is Eq. 4 for a pool that never falls short, and Eq. 2 for one that gives nothing.
    """
    worst = FullActivation(np.full(len(support_mw), power_mw), support_mw, hold_hours, lead_time)
    return worst.holdable_mw(energy_mwh)


@dataclass(frozen=True)
class FullActivation:
    """The worst activation: it starts now, and lasts `hold_hours` or as long as reserve is sold.

    The battery serves it alone for the delivery time, and from then on as far as the pool falls
    short. The arrays hold the quarter hours from now on; their last values go on for good.
    """

    sold_mw: Floats
    support_mw: Floats
    hold_hours: float
    lead_time: timedelta

    def needed_mwh(self, held_mw: Floats) -> Floats:
        """What the battery must give for each of these parts of the reserve that is sold now."""
        edges_h = np.append(np.arange(len(self.sold_mw)) * STEP_H, np.inf)
        alone_h = min(delivery_hours(self.lead_time), self.hold_hours)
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
