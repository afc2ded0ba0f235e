"""From an Arrow table as stored to a checked `Table`, with every fault named at once."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from markets.clock import Clock, days_between, epoch_s, instant_of
from markets.tables.schema import DIRECTION_SIGN, TableSchema
from markets.tables.table import Table
from meritbid._base.arrays import Flags, Floats, Ints
from meritbid._base.errors import InputError, suggest

LINE = "line"
"""While a file is imported, this column holds each row's number in it."""

_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_OVERLAP = "repeat or overlap an earlier row"


def layout_problems(layout: pa.Schema, schema: TableSchema) -> list[str]:
    """What is wrong with the names and types of the columns."""
    times = ["start"] if schema.by_second else ["start", "end"]
    required = times + ["direction"] * schema.directed + ["volume_mw"] * schema.listing
    problems = [f"has no column '{name}'. Add it." for name in required if name not in layout.names]
    for column in layout:
        kind = column.type
        if column.name in times and not (pa.types.is_timestamp(kind) and kind.tz):
            problems.append(f"'{column.name}' is {kind}. Store it as timestamps in UTC.")
        numeric = (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean, pa.types.is_null)
        if column.name in schema.columns and not any(test(kind) for test in numeric):
            problems.append(f"'{column.name}' is {kind}. Store it as numbers.")
    if not set(schema.columns) & set(layout.names):
        other = next((name for name in layout.names if name not in required), "")
        problems.append(f"has none of this table's value columns. {suggest(other, schema.columns)}")
    return problems


def checked(stored: pa.Table, schema: TableSchema, clock: Clock) -> Table:
    """The table in time order. Its layout must have passed `layout_problems`."""
    start_s = seconds_of(stored, "start")
    end_s = start_s + 1 if schema.by_second else seconds_of(stored, "end")
    columns = {
        name: stored[name].cast(pa.float64()).to_numpy()
        for name in schema.columns
        if name in stored.column_names
    }
    if schema.directed:
        columns["direction"] = _signs(stored)
    table = Table(start_s, end_s, columns)
    if (start_s[1:] < start_s[:-1]).any():
        table = table.take(np.argsort(start_s, kind="stable"))
    if problems := row_problems(table, schema):
        raise InputError(*problems)
    return without_placeholders(table, clock) if schema.spot_prices and len(table) else table


def seconds_of(stored: pa.Table, name: str) -> Ints:
    """A column of instants in epoch seconds."""
    column = stored[name]
    if column.null_count:
        raise InputError(f"{column.null_count} rows have no '{name}'. Fill it in or remove them.")
    seconds: Ints = column.cast(pa.int64()).to_numpy() // _TICKS_PER_SECOND[column.type.unit]
    return seconds


def _signs(stored: pa.Table) -> Floats:
    names = pc.utf8_lower(pc.utf8_trim_whitespace(stored["direction"].cast(pa.string())))
    place = pc.index_in(names, value_set=pa.array(DIRECTION_SIGN)).fill_null(len(DIRECTION_SIGN))
    signs: Floats = np.array([*DIRECTION_SIGN.values(), np.nan])[place.to_numpy()]
    return signs


def row_problems(table: Table, schema: TableSchema) -> list[str]:
    """What is wrong with the rows, which must be in time order."""
    faults: dict[str, Flags] = {"end at or before their start": table.end_s <= table.start_s}
    for name, values in table.columns.items():
        faults[f"have an infinite '{name}'"] = np.isinf(values)
        if name in schema.never_negative:
            faults[f"have a negative '{name}'"] = values < 0
    if schema.directed:
        faults["have a direction other than 'pos' or 'neg'"] = np.isnan(table["direction"])
    if schema.listing:
        faults["have no 'volume_mw'"] = np.isnan(table["volume_mw"])
    else:
        faults[_OVERLAP] = _overlaps(table, schema)
    return [
        f"{rows.sum()} rows {fault}, the first at "
        f"{instant_of(table.start_s[rows.argmax()]).isoformat()}"
        f"{_lines(table, int(rows.argmax()), fault == _OVERLAP)}. Correct or remove them."
        for fault, rows in faults.items()
        if rows.any()
    ]


def _lines(table: Table, row: int, overlaps: bool) -> str:
    if np.isnan(line := table[LINE][row]):
        return ""
    if not overlaps:
        return f" in row {line:.0f}"
    sides = np.nan_to_num(table["direction"])
    other = table[LINE][np.flatnonzero(sides[:row] == sides[row])[-1]]
    return f" in rows {min(other, line):.0f} and {max(other, line):.0f}"


def _overlaps(table: Table, schema: TableSchema) -> Flags:
    overlaps = np.zeros(len(table), dtype=bool)
    if not schema.directed:
        overlaps[1:] = table.start_s[1:] < table.end_s[:-1]
        return overlaps
    for sign in DIRECTION_SIGN.values():
        rows = np.flatnonzero(table["direction"] == sign)
        overlaps[rows[1:]] = table.start_s[rows[1:]] < table.end_s[rows[:-1]]
    return overlaps


def without_placeholders(table: Table, clock: Clock) -> Table:
    """Publishers fill days that are not out yet with zeros, which must not become free energy."""
    first, last = (clock.day_of(instant_of(s)) for s in table.start_s[[0, -1]])
    spans = [clock.span(day) for day in days_between(first, last)]
    day = np.searchsorted([epoch_s(span.start) for span in spans], table.start_s, side="right") - 1
    day_s = np.array([epoch_s(span.end) - epoch_s(span.start) for span in spans])
    length_s = table.end_s - table.start_s
    columns = {
        name: np.where((np.bincount(day, length_s * (values == 0)) >= day_s)[day], np.nan, values)
        for name, values in table.columns.items()
    }
    return Table(table.start_s, table.end_s, columns)
