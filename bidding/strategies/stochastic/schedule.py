"""A day's schedule, and the state-of-charge management that keeps it deliverable."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from bidding.assets import Battery
from bidding.situation import Situation
from bidding.strategies.stochastic.model.grid import TimeGrid
from bidding.strategies.stochastic.model.inputs import DayInputs
from bidding.strategies.stochastic.model.planner import PlanResult
from bidding.strategies.stochastic.tuning import TUNING
from markets.clock import QUARTER_HOUR, STEP_H, Span
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class Schedule:
    """A plan by the quarter hour. Energies have a value for each edge between them."""

    span: Span
    trades_mw: Floats
    """All planned trades. What the auctions have not covered is left to the continuous market."""
    energy_mwh: Floats
    """Expected, with the mean activation."""
    low_mwh: Floats
    high_mwh: Floats
    """Between these two, all that is awarded can be delivered."""
    spare_up_mw: Floats
    spare_down_mw: Floats
    prices_eur_mwh: Floats

    @classmethod
    def of(
        cls,
        battery: Battery,
        span: Span,
        day: DayInputs,
        result: PlanResult,
        fine: TimeGrid,
        prices_eur_mwh: Floats,
    ) -> "Schedule":
        """`fine` is the grid of the same span in quarter hours. The prices are the whole day's."""
        grid, held_mw = day.grid, day.reserve.min_mw
        pooled_mw = result.pooled_mw.repeat(grid.widths)
        low_mwh, high_mwh = fine.state_limits_mwh(battery, held_mw, day.reserve.sold_on, pooled_mw)
        return cls(
            span,
            result.schedule_mw.repeat(grid.widths),
            np.interp(fine.edges, grid.edges, result.energy_mwh),
            _on_edges(low_mwh, np.maximum).clip(battery.lowest_mwh),
            _on_edges(high_mwh, np.minimum),
            battery.power_mw - held_mw @ fine.up,
            battery.max_charge_mw - held_mw @ fine.down,
            fine.means(prices_eur_mwh),
        )

    def steps_of(self, span: Span) -> slice:
        return self.span.steps_of(span, QUARTER_HOUR)

    def expected_mwh(self, at: datetime) -> float:
        steps = (at - self.span.start) / QUARTER_HOUR
        return float(np.interp(steps, np.arange(len(self.energy_mwh)), self.energy_mwh))

    def setting_aside(self, span: Span, direction: Direction, mw: float, mwh: float) -> "Schedule":
        """With this power and stored energy kept for a free bid, so that nothing else uses them."""
        within = np.zeros(len(self.energy_mwh))
        within[self.steps_of(span)] = 1
        if direction == "pos":
            spare_mw = self.spare_up_mw - mw * within[:-1]
            return replace(self, spare_up_mw=spare_mw, low_mwh=self.low_mwh + mwh * within)
        spare_mw = self.spare_down_mw - mw * within[:-1]
        return replace(self, spare_down_mw=spare_mw, high_mwh=self.high_mwh - mwh * within)


def expected_mwh(schedules: Collection[Schedule], situation: Situation, at: datetime) -> float:
    """The stored energy at a later instant, if all goes as scheduled from now on."""
    now, battery = situation.view.now, situation.battery
    change_mwh = sum(own.expected_mwh(at) - own.expected_mwh(now) for own in schedules)
    return min(max(situation.energy_mwh + change_mwh, battery.lowest_mwh), battery.highest_mwh)


def managed_mw(battery: Battery, ahead: Sequence[tuple[Schedule, int]], stored_mwh: float) -> float:
    """The power for the first of these quarter hours: as planned, or as near to that as is safe.

    Activation in both directions often cancels, so nothing is bought back before it has to be.
    """
    dead_band_mwh = TUNING.dead_band * battery.energy_mwh
    low_mwh, high_mwh = -np.inf, np.inf
    for number, (schedule, step) in reversed(list(enumerate(ahead))):
        floor_mwh, ceiling_mwh = schedule.low_mwh[step + 1], schedule.high_mwh[step + 1]
        if floor_mwh > ceiling_mwh:
            floor_mwh = ceiling_mwh = (floor_mwh + ceiling_mwh) / 2
        low_mwh, high_mwh = (min(max(x, floor_mwh), ceiling_mwh) for x in (low_mwh, high_mwh))
        planned_mw, up_mw = schedule.trades_mw[step], schedule.spare_up_mw[step]
        down_mw = schedule.spare_down_mw[step]
        if number:
            max_in_mw = planned_mw - TUNING.trusted_power * (down_mw + planned_mw)
            max_out_mw = planned_mw + TUNING.trusted_power * (up_mw - planned_mw)
            low_mwh -= battery.stored_mwh(max_in_mw, STEP_H)
            high_mwh -= battery.stored_mwh(max_out_mw, STEP_H)
    scheduled_mwh = schedule.energy_mwh[step + 1]
    end_mwh = stored_mwh + battery.stored_mwh(planned_mw, STEP_H)
    wanted_mwh = min(max(end_mwh, scheduled_mwh - dead_band_mwh), scheduled_mwh + dead_band_mwh)
    wanted_mwh = min(max(wanted_mwh, low_mwh), high_mwh)
    if abs(wanted_mwh - end_mwh) > 1e-6:
        planned_mw = battery.power_to_store_mw(wanted_mwh - stored_mwh, STEP_H)
    return float(min(max(planned_mw, -down_mw), up_mw))


def _on_edges(ends: Floats, stricter: np.ufunc) -> Floats:
    """From [step, start or end]: at each edge between steps, the stricter of its two limits."""
    edges: Floats = stricter(np.append(ends[:, 0], ends[-1, 1]), np.append(ends[0, 0], ends[:, 1]))
    return edges
