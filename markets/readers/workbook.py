"""Worksheets as rows of text, so that one set of parsers serves them and CSV files."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from python_calamine import CalamineWorkbook

from markets.readers import limits
from markets.readers.sheet import Rows

_WIDE_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d')
_ROW = re.compile(rb'<row r="(\d{1,9})"')
_LETTERS = 26


def worksheets(origin: str, content: bytes) -> Iterator[tuple[str, Rows]]:
    """The name and the rows of each worksheet."""
    if zipfile.is_zipfile(io.BytesIO(content)):
        _require_compact(origin, content)
    total = 0
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        for name in book.sheet_names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            total += len(rows)
            limits.require(origin, total, limits.ROWS, "rows")
            for row in rows:
                row[:] = map(_text, row)
            yield name, rows  # type: ignore[misc]


def _require_compact(origin: str, content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far out can use up all memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if "worksheets/" not in name:
                continue
            width, height = _LETTERS, 0
            with archive.open(name) as member:
                while block := member.read(2**22) + member.readline(2**10):
                    width = max([width, *map(_column_number, set(_WIDE_CELL.findall(block)))])
                    height = max([height, *map(int, _ROW.findall(block))])
            limits.require(origin, width * height, limits.SHEET_CELLS, "cells in a sheet's range")


def _column_number(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * _LETTERS**i for i, code in enumerate(reversed(letters)))


@lru_cache(maxsize=2**14, typed=True)
def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal keeps a true number such as 1.234 from looking like a thousand.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.combine(date.min, time())
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime):
        # Spreadsheets keep time as a fraction of a day, which can fall just short of the second.
        return (cell + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return unicodedata.normalize("NFKC", str(cell))
