"""A header and the text of the cells below it, from a CSV file, a worksheet or a document."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from markets.readers.headers import Header, key_of, looks_like_unit
from meritbid._base.arrays import Flags, Ints
from meritbid._base.errors import InputError

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Remark:
    """What the user should hear of a file: something that was left out, or guessed."""

    text: str
    of_layout: bool = False
    """It holds for every file of its kind, so a download need not repeat it."""


@dataclass
class Habits:
    """What the options or earlier pieces of a file have settled about it."""

    decimal: str | None = None
    date_order: str | None = None
    date_column: int | None = None
    last_instant_s: int | None = None
    read: set[Header] = field(default_factory=set)
    notes: dict[str, Remark] = field(default_factory=dict)
    """By their subject."""


@dataclass(frozen=True)
class Ragged:
    """The lines of a CSV file that have fewer or more cells than its header."""

    rows: Mapping[int, Sequence[str]]
    width: int
    separator: str
    unended_line: int | None
    """The last line, if no line break follows it."""


@dataclass(frozen=True)
class Sheet:
    """Columns are addressed by position. Cells are trimmed, and no row is empty."""

    origin: str
    """The file, and the member or worksheet, as messages name it."""
    headers: Sequence[Header]
    cells: Sequence[pa.Array]
    lines: Ints
    """Each row's number in the file."""
    above: Rows = ()
    """The rows above the header."""
    habits: Habits = field(default_factory=Habits)
    ragged: Ragged | None = None

    @classmethod
    def of(
        cls, origin: str, names: Sequence[str], cells: Sequence[pa.Array], lines: Ints
    ) -> "Sheet":
        """Without empty rows and repeats of the header, as joined files have them."""
        cells = [pc.utf8_trim_whitespace(column) for column in cells]
        empty, repeat = np.ones(len(lines), bool), np.ones(len(lines), bool)
        for name, column in zip(names, cells, strict=True):
            empty &= flags(pc.equal(column, ""))
            repeat &= flags(pc.equal(column, name.strip()))
        return cls(origin, [Header.of(name) for name in names], cells, lines).take(~empty & ~repeat)

    @classmethod
    def of_rows(cls, origin: str, names: Sequence[str], rows: Rows, first_line: int) -> "Sheet":
        cells = [pa.array([row[i] for row in rows], pa.string()) for i in range(len(names))]
        return cls.of(origin, names, cells, first_line + np.arange(len(rows)))

    @classmethod
    def joined(cls, pieces: Sequence["Sheet"]) -> "Sheet":
        columns = zip(*(piece.cells for piece in pieces), strict=True)
        lines = np.concatenate([piece.lines for piece in pieces])
        whole = replace(pieces[0], cells=[pa.concat_arrays(c) for c in columns], lines=lines)
        if ragged := [piece.ragged for piece in pieces if piece.ragged]:
            rows = {line: cells for own in ragged for line, cells in own.rows.items()}
            return replace(whole, ragged=replace(ragged[-1], rows=rows))
        return whole

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def keys(self) -> set[str]:
        return {header.key for header in self.headers}

    def take(self, rows: Flags) -> "Sheet":
        if rows.all():
            return self
        mask = pa.array(rows)
        return replace(self, cells=[c.filter(mask) for c in self.cells], lines=self.lines[rows])

    def row(self, row: int) -> list[str]:
        return [column[row].as_py() for column in self.cells]

    def read(self, column: int) -> pa.Array:
        """The column's cells. One that nothing reads is named as left out."""
        self.habits.read.add(self.headers[column])
        return self.cells[column]

    def note(self, text: str, subject: str = "", *, of_layout: bool = False) -> None:
        """Of the notes on one subject, as from the pieces of a long file, the first is kept."""
        self.habits.notes.setdefault(subject or text, Remark(text, of_layout))

    def remarks(self) -> Iterator[Remark]:
        """The notes, and the columns that hold anything and were not read."""
        yield from self.habits.notes.values()
        names = [
            f"'{header.text}'" if header.text else f"number {i + 1} (no name)"
            for i, header in enumerate(self.headers)
            if header not in self.habits.read and flags(pc.not_equal(self.cells[i], "")).any()
        ]
        if names:
            yield Remark(f"column{'s' * bool(names[1:])} left out: {', '.join(names)}", True)

    def without_unit_row(self) -> "Sheet":
        """With a row of units below the header folded into it."""
        first = self.row(0) if len(self) else []
        if not is_unit_row(first):
            return self
        headers = [h.with_unit_from(cell) for h, cell in zip(self.headers, first, strict=True)]
        return replace(self, headers=headers).take(np.arange(len(self)) > 0)

    def find(self, *keys: str) -> int | None:
        """The column with the first of these keys that occurs."""
        for key in keys:
            found = [i for i, header in enumerate(self.headers) if header.key == key]
            if any(not self.cells[i].equals(self.cells[found[0]]) for i in found[1:]):
                raise InputError(f"{self.where(found[0])}: occurs twice. Remove one of the two.")
            if found:
                return found[0]
        return None

    def need(self, *names: str) -> int:
        """The column with one of these names, which the file must have."""
        if (column := self.find(*(Header.of(name).key for name in names))) is None:
            raise InputError(
                f"{self.origin}: has no column '{names[0]}'. Use the file as it was downloaded."
            )
        return column

    def named(self, name: str) -> int:
        """The column that a user has named."""
        wanted = Header.of(unicodedata.normalize("NFKC", name))
        exact = [
            i for i, h in enumerate(self.headers) if h.text.casefold() == wanted.text.casefold()
        ]
        column = exact[0] if len(exact) == 1 else self.find(wanted.key) if wanted.key else None
        if column is None:
            present = ", ".join(f"'{header.text}'" for header in self.headers)
            raise InputError(f"{self.origin}: has no column '{name}'. Use one of: {present}.")
        return column

    def distinct(self, column: int) -> tuple[list[str], Ints]:
        """The column's different texts, and which of them each row has."""
        encoded = self.read(column).dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def words(self, column: int) -> NDArray[np.object_]:
        """The key of each cell, for comparing keywords."""
        texts, codes = self.distinct(column)
        return np.array([key_of(text) for text in texts], dtype=object)[codes]

    def where(self, column: int) -> str:
        return f"{self.origin}, column '{self.headers[column].text}'"

    def refuse(self, column: int, rows: Flags, problem: str) -> NoReturn:
        """Stop at the first of these rows, quoting its cell."""
        row = int(rows.argmax())
        cell = self.cells[column][row].as_py()[:60]
        raise InputError(f"{self.where(column)}, row {self.lines[row]}: {cell!r} {problem}")

    def forbid(self, column: int, rows: Flags, problem: str) -> None:
        """Refuse the file if there is any such row."""
        if rows.any():
            self.refuse(column, rows, problem)


def flags(mask: pa.Array) -> Flags:
    found: Flags = mask.to_numpy(zero_copy_only=False)
    return found


def is_unit_row(cells: Sequence[str]) -> bool:
    """Whether a row names units, or has mere dashes for them, and holds no date or number."""
    has_data = any(cell[:1].isdigit() or cell[-2:].isdigit() for cell in cells)
    wordless = any(cells) and not any(map(key_of, cells))
    zoned = any(key_of(cell) in ("utc", "cet", "mez") for cell in cells)
    return not has_data and (wordless or zoned or any(map(looks_like_unit, cells)))
