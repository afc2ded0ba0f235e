import os
from datetime import date
from pathlib import Path

import pytest
from hypothesis import settings

from markets.synthetic import write_synthetic_market
from meritbid import run
from tests.publishers import serving

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MERITBID_CACHE", str(tmp_path_factory.mktemp("cache")))
        # Compiled code is shared by the processes of one run of the tests.
        base = tmp_path_factory.getbasetemp()
        patch.setenv("XDG_CACHE_HOME", str(base.parent if "popen-gw" in base.name else base))
        yield


@pytest.fixture(scope="session")
def real_data():
    path = Path(os.environ.get("MERITBID_DATA", ""))
    if not (path / "de" / "afrr_bids.parquet").exists():
        pytest.skip("needs the real market data; point MERITBID_DATA at its folder")
    return path


@pytest.fixture(scope="session")
def synthetic_data(tmp_path_factory):
    path = tmp_path_factory.mktemp("synthetic")
    write_synthetic_market(path, date(2019, 3, 10), date(2019, 4, 3))
    return path


@pytest.fixture
def server():
    with serving() as stand_in:
        yield stand_in


@pytest.fixture
def apart(tmp_path, monkeypatch):
    """`run` with an empty cache. With two jobs, a worker prepares all but the first week."""
    monkeypatch.setattr("experiments.preparation._Piece.taken_over", lambda *_: False)

    def run_apart(scenario, data, jobs):
        monkeypatch.setenv("MERITBID_CACHE", str(tmp_path / f"cache-{jobs}"))
        return run(scenario, data, jobs=jobs)

    return run_apart
