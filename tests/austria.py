"""A market and scenario keys for the two Austrian strategies."""

from datetime import date

import numpy as np

from markets.clock import DAY
from tests.crafted import market

FIRST = date(2021, 2, 2)
AT_ONCE = {"market.lead_minutes": 0, "market.sale_minutes": 0}
HYBRID = {
    "period": {"first_day": FIRST, "last_day": FIRST + DAY},
    "battery": {"power_mw": 5, "energy_mwh": 6, "initial_soc": 0.5},
    "site": {"pv_mw": 3, "heater_mw": 5},
    "tariff.classed_as": "split",
}
CONTROL_BLOCKS = AT_ONCE | {
    "battery": {"power_mw": 1, "energy_mwh": 8, "initial_soc": 0.1},
    "ageing.model": "none",
}


def noisy_market(path):
    rng, days = np.random.default_rng(0), (FIRST - 4 * DAY, FIRST + DAY)
    return market(
        path,
        *days,
        day_ahead=rng.normal(40, 25, 200),
        quarter_hour_prices=rng.normal(40, 30, 600),
        fcr_prices=rng.gamma(2, 5, 40),
        frequency=rng.normal(0, 20, 3000).round().repeat(200),
        weather=rng.uniform(0, 500, 200),
    )
