"""CSV text with any usual separator, read piece by piece so that its length does not matter."""

import csv
import io
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from markets.readers import limits
from markets.readers.sheet import Ragged, Rows, Sheet
from meritbid._base.errors import InputError

HEAD_ROWS = 60
PIECE_CHARACTERS = 2**22


@dataclass(frozen=True)
class Dialect:
    """How a line falls into cells."""

    separator: str
    wrapped: bool = False
    """Each line is quoted whole, as by a spreadsheet that did not know the separator."""

    def split(self, lines: list[str]) -> list[list[str]]:
        if self.wrapped:
            lines = [",".join(cells) for cells in csv.reader(lines)]
        return list(csv.reader(lines, delimiter=self.separator, skipinitialspace=True))


DIALECTS = [Dialect(separator, wrapped) for wrapped in (False, True) for separator in ";\t,|"]


class DelimitedText:
    """The first lines are held back, to find the header and the dialect in."""

    def __init__(self, origin: str, stream: TextIO) -> None:
        self._origin, self._stream = origin, stream
        self._head = [_normal(line) for _ in range(HEAD_ROWS) if (line := self._line())]
        if any("\0" in line for line in self._head[:1]):
            raise InputError(
                f"{origin}: is not text, a workbook or a zip file. Is it the right file?"
            )

    def head(self, dialect: Dialect) -> Rows:
        return [dialect.split([line.rstrip("\n")])[0] for line in self._head]

    def pieces(self, dialect: Dialect, header_row: int, max_rows: int) -> Iterator[Sheet]:
        """The rows below the header; at least one piece, which may be empty."""
        names = _names(self.head(dialect)[header_row:])
        first_line = header_row + 2
        text = "".join(self._head[header_row + 1 :]) + self._block()
        while True:
            # A quoted cell can hold a line break, and a piece must not end within it.
            for _ in range(HEAD_ROWS if text.count('"') % 2 else 0):
                text += _normal(self._line())
                if text.count('"') % 2 == 0:
                    break
            lines = text.count("\n")
            limits.require(self._origin, first_line + lines - 2, max_rows, "rows")
            yield self._parse(text, dialect, names, first_line)
            first_line += lines
            if not (text := self._block()):
                return

    def _line(self) -> str:
        line = self._stream.readline(limits.LINE_CHARACTERS + 1)
        limits.require(self._origin, len(line), limits.LINE_CHARACTERS, "characters in a line")
        return line

    def _block(self) -> str:
        return _normal(self._stream.read(PIECE_CHARACTERS) + self._line())

    def _parse(self, text: str, dialect: Dialect, names: list[str], first_line: int) -> Sheet:
        # An unclosed quotation mark would swallow the lines after it as one long cell.
        if text.count('"') % 2:
            line = next(i for i, one in enumerate(text.split("\n")) if one.count('"') % 2)
            raise InputError(
                f"{self._origin}, row {first_line + line}: a quotation mark is not closed. "
                "Is the file cut off? Correct or remove the row."
            )
        if not dialect.wrapped and ' "' not in text and (cells := _regular(text, dialect, names)):
            return Sheet.of(self._origin, names, cells, first_line + np.arange(len(cells[0])))
        rows = dialect.split(list(io.StringIO(text)))
        width = max(i for i, name in enumerate(names) if name.strip()) + 1
        odd = {
            line: [cell.strip() for cell in row]
            for line, row in enumerate(rows, first_line)
            if len(row) < width or "".join(row[len(names) :]).strip()
        }
        unended = None if text.endswith("\n") else first_line + len(rows) - 1
        padded = [row + [""] * (len(names) - len(row)) for row in rows]
        sheet = Sheet.of_rows(self._origin, names, padded, first_line)
        return replace(
            sheet, ragged=Ragged(odd, width, dialect.separator, unended) if odd else None
        )


def _names(rows: Rows) -> list[str]:
    """The first row. R numbers the rows below it, and gives that column no cell in the header."""
    names, below = list(rows[0]), [row for row in rows[1:] if row]
    numbered = all(
        row[0] == str(number) and len(row) == len(names) + 1 and row[-1]
        for number, row in enumerate(below, 1)
    )
    return ["", *names] if below and numbered else names


def _regular(text: str, dialect: Dialect, names: list[str]) -> list[pa.Array] | None:
    """The columns, if every line has as many cells as the header. This is the fast way."""
    labels = [str(i) for i in range(len(names))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text.encode()),
            arrow_csv.ReadOptions(column_names=labels, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=dialect.separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(labels, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return [column.combine_chunks() for column in table.columns]


def _normal(text: str) -> str:
    """Without no-break spaces, full-width letters and the marks of joined files."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\ufeff", "")
