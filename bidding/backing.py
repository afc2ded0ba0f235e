"""How much of the awarded reserve a battery could have held in each quarter hour of a day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from math import ceil

import numpy as np

from bidding.assets import Battery
from bidding.reserve_limits import FullActivation, headroom_mwh
from markets.clock import STEP_H
from markets.tables.schema import Direction
from meritbid._base.arrays import Flags, Floats

_ROUNDING_MW = 1e-5


@dataclass(frozen=True)
class Obligation:
    """The awards in one reserve. FCR is owed in both directions at once."""

    directions: tuple[Direction, ...]
    hold_hours: float
    sold_mw: Floats
    """From the day's start on, and into the next day as far as that is sold."""
    pooled: bool = False
    """Whether the pool can back it."""


@dataclass(frozen=True)
class Headroom:
    """What one direction has free at the start of each quarter hour, measured at the grid."""

    power_mw: Floats
    energy_mwh: Floats


def headroom(
    battery: Battery,
    stored_mwh: Floats,
    planned_mw: Floats,
    activated_mwh: Mapping[Direction, Floats],
) -> dict[Direction, Headroom]:
    """`activated_mwh` was lately delivered as reserve, and counts as still there."""
    out_mw, in_mw = battery.derated_mw(stored_mwh)

    def energy_mwh(direction: Direction, best_mwh: float) -> Floats:
        own_mwh = headroom_mwh(battery, stored_mwh, direction) + activated_mwh[direction]
        return own_mwh.clip(0, headroom_mwh(battery, best_mwh, direction))

    return {
        "pos": Headroom(out_mw - planned_mw, energy_mwh("pos", battery.highest_mwh)),
        "neg": Headroom(in_mw + planned_mw, energy_mwh("neg", battery.lowest_mwh)),
    }


def recent_mwh(power_mw: Floats, hours: float) -> Floats:
    """At the start of each quarter hour, the energy of so many hours before it."""
    edges = np.arange(len(power_mw) + 1)
    sums_mwh = np.append(0, power_mw.cumsum()) * STEP_H
    recent: Floats = sums_mwh[:-1] - np.interp(edges[:-1] - hours / STEP_H, edges, sums_mwh)
    return recent


def unbacked_mw(
    obligations: Sequence[Obligation],
    free: Mapping[Direction, Headroom],
    support_mw: Floats,
    lead_time: timedelta,
) -> Floats:
    """[obligation, quarter hour]: what could not be held for its time, or to the end of its sale.

    Earlier obligations are backed first. `support_mw` is the pool's, as far ahead as `sold_mw`.
    """
    steps = len(free["pos"].power_mw)
    power_mw = {direction: own.power_mw.copy() for direction, own in free.items()}
    energy_mwh = {direction: own.energy_mwh.copy() for direction, own in free.items()}
    unbacked, claimed_mw = np.zeros((len(obligations), steps)), np.zeros(steps)
    in_doubt = _in_doubt(obligations, free)
    for row, own in zip(unbacked, obligations, strict=True):
        width = ceil(own.hold_hours / STEP_H)
        sold_mw, pool_mw = (np.pad(mw, (0, width)) for mw in (own.sold_mw, support_mw * own.pooled))
        for t in np.flatnonzero(sold_mw[:steps] * in_doubt):
            left_mw = np.maximum(pool_mw[t : t + width] - claimed_mw[t], 0)
            worst = FullActivation(sold_mw[t : t + width], left_mw, own.hold_hours, lead_time)
            held_mw = min(
                min(max(power_mw[way][t], 0), worst.holdable_mw(energy_mwh[way][t]))
                for way in own.directions
            )
            needed_mwh = worst.needed_mwh(np.array([held_mw]))[0]
            for way in own.directions:
                power_mw[way][t] -= held_mw
                energy_mwh[way][t] -= needed_mwh
            claimed_mw[t] += held_mw * own.pooled
            row[t] = sold_mw[t] - held_mw
    return np.where(unbacked > _ROUNDING_MW, unbacked, 0.0)


def _in_doubt(obligations: Sequence[Obligation], free: Mapping[Direction, Headroom]) -> Flags:
    """Where the battery alone could not hold all awards for their full time."""
    doubts = []
    for direction, spare in free.items():
        owed = [own for own in obligations if direction in own.directions]
        steps = slice(len(spare.power_mw))
        doubts += [
            spare.power_mw < sum(own.sold_mw[steps] for own in owed),
            spare.energy_mwh < sum(own.sold_mw[steps] * own.hold_hours for own in owed),
        ]
    in_doubt: Flags = np.any(doubts, axis=0)
    return in_doubt
