"""`meritbid sweep` of 200 cases on a Dask scheduler with two workers on loopback (Linux).

It needs the real data in $MERITBID_DATA, and nothing else may use the loopback meanwhile. An
argument gives another number of battery sizes, each of which is run at ten cell prices.
"""

import os
import sys
import time

import cloudpickle
import psutil
from distributed import LocalCluster

from benchmarks.commands import this_release
from experiments.inputs.loading import load_inputs
from meritbid import open_results

SCENARIO, LAST_DAY = "examples/battery-2025.toml", "2025-01-14"
MB = 1e6


def listed(key, values):
    return f"--vary={key}={','.join(map(str, values))}"


def received_bytes(dask_worker):
    """From other workers, which pass the data on."""
    return [transfer["total"] for transfer in dask_worker.transfer_incoming_log]


def main(sizes=20):
    data = load_inputs(SCENARIO, None, {"period.last_day": LAST_DAY}).data
    vary = (
        listed("battery.energy_mwh", range(10, 10 + 2 * int(sizes), 2)),
        listed("costs.cells_eur_kwh", range(60, 160, 10)),
    )
    with this_release() as release:
        os.environ["MERITBID_CACHE"] = str(release.scratch / "cache")
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
            line = "sweep", SCENARIO, f"--set=period.last_day={LAST_DAY}", *vary
            start_s, before = time.perf_counter(), psutil.net_io_counters(pernic=True)["lo"]
            client = release.start(*line, "--scheduler", cluster.scheduler_address)
            workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
            peaks = [0, 0, 0]
            while client.poll() is None:
                now = [own.memory_info().rss for own in (client, *workers)]
                peaks, client_s = list(map(max, peaks, now)), sum(client.cpu_times()[:2])
                time.sleep(0.5)
            seconds = time.perf_counter() - start_s
            sent = psutil.net_io_counters(pernic=True)["lo"].bytes_sent - before.bytes_sent
            with cluster.get_client() as own:
                transfers = [n for log in own.run(received_bytes).values() for n in log]
        errors = open_results(release.out)["error"]
        assert not (errors != "").any()
        stored = sum(file.stat().st_size for file in (release.out / "cases").iterdir())
    cases, data_bytes = errors.size, len(cloudpickle.dumps(data))
    print(f"{cases} cases of 14 days in {seconds:.0f} s: {2 * seconds / cases:.1f} s on a worker.")
    print(
        f"Sent: {sent / MB:.0f} MB in all. The data has {data_bytes / MB:.0f} MB, and passed "
        f"{len(transfers)} times between workers. Stored: {stored / cases / MB:.2f} MB a case."
    )
    print(
        f"Client: {peaks[0] / 2**20:.0f} MiB, {client_s:.0f} processor seconds. "
        f"Largest worker: {max(peaks[1:]) / 2**20:.0f} MiB."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
