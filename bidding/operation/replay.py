"""What the battery really does on a day, tick by tick, as plans meet requests and limits."""

from datetime import datetime, timedelta

import numpy as np
from numba import njit

from bidding.assets import Battery
from bidding.book import Book
from markets.arrays import Floats
from markets.clock import HOUR, QUARTER_HOUR
from markets.schema import Direction

_ROUNDING_MW = 1e-6


class Replay:
    """One day's ticks. It only ever runs forward, so no tick depends on a later request."""

    def __init__(self, battery: Battery, book: Book, tick: timedelta) -> None:
        self.tick = tick
        self._battery = battery
        self._book = book
        ticks = book.span.count(tick)
        self._requested_mw, self._delivered_mw = np.zeros((2, ticks)), np.zeros((2, ticks))
        self._flows_mw = np.zeros((2, ticks))
        self.requested_mw = self._by_direction(self._requested_mw)
        self.delivered_mw = self._by_direction(self._delivered_mw)
        self.discharge_mw: Floats = self._flows_mw[0]
        self.charge_mw: Floats = self._flows_mw[1]
        self.energy_mwh = np.zeros(ticks + 1)
        self._done = 0

    @staticmethod
    def _by_direction(rows: Floats) -> dict[Direction, Floats]:
        return {"pos": rows[0], "neg": rows[1]}

    def advance(self, energy_mwh: float, until: datetime) -> float:
        """Run on from this stored energy, and return the energy at `until` or at the day's end."""
        span, battery = self._book.span, self._battery
        stop = (min(until, span.end) - span.start) // self.tick
        if stop <= self._done:
            return energy_mwh
        self.energy_mwh[self._done] = energy_mwh
        _run(
            self._done,
            stop,
            QUARTER_HOUR // self.tick,
            self.tick / HOUR,
            float(battery.power_mw),
            float(battery.energy_mwh),
            float(battery.charge_efficiency),
            float(battery.discharge_efficiency),
            self._book.planned_mw,
            self._requested_mw,
            self._delivered_mw,
            self._flows_mw,
            self.energy_mwh,
        )
        self._done = stop
        return float(self.energy_mwh[stop])

    @property
    def traded_mw(self) -> Floats:
        """The battery's power at the grid, without the reserve that it delivered."""
        reserve_mw = self.delivered_mw["pos"] - self.delivered_mw["neg"]
        return self.discharge_mw - self.charge_mw - reserve_mw

    @property
    def undelivered_mwh(self) -> float:
        short_mw = self._requested_mw - self._delivered_mw
        return float(short_mw[short_mw > _ROUNDING_MW].sum()) * (self.tick / HOUR)

    def delivered_share(self, direction: Direction, ticks: slice) -> Floats:
        """A shortfall is shared by all bids that were called, in proportion."""
        requested, delivered = (
            self.requested_mw[direction][ticks],
            self.delivered_mw[direction][ticks],
        )
        short = requested - delivered > _ROUNDING_MW
        share: Floats = np.divide(delivered, requested, out=np.ones(len(requested)), where=short)
        return share

    def quarter_hour_means(self, ticks: Floats) -> Floats:
        means: Floats = ticks.reshape(self._book.steps, -1).mean(axis=1)
        return means


@njit(nogil=True)
def _run(
    first: int,
    stop: int,
    ticks_per_step: int,
    tick_h: float,
    power_mw: float,
    full_mwh: float,
    charge_efficiency: float,
    discharge_efficiency: float,
    planned_mw: Floats,
    requested_mw: Floats,
    delivered_mw: Floats,
    flows_mw: Floats,
    energy_mwh: Floats,
) -> None:
    """Where a limit binds, the plan gives way before the reserve does.

    A plan and a request against it cancel at the grid. Requests in both directions do not:
    as means of a quarter hour they came at different moments, and each has its losses.
    """
    for i in range(first, stop):
        plan = planned_mw[i // ticks_per_step]
        up, down = requested_mw[0, i], requested_mw[1, i]
        sell, buy = max(plan, 0.0), max(-plan, 0.0)
        up_covered, down_covered = min(up, buy), min(down, sell)
        up, buy = up - up_covered, buy - up_covered
        down, sell = down - down_covered, sell - down_covered

        discharge, charge = min(up + sell, power_mw), min(down + buy, power_mw)
        change = (charge * charge_efficiency - discharge / discharge_efficiency) * tick_h
        energy = energy_mwh[i] + change
        if energy < 0:
            discharge = max(discharge + energy * discharge_efficiency / tick_h, 0.0)
        elif energy > full_mwh:
            charge = max(charge - (energy - full_mwh) / charge_efficiency / tick_h, 0.0)

        energy_mwh[i + 1] = min(max(energy, 0.0), full_mwh)
        flows_mw[0, i], flows_mw[1, i] = discharge, charge
        delivered_mw[0, i] = up_covered + min(up, discharge)
        delivered_mw[1, i] = down_covered + min(down, charge)
