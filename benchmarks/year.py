"""`meritbid run` of `battery-2025`: with empty caches and with warm ones, on two cores and on one.

It needs the real data in $MERITBID_DATA.
"""

import xarray as xr

from benchmarks.commands import this_release
from benchmarks.harness import report
from meritbid import open_results

RUNS = {"cold": 2, "warm": 2, "warm on one core": 1}


def main():
    usages, results = {}, []
    with this_release() as release:
        for name, jobs in RUNS.items():
            line = "run", "examples/battery-2025.toml", "--jobs", jobs
            usages[name] = own = release.measure(*line, memory=True)
            results.append(open_results(release.out))
            xr.testing.assert_identical(results[0], results[-1])
            print(
                f"{name}: {own.wall_s:.0f} s, {own.processor_s:.0f} processor seconds, "
                f"{own.memory_mib:,.0f} MiB in all processes."
            )
    for name in ("cold", "warm on one core"):
        report(f"Warm against {name}", usages[name].wall_s / usages["warm"].wall_s, "Identical.")


if __name__ == "__main__":
    main()
