"""A year of FCR by the second: its time and memory, and the compiled loop against plain Python.

python benchmarks/fcr_replay.py        # needs de/frequency of 2024 in $MERITBID_DATA
"""

import resource
from datetime import date
from time import process_time
from unittest.mock import patch

from bidding import replay
from bidding.assets import Battery
from bidding.book import Book
from experiments.inputs.loading import open_folder
from markets.clock import SECOND, days_between
from markets.fcr import FREQUENCY, fcr_share
from markets.rules import Rulebook
from markets.tables.data import MarketData

DAYS = days_between(date(2024, 1, 1), date(2024, 12, 31))
RULES = Rulebook.of("de")
BATTERY = Battery(power_mw=5, energy_mwh=6, initial_soc=0.5)


def replay_s(data: MarketData, days: list[date]) -> float:
    start_s = process_time()
    for day in days:
        book = Book(day, RULES.clock.span(day))
        ticks = replay.Replay(BATTERY, book, SECOND)
        deviation_mhz = data.series(*FREQUENCY, book.span, SECOND)
        ticks.fcr_requested_mw += 4 * fcr_share(deviation_mhz, RULES.fcr(day))
        ticks.advance(BATTERY.initial_mwh, book.span.end)
    return process_time() - start_s


if __name__ == "__main__":
    start_s = process_time()
    data = open_folder(None).load("de", ["frequency"], RULES.clock.span(DAYS[0], DAYS[-1]))
    reading_s = process_time() - start_s
    replay_s(data, DAYS[:1])  # Compiles the loop.
    year_s = replay_s(data, DAYS)
    peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    with (
        patch.object(replay, "_run", replay._run.py_func),
        patch.object(replay, "_within_limits", replay._within_limits.py_func),
    ):
        ratio = replay_s(data, DAYS[:1]) * len(DAYS) / year_s
    print(f"Reading {reading_s:.1f} s, replay {year_s:.1f} s, peak memory {peak_mib:.0f} MiB.")
    print(f"The compiled replay is {ratio:.0f} times as fast as plain Python.")
