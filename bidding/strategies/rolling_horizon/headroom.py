"""The constraints of the daily LP that keep energy and power free for its offers."""

from __future__ import annotations

from itertools import product

from bidding.assets import Battery
from bidding.optimisation.modelling import pyo
from bidding.optimisation.storage import curve_limit
from bidding.reserve_limits import reserved_mwh, state_limit_mwh
from bidding.strategies.rolling_horizon.inputs import HorizonShape, HorizonTerms
from markets.tables.schema import DIRECTION_SIGN, Direction


def add_worst_case(
    model: pyo.Block, battery: Battery, shape: HorizonShape, direction: Direction
) -> None:
    """Eq. 15: the level keeps its limit even if all offers one way are activated in full."""
    side, first_day = model.component(direction), range(len(shape.products))
    side.at_risk_mwh = pyo.Var(first_day)
    side.limits = pyo.ConstraintList()
    for t, hours in enumerate(shape.step_h):
        if t in first_day:
            before_mwh = side.at_risk_mwh[t - 1] if t else side.pending_mwh
            added_mwh = hours * side.offered_mw[shape.products[t]]
            side.limits.add(side.at_risk_mwh[t] == before_mwh + added_mwh)
        owed_mwh = side.at_risk_mwh[min(t, first_day[-1])] * worst_case_factor(battery, direction)
        limit_mwh = state_limit_mwh(
            battery, owed_mwh, direction, (model.lowest_mwh, model.highest_mwh)
        )
        beyond_mwh = model.energy_mwh[t] - limit_mwh
        side.limits.add(beyond_mwh >= 0 if direction == "pos" else beyond_mwh <= 0)


def worst_case_factor(battery: Battery, direction: Direction) -> float:
    """Negative activation can cancel a sale, which saves more stored energy than charging adds.

    So both directions count with the losses of discharging.
    """
    return reserved_mwh(battery, 1.0, "pos") / reserved_mwh(battery, 1.0, direction)


def add_split(model: pyo.Block, terms: HorizonTerms, shape: HorizonShape) -> None:
    """Eqs. 8, 12, 13 and 19: in each product of the first day, the two markets share the power."""
    battery, bounds = terms.battery, (model.min_reserve_mw, model.max_reserve_mw)
    model.reserve_mw = pyo.Var(shape.blocks, bounds=bounds)
    model.split = pyo.ConstraintList()
    for direction, _, _ in shape.bid_curves:
        for k in shape.blocks:
            model.split.add(model.component(direction).offered_mw[k] <= model.reserve_mw[k])
    for t, k in enumerate(shape.products):
        charge_mw, reserve_mw = model.charge_mw[t], model.reserve_mw[k]
        if battery.max_charge_mw > battery.power_mw:
            model.split.add(charge_mw + reserve_mw <= battery.max_charge_mw)
            charge_mw = 0
        model.split.add(charge_mw + model.discharge_mw[t] + reserve_mw <= battery.power_mw)


def add_derating(model: pyo.Block, battery: Battery, shape: HorizonShape) -> None:
    """Trades and offers keep below the curves in every state to which activation could lead.

    A charging power below `power_mw` counts as a flat curve.
    """
    sides = {direction: model.component(direction) for direction, _, _ in shape.bid_curves}
    slower = [(battery.max_charge_mw, 0.0)] * (battery.max_charge_mw < battery.power_mw)
    usable_mwh = model.lowest_mwh, model.highest_mwh
    model.derating = pyo.ConstraintList()
    for direction, traded_mw, lines in (
        ("pos", model.discharge_mw, battery.discharge_lines),
        ("neg", model.charge_mw, [*battery.charge_lines, *slower]),
    ):
        for (t, k), line, edge in product(enumerate(shape.products), lines, (-1, 0)):
            level_mwh = model.energy_mwh[t + edge] if t + edge >= 0 else model.initial_mwh
            # A rising line is lowest after positive activation, and a falling one after negative.
            worst: Direction = "pos" if line[1] > 0 else "neg"
            if (side := sides.get(worst)) is not None:
                at_risk_mwh = side.at_risk_mwh[t + edge] if t + edge >= 0 else side.pending_mwh
                level_mwh = level_mwh - DIRECTION_SIGN[worst] * reserved_mwh(
                    battery, at_risk_mwh, "pos"
                )
            flow_mw = traded_mw[t] + (sides[direction].offered_mw[k] if direction in sides else 0)
            model.derating.add(curve_limit(battery, flow_mw, line, level_mwh, usable_mwh))
