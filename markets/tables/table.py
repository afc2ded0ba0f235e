"""A checked table in memory, as plain arrays: a backtest slices it millions of times."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from itertools import pairwise
from math import gcd
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markets.clock import DAY, SECOND, Span, epoch_s
from markets.tables.schema import DIRECTION_SIGN, Direction
from meritbid._base.arrays import Flags, Floats, Ints

_DAY_S = DAY // SECOND


@dataclass(frozen=True, eq=False)
class Table:
    """Rows in the order of their start, with times in epoch seconds and NaN for unknown."""

    start_s: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    end_s: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    columns: Mapping[str, Floats] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets it without its cached properties, which may be in the making."""
        return Table, (self.start_s, self.end_s, self.columns)

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, column: str) -> Floats:
        return self.columns[column] if column in self.columns else np.full(len(self), np.nan)

    @cached_property
    def _longest_s(self) -> int:
        return int((self.end_s - self.start_s).max(initial=1))

    @cached_property
    def _grain_s(self) -> int:
        """What all starts and ends are a multiple of. 1 where rows overlap."""
        if (self.start_s[1:] < self.end_s[:-1]).any():
            return 1
        return int(np.gcd.reduce(np.concatenate((self.start_s, self.end_s))))

    def take(self, rows: slice | Flags | Ints) -> "Table":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Table(self.start_s[rows], self.end_s[rows], columns)

    def during(self, span: Span, direction: Direction | None = None) -> "Table":
        """A copy of the rows that overlap the span."""
        near, keep = self._near(span, direction)
        return near.take(keep)

    def known_during(self, column: str, span: Span, direction: Direction | None) -> "Table":
        """Those of them that have a value in this column."""
        near, keep = self._near(span, direction)
        return near.take(keep & ~np.isnan(near[column]))

    def overlapping(self, span: Span) -> "Table":
        """No copy. Where rows differ in length, some that end before the span may be among them."""
        ends_s = epoch_s(span.start) - self._longest_s + 1, epoch_s(span.end)
        return self.take(slice(*self.start_s.searchsorted(ends_s)))

    def _near(self, span: Span, direction: Direction | None) -> tuple["Table", Flags]:
        near = self.overlapping(span)
        keep = near.end_s > epoch_s(span.start)
        if direction:
            keep &= near["direction"] == DIRECTION_SIGN[direction]
        return near, keep

    def known(self, column: str) -> "Table":
        """The rows that have a value in this column."""
        return self.take(~np.isnan(self[column]))

    def fills_steps(self, span: Span, step: timedelta) -> bool:
        """Whether each step of the span lies within one row or none, so that `at_steps` serves."""
        edges_s = self._grain_s, epoch_s(span.start), epoch_s(span.end)
        return gcd(*edges_s) % (step // SECOND) == 0

    def at_steps(self, column: str, span: Span, step: timedelta, until_s: float) -> Floats:
        """`on_grid` without a copy of the rows. Those that end after `until_s` count as unknown."""
        starts_s = span.starts_s(step)
        if not len(self) or column not in self.columns:
            return np.full(len(starts_s), np.nan)
        row = self.start_s.searchsorted(starts_s, side="right") - 1
        ends_s = self.end_s[row]
        known = (row >= 0) & (starts_s < ends_s) & (ends_s <= until_s)
        return np.where(known, self.columns[column][row], np.nan)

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

    def digest_during(self, span: Span) -> bytes:
        """Equal for tables that have the same rows on the UTC days around the span."""
        days, digests = self._day_digests
        first, last = (epoch_s(span.start) - self._longest_s) // _DAY_S, epoch_s(span.end) // _DAY_S
        return hashlib.sha256(digests[slice(*days.searchsorted((first, last + 1)))].data).digest()

    @cached_property
    def _day_digests(self) -> tuple[Ints, NDArray[np.void]]:
        """The numbers of the days on which rows start, and a hash of the rows of each."""
        days, firsts = np.unique(self.start_s // _DAY_S, return_index=True)
        parts = (slice(*ends) for ends in pairwise([*firsts.tolist(), len(self)]))
        return days, np.array([bytes.fromhex(self.take(rows).digest()) for rows in parts], "V32")
