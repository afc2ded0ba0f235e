"""A checked table in memory, as plain arrays: a backtest slices it millions of times."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property

import numpy as np

from markets.clock import SECOND, Span, epoch_s
from markets.tables.schema import DIRECTION_SIGN, Direction
from meritbid._base.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Table:
    """Rows in the order of their start, with times in epoch seconds and NaN for unknown."""

    start_s: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    end_s: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    columns: Mapping[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, column: str) -> Floats:
        return self.columns[column] if column in self.columns else np.full(len(self), np.nan)

    @cached_property
    def _longest_s(self) -> int:
        return int((self.end_s - self.start_s).max(initial=1))

    def take(self, rows: slice | Flags | Ints) -> "Table":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Table(self.start_s[rows], self.end_s[rows], columns)

    def during(self, span: Span, direction: Direction | None = None) -> "Table":
        """A copy of the rows that overlap the span."""
        start_s, end_s = epoch_s(span.start), epoch_s(span.end)
        first, last = self.start_s.searchsorted((start_s - self._longest_s + 1, end_s))
        near = self.take(slice(first, last))
        keep = near.end_s > start_s
        if direction:
            keep &= near["direction"] == DIRECTION_SIGN[direction]
        return near.take(keep)

    def within(self, span: Span) -> "Table":
        return self.during(span)

    def known(self, column: str) -> "Table":
        """The rows that have a value in this column."""
        return self.take(~np.isnan(self[column]))

    def on_grid(self, column: str, span: Span, step: timedelta) -> Floats:
        """The column's mean in each step of the span, NaN where any part of a step is unknown.

        Rows must not overlap, so select a direction first.
        """
        if not len(self):
            return np.full(span.count(step), np.nan)
        origin_s, step_s = epoch_s(span.start), step // SECOND
        if step_s == self._longest_s == 1 and np.array_equal(self.start_s, span.starts_s(step)):
            return self[column].copy()
        edges_s = np.concatenate((self.start_s, self.end_s)) - origin_s
        fine_s = int(np.gcd.reduce(edges_s, initial=step_s))
        starts_s = span.starts_s(fine_s * SECOND)
        row = self.start_s.searchsorted(starts_s, side="right") - 1
        values = np.where((row >= 0) & (starts_s < self.end_s[row]), self[column][row], np.nan)
        return values if fine_s == step_s else values.reshape(-1, step_s // fine_s).mean(axis=1)

    def digest(self) -> str:
        """A hash of the content."""
        sha = hashlib.sha256(repr(sorted(self.columns)).encode())
        for values in (self.start_s, self.end_s, *(self[name] for name in sorted(self.columns))):
            sha.update(np.ascontiguousarray(values).data)
        return sha.hexdigest()
