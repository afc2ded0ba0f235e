"""A table by the second, compressed by the day. As plain rows, a year would take 760 MB."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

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
    blocks: Mapping[date, bytes]

    @classmethod
    def of(cls, clock: Clock, column: str, days: Iterable[tuple[date, Floats]]) -> "PackedTable":
        """From each day's value in every second, NaN where it is unknown."""
        blocks = {
            day: pa.compress(np.ascontiguousarray(values).tobytes(), _CODEC, asbytes=True)
            for day, values in days
            if not np.isnan(values).all()
        }
        return cls(clock, column, blocks)

    def during(self, span: Span, direction: Direction | None = None) -> Table:
        """The rows of the span. Ask for days, not for months."""
        starts_s, values = [np.empty(0, np.int64)], [np.empty(0)]
        for day in self.clock.days_of(span):
            if day in self.blocks:
                whole = self.clock.span(day)
                part = Span(max(span.start, whole.start), min(span.end, whole.end))
                starts_s.append(part.starts_s(SECOND))
                values.append(self._values(day)[whole.steps_of(part, SECOND)])
        start_s = np.concatenate(starts_s)
        return Table(start_s, start_s + 1, {self.column: np.concatenate(values)})

    def within(self, span: Span) -> "PackedTable":
        days = self.clock.days_of(span)
        return replace(self, blocks={day: self.blocks[day] for day in days if day in self.blocks})

    def digest(self) -> str:
        """A hash of the content, whatever the version of the compressor."""
        sha = hashlib.sha256(self.column.encode())
        for day in sorted(self.blocks):
            sha.update(str(epoch_s(self.clock.at(day))).encode())
            sha.update(self._values(day).data)
        return sha.hexdigest()

    def _values(self, day: date) -> Floats:
        size = self.clock.span(day).count(SECOND) * np.dtype(np.float64).itemsize
        return np.frombuffer(pa.decompress(self.blocks[day], size, _CODEC), np.float64)
