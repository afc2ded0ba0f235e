"""The states and the power that a day's awards and the connection leave for trading."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from bidding.assets import Battery
from bidding.connection import Connection
from bidding.reach import states_allowing_mwh, steady_power_mw
from bidding.strategies.stochastic.model.grid import TimeGrid
from bidding.strategies.stochastic.positions import NOTHING, Holding
from bidding.strategies.stochastic.scope import Scope
from bidding.strategies.stochastic.tuning import TUNING
from markets.auction import Product
from markets.clock import QUARTER_HOUR, STEP_H, Span
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats

_CURVE_POINTS = 65


@dataclass(frozen=True)
class Limits:
    """Power has a value for each quarter hour of the day, and energy one for each edge."""

    low_mwh: Floats
    high_mwh: Floats
    """Between these two, all that is awarded can be delivered."""
    spare_up_mw: Floats
    spare_down_mw: Floats
    """Below 0 where the load needs the battery's help. Power curves may lower both."""
    held_up_mw: Floats
    held_down_mw: Floats

    def setting_aside(self, steps: slice, direction: Direction, mw: float, mwh: float) -> "Limits":
        """With this power and stored energy kept for a free bid, so that nothing else uses them."""
        within = np.zeros(len(self.low_mwh))
        within[steps] = 1
        if direction == "pos":
            return replace(
                self,
                spare_up_mw=self.spare_up_mw - mw * within[:-1],
                held_up_mw=self.held_up_mw + mw * within[:-1],
                low_mwh=self.low_mwh + mwh * within,
            )
        return replace(
            self,
            spare_down_mw=self.spare_down_mw - mw * within[:-1],
            held_down_mw=self.held_down_mw + mw * within[:-1],
            high_mwh=self.high_mwh - mwh * within,
        )

    def corridor(self, battery: Battery, end_mwh: tuple[float, float] = (0, np.inf)) -> "Limits":
        """Narrowed to the states from which trades can keep all later limits, and end in these."""
        low_mwh, high_mwh = self._swept(battery, end_mwh, range(len(self.spare_up_mw))[::-1])
        return replace(self, low_mwh=low_mwh[::-1].copy(), high_mwh=high_mwh[::-1].copy())

    def reach_mwh(self, battery: Battery, step: int, stored_mwh: float) -> tuple[float, float]:
        """The states at the day's end to which trades can lead from the start of this step."""
        steps = range(step, len(self.spare_up_mw))
        low_mwh, high_mwh = self._swept(battery, (stored_mwh, stored_mwh), steps)
        return float(low_mwh[-1]), float(high_mwh[-1])

    def spare_mw(self, battery: Battery, steps: Any, stored_mwh: Any) -> tuple[Any, Any]:
        """The power for sales and for purchases in these steps, if they start at these states."""
        out_mw, in_mw = self.spare_up_mw[steps], self.spare_down_mw[steps]
        if battery.charge_curve or battery.discharge_curve:
            states_mwh, *curves_mw = _steady_mw(battery)
            most_out_mw, most_in_mw = (np.interp(stored_mwh, states_mwh, mw) for mw in curves_mw)
            out_mw = np.minimum(out_mw, np.maximum(most_out_mw - self.held_up_mw[steps], 0))
            in_mw = np.minimum(in_mw, np.maximum(most_in_mw - self.held_down_mw[steps], 0))
        return out_mw, in_mw

    def moves_mwh(
        self, battery: Battery, steps: Any, stored_mwh: Any, share: Any = 1.0
    ) -> tuple[Any, Any]:
        """What this share of that power takes out of the store, and puts in."""
        out_mw, in_mw = self.spare_mw(battery, steps, stored_mwh)
        return (
            -battery.stored_mwh(share * out_mw, STEP_H),
            battery.stored_mwh(-np.minimum(share * in_mw, in_mw), STEP_H),
        )

    def _swept(self, battery: Battery, first_mwh: tuple[float, float], steps: range) -> Floats:
        """[low or high, edge]: a range that widens with each step, and is cut to the limits.

        Where the awards ask for more than the store holds, both directions fall short alike.
        """
        forward = steps.step > 0
        # Activation may undo some of a trade.
        trusted = np.where(self.held_up_mw + self.held_down_mw > 0, TUNING.trusted_power, 1.0)
        rated = self.moves_mwh(battery, slice(None), 0.0, trusted)
        falls_mwh, rises_mwh = (mwh.tolist() for mwh in rated)
        curved = battery.charge_curve or battery.discharge_curve
        by_state = curved or battery.standing_loss_mw(battery.energy_mwh)

        def moves_mwh(t: int, stored_mwh: float) -> tuple[float, float]:
            """The lowest and the highest change of the store."""
            out_mwh, in_mwh = self.moves_mwh(battery, t, stored_mwh, trusted[t])
            lost_mwh = battery.standing_loss_mw(stored_mwh) * STEP_H
            return -out_mwh - lost_mwh, in_mwh - lost_mwh

        mid_mwh = (self.low_mwh + self.high_mwh) / 2
        floors = np.minimum(self.low_mwh, mid_mwh).tolist()
        ceilings = np.maximum(self.high_mwh, mid_mwh).tolist()
        edge = steps.start + (not forward)
        low, high = (min(max(float(mwh), floors[edge]), ceilings[edge]) for mwh in first_mwh)
        lows, highs = [low], [high]
        for t in steps:
            of_low = of_high = -falls_mwh[t], rises_mwh[t]
            if by_state:
                of_low, of_high = moves_mwh(t, low), moves_mwh(t, high)
            if forward:
                low, high = low + of_low[0], high + of_high[1]
            else:
                low, high = low - of_low[1], high - of_high[0]
            floor, ceiling = floors[t + forward], ceilings[t + forward]
            lows.append(low := floor if low < floor else ceiling if low > ceiling else low)
            highs.append(high := floor if high < floor else ceiling if high > ceiling else high)
        return np.array([lows, highs])


