"""Everything read from one file, checked and packed small, before the folder is touched."""

from dataclasses import dataclass, field
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from markets.clock import Clock, Span, describe_days, epoch_s, instant_of
from markets.readers.finding import Finding, Findings, NothingToImportError
from markets.readers.naming import named_area
from markets.readers.options import DEFAULT_AREA, ImportOptions
from markets.readers.recognition import DAMAGE, parts_of
from markets.readers.sheet import Remark
from markets.readers.zones import OF_NO_AREA
from markets.tables.parquet import joined, months, write_parquet
from markets.tables.schema import SCHEMAS, TableSchema
from markets.tables.table import Table
from markets.tables.validation import LINE, checked, row_problems, without_placeholders
from meritbid._base.errors import InputError


@dataclass(frozen=True)
class Packet:
    """Rows for one table, compressed, so that a year of seconds fits in memory."""

    area: str
    table: str
    month: Span | None
    """None in a table that is short enough to be merged whole."""
    member: str
    content: pa.Buffer

    def rows(self) -> Table:
        stored = pq.read_table(pa.BufferReader(self.content), use_threads=False)
        return checked(stored, SCHEMAS[self.table], Clock(self.area))


@dataclass
class Intake:
    """One file or download."""

    origin: str
    options: ImportOptions
    sha256: str | None = None
    publisher: str = ""
    only: Span | None = None
    """For a download, the time that was asked for. Other rows are dropped without a note."""
    packets: list[Packet] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _has_reason: bool = False
    """Whether a note says why nothing is imported."""

    def read(self, stream: IO[bytes]) -> None:
        """Recognise the content and take all that it holds."""
        try:
            for part in parts_of(self.origin, stream, self.options, own_series=not self.only):
                self.publisher = part.publisher or self.publisher
                try:
                    self.take(part.findings, part.member)
                except NothingToImportError as reason:
                    self._leave(str(reason), part.member)
        except DAMAGE as error:
            raise InputError(
                f"{self.origin}: is damaged or cut off ({error}). Download or save it again."
            ) from None
        if not self.packets and not self._has_reason:
            self.notes.insert(0, "holds no values that a table needs")

    def take(self, findings: Findings, member: str = "") -> None:
        """Check and keep the findings that are of the wanted area and table."""
        for finding in findings:
            if not isinstance(finding, Remark):
                self._take(finding, member)
            elif not (self.only and finding.of_layout):
                self._note(finding.text, member)

    def _take(self, finding: Finding, member: str) -> None:
        options, rows = self.options, _tidy(finding.rows, SCHEMAS[finding.table])
        if self.only:
            rows = rows.during(self.only) if finding.table == options.table else Table()
        if not len(rows):
            return
        if options.area and finding.area not in (None, options.area):
            self._leave(f"holds another area's data; import it with --area {finding.area}", member)
        elif options.table not in (None, finding.table):
            self._leave(f"holds {finding.table}, which --table leaves out", member)
        else:
            area = finding.area or options.area or self._guessed_area(finding.table, member)
            self._note(finding.note, member)
            self._pack(area, finding.table, rows, member or self.origin)

    def _guessed_area(self, table: str, member: str) -> str:
        if table not in OF_NO_AREA and (area := named_area(member or self.origin)):
            self._note(f"is taken as the area '{area}', by its name (see --area)", member)
            return area
        self._note(f"names no area; taken as '{DEFAULT_AREA}' (see --area)", member)
        return DEFAULT_AREA

    def _pack(self, area: str, name: str, rows: Table, member: str) -> None:
        schema, clock = SCHEMAS[name], Clock(area)
        if problems := row_problems(rows, schema):
            raise InputError(*(f"{member}: {problem}" for problem in problems))
        if schema.spot_prices:
            real = without_placeholders(rows, clock)
            lost = np.any([(rows[c] == 0) & np.isnan(real[c]) for c in schema.columns], axis=0)
            if days := {clock.day_of(instant_of(start_s)) for start_s in rows.start_s[lost]}:
                self._leave(
                    f"has only zeros on {describe_days(days)}; left out as unpublished", member
                )
            rows = _tidy(real, schema)
        for month in months(rows.start_s[0], rows.start_s[-1], clock) if schema.long else [None]:
            piece = rows
            if month:
                edges = rows.start_s.searchsorted((epoch_s(month.start), epoch_s(month.end)))
                piece = rows.take(slice(*edges))
            if len(piece):
                self.packets.append(Packet(area, name, month, member, _packed(piece, schema)))

    def _leave(self, reason: str, member: str) -> None:
        self._has_reason = True
        self._note(reason, member)

    def _note(self, note: str, member: str) -> None:
        inner = member.removeprefix(self.origin).removeprefix(" > ")
        if note and (note := f"{inner} {note}".strip()) not in self.notes:
            self.notes.append(note)


def _packed(rows: Table, schema: TableSchema) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    write_parquet(sink, [rows], schema)
    return pa.py_buffer(sink.getvalue().to_pybytes())


def _tidy(rows: Table, schema: TableSchema) -> Table:
    """In time order, without rows that hold nothing and exact repeats of a row."""
    filled = np.any([~np.isnan(rows[name]) for name in schema.columns], axis=0)
    rows = joined([rows if filled.all() else rows.take(filled)])
    if schema.directed or len(rows) < 2:
        return rows
    repeat = (np.diff(rows.start_s) == 0) & (np.diff(rows.end_s) == 0)
    for values in (rows[name] for name in rows.columns if name != LINE):
        repeat &= (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    return rows.take(np.append(True, ~repeat)) if repeat.any() else rows
