"""A table as Parquet, and the pieces in which a long table is handled."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from markets.clock import DAY, Clock, Span, instant_of
from markets.tables.schema import TableSchema
from markets.tables.table import Table

_INSTANT = pa.timestamp("us", "UTC")
_ROW_GROUP = 2**19


def write_parquet(
    target: Path | pa.NativeFile, pieces: Iterable[Table], schema: TableSchema
) -> None:
    """Write the pieces one after the other, with every column of the schema."""
    layout = to_arrow(Table(), schema).schema
    times = [field.name for field in layout if field.type == _INSTANT]
    with pq.ParquetWriter(
        target,
        layout,
        compression="zstd",
        use_dictionary=[name for name in layout.names if name not in times],
        column_encoding=dict.fromkeys(times, "DELTA_BINARY_PACKED"),
    ) as writer:
        for piece in pieces:
            for first in range(0, len(piece), _ROW_GROUP):
                writer.write_table(to_arrow(piece.take(slice(first, first + _ROW_GROUP)), schema))
            del piece  # So that it is not held while the next one is made.


def to_arrow(table: Table, schema: TableSchema) -> pa.Table:
    columns = {"start": pa.array(table.start_s * 10**6, _INSTANT)}
    if not schema.by_second:
        columns["end"] = pa.array(table.end_s * 10**6, _INSTANT)
    if schema.directed:
        upward = (table["direction"] > 0).astype(np.int8)
        columns["direction"] = pa.array(["neg", "pos"]).take(upward)
    return pa.table(columns | {name: pa.array(table[name]) for name in schema.columns})


def joined(tables: Sequence[Table]) -> Table:
    """The rows of all tables, in the order of their start."""
    tables = [table for table in tables if len(table)] or [Table()]
    names = dict.fromkeys(name for table in tables for name in table.columns)
    whole = tables[0]
    if len(tables) > 1:
        whole = Table(
            np.concatenate([table.start_s for table in tables]),
            np.concatenate([table.end_s for table in tables]),
            {name: np.concatenate([table[name] for table in tables]) for name in names},
        )
    in_order = (whole.start_s[1:] >= whole.start_s[:-1]).all()
    return whole if in_order else whole.take(np.argsort(whole.start_s, kind="stable"))


def months(first_s: int, last_s: int, clock: Clock) -> list[Span]:
    """The local months from one instant to another."""
    first, last = (clock.day_of(instant_of(seconds)) for seconds in (first_s, last_s))
    numbers = range(first.year * 12 + first.month - 1, last.year * 12 + last.month)
    return [
        clock.span(date(n // 12, n % 12 + 1, 1), date((n + 1) // 12, (n + 1) % 12 + 1, 1) - DAY)
        for n in numbers
    ]
