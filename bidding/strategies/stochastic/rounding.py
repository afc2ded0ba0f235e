"""From the model's continuous offers to volumes that the market's rules allow."""

from dataclasses import replace

import numpy as np

from bidding.optimisation.solver import InfeasibleError
from bidding.strategies.stochastic.model.inputs import DayInputs, ModelSettings, PlanInputs
from bidding.strategies.stochastic.model.planner import Planner
from bidding.strategies.stochastic.tuning import TUNING
from markets.auction import whole_mw
from markets.rules import FcrRules, ReserveRules
from meritbid._base.arrays import Floats

_ZERO = 1e-6
_DIGITS = 6  # Those beyond are the solver's noise, which must decide no tie.


def whole_offers_mw(planner: Planner, inputs: PlanInputs) -> Floats:
    """[open product, price step]: MW in the market's steps, which can be delivered if all win.

    Totals are rounded up where they are close and still fit, and else down.
    """
    assert inputs.offers
    grid, relaxed = inputs.today.grid, planner.solve(inputs)
    products, wanted_mw = grid.open_products, relaxed.total_offer_mw
    rules = [grid.tenders[j].rules for j in products]
    below_mw = np.array(
        [_biddable_mw(mw + _ZERO, own) for mw, own in zip(wanted_mw, rules, strict=True)]
    )
    near_mw, held_mw = below_mw.copy(), inputs.today.reserve.min_mw.copy()
    rest_mw = (wanted_mw - below_mw).round(_DIGITS)
    for i in np.argsort(-rest_mw, kind="stable"):
        more_mw = max(below_mw[i] + rules[i].bid_step_mw, rules[i].min_total_mw)
        if rest_mw[i] > max(TUNING.round_up_from * (more_mw - below_mw[i]), _ZERO):
            held_mw[products] = near_mw
            held_mw[products[i]] = more_mw
            if _fits(planner.settings, inputs.today, held_mw):
                near_mw[i] = more_mw
    for total_mw in (near_mw, below_mw, 0 * below_mw):
        if np.abs(total_mw - wanted_mw).max() < 1e-9:  # Solving again would change nothing.
            result = relaxed
            break
        offers = replace(inputs.offers, min_total_mw=total_mw, max_total_mw=total_mw)
        try:
            result = planner.solve(replace(inputs, offers=offers))
        except InfeasibleError:
            continue
        if result.shortfall_mwh <= relaxed.shortfall_mwh + 1e-4:
            break
    rows = zip(result.offer_mw, total_mw, rules, strict=True)
    return np.array([whole_steps_mw(*row) for row in rows])


def whole_steps_mw(offers_mw: Floats, total_mw: float, rules: ReserveRules | FcrRules) -> Floats:
    """The total, spread over the price steps in whole MW. Those below the smallest bid merge."""
    if not total_mw:
        return np.zeros(len(offers_mw))
    steps_mw = np.where(offers_mw > _ZERO, offers_mw, 0.0)
    if lot_mw := rules.bid_step_mw:
        lots = (steps_mw.cumsum() / lot_mw).round(_DIGITS)
        steps_mw = np.diff(lots.round() * lot_mw, prepend=0)
    while len(used := np.flatnonzero(steps_mw)) > 1 and steps_mw[used].min() < rules.min_bid_mw:
        smallest = used[steps_mw[used].argmin()]
        others = used[used != smallest]
        steps_mw[others[np.abs(others - smallest).argmin()]] += steps_mw[smallest]
        steps_mw[smallest] = 0
    return steps_mw


def _fits(settings: ModelSettings, day: DayInputs, held_mw: Floats) -> bool:
    battery, grid = settings.battery, day.grid
    pooled_mw = np.minimum(held_mw @ grid.pooled, day.site.support_mw)
    low_mwh, high_mwh = grid.state_limits_mwh(battery, held_mw, day.reserve.sold_on, pooled_mw)
    up_use, down_use = grid.power_use(settings.recharge_share)
    if (plant := day.site.plant) and (
        (held_mw @ up_use > plant.out_mw + _ZERO).any()
        or (held_mw @ down_use > plant.in_mw + _ZERO).any()
        or (held_mw @ np.hstack([grid.up, grid.down]) > plant.reserve_limit_mw + _ZERO).any()
    ):
        return False
    return bool(
        (low_mwh <= high_mwh + _ZERO).all()
        and (held_mw @ up_use <= battery.power_mw + _ZERO).all()
        and (held_mw @ down_use <= battery.max_charge_mw + _ZERO).all()
    )


def _biddable_mw(volume_mw: float, rules: ReserveRules | FcrRules) -> float:
    volume_mw = whole_mw(volume_mw, rules) if rules.bid_step_mw else round(volume_mw - _ZERO, 9)
    return volume_mw if volume_mw >= max(rules.min_total_mw, _ZERO) else 0.0
