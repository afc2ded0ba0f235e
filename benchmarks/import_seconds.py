"""Peak memory and time of importing a made-up year of setpoints by the second (Linux, macOS).

python benchmarks/import_seconds.py
"""

import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from markets.clock import MINUTE, Clock, days_between


def write_year(path: Path, year: int) -> int:
    """A zipped file as netztransparenz.de gives it. Random values are the worst case for memory."""
    clock, rng, rows = Clock("de"), np.random.default_rng(0), 0
    times = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02};" for s in range(86_400)]
    dial = np.array(times, dtype=object)
    values = np.array(
        [f"{v / 1000:.3f}\r\n".replace(".", ",") for v in range(-(10**5), 10**5)], object
    )
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("setpoint.csv", "w", force_zip64=True) as file,
    ):
        file.write(b"DATE;TIME;GERMANY_aFRR_SETPOINT_[MW]\r\n")
        for day in days_between(date(year, 1, 1), date(year, 12, 31)):
            slots = (clock.slots(day, MINUTE)[:, None] * 60 + np.arange(60)).ravel()
            prefix = f"{day:%d.%m.%Y};"
            file.write(
                (prefix + prefix.join(dial[slots] + rng.choice(values, len(slots)))).encode()
            )
            rows += len(slots)
    return rows


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        file, data = Path(scratch, "year.zip"), Path(scratch, "data")
        rows = write_year(file, 2024)
        began = time.perf_counter()
        command = [sys.executable, "-m", "meritbid", "data", "import", file, "--data", data]
        subprocess.run(command, check=True)
        seconds = time.perf_counter() - began
        stored = pq.read_metadata(data / "de" / "afrr_setpoint.parquet").num_rows
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak_mib = peak / 2 ** (20 if sys.platform == "darwin" else 10)
    print(f"{stored:,} of {rows:,} rows in {seconds:.0f} s; peak {peak_mib:.0f} MiB")


if __name__ == "__main__":
    main()
