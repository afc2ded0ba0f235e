import hashlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from markets import InputError
from markets.clock import DAY
from markets.readers.importing import import_files
from markets.readers.merging import merge
from markets.tables.folder import DataFolder
from markets.tables.schema import SCHEMAS
from markets.tables.table import Table
from tests.exports import AUTUMN, BID_HEADER, activation, bid, local, smard_prices

MONDAY = date(2019, 2, 4)


def test_importing_twice_changes_nothing_and_the_source_is_recorded_once(take):
    contents = [smard_prices(), [BID_HEADER, bid(MONDAY), bid(MONDAY)]]
    for content in contents:
        take(content, "a.csv")
    before = take.snapshot()
    assert [take(content).changes[0].tally.added for content in contents] == [0, 0]
    assert take.snapshot() == before
    marker = json.loads(before[Path("meritbid.json")])
    assert (marker["format"], len(marker["imports"])) == (1, 2)
    entry = marker["imports"][1]
    assert (entry["source"], entry["table"], entry["rows_added"]) == ("a.csv", "de/afrr_bids", 2)
    assert entry["sha256"] == hashlib.sha256((take.path / "a.csv").read_bytes()).hexdigest()


def test_a_conflict_is_reported_and_replaces_only_on_request(take):
    take(smard_prices(MONDAY, [1] * 23 + ["-"]))
    tally = take(smard_prices(MONDAY, [2] + [1] * 23)).changes[0].tally
    assert (tally.added, tally.conflicting, tally.first_conflict.old) == (1, 1, "1")
    assert list(take.table("day_ahead").price_eur_mwh) == [1] * 24
    take(smard_prices(MONDAY, [2] + ["-"] * 23), replace=True)
    assert list(take.table("day_ahead").price_eur_mwh) == [2] + [1] * 23


def test_a_bid_list_is_replaced_whole_and_other_months_stay(take):
    take([BID_HEADER, bid(MONDAY - 40 * DAY), bid(MONDAY), bid(MONDAY), bid(MONDAY, "NEG_00_04")])
    other = [BID_HEADER, bid(MONDAY, mw=9)]
    assert take(other).changes[0].tally.first_conflict.old == "2 bids of 10 MW"
    take(other, replace=True)
    assert list(take.table("afrr_bids").volume_mw) == [5, 5, 9]


def test_a_day_of_zeros_is_left_out_and_named(take):
    report = take(smard_prices(MONDAY) + smard_prices(MONDAY + DAY, [0] * 24)[1:])
    assert report.notes[0] == "has only zeros on 2019-02-05; left out as unpublished"
    assert len(take.table("day_ahead")) == 24


def test_an_hourly_mean_agrees_with_its_quarter_hours():
    quarters = Table(
        np.arange(4) * 900, np.arange(1, 5) * 900, {"load_mw": np.array([1.0, 2, 3, 6])}
    )
    hour = Table(
        np.array([0]), np.array([3600]), {"load_mw": np.array([3.0]), "heat_mw": np.ones(1)}
    )
    merged, tally = merge(quarters, hour, SCHEMAS["site"], replace=True)
    assert (list(merged["load_mw"]), list(merged["heat_mw"])) == ([1, 2, 3, 6], [1] * 4)
    assert tally.conflicting == 0


ROWS = st.lists(st.tuples(st.integers(0, 2), st.integers(1, 4), st.booleans()), max_size=6)


@given(ROWS, ROWS, st.booleans())
def test_a_merge_equals_filling_second_by_second(old, new, replace):
    def build(rows, base):
        seconds, table, end = np.full(40, np.nan), [], 0
        for n, (gap, length, known) in enumerate(rows):
            start, end = end + gap, end + gap + length
            seconds[start:end] = value = base + n if known else np.nan
            table.append((start, end, value))
        start_s, end_s, values = np.array(table).reshape(-1, 3).T
        return Table(start_s.astype(int), end_s.astype(int), {"load_mw": values}), seconds

    (old, old_s), (new, new_s) = build(old, 10), build(new, 100)
    merged, _ = merge(old, new, SCHEMAS["site"], replace)
    found = np.full(40, np.nan)
    for start, end, value in zip(merged.start_s, merged.end_s, merged["load_mw"], strict=True):
        found[start:end] = value
    first, second = (new_s, old_s) if replace else (old_s, new_s)
    np.testing.assert_array_equal(found, np.where(np.isnan(first), second, first))
    assert (merged.start_s[1:] >= merged.end_s[:-1]).all()


@pytest.fixture
def two_files(take):
    take(smard_prices(MONDAY))
    return [take.file(smard_prices(), "a"), take.file(activation(local(AUTUMN, "15min")), "b")]


def test_faulty_files_are_named_together_and_nothing_is_written(take, two_files):
    before = take.snapshot()
    with pytest.raises(InputError, match=r"(?s)2 problems.*c: is empty.*d: is no file"):
        import_files([*two_files, take.file("", "c"), take.path / "d"], take.data)
    assert take.snapshot() == before


@pytest.mark.parametrize("fatal", [1, 2, 3, 4])
def test_an_interrupt_at_any_rename_leaves_the_folder_as_it_was(
    take, two_files, monkeypatch, fatal
):
    before, real, calls = take.snapshot(), os.replace, []

    def interrupted(*paths):
        calls.append(paths)
        if len(calls) == fatal:
            raise KeyboardInterrupt
        real(*paths)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        import_files(two_files, take.data)
    assert take.snapshot() == before


def test_a_process_that_dies_between_two_tables_is_undone_by_the_next_reader(take, two_files):
    before = take.snapshot()
    script = (
        "import os, sys; from markets.readers.importing import import_files; real = os.replace\n"
        "os.replace = lambda a, b: (real(a, b), 'day_ahead' in str(b) and os._exit(9))\n"
        "import_files(sys.argv[2:], sys.argv[1])"
    )
    root = Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", script, take.data, *two_files], cwd=root)
    assert done.returncode == 9
    DataFolder.open(take.data)
    assert take.snapshot() == before


def test_imports_at_once_all_arrive(take):
    files = [take.file(smard_prices(MONDAY + n * DAY), str(n)) for n in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda file: import_files([file], take.data), files))
    assert list(take.table("day_ahead").start) == list(local(MONDAY, days=4))
    assert len(DataFolder.open(take.data).marker()["imports"]) == 4


@pytest.mark.parametrize(
    ("extra", "synthetic", "message"),
    [({}, True, "is synthetic"), ({"mine": 1}, False, "would lose")],
)
def test_a_table_that_a_merge_would_spoil_is_refused(take, extra, synthetic, message):
    take(smard_prices(MONDAY))
    frame = take.table("day_ahead").assign(**extra)
    DataFolder(take.data).write("de", "day_ahead", frame, synthetic=synthetic)
    with pytest.raises(InputError, match=message):
        take(smard_prices())
