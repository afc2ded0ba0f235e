"""A table by the second, compressed by the day. As plain rows, a year would take 760 MB."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from math import inf

import numpy as np
import pyarrow as pa

from markets.clock import SECOND, Clock, Span, epoch_s
from markets.tables.schema import Direction
from markets.tables.table import Table
from meritbid._base.arrays import Floats

_CODEC = "zstd"


@dataclass(frozen=True, eq=False)
class PackedTable:
    """Holds its values itself, so it can be sent to a worker that has no data folder."""

    clock: Clock
    column: str
    span: Span
    """What was loaded."""
    blocks: Mapping[date, bytes]

    @classmethod
    def of(
        cls, clock: Clock, column: str, span: Span, days: Iterable[tuple[date, Floats]]
    ) -> "PackedTable":
        """From each day's value in every second, NaN where it is unknown."""
        blocks = {
            day: pa.compress(np.ascontiguousarray(values).data, _CODEC, asbytes=True)
            for day, values in days
            if not np.isnan(values).all()
        }
        return cls(clock, column, span, blocks)

    def seconds(self, span: Span, until_s: float = inf) -> Floats:
        """The value in each second of the span. NaN where it is unknown, and from `until_s` on."""
        values = np.full(span.count(SECOND), np.nan)
        for part, own in self._parts(span):
            values[span.steps_of(part, SECOND)] = own
        values[int(min(max(until_s - epoch_s(span.start), 0), len(values))) :] = np.nan
        return values

    def during(self, span: Span, direction: Direction | None = None) -> Table:
        """The rows of the span. Ask for days, not for months."""
        if not (parts := self._parts(span)):
            return Table(columns={self.column: np.empty(0)})
        start_s = np.concatenate([part.starts_s(SECOND) for part, _ in parts])
        return Table(start_s, start_s + 1, {self.column: np.concatenate([v for _, v in parts])})

    def known_during(self, column: str, span: Span, direction: Direction | None) -> Table:
        rows = self.during(span)
        return rows.known(column) if np.isnan(rows[column]).any() else rows

    def digest(self) -> str:
        """A hash of the content, whatever the version of the compressor."""
        return self.digest_during(self.span).hex()

    def digest_during(self, span: Span) -> bytes:
        sha = hashlib.sha256(self.column.encode())
        for day in sorted(self.blocks.keys() & self.clock.days_of(span)):
            sha.update(str(epoch_s(self.clock.at(day))).encode())
            sha.update(self._values(day).data)
        return sha.digest()

    def _parts(self, span: Span) -> list[tuple[Span, Floats]]:
        parts = []
        for day in self.clock.days_of(span):
            if day in self.blocks:
                whole = self.clock.span(day)
                part = Span(max(span.start, whole.start), min(span.end, whole.end))
                parts.append((part, self._values(day)[whole.steps_of(part, SECOND)]))
        return parts

    def _values(self, day: date) -> Floats:
        return _unpacked(self.blocks[day], self.clock.span(day).count(SECOND))


@lru_cache(maxsize=4)  # Each product of a day reads its own part.
def _unpacked(block: bytes, seconds: int) -> Floats:
    size = seconds * np.dtype(np.float64).itemsize
    return np.frombuffer(pa.decompress(block, size, _CODEC, asbytes=True), np.float64)