@lru_cache(maxsize=4)
def _steady_mw(battery: Battery) -> Floats:
    """States, and the most discharge and the most charge of a quarter hour that starts at each."""
    states_mwh = np.linspace(*battery.usable_mwh, _CURVE_POINTS)
    return np.transpose([(mwh, *steady_power_mw(battery, mwh, STEP_H)) for mwh in states_mwh])


def limits_of(
    scope: Scope,
    battery: Battery,
    day: Span,
    held: Mapping[Product, Holding],
    support_mw: Floats,
    connection: Connection | None,
) -> Limits:
    """`support_mw` is what a pool can back."""
    grid = TimeGrid.of(scope.setup, day, scope.reserves, QUARTER_HOUR, scope.lead_time)
    held_mw = np.array([held.get(tender.product, NOTHING).mw for tender in grid.tenders])
    sold_on = grid.sold_on(held_mw, np.ones(len(held_mw), bool))
    up_mw, down_mw = held_mw @ grid.up, held_mw @ grid.down
    spare_up_mw = np.maximum(battery.power_mw - up_mw, 0)
    spare_down_mw = np.maximum(battery.max_charge_mw - down_mw, 0)
    pooled_mw = np.min([held_mw @ grid.pooled, grid.minima(support_mw), spare_down_mw], axis=0)
    low_mwh, high_mwh = grid.state_limits_mwh(battery, held_mw, sold_on, pooled_mw)
    for mw, lines in ((up_mw, battery.discharge_lines), (down_mw, battery.charge_lines)):
        if lines:
            allowed_mwh = np.array([states_allowing_mwh(own_mw, lines) for own_mw in mw])
            low_mwh = np.maximum(low_mwh, allowed_mwh[:, :1])
            high_mwh = np.minimum(high_mwh, allowed_mwh[:, 1:])
    low_mwh = _on_edges(low_mwh, np.maximum).clip(*battery.usable_mwh)
    high_mwh = _on_edges(high_mwh, np.minimum).clip(*battery.usable_mwh)
    if scope.midnight_soc is not None and low_mwh[-1] <= high_mwh[-1]:
        target_mwh = scope.midnight_soc * battery.energy_mwh
        low_mwh[-1] = high_mwh[-1] = np.clip(target_mwh, low_mwh[-1], high_mwh[-1])
    if connection:
        in_mw = -connection.least_mw
        spare_up_mw = np.minimum(spare_up_mw, np.maximum(connection.most_mw - up_mw, 0))
        room_mw = np.maximum(in_mw - down_mw, in_mw.clip(-spare_up_mw, 0))
        spare_down_mw = np.minimum(spare_down_mw, room_mw)
    return Limits(low_mwh, high_mwh, spare_up_mw, spare_down_mw, up_mw, down_mw)


def _on_edges(ends: Floats, stricter: np.ufunc) -> Floats:
    """From [step, start or end]: at each edge between steps, the stricter of its two limits."""
    edges: Floats = stricter(np.append(ends[:, 0], ends[-1, 1]), np.append(ends[0, 0], ends[:, 1]))
    return edges
