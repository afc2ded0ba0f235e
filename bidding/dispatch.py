"""The operating strategy of Merten et al. 2020 (section 4.4), decided as the day unfolds."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from bidding.assets import Battery
from bidding.book import BAND, Book
from bidding.connection import Connection
from bidding.optimisation.trading import Plan, Trader
from bidding.orders import DayAheadOrders, IntradayOrders
from bidding.reach import connection_rooms_mw, path_towards_mwh, power_towards_mw
from bidding.situation import Setup, Situation
from forecasting.registry import price_forecaster
from markets.clock import QUARTER_HOUR, STEP_H
from meritbid._base.arrays import Flags, Floats

_CLOSE_MWH = 1e-6


def recharge_orders(charge_mw: float, band_mw: float, expected_eur_mwh: float) -> IntradayOrders:
    """Take the band first, unless the market pays for taking its power, and buy the rest."""
    band_mw = min(charge_mw, band_mw) if expected_eur_mwh >= 0 else 0.0
    return IntradayOrders(band_mw - charge_mw, band_mw)


@dataclass
class _DispatchDay:
    """What is expected of a day once its auctions are over, and the trades planned for it."""

    day: date
    battery: Battery
    target_mwh: float
    prices_eur_mwh: Floats
    reserved: Flags
    connection: Connection | None
    rooms_mw: Floats
    plan: Plan | None = None
    first_step: int = 0


class Dispatcher:
    """Keeps the battery at its target while it holds reserve, and trades when it does not."""

    def __init__(
        self, setup: Setup, trader: Trader, target_mwh: Callable[[Battery], float]
    ) -> None:
        """`target_mwh` gives the target for the store of a day."""
        self._setup = setup
        self._trader = trader
        self._target_mwh = target_mwh
        self.prices = price_forecaster("naive")
        self._today: _DispatchDay | None = None

    def day_ahead(self, situation: Situation) -> DayAheadOrders:
        """Hold back a band as wide as the award, as far as the pool generates (Fig. 4-3)."""
        setup, day, awarded_mw = self._setup, situation.day, situation.book.reserve_mw["pos"]
        expected_mw = setup.expected_generation_mw(situation.view, day)
        return DayAheadOrders(band_mw=setup.band_mw(day, expected_mw, awarded_mw))

    def intraday(self, situation: Situation, step: int) -> IntradayOrders:
        book, today = situation.book, self._expect(situation)
        stored_mwh = situation.projected_mwh(book.span.start + step * QUARTER_HOUR)
        if today.reserved[step]:
            return self._restore(today, book, step, stored_mwh)
        return IntradayOrders(self._trade_mw(today, step, stored_mwh))

    def _expect(self, situation: Situation) -> _DispatchDay:
        day, view, reserve_mw = situation.day, situation.view, situation.book.reserve_mw
        if self._today is None or self._today.day != day:
            connection = self._setup.connection(situation)
            self._today = _DispatchDay(
                day,
                situation.battery,
                self._target_mwh(situation.battery),
                self.prices.expected_intraday(view, day, self._setup.intraday_column).eur_mwh,
                reserve_mw["pos"] + reserve_mw["neg"] > 0,
                connection,
                connection_rooms_mw(connection, situation.book.steps),
            )
        return self._today

    def _restore(
        self, today: _DispatchDay, book: Book, step: int, stored_mwh: float
    ) -> IntradayOrders:
        """Make up for all activations seen so far, with the power that is not reserved (4.4.3)."""
        reserve_mw = book.reserve_mw["pos"][step], book.reserve_mw["neg"][step]
        power_mw = power_towards_mw(
            today.battery, stored_mwh, today.target_mwh, today.rooms_mw[step].tolist(), reserve_mw
        )
        if abs(today.battery.stored_mwh(power_mw, STEP_H)) < _CLOSE_MWH:
            return IntradayOrders()
        if power_mw > 0:
            return IntradayOrders(power_mw)
        return recharge_orders(
            -power_mw, book.position_mw("pool", BAND)[step], today.prices_eur_mwh[step]
        )

    def _trade_mw(self, today: _DispatchDay, step: int, stored_mwh: float) -> float:
        """Follow a plan up to the next award or midnight (4.4.4).

        Activations of the block before go on after the first decisions, and force a new plan.
        """
        plan, done = today.plan, step - today.first_step
        if (
            plan is None
            or done >= len(plan.power_mw)
            or abs(plan.energy_mwh[done] - stored_mwh) > _CLOSE_MWH
        ):
            free = int(np.append(today.reserved[step:], True).argmax())
            battery, steps = today.battery, slice(step, step + free)
            reachable_mwh = path_towards_mwh(
                battery, stored_mwh, today.target_mwh, today.rooms_mw[steps]
            )
            plan = self._trader.plan(
                today.prices_eur_mwh[steps],
                STEP_H,
                stored_mwh,
                reachable_mwh[-1],
                battery=battery,
                connection=today.connection and today.connection[steps],
            )
            today.plan, today.first_step, done = plan, step, 0
        return float(plan.power_mw[done])
