from datetime import date, datetime, time

import pandas as pd
import pytest

from markets import InputError
from tests.exports import AUTUMN, SPRING, local, workbook

METER = [["Zeit", "Bezug"], *([f"05.02.2019 00:{m}", "2,5"] for m in (15, 30, 45))]
SITE = {"table": "site", "columns": ("load_mw=Bezug",), "unit": "kWh", "timezone": "Europe/Berlin"}


def test_a_meter_file_in_kwh_stamped_at_the_end(take):
    take([["Zählpunkt", "DE01"], ["Export", "06.02.2019"], [], *METER], **SITE, stamped_at="end")
    table = take.table("site")
    assert list(table.start) == list(local("2019-02-05", "15min")[:3])
    assert list(table.load_mw) == [0.01] * 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"timezone": None}, "names no time zone. Add --timezone"),
        ({"timezone": "Berlin"}, "is no time zone"),
        ({"unit": None}, "names no unit. Add --unit"),
        ({"unit": "EUR/MWh"}, "needs one of MW, kW"),
        ({"columns": ()}, "say which column"),
        ({"columns": ("load_mw=Last",)}, "no column 'Last'. Use one of: 'Zeit', 'Bezug'"),
        ({"columns": ("lod_mw=Bezug",)}, "Did you mean 'load_mw'"),
        ({"table": None}, "--table"),
    ],
)
def test_what_is_left_open_is_asked_for(take, change, message):
    with pytest.raises(InputError, match=message):
        take(METER, **SITE | change)


def test_columns_named_like_the_tables_need_only_the_table(take):
    rows = [[t.isoformat(), (t + pd.Timedelta("1h")).isoformat(), 500, 2] for t in local(AUTUMN)]
    take([["start", "end", "load_kw", "Heat [MW]"], *rows], table="site", area="at")
    table = take.table("site", "at")
    assert list(table.start) == list(local(AUTUMN))
    assert table.iloc[0, 2:].dropna().tolist() == [0.5, 2]


def test_a_workbook_with_dates_and_times_in_cells_of_their_own(take):
    rows = [[date(2019, 2, 5), time(h), 1.234] for h in range(3)]
    take(
        workbook([["Day", "Hour", "Price"], ["", "", "ct/kWh"], *rows]),
        table="day_ahead",
        timezone="UTC",
    )
    table = take.table("day_ahead")
    assert table.start[2] == pd.Timestamp("2019-02-05 02:00Z")
    assert set(table.price_eur_mwh) == {12.34}


def test_a_year_of_wall_clock_hours_newest_first(take):
    starts = local("2024-01-01", days=366)
    rows = [[text, n] for n, text in enumerate(starts.strftime("%Y-%m-%d %H:%M"), 1)]
    take([["time", "price_eur_mwh"], *rows[::-1]], table="day_ahead", timezone="Europe/Berlin")
    table = take.table("day_ahead")
    assert (table.start == starts).all()
    assert list(table.price_eur_mwh) == list(range(1, 8785))


def test_a_value_in_the_skipped_hour_shows_a_wrong_zone(take):
    rows = [[datetime.combine(SPRING, time(h)), 1] for h in range(24)]
    with pytest.raises(InputError, match=r"row 4: .*skips in spring"):
        take([["time", "price_eur_mwh"], *rows], table="day_ahead", timezone="Europe/Berlin")


def test_a_unit_in_the_header_is_not_overruled(take):
    with pytest.raises(InputError, match="says kW, and --unit says kWh"):
        take([["Zeit", "Bezug (kW)"], *METER[1:]], **SITE)
