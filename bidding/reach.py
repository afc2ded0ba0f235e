"""Which states a battery can reach, and at what power, under its curves and its standing losses."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from bidding.assets import Battery, Line
from markets.clock import STEP_H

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


def nearest_reachable_mwh(
    battery: Battery, stored_mwh: float, target_mwh: float, steps: int
) -> float:
    """Where so many quarter hours of trading towards the target lead."""
    for _ in range(steps):
        out_mw, in_mw = steady_power_mw(battery, stored_mwh, STEP_H)
        wanted_mw = power_to_reach_mw(battery, stored_mwh, target_mwh)
        if -in_mw <= wanted_mw <= out_mw:
            return target_mwh
        stored_mwh = battery.after_mwh(stored_mwh, min(max(wanted_mw, -in_mw), out_mw), STEP_H)
    return stored_mwh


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
