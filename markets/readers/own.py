"""A user's own series: a column of time stamps and columns of numbers."""

import re
from collections.abc import Iterator

import numpy as np

from markets.readers import zones
from markets.readers.dates import is_date
from markets.readers.finding import Finding, SheetReader
from markets.readers.headers import Header, key_of
from markets.readers.numbers import is_number
from markets.readers.options import DEFAULT_AREA, ImportOptions
from markets.readers.own_times import own_timeline
from markets.readers.sheet import Rows, Sheet, is_unit_row
from markets.readers.timeline import Series
from markets.readers.units import plain, units_of
from markets.tables.schema import SCHEMAS
from meritbid._base.errors import InputError, require_known

PUBLISHER = "own series"
_AREA_KEYS = ("area", "pricearea", "biddingzone", "bzn", "gebotszone", "country", "land")


def reader(table: str) -> SheetReader:
    if SCHEMAS[table].directed:
        raise InputError(f"{table} is filled from regelleistung.net's files, not from own series.")
    return SheetReader(PUBLISHER, lambda _: False, _read, SCHEMAS[table].by_second)


def header_row(rows: Rows, *, whole: bool) -> int | None:
    """The last row of words above the first row that has a date and a number.

    With `whole`, that row lacks at most one of the header's cells.
    """
    header = None
    for i, row in enumerate(rows):
        cells = [cell.strip() for cell in row if cell.strip()]
        numeric, dated = list(map(is_number, cells)), list(map(is_date, cells))
        if header is not None and not (whole and len(row) < len(rows[header]) - 1):
            others = range(len(cells))
            if any(dated[a] and numeric[b] for a in others for b in others if a != b):
                return header
        of_units = header == i - 1 and all(is_unit_row([cell]) for cell in cells)
        if len(cells) > 1 and not any(dated) and not any(numeric) and not of_units:
            header = i
    return None


def _read(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    table, sheet = options.table or "", _of_one_area(sheet, options)
    timeline, of_time = own_timeline(sheet, options)
    others = [i for i, header in enumerate(sheet.headers) if header.text and i not in of_time]
    columns = _columns(sheet, table, others, options)
    series = {name: _series(sheet, found, name, options) for name, found in columns.items()}
    area = options.area or (
        None if table in zones.OF_NO_AREA else _area(sheet, [*columns.values()])
    )
    yield Finding(area, table, timeline.table(series))


def _of_one_area(sheet: Sheet, options: ImportOptions) -> Sheet:
    """Of a file with rows for several areas, those of the wanted one."""
    if (column := sheet.find(*_AREA_KEYS)) is None:
        return sheet
    labels, codes = sheet.distinct(column)
    wanted = np.array([options.wanted_area in zones.areas_of(label) for label in labels])
    others = ", ".join(label for label, own in zip(labels, wanted, strict=True) if not own)
    if others and wanted.any():
        sheet.note(f"the rows of {others} are left out")
        return sheet.take(wanted[codes])
    if others and options.area:
        sheet.note(f"names {others[:60]}, and is taken as '{options.area}'")
    return sheet


def _area(sheet: Sheet, columns: list[int]) -> str | None:
    """The one that the series' headers name, as "Price AT" does, or else a column of areas."""
    labels = [
        next((word for word in header.words if word in ("DE", "AT", "NL")), header.key)
        if not header.text.isupper()
        else header.key
        for header in (sheet.headers[i] for i in columns)
    ]
    if not all(map(zones.areas_of, labels)):
        if (column := sheet.find(*_AREA_KEYS)) is None:
            return None
        labels = sheet.distinct(column)[0]
    areas = {next(iter(zones.areas_of(label)), None) for label in labels}
    if len(areas) == 1 and (area := areas.pop()):
        sheet.note(f"is taken as the area '{area}', which it names (see --area)")
        return area
    sheet.note(f"names {', '.join(labels[:5])}, and is taken as '{DEFAULT_AREA}' (see --area)")
    return DEFAULT_AREA


def _columns(sheet: Sheet, table: str, others: list[int], options: ImportOptions) -> dict[str, int]:
    """Which column of the sheet fills which column of the table."""
    names, found = SCHEMAS[table].columns, {}
    for choice in options.columns:
        name, assigned, header = (part.strip() for part in choice.partition("="))
        if not assigned and name in names and len(others) == 1:
            found[name] = others[0]
        elif not assigned and len(names) == 1:
            found[names[0]] = sheet.named(name)
        else:
            require_known(f"column of {table}", name, names)
            found[name] = sheet.named(header or name)
    if not options.columns:
        found = {
            n: i for i in others for n in names if _unit_in_name(sheet.headers[i], n) is not None
        }
    if not found and len(names) == len(others) == 1:
        found = {names[0]: others[0]}
        sheet.note(f"its only series, '{sheet.headers[others[0]].text}', is taken as {names[0]}")
    if not found:
        example = sheet.headers[others[0]].text if others else "Header"
        raise InputError(
            f'{sheet.origin}: say which column to take, as in --column "{names[0]}={example}". '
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
