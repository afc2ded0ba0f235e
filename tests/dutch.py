"""A small Dutch market with a site, written out by hand or drawn with a seed."""

from datetime import date

import numpy as np

from markets.clock import DAY, QUARTER_HOUR
from tests.crafted import CLOCK, market, series

MONDAY = date(2019, 4, 1)
WITHOUT_FORESIGHT = {
    "market.area": "nl",
    "battery": {"power_mw": 0.3, "energy_mwh": 0.2},
    "site": {"load_scale": 5, "pv_mw": 0.2, "grid_limit_mw": 0.4},
    "ageing.model": "none",
    "strategy.control": "minute",
    "strategy.training_days": 18,
    "strategy.horizon_periods": 8,
}


def imbalance(first_day, last_day, state, surplus, shortage=None):
    shortage = surplus if shortage is None else shortage
    columns = {"surplus_eur_mwh": surplus, "shortage_eur_mwh": shortage}
    return series(first_day, last_day, QUARTER_HOUR, regulation_state=state, **columns)


def quiet_market(path, first_day=MONDAY, last_day=None, **tables):
    """State 0 and 40 EUR/MWh throughout, a load of 100 kW at scale 5, and no sun."""
    days = first_day, last_day or first_day
    defaults = {"day_ahead": 40, "imbalance": imbalance(*days, 0, 40), "site": 0.02, "weather": 0}
    return market(path, *days, "nl", **defaults | tables)


def lively_market(path, first_day=MONDAY - 20 * DAY, last_day=MONDAY + DAY, stay=0.8):
    """States that stay with the chance `stay`, and are else drawn anew; negative prices too."""
    rng, days = np.random.default_rng(0), (first_day, last_day)
    steps = CLOCK.span(*days).count(QUARTER_HOUR)
    drawn = rng.choice([-1, 0, 1, 2], steps, p=[0.4, 0.1, 0.4, 0.1])
    state = drawn[np.maximum.accumulate(np.arange(steps) * (rng.random(steps) > stay))]
    up, down = 40 + rng.exponential(60, steps), 40 - rng.exponential(30, steps)
    surplus = np.select([state == 1, state == 0], [up, 40], down)
    hours = np.arange(24) * np.pi / 12
    return quiet_market(
        path,
        *days,
        day_ahead=40 - 20 * np.cos(hours),
        imbalance=imbalance(*days, state, surplus, np.where(state == 2, up, surplus)),
        site=rng.uniform(0.01, 0.07, steps),
        weather=np.maximum(-1000 * np.cos(hours), 0),
    )
