"""The rows of a table itself: without totals and footers, and each cell under its own header."""

import re

import numpy as np
import pyarrow.compute as pc

from markets.readers.dates import begins_like_date, is_date
from markets.readers.numbers import is_number
from markets.readers.sheet import Ragged, Sheet, flags
from meritbid._base.errors import InputError

_TOTAL = (
    r"(?i)^(grand |sub|zwischen|gesamt|tages|monats|jahres)?"
    r"(total|totaal|sum|summe|som|gesamt|insgesamt|ergebnis|mittel|mittelwert|durchschnitt"
    r"|gemiddelde|average|avg|mean|min|max|minimum|maximum)\b"
)
_ROWS_ABOVE_DATES = 5


def table_body(sheet: Sheet) -> Sheet:
    """Whatever is skipped or filled in gets a note."""
    sheet = _without_remarks(sheet)
    if ragged := sheet.ragged:
        lines = sheet.lines[np.isin(sheet.lines, list(ragged.rows))].tolist()
        _check_short(sheet, ragged, [n for n in lines if len(ragged.rows[n]) < ragged.width])
        _check_long(sheet, ragged, [n for n in lines if len(ragged.rows[n]) > ragged.width])
    return sheet


def _without_remarks(sheet: Sheet) -> Sheet:
    habits = sheet.habits
    if habits.date_column is None:
        habits.date_column = _date_column(sheet)
    if (column := habits.date_column) is None:
        return sheet
    remark, bare_total = flags(pc.match_substring_regex(sheet.cells[column], _TOTAL)).copy(), False
    for row in range(len(sheet) - 1, -1, -1):
        cells = sheet.row(row)
        filled = [cell for cell in cells if cell]
        if begins_like_date(cells[column]):
            break
        if all(map(is_number, filled)):
            # One total may lack its label. A short row of numbers is more likely cut off.
            if bare_total or (sheet.ragged and sheet.lines[row] in sheet.ragged.rows):
                break
            bare_total = True
        elif not (cells[column] or len(filled) == 1 or any(re.match(_TOTAL, c) for c in filled)):
            break
        remark[row] = True
    if remark.any():
        lines, first = sheet.lines[remark], next(filter(None, sheet.row(int(remark.argmax()))))
        more = f" and {len(lines) - 1} more up to row {lines[-1]}" * (len(lines) > 1)
        sheet.note(f"row {lines[0]} ({first[:40]!r}){more} skipped as a total or a footer")
    return sheet.take(~remark)


def _date_column(sheet: Sheet) -> int | None:
    for row in range(min(len(sheet), _ROWS_ABOVE_DATES)):
        if dated := dated_columns(sheet.row(row)):
            return dated[0]
    return None


def dated_columns(cells: list[str]) -> list[int]:
    """A number can pass for a spreadsheet's date, so written dates come first."""
    return sorted((i for i, c in enumerate(cells) if is_date(c)), key=lambda i: _serial(cells[i]))


def _serial(cell: str) -> bool:
    return bool(re.fullmatch(r"\d{5}([.,]\d+)?", cell))


def _check_short(sheet: Sheet, ragged: Ragged, lines: list[int]) -> None:
    """Many programs drop a row's last cells if they are empty. A single loss could be any cell."""
    if not lines:
        return
    blanks = [int(flags(pc.equal(cells, "")).sum()) for cells in sheet.cells[: ragged.width]]
    for line in lines:
        cells = ragged.rows[line]
        alone = min(blanks[len(cells) :]) < min(2, len(sheet))
        if line == ragged.unended_line and len(sheet) > 1:
            others = (len(ragged.rows[other]) for other in lines[:-1])
            if alone or len(cells) < min(others, default=ragged.width):
                raise _misfit(sheet, ragged, line, "The file seems cut off. Get it again")
        elif alone and any(map(is_number, cells)):
            raise _misfit(sheet, ragged, line, "It is open which are missing. Add them, if empty")
    sheet.note(
        f"{_count(lines)} shorter than the header; the last cells are taken as empty", "short"
    )


def _check_long(sheet: Sheet, ragged: Ragged, lines: list[int]) -> None:
    """Words after a row are a remark. A number there may have been pushed out of its column."""
    for line in lines:
        cells, separator = ragged.rows[line], ragged.separator
        split = separator == "," and re.search(r"(^|,)-?\d+,\d+(,|$)", ",".join(cells))
        if split or any(is_number(cell) or is_date(cell) for cell in cells[ragged.width :]):
            remedy = f"Give each column a name, and put cells that hold '{separator}' in quotes"
            raise _misfit(sheet, ragged, line, remedy)
    if lines:
        sheet.note(f"{_count(lines)} longer than the header; the words beyond are left out", "long")


def _count(lines: list[int]) -> str:
    return f"{len(lines):,} rows from row {lines[0]} on are" if lines[1:] else f"row {lines[0]} is"


def _misfit(sheet: Sheet, ragged: Ragged, line: int, advice: str) -> InputError:
    return InputError(
        f"{sheet.origin}, row {line}: has {len(ragged.rows[line])} cells, the header "
        f"{ragged.width}. {advice}, or remove the row."
    )
