"""What the battery really does on a day, tick by tick, as plans meet activations and limits."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy import uint64

from bidding.assets import Battery
from bidding.book import Book
from markets.clock import HOUR, QUARTER_HOUR
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats
from meritbid._base.kernels import inlined, kernel

_ROUNDING_MW = 1e-6

# The rows of the ticks, which the compiled loop reads and writes as one array.
_UP, _DOWN, _FCR, _UP_MET, _DOWN_MET, _FCR_MET, _OUT, _IN, _ADJUSTMENT = range(9)
_HEAT, _FCR_HEAT, _FCR_OPTION, _FCR_STEERING, _MOST, _LEAST, _FLOOR, _WIDTH, _ROWS = range(9, 18)


class _Store(NamedTuple):
    """The battery over one tick, in a form that the compiled loop takes."""

    lowest_mwh: float
    highest_mwh: float
    charge_efficiency: float
    discharge_efficiency: float
    own_consumption_mw: float
    kept: float
    effective_h: float
    charge_lines: Floats
    discharge_lines: Floats


class Replay:
    """One day's ticks. It only ever runs forward, so no tick depends on a later activation."""

    def __init__(self, battery: Battery, book: Book, tick: timedelta) -> None:
        self.tick = tick
        self._book = book
        self._store = _Store(
            float(battery.lowest_mwh),
            float(battery.highest_mwh),
            float(battery.charge_efficiency),
            float(battery.discharge_efficiency),
            float(battery.own_consumption_mw),
            *battery.decay(tick / HOUR),
            np.array([(battery.max_charge_mw, 0), *battery.charge_lines], float),
            np.array([(battery.power_mw, 0), *battery.discharge_lines], float),
        )
        self._ticks = rows = np.zeros((_ROWS, book.span.count(tick)))
        self.requested_mw: dict[Direction, Floats] = {"pos": rows[_UP], "neg": rows[_DOWN]}
        self.delivered_mw: dict[Direction, Floats] = {"pos": rows[_UP_MET], "neg": rows[_DOWN_MET]}
        self.fcr_requested_mw: Floats = rows[_FCR]
        """Positive into the grid. It is no part of `requested_mw`."""
        self.fcr_delivered_mw: Floats = rows[_FCR_MET]
        self.fcr_optional_mw: Floats = rows[_FCR_OPTION]
        self.fcr_steering_mw: Floats = rows[_FCR_STEERING]
        """What the rules allow beyond the activation, and what of it was added to the request."""
        self.fcr_band_mwh = np.array([[-np.inf], [np.inf]]).repeat(book.steps, axis=1)
        """By the quarter hour: the states below and above which that is used."""
        self.discharge_mw: Floats = rows[_OUT]
        self.charge_mw: Floats = rows[_IN]
        rows[_MOST] = rows[_WIDTH] = np.inf
        rows[_LEAST] = rows[_FLOOR] = -np.inf
        self.adjustment_mw: Floats = rows[_ADJUSTMENT]
        """Added to the book's plan, for control within a quarter hour."""
        self.heater_mw: Floats = rows[_HEAT]
        self.fcr_heater_mw: Floats = rows[_FCR_HEAT]
        """The part of the heater's power that is delivered FCR."""
        self.fcr_heater_share = np.zeros(book.steps)
        """By the quarter hour: the share of negative FCR that is to go to the heater."""
        self.heater_limit_mw = 0.0
        self.reserve_limit_mw = np.inf
        self.energy_mwh = np.zeros(rows.shape[1] + 1)
        self._done = 0

    def connect(
        self, most_mw: Floats, least_mw: Floats, floor_mw: Floats, width_mw: Floats
    ) -> None:
        """By the tick: what the connection allows battery and heater together, into the grid.

        `floor_mw` is a stricter `least_mw`, which binds the plan but no activation. `width_mw`
        is as in `Connection`. Where a limit is not known, as on a day to come, there is none.
        """
        self._ticks[[_MOST, _WIDTH]] = np.fmin([most_mw, width_mw], np.inf)
        self._ticks[[_LEAST, _FLOOR]] = np.fmax([least_mw, floor_mw], -np.inf)

    def advance(self, energy_mwh: float, until: datetime) -> float:
        """Run on from this stored energy, and return the energy at `until` or at the day's end."""
        book, span = self._book, self._book.span
        stop = (min(until, span.end) - span.start) // self.tick
        if stop <= self._done:
            return energy_mwh
        self.energy_mwh[self._done] = energy_mwh
        sold_mw = _run(
            self._done,
            stop,
            QUARTER_HOUR // self.tick,
            self._store,
            float(self.heater_limit_mw),
            float(self.reserve_limit_mw),
            (book.planned_mw, book.position_mw("heater"), self.fcr_heater_share, self.fcr_band_mwh),
            (book.reserve_mw["pos"], book.reserve_mw["neg"], book.fcr_mw),
            self._ticks,
            self.energy_mwh,
        )
        book.drawn_mwh += sold_mw * (self.tick / HOUR) / self._store.discharge_efficiency
        self._done = stop
        return float(self.energy_mwh[stop])

    @property
    def traded_mw(self) -> Floats:
        """The battery's power at the grid, without the reserve that it delivered."""
        return self.discharge_mw - self.charge_mw - self.reserve_mw - self.fcr_heater_mw

    @property
    def reserve_mw(self) -> Floats:
        """The reserve that battery and heater delivered, positive into the grid."""
        return self.delivered_mw["pos"] - self.delivered_mw["neg"] + self.fcr_delivered_mw

    @property
    def is_activated(self) -> bool:
        return bool(np.count_nonzero(self._ticks[:_UP_MET]))

    @property
    def undelivered_mwh(self) -> float:
        if not self.is_activated:
            return 0.0
        short_mw = np.abs(self._ticks[:_UP_MET] - self._ticks[_UP_MET:_OUT])
        return float(short_mw[short_mw > _ROUNDING_MW].sum()) * (self.tick / HOUR)

    def delivered_share(self, direction: Direction) -> Floats:
        """By the tick. A shortfall is shared by all bids that were activated, in proportion."""
        requested, delivered = self.requested_mw[direction], self.delivered_mw[direction]
        short = requested - delivered > _ROUNDING_MW
        share: Floats = np.divide(delivered, requested, out=np.ones(len(requested)), where=short)
        return share

    def quarter_hour_means(self, ticks: Floats) -> Floats:
        by_step = ticks.reshape(self._book.steps, -1)
        means: Floats = np.add.reduce(by_step, 1, float) / by_step.shape[1]
        return means


