"""Forecasts and models on disk: shared where they are the same, and never where they are not."""

import os
import subprocess
import sys
from dataclasses import replace
from datetime import date, time

import numpy as np
import pytest
import xarray as xr

from forecasting import archive
from forecasting.archive import Archive
from forecasting.cache import cached_arrays, content_key, files_digest, source_digest
from forecasting.day_ahead.naive import Naive
from markets.clock import DAY, MINUTE
from markets.rules import Rulebook
from markets.tables.coverage import Need
from markets.view import View
from meritbid import run, sweep
from tests.crafted import CLOCK, RULES, TUESDAY, load, market, scenario, view_at_gate

FIRST, LAST = TUESDAY - 20 * DAY, TUESDAY + 10 * DAY
APRIL = date(2019, 4, 1)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MERITBID_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def computed(monkeypatch):
    """The keys of the forecasts that were not found."""
    keys = []

    def counted(kind, key, compute):
        return cached_arrays(kind, key, lambda: keys.append(key) or compute())

    monkeypatch.setattr(archive, "cached_arrays", counted)
    return keys


def prices(path, odd_day=None, first=FIRST, last=LAST):
    hourly = np.full((31, 24), 40.0)
    if odd_day:
        hourly[(odd_day - FIRST).days, 5] = 41
    return load(market(path, FIRST, LAST, day_ahead=hourly), first, last)


def is_new(view, day=TUESDAY, settings="model", given=1.0, model=Naive):
    asked, own = [], Archive(model(), [Need.history("day_ahead", "price_eur_mwh", 7, 0)], settings)
    own.recall(view, day, lambda: asked.append(1) or [np.ones(1)], np.array(given))
    return bool(asked)


def test_a_forecast_is_made_anew_when_anything_that_it_could_see_differs(tmp_path):
    data = prices(tmp_path)
    view = view_at_gate(data, TUESDAY)
    assert (is_new(view), is_new(view)) == (True, False)
    assert is_new(view, day=TUESDAY - DAY)
    assert is_new(view, settings="other")
    assert is_new(view, given=2.0)
    assert is_new(view.earlier(view.now - MINUTE))
    assert is_new(view_at_gate(data, TUESDAY, ["day_ahead"]))
    early = Rulebook.of("de", {"spot": {"day_ahead_results": time(5)}})
    assert is_new(View(data, early, view.now))
    assert is_new(View(replace(data, tables={}), RULES, view.now))
    for back in (0, 1, 7):
        assert is_new(view_at_gate(prices(tmp_path, TUESDAY - back * DAY), TUESDAY))


def test_it_is_found_in_another_period_and_beside_other_days(tmp_path):
    assert is_new(view_at_gate(prices(tmp_path), TUESDAY))
    shorter = prices(tmp_path, first=FIRST + 5 * DAY, last=TUESDAY + 2 * DAY)
    for data in (shorter, prices(tmp_path, FIRST), prices(tmp_path, LAST)):
        assert not is_new(view_at_gate(data, TUESDAY))


def stochastic(**changes):
    return scenario("stochastic", APRIL, APRIL + DAY, ageing__model="xu", **changes)


@pytest.mark.slow
def test_the_cases_of_a_study_share_forecasts_and_get_their_own_figures(
    synthetic_data, computed, tmp_path, monkeypatch
):
    run(stochastic(), synthetic_data, jobs=1)
    assert len(made := list(computed)) > 10
    vary = {"battery.energy_mwh": [30], "battery.charge_efficiency": [1.0, 0.9]}
    warm = sweep(stochastic(), vary, synthetic_data, jobs=1)
    assert computed == made
    (tmp_path / "file").touch()
    monkeypatch.setenv("MERITBID_CACHE", str(tmp_path / "file"))
    xr.testing.assert_identical(warm, sweep(stochastic(), vary, synthetic_data, jobs=1))
    assert len(computed) > len(made)


@pytest.mark.slow
def test_a_second_start_gives_the_same_and_imports_no_modelling_library(synthetic_data):
    script = f"""
import sys
from meritbid import run
results = run({stochastic().model_dump(mode="json", exclude_unset=True)}, {str(synthetic_data)!r})
print(results["ledger_eur"].values.tolist())
print(sorted({{"cma", "httpx", "pyomo", "scipy.stats", "sklearn"}} & set(sys.modules)))
"""
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
        for _ in range(2)
    )
    assert "pyomo" in first[1]
    assert second == [first[0], "[]"]


def test_a_kind_with_a_limit_drops_its_oldest_entries(cache):
    keys = [f"00{content_key(str(i))}" for i in range(6)]
    for key in keys:
        cached_arrays("kind", key, lambda: [np.ones(1)], most=3 * 256)
    kept = {file.stem for file in cache.rglob("*.npz")}
    assert len(kept) == 3
    assert keys[-1] in kept


@pytest.mark.parametrize("arrays", [[], [np.array(["Öl", ""]), np.eye(2), np.array([], str)]])
def test_no_change_of_a_byte_goes_unnoticed(cache, arrays):
    cached_arrays("kind", "key", lambda: arrays)
    (file,) = cache.rglob("*.npz")
    whole = file.read_bytes()
    for place in range(0, len(whole), 3):
        file.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        found = cached_arrays("kind", "key", lambda: arrays)
        assert [own.tolist() for own in found] == [own.tolist() for own in arrays]


def test_the_clock_of_an_area_is_part_of_the_key(tmp_path):
    view = view_at_gate(data := prices(tmp_path), TUESDAY)
    assert is_new(view)
    assert is_new(View(data, replace(RULES, clock=replace(CLOCK, area="at")), view.now))


def test_a_users_subclass_neither_reads_nor_writes_the_archive(tmp_path):
    view, own = (
        view_at_gate(prices(tmp_path), TUESDAY),
        type("Naive", (Naive,), {"__module__": "my"}),
    )
    assert [is_new(view, model=kind) for kind in (own, Naive, own, Naive)] == [1, 1, 1, 0]


def test_code_that_has_changed_since_the_import_does_not_pass_for_what_runs(tmp_path):
    for name in ("old.py", "new.py"):
        (tmp_path / name).write_text("FACTOR = 2")
    os.utime(tmp_path / "old.py", (1e9, 1e9))
    assert source_digest(tmp_path / "old.py") == files_digest(tmp_path / "new.py")
    assert source_digest(tmp_path / "new.py") != files_digest(tmp_path / "new.py")
