"""Time and memory of the full method on ten times the days, each in a new process."""

import resource
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context

import numpy as np

from benchmarks.harness import report, synthetic_market, timed
from experiments import run
from experiments.scenario.templates import template_path
from markets.clock import DAY

FIRST, DAYS = date(2018, 12, 1), 24


def measure(data, days):
    def backtest(length):
        period = {"period": {"first_day": FIRST, "last_day": FIRST + (length - 1) * DAY}}
        return run(template_path("demo"), data, overrides=period, jobs=1)["cash_flow_eur"].values

    backtest(1)  # Compiling would flatter the longer run.
    cash_eur, seconds = timed(lambda: backtest(days))
    return cash_eur, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main():
    with (
        synthetic_market(FIRST - 45 * DAY, FIRST + 10 * DAYS * DAY) as data,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        # The first run fills the forecast cache.
        _, short, long = pool.map(measure, [data] * 3, [10 * DAYS, DAYS, 10 * DAYS])
    np.testing.assert_allclose(short[0], long[0][:DAYS])
    detail = f"{long[1]:.1f} s against {short[1]:.1f} s; the common days are equal."
    report("Time for ten times the days", long[1] / short[1], 11, detail, at_most=True)
    detail = "Peak resident memory of the process."
    report("Memory for ten times the days", long[2] / short[2], 2, detail, at_most=True)


if __name__ == "__main__":
    main()