@kernel
def _run(
    first: int,
    stop: int,
    ticks_per_step: int,
    store: _Store,
    heater_limit_mw: float,
    reserve_limit_mw: float,
    by_step: tuple[Floats, Floats, Floats, Floats],
    held_mw: tuple[Floats, Floats, Floats],
    ticks: Floats,
    energy_mwh: Floats,
) -> float:
    """Returns the sum of the ticks' discharge.

    Where a limit binds, the plan gives way first, then aFRR and mFRR, and FCR last.
    At the connection, the plan also leaves the awards their room.

    An activation cancels against the plan and against FCR. Activations in both directions do not:
    as means of a quarter hour they came at different moments, and each has its losses.
    """
    planned_mw, heater_sold_mw, fcr_heater_share, fcr_band_mwh = by_step
    sold = 0.0
    for i in range(uint64(first), uint64(stop)):  # Unsigned indices need no test of their sign.
        step = i // uint64(ticks_per_step)
        plan = planned_mw[step] + ticks[_ADJUSTMENT, i]
        option, stored = ticks[_FCR_OPTION, i], energy_mwh[i]
        if stored < fcr_band_mwh[0, step] if option < 0 else stored > fcr_band_mwh[1, step]:
            ticks[_FCR_STEERING, i] = option
            ticks[_FCR, i] += option
        fcr_up, fcr_down = max(ticks[_FCR, i], 0.0), max(-ticks[_FCR, i], 0.0)
        scheduled = min(-heater_sold_mw[step], heater_limit_mw)
        fcr_heat = min(fcr_heater_share[step] * fcr_down, heater_limit_mw - scheduled)
        ticks[_HEAT, i], ticks[_FCR_HEAT, i] = scheduled + fcr_heat, fcr_heat
        fcr_down, heat = fcr_down - fcr_heat, scheduled + fcr_heat
        most, least, floor = (
            ticks[_MOST, i] + heat,
            ticks[_LEAST, i] + heat,
            ticks[_FLOOR, i] + heat,
        )
        plan = min(plan, max(most - held_mw[0][step] - held_mw[2][step], 0.0))
        plan = max(plan, floor, min(floor + held_mw[1][step] + held_mw[2][step], 0.0))
        netted = min(fcr_up, ticks[_DOWN, i]) + min(fcr_down, ticks[_UP, i])
        up, down = ticks[_UP, i] + fcr_up - netted, ticks[_DOWN, i] + fcr_down - netted
        # Generation has made way for positive reserve, and so cannot feed the negative.
        down_room = max(ticks[_WIDTH, i] - held_mw[0][step] - held_mw[2][step], 0.0)
        up = min(up, max(reserve_limit_mw, fcr_up))
        down = min(down, max(reserve_limit_mw, fcr_down), down_room)
        sell, buy = max(plan, 0.0), max(-plan, 0.0)
        up_covered, down_covered = min(up, buy), min(down, sell)
        up, buy = up - up_covered, buy - up_covered
        down, sell = down - down_covered, sell - down_covered

        discharge, charge, energy_mwh[i + uint64(1)] = _within_limits(
            store, energy_mwh[i], up + sell, down + buy, most, least
        )

        up = netted + up_covered + min(up, discharge)
        down = netted + down_covered + min(down, charge)
        fcr_up, fcr_down = min(fcr_up, up), min(fcr_down, down)
        ticks[_OUT, i], ticks[_IN, i] = discharge, charge
        ticks[_FCR_MET, i] = fcr_up - fcr_down - fcr_heat
        ticks[_UP_MET, i], ticks[_DOWN_MET, i] = up - fcr_up, down - fcr_down
        sold += discharge
    return sold


