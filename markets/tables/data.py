"""One area's tables in memory, and the two ways to read them: as rows and as a series."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from math import inf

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

    @abstractmethod
    def series(
        self,
        table: str,
        column: str,
        span: Span,
        step: timedelta = QUARTER_HOUR,
        direction: Direction | None = None,
    ) -> Floats:
        """The column's mean in each step of the span, NaN where it is unknown."""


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
        return self._loaded(table, span).known_during(column, span, direction)

    def series(
        self,
        table: str,
        column: str,
        span: Span,
        step: timedelta = QUARTER_HOUR,
        direction: Direction | None = None,
    ) -> Floats:
        return self.series_until(inf, table, column, span, step, direction)

    def series_until(
        self,
        until_s: float,
        table: str,
        column: str,
        span: Span,
        step: timedelta,
        direction: Direction | None,
    ) -> Floats:
        """`series`, of the rows that end by this instant."""
        loaded = self._loaded(table, span)
        if isinstance(loaded, PackedTable):
            if step == SECOND and column == loaded.column:
                return loaded.seconds(span, until_s)
        elif not direction and loaded.fills_steps(span, step):
            return loaded.at_steps(column, span, step, until_s)
        rows = loaded.known_during(column, span, direction)
        return rows.take(rows.end_s <= until_s).on_grid(column, span, step)

    def _loaded(self, table: str, span: Span) -> Table | PackedTable:
        loaded = self.tables.get(table)
        own = loaded.span if isinstance(loaded, PackedTable) else self.span
        # Answering "unknown" here would make a result depend on how much was loaded.
        if loaded is None or span.start < own.start or span.end > own.end:
            raise LookupError(
                f"'{table}' was not loaded for {span.start} to {span.end}. "
                "Declare the table and its history in needs()."
            )
        return loaded

    @cached_property
    def digests(self) -> dict[str, str]:
        """A hash of each table."""
        return {f"{self.clock.area}/{name}": table.digest() for name, table in self.tables.items()}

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
