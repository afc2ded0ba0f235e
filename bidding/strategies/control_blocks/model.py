"""The states from which a battery can answer every activation in the control blocks to come."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bidding.assets import Battery
from bidding.optimisation.modelling import pyo
from bidding.optimisation.parameters import parameter
from bidding.optimisation.trading import TradingShape, trading_model
from bidding.reach import states_allowing_mwh
from meritbid._base.arrays import Floats

_ROUNDING_MWH = 1e-9


@dataclass(frozen=True)
class Corridor:
    """The lowest and the highest stored energy at the start of each hour, and at the last's end."""

    low_mwh: Floats
    high_mwh: Floats

    @property
    def is_empty(self) -> bool:
        return bool((self.low_mwh > self.high_mwh + _ROUNDING_MWH).any())


def corridor(battery: Battery, offers_mw: Floats, required: Corridor) -> Corridor:
    """Narrow the required states (Eq. 4) backwards, so that no activation can break them.

    `offers_mw` is the power that may be activated in each hour, positive into the grid. An hour
    without an activation can trade as if it had one, so it is enough that all of them can be met.
    """
    low_mwh, high_mwh = required.low_mwh.copy(), required.high_mwh.copy()
    for hour in reversed(range(len(offers_mw))):
        low, high, offer_mw = low_mwh[hour + 1], high_mwh[hour + 1], offers_mw[hour]
        if offer_mw:
            lines = battery.discharge_lines if offer_mw > 0 else battery.charge_lines
            lowest, highest = states_allowing_mwh(abs(offer_mw), lines)
            low = max(battery.before_mwh(max(low, lowest), offer_mw, 1), lowest)
            high = min(battery.before_mwh(min(high, highest), offer_mw, 1), highest)
        else:
            low = battery.before_mwh(low, _furthest_mw(battery, low, -battery.max_charge_mw), 1)
            high = battery.before_mwh(high, _furthest_mw(battery, high, battery.power_mw), 1)
        low_mwh[hour], high_mwh[hour] = max(low_mwh[hour], low), min(high_mwh[hour], high)
    return Corridor(low_mwh, high_mwh)


def corridor_model(
    battery: Battery, fee_eur_mwh: float, wear_eur_mwh: float, hours: int
) -> pyo.ConcreteModel:
    """Hourly exchange trade (Eqs. 1 to 3, 5 and 6) that stays within a corridor."""
    model = trading_model(battery, fee_eur_mwh, wear_eur_mwh, TradingShape(hours, 1.0))
    del model.target, model.target_mwh
    model.low_mwh, model.high_mwh = parameter(range(hours)), parameter(range(hours))
    for hour, energy_mwh in model.energy_mwh.items():
        energy_mwh.bounds = model.low_mwh[hour], model.high_mwh[hour]
    return model


def _furthest_mw(battery: Battery, after_mwh: float, rated_mw: float) -> float:
    """As much of the rated power as the curves allow at both ends of an hour."""
    lines = battery.discharge_lines if rated_mw > 0 else battery.charge_lines
    before_mwh = battery.before_mwh(after_mwh, rated_mw, 1)
    ends_mwh = np.clip([before_mwh, after_mwh], battery.lowest_mwh, battery.highest_mwh)
    limits_mw = [empty_mw + slope * end_mwh for empty_mw, slope in lines for end_mwh in ends_mwh]
    return float(np.sign(rated_mw) * min([abs(rated_mw), *limits_mw]))
