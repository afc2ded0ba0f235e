"""Which states a battery can reach, and at what power, under its curves and its standing losses."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from bidding.assets import Battery, Line
from bidding.connection import Connection
from markets.clock import STEP_H
from meritbid._base.arrays import Floats

# An assumption: a state counts as out of reach where the store moves towards it at less than this
# share of its best speed. A curve that tapers to 0 never gets to its end.
_SLOWEST_SHARE = 0.05


def states_allowing_mwh(power_mw: float, lines: Iterable[Line]) -> tuple[float, float]:
    """The lowest and the highest stored energy at which a curve allows this power."""
    low_mwh, high_mwh = -np.inf, np.inf
    for empty_mw, slope in lines:
        if slope > 0:
            low_mwh = max(low_mwh, (power_mw - empty_mw) / slope)
        elif slope < 0:
            high_mwh = min(high_mwh, (power_mw - empty_mw) / slope)
        elif empty_mw < power_mw:
            return np.inf, -np.inf
    return low_mwh, high_mwh


def steady_power_mw(battery: Battery, stored_mwh: float, hours: float) -> tuple[float, float]:
    """The most discharge and the most charge that the curves allow all through a step."""
    kept, effective_h = battery.decay(hours)
    idle_mwh = kept * stored_mwh - battery.own_consumption_mw * effective_h
    found = []
    for sign, rated_mw, lines in (
        (1.0, battery.power_mw, battery.discharge_lines),
        (-1.0, battery.max_charge_mw, battery.charge_lines),
    ):
        limits_mw, mwh_per_mw = [rated_mw], battery.stored_mwh(sign, effective_h)
        for empty_mw, slope in lines:
            limits_mw.append(empty_mw + slope * stored_mwh)
            if slope * mwh_per_mw < 0:
                limits_mw.append((empty_mw + slope * idle_mwh) / (1 - slope * mwh_per_mw))
        found.append(max(min(limits_mw), 0.0))
    return found[0], found[1]


def power_to_reach_mw(battery: Battery, stored_mwh: float, target_mwh: float) -> float:
    """The power into the grid that ends a quarter hour at the target, whatever its limits."""
    kept, effective_h = battery.decay(STEP_H)
    change_mwh = target_mwh - kept * stored_mwh + battery.own_consumption_mw * effective_h
    return battery.power_to_store_mw(change_mwh, effective_h)


def power_towards_mw(
    battery: Battery,
    stored_mwh: float,
    target_mwh: float,
    room_mw: Sequence[float] = (-np.inf, np.inf),
    reserve_mw: tuple[float, float] = (0.0, 0.0),
) -> float:
    """The power of a quarter hour that ends nearest to the target, beside reserve up and down.

    `room_mw` is the least and the most that the connection allows. A load that needs the battery's
    help gets it first.
    """
    (least_mw, most_mw), (up_mw, down_mw) = room_mw, reserve_mw
    out_mw, in_mw = steady_power_mw(battery, stored_mwh, STEP_H)
    lowest_mw = -max(min(in_mw, -least_mw) - down_mw, 0.0)
    if least_mw > 0:
        left_mw = power_to_reach_mw(battery, stored_mwh, battery.lowest_mwh)
        lowest_mw = max(min(least_mw, out_mw, left_mw), 0.0)
    wanted_mw = power_to_reach_mw(battery, stored_mwh, target_mwh)
    return max(min(wanted_mw, max(min(out_mw, most_mw) - up_mw, 0.0)), lowest_mw)


def path_towards_mwh(
    battery: Battery, stored_mwh: float, target_mwh: float, rooms_mw: Floats
) -> Floats:
    """The states at the start and after each quarter hour of trading towards the target.

    `rooms_mw` is as `connection_rooms_mw` gives it.
    """
    path_mwh, free = np.full(len(rooms_mw) + 1, target_mwh, float), np.isinf(rooms_mw).all()
    path_mwh[0] = stored_mwh
    for step, room_mw in enumerate(rooms_mw.tolist()):
        power_mw = power_towards_mw(battery, stored_mwh, target_mwh, room_mw)
        if power_mw != power_to_reach_mw(battery, stored_mwh, target_mwh):
            stored_mwh = path_mwh[step + 1] = battery.after_mwh(stored_mwh, power_mw, STEP_H)
        elif free:
            break
        else:
            stored_mwh = target_mwh
    return path_mwh


def connection_rooms_mw(connection: Connection | None, steps: int) -> Floats:
    """[quarter hour, least or most]: the battery's power into the grid that a connection allows."""
    if connection is None:
        return np.full((steps, 2), (-np.inf, np.inf))
    return np.column_stack((connection.least_mw, connection.most_mw))


def restorable_mwh(battery: Battery, target_mwh: float) -> float:
    """The state nearest to the target to which the battery can come back after trading."""
    low_mwh, high_mwh = _restorable_range_mwh(battery)
    return min(max(target_mwh, low_mwh), high_mwh)


@lru_cache(maxsize=8)
def _restorable_range_mwh(battery: Battery) -> tuple[float, float]:
    socs = [soc for soc, _ in (*battery.charge_curve, *battery.discharge_curve)]
    bends_mwh = np.clip(np.array([0, *socs, 1]) * battery.energy_mwh, *battery.usable_mwh)
    states_mwh = np.unique(bends_mwh)
    out_mw, in_mw = battery.derated_mw(states_mwh)
    lost_mw = battery.standing_loss_mw(states_mwh)
    ends_mwh = []
    for speeds_mw, inwards in (
        (out_mw / battery.discharge_efficiency + lost_mw, slice(None)),
        (in_mw * battery.charge_efficiency - lost_mw, slice(None, None, -1)),
    ):
        # A speed is concave in the state, so it rises from each end up to its best.
        rising = slice(speeds_mw[inwards].argmax() + 1)
        enough_mw = _SLOWEST_SHARE * speeds_mw.max()
        end_mwh = np.interp(enough_mw, speeds_mw[inwards][rising], states_mwh[inwards][rising])
        ends_mwh.append(float(end_mwh))
    return ends_mwh[0], ends_mwh[1]
