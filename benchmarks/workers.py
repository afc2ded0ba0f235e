"""A sweep of 16 cases on two workers against one, by the wall clock. It needs two idle cores.

Each way is run twice, in the order 1, 2, 2, 1, which cancels a drift of the machine's speed.
"""

import time
from datetime import date

import xarray as xr

from benchmarks.harness import report, synthetic_market
from experiments import run, sweep
from experiments.scenario.templates import template_path
from markets.clock import DAY

FIRST, LAST = date(2019, 1, 1), date(2019, 3, 31)
PERIOD = {"period": {"first_day": FIRST, "last_day": LAST}}
VARY = {"battery.energy_mwh": [10, 20, 30, 40], "costs.cells_eur_kwh": [99, 130, 160, 189]}


def main():
    results, seconds = [], {1: 0.0, 2: 0.0}
    with synthetic_market(FIRST - 70 * DAY, LAST) as data:
        run(template_path("demo"), data, overrides=PERIOD, jobs=1)  # Fills the forecast cache.
        for jobs in (1, 2, 2, 1):
            start = time.perf_counter()
            results.append(sweep(template_path("demo"), VARY, data, overrides=PERIOD, jobs=jobs))
            seconds[jobs] += (time.perf_counter() - start) / 2
            xr.testing.assert_identical(results[0], results[-1])
    detail = f"{seconds[2]:.0f} s, with the workers' start, against {seconds[1]:.0f} s; identical."
    report("Two workers", seconds[1] / seconds[2], detail)


if __name__ == "__main__":
    main()
