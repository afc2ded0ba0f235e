"""A user's own series: a column of time stamps and columns of numbers."""

import re
from collections.abc import Iterator
from datetime import UTC, tzinfo

import numpy as np

from markets.readers.dates import Stamps, is_date, stamps, times_of_day
from markets.readers.finding import Finding, SheetReader
from markets.readers.headers import Header, key_of, looks_like_unit
from markets.readers.options import ImportOptions
from markets.readers.sheet import Rows, Sheet
from markets.readers.timeline import Series, Timeline
from markets.readers.units import plain, units_of
from markets.tables.schema import SCHEMAS
from meritbid._base.errors import InputError, require_known

PUBLISHER = "own series"
_ENDS = ("end", "ende", "bis", "to", "until", "endtime", "endutc")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_NUMBER = re.compile(r"[-+\u2212]?[\d.,' ]+([eE][-+]?\d+)?")


def reader(table: str) -> SheetReader:
    if SCHEMAS[table].directed:
        raise InputError(f"{table} is filled from regelleistung.net's files, not from own series.")
    return SheetReader(PUBLISHER, lambda _: False, _read, SCHEMAS[table].by_second)


def header_row(rows: Rows) -> int | None:
    """The last row of words above the first row that has a date and a number."""
    header = None
    for i, row in enumerate(rows):
        cells = [cell.strip() for cell in row if cell.strip()]
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        dated = [is_date(cell) for cell in cells]
        if header is not None and len(row) >= len(rows[header]) - 1:
            others = range(len(cells))
            if any(dated[a] and numeric[b] for a in others for b in others if a != b):
                return header
        of_units = header == i - 1 and all(looks_like_unit(c) or not key_of(c) for c in cells)
        if len(cells) > 1 and not any(dated) and not any(numeric) and not of_units:
            header = i
    return None


def _read(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    table = options.table or ""
    first = [cells[0].as_py() for cells in sheet.cells]
    end = sheet.find(*_ENDS)
    if options.time_column:
        column = _named(sheet, options.time_column)
    else:
        # A number can pass for a spreadsheet's date, so a written date comes first.
        dated = [i for i, cell in enumerate(first) if is_date(cell)] or [0]
        column = min(dated, key=lambda i: (i == end, bool(re.fullmatch(r"\d+[.,]?\d*", first[i]))))
    end = None if end == column else end
    times = [i for i, cell in enumerate(first) if i != end and _TIME_OF_DAY.fullmatch(cell)]
    dated_alone = not re.search(
        r":(?!00)|[1-9]\d?:", " ".join(sheet.cells[column][:200].to_pylist())
    )
    time_column = times[0] if times and dated_alone else None
    starts = stamps(sheet, column, time_column)
    ends_s = None
    if end is not None:
        ends_s = (stamps if is_date(first[end]) else times_of_day)(sheet, end).wall_s
    others = [
        i for i, h in enumerate(sheet.headers) if h.text and i not in (column, time_column, end)
    ]
    series = {
        name: _series(sheet, found, name, options)
        for name, found in _columns(sheet, table, others, options).items()
    }
    timeline = Timeline(
        sheet,
        column,
        starts,
        _zone(sheet, column, starts, options),
        ends_s,
        step_s=1 if SCHEMAS[table].by_second else None,
        stamped_at_end=ends_s is None
        and (options.stamped_at == "end" or column == sheet.find(*_ENDS)),
    )
    yield Finding(options.wanted_area, table, timeline.table(series))


def _named(sheet: Sheet, name: str) -> int:
    exact = [i for i, h in enumerate(sheet.headers) if h.text.casefold() == name.strip().casefold()]
    if (column := exact[0] if len(exact) == 1 else sheet.find(Header.of(name).key)) is None:
        present = ", ".join(f"'{header.text}'" for header in sheet.headers)
        raise InputError(f"{sheet.origin}: has no column '{name}'. Use one of: {present}.")
    return column


def _columns(sheet: Sheet, table: str, others: list[int], options: ImportOptions) -> dict[str, int]:
    """Which column of the sheet fills which column of the table."""
    names, found = SCHEMAS[table].columns, {}
    for choice in options.columns:
        name, assigned, header = (part.strip() for part in choice.partition("="))
        if not assigned and name in names and len(others) == 1:
            found[name] = others[0]
        elif not assigned and len(names) == 1:
            found[names[0]] = _named(sheet, name)
        else:
            require_known(f"column of {table}", name, names)
            found[name] = _named(sheet, header or name)
    if not options.columns:
        found = {
            n: i for i in others for n in names if _unit_in_name(sheet.headers[i], n) is not None
        }
    if not found and len(names) == len(others) == 1:
        found = {names[0]: others[0]}
    if not found:
        example = sheet.headers[others[0]].text if others else "Header"
        raise InputError(
            f"{sheet.origin}: say which column to take, as in --column '{names[0]}={example}'. "
            f"The table {table} has: {', '.join(names)}."
        )
    return found


def _unit_in_name(header: Header, name: str) -> str | None:
    """For a header such as load_kw its unit; "" for load alone, and None for another name."""
    units = list(units_of(name))
    stem = key_of(name).removesuffix(key_of(units[0])) if units else key_of(name)
    return next((unit for unit in ("", *units) if header.key == stem + key_of(unit)), None)


def _series(sheet: Sheet, column: int, name: str, options: ImportOptions) -> Series:
    header = sheet.headers[column]
    endings = (
        u
        for u in units_of(name)
        if re.search(f"[/ ]{re.escape(plain(u))}$", "/".join(map(plain, header.text.split())))
    )
    unit = header.unit or next(endings, None)
    if unit and options.unit and plain(unit) != plain(options.unit):
        raise InputError(
            f"{sheet.where(column)}: says {unit}, and --unit says {options.unit}. Correct one."
        )
    if units_of(name) and not (unit := unit or options.unit):
        raise InputError(
            f"{sheet.where(column)}: names no unit. Add --unit with one of: "
            f"{', '.join(units_of(name))}."
        )
    return Series.of(sheet, column, unit, thousands=name != "deviation_mhz")


def _zone(sheet: Sheet, column: int, starts: Stamps, options: ImportOptions) -> tzinfo:
    if not options.timezone:
        if re.search(r"(?i)(?<![a-z])utc(?![a-z]| ?[-+])", sheet.headers[column].text):
            return UTC
        sheet.forbid(
            column,
            np.isnan(starts.offset_s),
            f"names no time zone. Add --timezone {options.zone} or --timezone UTC.",
        )
    return options.zone
