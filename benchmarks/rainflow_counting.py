"""Rainflow counting on a month by the second, against the package `rainflow`."""

import numpy as np
import rainflow
from scipy.signal import lfilter

from ageing.rainflow import Rainflow
from benchmarks.harness import report, timed


def count(soc):
    counter = Rainflow()
    return counter.add(soc, 1 / 3600), counter.open_cycles()


def main():
    power = lfilter([1], [1, -0.95], np.random.default_rng(0).standard_normal(30 * 86400))
    soc = 0.5 + 0.5 * np.sin(power.cumsum() / 2e4)
    count(soc[:100])  # Compiles.
    own, own_s = min((timed(lambda: count(soc)) for _ in range(3)), key=lambda run: run[1])
    # The package is fastest on a list.
    values = soc.tolist()
    runs = (timed(lambda: list(rainflow.extract_cycles(values))) for _ in range(3))
    theirs, their_s = min(runs, key=lambda run: run[1])
    depths = np.sort(np.concatenate([cycles.depth for cycles in own]))
    np.testing.assert_allclose(depths, sorted(cycle[0] for cycle in theirs), atol=1e-12)
    detail = f"{1e3 * own_s:.0f} ms against {1e3 * their_s:.0f} ms; {len(depths):,} cycles equal."
    report("Rainflow", their_s / own_s, detail)


if __name__ == "__main__":
    main()