@inlined
def _within_limits(
    store: _Store, energy: float, discharge: float, charge: float, most: float, least: float
) -> tuple[float, float, float]:
    """The discharge and the charge that are possible, and the energy after them.

    The battery keeps the connection within its limit as far as it can, against its plan too.
    At its lowest state it draws its own losses from the grid.
    """
    max_out, max_in = max(most, 0.0), max(-least, 0.0)
    for line in range(len(store.discharge_lines)):
        limit = store.discharge_lines[line, 0] + store.discharge_lines[line, 1] * energy
        max_out = min(max_out, limit)
    for line in range(len(store.charge_lines)):
        max_in = min(max_in, store.charge_lines[line, 0] + store.charge_lines[line, 1] * energy)
    discharge, charge = min(discharge, max_out), min(charge, max_in)

    if most < 0:
        charge = min(max(charge, -most), max_in)
    elif least > 0:
        discharge = min(max(discharge, least), max_out)

    flow = charge * store.charge_efficiency - discharge / store.discharge_efficiency
    energy = energy * store.kept + (flow - store.own_consumption_mw) * store.effective_h
    if energy < store.lowest_mwh:
        missing = (store.lowest_mwh - energy) / store.effective_h
        rest = discharge - missing * store.discharge_efficiency
        discharge = max(rest, 0.0)
        if rest < -_ROUNDING_MW * _ROUNDING_MW:
            charge -= rest / store.discharge_efficiency / store.charge_efficiency
    elif energy > store.highest_mwh:
        surplus = (energy - store.highest_mwh) / store.effective_h
        charge = max(charge - surplus / store.charge_efficiency, 0.0)
    return discharge, charge, min(max(energy, store.lowest_mwh), store.highest_mwh)
