"""Prints docs/keys.md from what each strategy declares. `make reference` runs it."""

from typing import Any

from bidding.registry import STRATEGIES
from bidding.site import GRID_LIMIT
from bidding.situation import SPREAD
from experiments import load_scenario
from experiments.inputs.plant_keys import refusals, unplanned_keys

PLANS, AT_A_LIMIT, NAMES, REFUSES, NO_MARKET = (
    "plans",
    "at a limit",
    "names",
    "refuses",
    "no market",
)

COLUMNS = [
    *("stochastic", "index-rule", "expected-revenue", "fixed-price", "rolling-horizon"),
    *("arbitrage", "fcr-hybrid", "passive-balancing", "control-blocks"),
]
"""From the most general strategies to those that are tied to one paper's plant."""

SAMPLES: dict[str, Any] = {
    "battery.charge_power_mw": 7,
    "battery.min_soc": 0.2,
    "battery.max_soc": 0.6,
    "battery.self_discharge_per_day": 0.2,
    "battery.own_consumption_mw": 0.5,
    "battery.charge_curve": [[0, 1], [0.55, 1], [1, 0]],
    "battery.discharge_curve": [[0, 0], [0.3, 1], [1, 1]],
    "ageing.fade": True,
    "site.grid_limit_mw": 6,
    "site.export_limit_mw": 6,
    "site.import_limit_mw": 2,
    "site.reserve_limit_mw": 5,
    "site.grid_charging": False,
    "site.pv_mw": 30,
    "site.pv_scale": 30,
    "site.wind_mw": 30,
    "site.wind_scale": 30,
    "site.load_scale": 5,
    "site.household_mwh_year": 30_000,
    "site.heater_mw": 5,
    "pool.wind_onshore_mw": 100,
    "pool.solar_mw": 100,
    "pool.lignite_mw": 100,
    "tariff.plant.energy_eur_mwh": 200,
    "tariff.plant.feed_in_eur_mwh": 200,
    "tariff.plant.peak_eur_mw_year": 500_000,
    SPREAD: 100,
}
"""The table's rows, each with a value that matters to a battery of 10 MW."""

HEAD = """# Keys and strategies

<!-- Made by `make reference` from the strategies. Change docs/keys_page.py, not this page. -->

No strategy ignores a key of the plant in silence. Every strategy plans with the battery's power,
energy and efficiencies. This table shows what each does with the other keys, under its default
settings. [The methods](methods.md#planning-with-the-battery-and-the-connection) say how they plan.
"""
FOOT = f"""
| Entry | Meaning |
|---|---|
| {PLANS} | The key changes the bids or the orders. Generation and load do so where they share a limit or a tariff with the battery |
| {AT_A_LIMIT} | The strategy plans with the pool's generation where that shares a limit with the battery. Otherwise it names the key |
| {NAMES} | The key is settled, but not planned with. The terminal, the report and `not_planned_with` in the summary name it, and the strategies that plan with it |
| {REFUSES} | The run stops before it starts, and names the strategies that plan with the key |
| {NO_MARKET} | The strategy does not trade in that market, so the key has no effect on its figures |

A pool backs only positive reserve, and only through intraday trades. Under settings without both,
a strategy has the entry "{AT_A_LIMIT}" for the pool's keys.

Keys that refine one of these, such as `site.pv_from` or `tariff.planned_peak_mw`, go with it.
`tariff.classed_as` sets the tariff's charges. The charges on contracted power, the flat charge and
the one-off charge are the same for every plan.
"""  # noqa: E501


def entry(name: str, key: str) -> str:
    strategy = _strategy(name, {key: SAMPLES[key]})
    if refusals(strategy):
        return REFUSES
    if key in unplanned_keys(strategy):
        limited = _strategy(name, {key: SAMPLES[key], GRID_LIMIT: SAMPLES[GRID_LIMIT]})
        return NAMES if key in unplanned_keys(limited) else AT_A_LIMIT
    offers = strategy.reserves or strategy.bids_fcr or strategy.reserve_contract
    idle = {SPREAD: not strategy.trades_intraday, "site.reserve_limit_mw": not offers}
    return NO_MARKET if idle.get(key) else PLANS


def _strategy(name: str, keys: dict[str, Any]):
    plain = {
        "period": {"first_day": "2025-01-01", "last_day": "2025-01-01"},
        "battery": {"power_mw": 10, "energy_mwh": 20},
        "strategy": {"name": name},
    }
    return load_scenario(plain, keys).new_strategy()


def page() -> str:
    assert set(COLUMNS) == set(STRATEGIES)
    rows = [
        ["Key", *(f"`{name}`" for name in COLUMNS)],
        ["---"] * (len(COLUMNS) + 1),
        *([f"`{key}`", *(entry(name, key) for name in COLUMNS)] for key in SAMPLES),
    ]
    return "\n".join([HEAD, *(f"| {' | '.join(row)} |" for row in rows), FOOT])


if __name__ == "__main__":
    print(page(), end="")
