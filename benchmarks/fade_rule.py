"""The investment view's rule for a faded store, against backtests with that store, on real data."""

import numpy as np

from experiments import load_scenario, run
from experiments.results.summary import life_of
from experiments.scenario.templates import template_path

HEALTHS = np.array([1.0, 0.875, 0.75])

_ARBITRAGE = {"strategy": {"name": "arbitrage", "price_forecaster": "naive"}}
_FCR = {"strategy.markets": ["fcr", "day-ahead", "intraday"]}
# Name, template, first and last day, MWh, and further keys.
_CASES = (
    (
        "Day-ahead arbitrage",
        "battery-2025",
        "2025-09-01",
        "2025-09-28",
        (10, 20, 40, 80),
        _ARBITRAGE,
    ),
    ("All markets", "battery-2025", "2025-09-01", "2025-09-14", (10, 20, 40), {}),
    ("FCR and spot", "battery-2025", "2025-09-01", "2025-09-07", (10,), _FCR),
    ("aFRR held for four hours", "study-sizes", "2019-06-03", "2019-06-16", (22, 44, 66), {}),
    ("aFRR with wind", "study-costs", "2019-06-03", "2019-06-16", (20,), {}),
)


def income_kept(scenario, data=None):
    """At each of `HEALTHS`, as a share of the new battery's: by backtests, and by the rule."""
    lives = []
    for health in HEALTHS.tolist():
        # Faded cells have cost as much as new ones.
        smaller = {
            "battery.energy_mwh": scenario.battery.energy_mwh * health,
            "costs.cells_eur_kwh": scenario.costs.cells_eur_kwh / health,
            "ageing.fade": False,
        }
        lives.append(life_of(run(scenario, data, overrides=smaller, jobs=1)))
    real_eur = np.array([life.daily.filter(like="_eur").mean().sum() for life in lives])
    mean, (reserve, trading) = lives[0].daily.mean(), lives[0].kept(HEALTHS)
    ruled_eur = reserve * mean.reserve_eur + trading * (mean.trading_eur + mean.usage_eur)
    return real_eur / real_eur[0], (ruled_eur + mean.standing_eur) / real_eur[0]


def main():
    print("Income in % at 87.5 and 75 % of the capacity: backtest (rule)")
    for name, template, first_day, last_day, sizes_mwh, keys in _CASES:
        for mwh in sizes_mwh:
            period = {"period": {"first_day": first_day, "last_day": last_day}}
            changes = keys | period | {"battery.energy_mwh": mwh}
            real, ruled = income_kept(load_scenario(template_path(template), changes))
            shares = (f"{100 * real[i]:.0f} ({100 * ruled[i]:.0f})" for i in (1, 2))
            print(f"{name}, {mwh} MWh:", *shares, flush=True)


if __name__ == "__main__":
    main()
