"""A year of `rolling-horizon` with its model kept warm, against rebuilding the model daily.

It runs (free | 15) on 2019, whose price pairs make the largest model, and needs the real data in
$MERITBID_DATA. Rebuilding is timed on a sample of the days.
"""

from datetime import date
from time import process_time
from unittest.mock import patch

import numpy as np

from benchmarks.harness import report, timed
from bidding.optimisation.solver import compiled
from bidding.strategies.rolling_horizon.model import HorizonPlanner
from experiments.backtest import backtest
from experiments.inputs.loading import load_inputs
from experiments.scenario.templates import template_path

YEAR = {"period.first_day": date(2019, 1, 1), "period.last_day": date(2019, 12, 31)}
SAMPLE_EVERY = 30


def main():
    scenario = template_path("finhold-virtual-battery")
    # Day-ahead alone fills the disk cache of the price networks, and compiles the replay.
    backtest(load_inputs(scenario, None, YEAR | {"strategy.reserve_mw": 0}))
    inputs, plans, plan = load_inputs(scenario, None, YEAR), [], HorizonPlanner.plan

    def recorded(planner, given):
        start_s = process_time()
        found = plan(planner, given)
        plans.append((planner.terms, given, found, process_time() - start_s))
        return found

    with patch.object(HorizonPlanner, "plan", recorded):
        results, year_s = timed(lambda: backtest(inputs))

    def rebuilt_s(terms, given, warm, _):
        compiled.cache_clear()
        cold, seconds = timed(lambda: HorizonPlanner(terms, "highs").plan(given))
        np.testing.assert_allclose(cold.objective_eur, warm.objective_eur, atol=0.01)
        return seconds

    cold_s = np.mean([rebuilt_s(*day) for day in plans[::SAMPLE_EVERY]])
    warm_s = np.mean([seconds for *_, seconds in plans])
    rebuilding_s = year_s + len(plans) * (cold_s - warm_s)
    detail = (
        f"{year_s:.0f} s against {rebuilding_s:.0f} s; a plan takes {1e3 * warm_s:.0f} ms against "
        f"{1e3 * cold_s:.0f} ms. The profit is {results['cash_flow_eur'].sum():,.0f} EUR."
    )
    report("A year with a warm model against rebuilding it", rebuilding_s / year_s, detail)


if __name__ == "__main__":
    main()
