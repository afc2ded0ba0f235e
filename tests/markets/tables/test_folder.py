from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from markets import InputError
from markets.clock import DAY, HOUR, QUARTER_HOUR, Span
from markets.tables.folder import DataFolder
from markets.tables.inventory import check_data
from meritbid._base.files import atomic
from tests.crafted import CLOCK, TUESDAY, bid_lists, load, series, write


def prices(first_day=TUESDAY, last_day=TUESDAY, values=range(1, 25), step=HOUR):
    return series(first_day, last_day, step, price_eur_mwh=list(values))


def read(path, day=TUESDAY, step=HOUR):
    return load(path, day).series("day_ahead", "price_eur_mwh", CLOCK.span(day), step)


def test_the_long_day_keeps_its_100_quarter_hours_in_order(tmp_path):
    day = date(2025, 10, 26)
    frame = prices(day, day, range(1, 101), QUARTER_HOUR)
    local = frame.assign(start=frame.start.dt.tz_convert("Europe/Berlin"))
    write(tmp_path, day_ahead=local.sample(frac=1, random_state=0))
    assert list(read(tmp_path, day, QUARTER_HOUR)) == list(range(1, 101))


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_any_timestamp_unit_and_whole_numbers_read_the_same(tmp_path, unit):
    kind = f"datetime64[{unit}, UTC]"
    write(tmp_path, day_ahead=prices().astype({"start": kind, "end": kind, "price_eur_mwh": int}))
    assert list(read(tmp_path)) == list(range(1, 25))


def test_rows_finer_than_the_step_are_averaged_and_a_hole_is_unknown(tmp_path):
    write(tmp_path, day_ahead=prices(values=[1, 2, 3, 6], step=QUARTER_HOUR).drop(index=5))
    np.testing.assert_array_equal(read(tmp_path)[:3], [3, np.nan, 3])


def test_a_missing_hour_is_named_and_the_skipped_clock_hour_is_not(tmp_path):
    day = date(2024, 3, 31)
    assert check_data(write(tmp_path, day_ahead=prices(day, day)))[0].gaps == ()
    (found,) = check_data(write(tmp_path, day_ahead=prices(day, day).drop(index=10)))
    start = datetime(2024, 3, 31, 9, tzinfo=UTC)
    assert found.gaps == (Span(start, start + HOUR),)


@pytest.mark.parametrize("placeholder", [0.0, np.nan])
def test_an_unpublished_last_day_is_a_gap_but_a_real_zero_stays(tmp_path, placeholder):
    write(tmp_path, day_ahead=prices(TUESDAY, TUESDAY + DAY, [5] * 23 + [0] + [placeholder] * 24))
    assert read(tmp_path)[-1] == 0
    assert np.isnan(read(tmp_path, TUESDAY + DAY)).all()
    assert check_data(tmp_path)[0].incomplete_days == {TUESDAY + DAY}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f.drop(columns="end"), "no column 'end'"),
        (lambda f: f.assign(start=f.start.dt.tz_localize(None)), "timestamps in UTC"),
        (lambda f: f.astype({"price_eur_mwh": str}), "Store it as numbers"),
        (lambda f: f.rename(columns={"price_eur_mwh": "price_eur"}), "mean 'price_eur_mwh'"),
        (lambda f: pd.concat([f, f[3:4]]), "repeat or overlap.*2019-02-05T02:00"),
        (lambda f: f.assign(end=f.start), "end at or before"),
        (lambda f: f.assign(price_eur_mwh=np.inf), "infinite"),
    ],
)
def test_a_faulty_table_is_refused_with_file_and_cause(tmp_path, spoil, message):
    write(tmp_path, day_ahead=spoil(prices()))
    with pytest.raises(InputError, match=rf"day_ahead\.parquet: .*{message}"):
        read(tmp_path)


def test_the_faults_of_all_tables_come_together(tmp_path):
    write(tmp_path, afrr_bids=bid_lists(TUESDAY, TUESDAY, [(1, 1, -5)], ["up"]))
    (tmp_path / "de" / "day_ahead.parquet").write_text("start;end")
    with pytest.raises(InputError, match=r"(?s)3 problems.*negative.*direction.*not a readable"):
        read(tmp_path)


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "meritbid.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="Upgrade"):
        DataFolder.open(tmp_path)


def test_reading_beyond_what_was_loaded_is_an_error_and_not_a_gap(tmp_path):
    data = load(write(tmp_path, day_ahead=prices()), TUESDAY)
    with pytest.raises(LookupError):
        data.series("day_ahead", "price_eur_mwh", CLOCK.span(TUESDAY - DAY))


def test_an_interrupted_write_leaves_the_old_file_alone(tmp_path):
    file = tmp_path / "a.txt"
    file.write_text("old")

    def interrupted():
        with atomic(file) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [f.read_text() for f in tmp_path.iterdir()] == ["old"]
