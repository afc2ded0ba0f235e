"""One area's tables in memory, and the two ways to read them: as rows and as a series."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from markets.clock import QUARTER_HOUR, SECOND, Clock, Span
from markets.tables.packed import PackedTable
from markets.tables.schema import Direction
from markets.tables.table import Table
from meritbid._base.arrays import Floats


class Source(ABC):
    """Something that hands out rows: all that happened, or what was public at a gate."""

    clock: Clock

    @abstractmethod
    def rows(
        self, table: str, column: str, span: Span, direction: Direction | None = None
    ) -> Table:
        """The rows that overlap the span and have a value in this column."""

    def series(
        self,
        table: str,
        column: str,
        span: Span,
        step: timedelta = QUARTER_HOUR,
        direction: Direction | None = None,
    ) -> Floats:
        """The column's mean in each step of the span, NaN where it is unknown."""
        return self.rows(table, column, span, direction).on_grid(column, span, step)


@dataclass(frozen=True, eq=False)
class MarketData(Source):
    """Everything that happened within `span`. Settlement reads it; a strategy never gets it."""

    clock: Clock
    span: Span
    tables: Mapping[str, Table | PackedTable]
    synthetic: bool = False

    def rows(
        self, table: str, column: str, span: Span, direction: Direction | None = None
    ) -> Table:
        # Answering "unknown" here would make a result depend on how much was loaded.
        if table not in self.tables or span.start < self.span.start or span.end > self.span.end:
            raise LookupError(
                f"'{table}' was not loaded for {span.start} to {span.end}. "
                "Declare the table and its history in needs()."
            )
        return self.tables[table].during(span, direction).known(column)

    @cached_property
    def digests(self) -> dict[str, str]:
        """A hash of each table."""
        return {f"{self.clock.area}/{name}": table.digest() for name, table in self.tables.items()}

    def within(self, span: Span) -> "MarketData":
        """The part that a worker needs."""
        span = Span(max(span.start, self.span.start), min(span.end, self.span.end))
        tables = {name: table.within(span) for name, table in self.tables.items()}
        return replace(self, span=span, tables=tables)

    def filled(
        self, table: str, column: str, values: Floats, *, synthetic: bool = False
    ) -> "MarketData":
        """The data with a column's gaps filled from `values`, one for each quarter hour."""
        old = self.tables[table].during(self.span)
        starts_s = self.span.starts_s(QUARTER_HOUR)
        names = {*old.columns, column}
        columns = {name: old.on_grid(name, self.span, QUARTER_HOUR) for name in sorted(names)}
        columns[column] = np.where(np.isnan(columns[column]), values, columns[column])
        new = Table(starts_s, starts_s + QUARTER_HOUR // SECOND, columns)
        return replace(
            self, tables={**self.tables, table: new}, synthetic=self.synthetic or synthetic
        )
