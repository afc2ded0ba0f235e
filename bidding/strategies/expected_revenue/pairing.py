"""Arbitrage by pairing cheap and expensive quarter hours (Merten et al. 2020, section 4.4.4)."""

from __future__ import annotations

import numpy as np

from bidding.assets import Battery
from bidding.optimisation.connected import connection_gain_eur_h
from bidding.optimisation.modelling import pyo
from bidding.optimisation.parameters import parameter
from bidding.optimisation.trading import Trader, TradingShape, TradingTask, trading_model
from meritbid._base.arrays import Floats

_ZERO_MWH = 1e-9
_SMALLEST_MW = 1e-6
# More than any spread of prices, and less than a missed target.
_CHANGED_EUR_MWH = 2e4


def nearest_plan_model(
    battery: Battery, fee_eur_mwh: float, wear_eur_mwh: float, shape: TradingShape
) -> pyo.ConcreteModel:
    """The plan of `trading_model` that moves the store most like the pairs do.

    Among those that differ as little, it is the one that earns most.
    """
    model, steps = trading_model(battery, fee_eur_mwh, wear_eur_mwh, shape), range(shape.steps)
    model.paired_mwh = parameter(steps)
    model.more_mwh = pyo.Var(steps, within=pyo.NonNegativeReals)
    model.less_mwh = pyo.Var(steps, within=pyo.NonNegativeReals)
    in_h, out_h = (battery.stored_mwh(mw, shape.step_h) for mw in (-1.0, 1.0))
    model.change = pyo.Constraint(
        steps,
        rule=lambda m, t: (
            in_h * m.charge_mw[t] + out_h * m.discharge_mw[t]
            == m.paired_mwh[t] + m.more_mwh[t] - m.less_mwh[t]
        ),
    )
    model.profit.expr -= _CHANGED_EUR_MWH * sum(
        model.more_mwh[t] + model.less_mwh[t] for t in steps
    )
    return model


class PairingTrader(Trader):
    """The paper's three steps in place of the Pyomo model. It never earns more than the model.

    They know a constant power and a store that keeps its energy. Where there is more to keep to,
    the model changes their plan as little as it must.
    """

    build = staticmethod(nearest_plan_model)

    def _power_mw(self, task: TradingTask, **more: Floats) -> Floats:
        battery, (buy_eur_mwh, sell_eur_mwh) = task.battery, _plant_prices_eur_mwh(task)
        pairs = _Pairs(
            battery.without_standing_losses(),
            task.step_h,
            task.initial_mwh,
            buy_eur_mwh=(buy_eur_mwh + self.buying_eur_mwh) / battery.charge_efficiency,
            sell_eur_mwh=(sell_eur_mwh - self.selling_eur_mwh) * battery.discharge_efficiency,
        )
        pairs.pair()
        pairs.keep_within_limits()
        pairs.reach(task.target_mwh)
        return (
            pairs.power_mw
            if _is_simple(task)
            else super()._power_mw(task, paired_mwh=pairs.change_mwh)
        )


def _plant_prices_eur_mwh(task: TradingTask) -> tuple[Floats, Floats]:
    """For each MWh: what a step's largest purchase costs the plant, and its largest sale earns."""
    prices, battery, connection = task.prices_eur_mwh, task.battery, task.connection
    if connection is None:
        return prices, prices
    in_mw = connection.least_mw.clip(-battery.max_charge_mw, -_SMALLEST_MW)
    out_mw = connection.most_mw.clip(_SMALLEST_MW, battery.power_mw)
    buy, sell = (
        prices + connection_gain_eur_h(connection, prices, mw) / mw for mw in (in_mw, out_mw)
    )
    return buy, sell


def _is_simple(task: TradingTask) -> bool:
    battery = task.battery
    limited = task.allowed_mwh < np.inf or task.connection is not None
    loses = battery.standing_loss_mw(battery.highest_mwh) > 0
    return not (limited or loses or battery.charge_lines or battery.discharge_lines)


class _Pairs:
    """The change of stored energy in each step. Prices are for a MWh in the store."""

    def __init__(
        self,
        battery: Battery,
        step_h: float,
        initial_mwh: float,
        buy_eur_mwh: Floats,
        sell_eur_mwh: Floats,
    ) -> None:
        self._battery, self._step_h = battery, step_h
        self._initial_mwh = initial_mwh
        self._empty_mwh, self._full_mwh = battery.usable_mwh
        self._buy, self._sell = buy_eur_mwh, sell_eur_mwh
        self._max_mwh = {
            1: battery.stored_mwh(-battery.max_charge_mw, step_h),
            -1: -battery.stored_mwh(battery.power_mw, step_h),
        }
        self.change_mwh = np.zeros(len(buy_eur_mwh))

    @property
    def power_mw(self) -> Floats:
        return self._battery.power_to_store_mw(self.change_mwh, self._step_h)

    @property
    def _levels_mwh(self) -> Floats:
        return self._battery.path_mwh(self._initial_mwh, self.power_mw, self._step_h)[1:]

    def pair(self) -> None:
        """The lowest price with the highest, and so on while the spread beats wear and fees."""
        order = np.argsort(self._buy, kind="stable")
        for cheap, expensive in zip(order[: len(order) // 2], order[::-1], strict=False):
            if self._sell[expensive] <= self._buy[cheap]:
                break
            self.change_mwh[cheap], self.change_mwh[expensive] = (
                self._max_mwh[1],
                -self._max_mwh[-1],
            )

    def keep_within_limits(self) -> None:
        """Where the store would overflow or run dry, cut the least rewarding trades before it."""
        for step in range(len(self.change_mwh)):
            level_mwh = self._levels_mwh[step]
            self._move(step, min(max(level_mwh, self._empty_mwh), self._full_mwh), new_trades=False)

    def reach(self, target_mwh: float) -> None:
        self._move(len(self.change_mwh) - 1, target_mwh, new_trades=True)

    def _move(self, last: int, target_mwh: float, *, new_trades: bool) -> None:
        """Bring the level after step `last` to the target, by the cheapest changes up to there."""
        change, steps = self.change_mwh[: last + 1], slice(last + 1)
        while abs(missing_mwh := target_mwh - (levels := self._levels_mwh[steps])[-1]) > _ZERO_MWH:
            sign = 1 if missing_mwh > 0 else -1
            undoes = sign * change < -_ZERO_MWH
            unused_mwh = (self._max_mwh[sign] - sign * change) * new_trades
            slack_mwh = self._full_mwh - levels if sign > 0 else levels - self._empty_mwh
            headroom_mwh = np.minimum(
                np.where(undoes, np.abs(change), unused_mwh),
                np.minimum.accumulate(slack_mwh[::-1])[::-1],
            )
            prices = np.where(undoes == (sign > 0), self._sell[steps], self._buy[steps])
            best = np.where(headroom_mwh > _ZERO_MWH, sign * prices, np.inf).argmin()
            if headroom_mwh[best] <= _ZERO_MWH:
                return
            change[best] += sign * min(headroom_mwh[best], abs(missing_mwh))
