"""Time and memory of `battery-2025`, which is replayed by the second, on ten times the days.

It needs the real data in $MERITBID_DATA. The time is that of the backtest, without its start.
"""

import resource
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context

import numpy as np

from benchmarks.harness import report, timed
from experiments import run
from experiments.scenario.templates import template_path
from markets.clock import DAY

FIRST, DAYS = date(2025, 1, 1), 36


def measure(days):
    def backtest(length):
        period = {"period.last_day": FIRST + (length - 1) * DAY}
        return run(template_path("battery-2025"), overrides=period, jobs=1)["cash_flow_eur"].values

    backtest(1)  # Starting would flatter the longer run.
    cash_eur, seconds = timed(lambda: backtest(days))
    return cash_eur, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main():
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        # The first run fills the caches. The short one is made twice, as it is the noisier.
        _, short, long, again = pool.map(measure, [10 * DAYS, DAYS, 10 * DAYS, DAYS])
    # The last day differs, since no day follows it.
    np.testing.assert_array_equal(short[0][:-1], long[0][: DAYS - 1])
    short_s = (short[1] + again[1]) / 2
    detail = f"{long[1]:.1f} s against {short_s:.1f} s; the common days are equal."
    report("Time for ten times the days", long[1] / short_s, detail)
    detail = f"{long[2] / 1024:.0f} MiB against {short[2] / 1024:.0f} MiB at the peak."
    report("Memory for ten times the days", long[2] / short[2], detail)


if __name__ == "__main__":
    main()
