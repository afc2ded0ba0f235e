"""Files as people save them, and the parsers against Python's own formatting."""

import io
import zipfile
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from markets import InputError
from markets.readers import limits
from markets.readers.dates import stamps
from markets.readers.intake import Intake
from markets.readers.numbers import numbers
from markets.readers.options import ImportOptions
from markets.readers.sheet import Sheet
from tests.exports import (
    AUTUMN,
    BID_HEADER,
    activation,
    bid,
    csv,
    entsoe_series,
    entsoe_xml,
    local,
    smard_prices,
    tennet_csv,
    workbook,
    zipped,
)

ROWS = smard_prices()
CLEAN = csv(ROWS)
VARIANTS = {
    "utf-16 with tabs": csv(ROWS, "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "quoted": csv([[f'"{cell}"' for cell in row] for row in ROWS], ", "),
    "wrapped": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "points": CLEAN.replace(";1.", ";1").replace(",", "."),
    "capitals": CLEAN.upper(),
    "iso dates": CLEAN.replace("27.10.2024", "2024-10-27"),
    "us dates": CLEAN.replace("27.10.2024", "10/27/24"),
    "title and blanks": "sep=;\nPrices\n\n" + CLEAN.replace("\n", "\n \n", 3) + ";;;\n",
    "dashes for units": csv([ROWS[0], ["", "", "-", "-"], *ROWS[1:]]),
    "reversed columns": csv([row[::-1] for row in ROWS]),
    "joined twice": CLEAN + "\ufeff" + csv(smard_prices()[:2]),
    "workbook": workbook(ROWS),
}


def column(*texts):
    return Sheet.of_rows("file", ["a", "b"], [[text, "x"] for text in texts], 2)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_saved_another_way_gives_the_same_table(take, name):
    take(VARIANTS[name])
    table = take.table("day_ahead")
    assert list(table.start) == list(local(AUTUMN))
    assert list(table.price_eur_mwh) == [1000.5 + n for n in range(25)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\x89PNG\0\0\0", "is not text"),
        ("a;b\n1;2\n", "no header of a known publisher"),
        ("<!doctype html><html>", "is a web page"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><export>&b;</export>', "entities are never expanded"),
        (workbook(ROWS)[:-200], "damaged or cut off"),
        (CLEAN[:-14], "row 26: has 2 cells"),
        (CLEAN.replace("1.003,50", '"1.003,50'), "row 5: a quotation mark"),
        (CLEAN.replace("1.003,50", "about 3"), "row 5: 'about 3' is not a number"),
        (CLEAN.replace("1.003,50", "3.5"), "row 5: '3.5' does not fit the decimal comma"),
        (CLEAN.replace("€/MWh", "GBP/MWh"), "has the unit 'GBP/MWh'"),
        ("Date;Time of day;Volume activated (+)[MWh]\n2024-01-01;00:00;1\n", "volume of both"),
        (CLEAN + "32.10.2024;;1;1\n", "row 27: '32.10.2024' is not a date"),
        (CLEAN + "27.10.2024;05:00;1,5;1\n", "repeat or overlap"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_a_faulty_file_is_refused_with_its_cause(take, content, message):
    with pytest.raises(InputError, match=message):
        take(content)
    assert not take.data.exists()


def test_what_is_ambiguous_is_settled_by_an_option(take):
    text = (
        "Date;Time of day;Germany/Luxembourg[€/MWh]\n01/02/2024;00:00;1.234\n01/02/2024;01:00;5\n"
    )
    with pytest.raises(InputError, match="--decimal"):
        take(text)
    with pytest.raises(InputError, match="--date-order"):
        take(text, decimal="comma")
    take(text, decimal="comma", date_order="month-first")
    assert take.table("day_ahead").iloc[0, [0, 2]].tolist() == [local("2024-01-02")[0], 1234]


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    with pytest.raises(InputError, match="may have been swapped"):
        stamps(column("2024-12-01", "13/01/2024"), 0)


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("FILE_BYTES", 100, CLEAN),
        ("UNPACKED_BYTES", 100, zipped(a=CLEAN)),
        ("ARCHIVE_MEMBERS", 1, zipped(a=CLEAN, b=CLEAN)),
        ("ARCHIVE_DEPTH", 2, zipped(a=zipped(b=zipped(c=CLEAN)))),
        ("ROWS", 20, CLEAN),
        ("ROWS", 20, workbook(ROWS)),
        ("LINE_CHARACTERS", 50, CLEAN),
        ("DOCUMENT_BYTES", 50, entsoe_xml()),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_each_limit_is_enforced(take, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"more than {value} .*limit"):
        take(content)


def test_a_stray_cell_far_out_is_refused_before_the_sheet_is_loaded(take):
    with zipfile.ZipFile(io.BytesIO(workbook(ROWS))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    far = b'<row r="99999"><c r="XFD99999"><v>1</v></c></row></sheetData>'
    with pytest.raises(InputError, match="cells in a sheet's range"):
        take(zipped(**{name: part.replace(b"</sheetData>", far) for name, part in parts.items()}))


@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1),
    st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
    st.sampled_from([0, 1, 2, 3, 4]),
)
def test_numbers_are_read_right_or_called_ambiguous(units, marks, places):
    values = [unit / 10**places for unit in units]
    table = {ord(","): marks[0], ord("."): marks[1]}
    sheet = column(*(f"{value:,.{places}f}".translate(table) for value in values))
    try:
        found = list(numbers(sheet, 0))
    except InputError as error:
        found = values if "--decimal" in str(error) and places in (0, 3) else error
    assert found == values


@given(
    st.dates(date(2000, 1, 1), date(2060, 1, 1)),
    st.integers(0, 1439),
    st.sampled_from(
        [
            "%Y-%m-%d",
            "%Y/%m/%d",
            "%Y%m%d",
            "%d.%m.%Y",
            "%d.%m.%y",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d-%b-%y",
            "%B %d, %Y",
        ]
    ),
    st.sampled_from([" %H:%M", "T%H:%M:%S", " %I:%M %p", ";%H:%M:%S.000"]),
)
def test_three_days_in_a_row_are_read_in_any_spelling(day, minute, dates, times):
    first = datetime(day.year, day.month, day.day, tzinfo=UTC) + timedelta(minutes=minute)
    instants = [first + timedelta(days=n) for n in range(3)]
    found = stamps(column(*(t.strftime(dates + times) for t in instants)), 0)
    assert list(found.wall_s) == [t.timestamp() for t in instants]
    assert np.isnan(found.offset_s).all()


@pytest.mark.parametrize(
    "text",
    ["2024-03-31T03:00+02:00", "31.03.2024 03:00 (CEST)", "1711846800", "2024-03-30 24:00-0100"],
)
def test_a_stated_offset_is_kept(text):
    found = stamps(column(text), 0)
    assert found.wall_s - found.offset_s == pd.Timestamp("2024-03-31 01:00Z").timestamp()


SAMPLES = [
    CLEAN.encode(),
    workbook(ROWS),
    zipped(a=CLEAN),
    csv([BID_HEADER, bid("2019-02-05")]).encode(),
    csv(activation(local(AUTUMN, "15min")[:3])).encode(),
    entsoe_xml(entsoe_series(AUTUMN, {1: 1})).encode(),
    tennet_csv(AUTUMN)[:400].rpartition("\n")[0].encode(),
    b'{"unix_seconds": [1711846800, 1711850400], "price": [1, 2], "unit": "EUR/MWh"}',
    b'"MTU (CET)","Day-ahead Price [EUR/MWh]"\n"01.01.2019 00:00 - 01.01.2019 01:00","2.5"\n',
]


@pytest.mark.parametrize("sample", range(len(SAMPLES)))
@given(place=st.floats(0, 1), cut=st.integers(0, 12), noise=st.binary(max_size=3))
def test_a_damaged_file_is_read_or_refused_by_name(sample, place, cut, noise):
    at = int(place * len(SAMPLES[sample]))
    intake = Intake("sample", ImportOptions())
    try:
        intake.read(io.BytesIO(SAMPLES[sample][:at] + noise + SAMPLES[sample][at + cut :]))
    except InputError as error:
        intake.notes += [problem for problem in error.problems if problem.startswith("sample")]
    assert intake.packets or intake.notes
