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
    r"|gemiddelde|average|avg|mean|min|max|minimum|maximum|base|peak|off-?peak)\b"
)
_TIME = re.compile(r"\d\d?(:\d\d| ?- ?\d\d?$)")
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
    times = [i for i, cell in enumerate(sheet.row(0)) if _TIME.match(cell)] if len(sheet) else []
    totals = (flags(pc.match_substring_regex(sheet.cells[i], _TOTAL)) for i in (column, *times))
    remark, unnamed_total = np.any(list(totals), axis=0), False
    for row in range(len(sheet) - 1, -1, -1):
        cells = sheet.row(row)
        filled = [cell for cell in cells if cell]
        if not remark[row] and begins_like_date(cells[column]):
            break
        if any(map(is_number, filled)) and not any(re.match(_TOTAL, cell) for cell in filled):
            # One total may lack that word. Anything like a row of data is for its reader to refuse.
            short = sheet.ragged and sheet.lines[row] in sheet.ragged.rows
            others = [cell for cell in filled if cell != cells[column]]
            timed = _TIME.search(cells[column]) or cells[column].startswith("#")
            if unnamed_total or short or timed or not all(map(is_number, others)):
                break
            unnamed_total = True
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
    """A number can pass for a date, so written dates come first, and then those like 20240131."""

    def rank(column: int) -> int:
        bare = re.fullmatch(r"\d+[.,]?\d*", cells[column])
        return 0 if not bare else 1 if re.match(r"(19|20)\d\d[01]\d[0-3]\d", bare[0]) else 2

    return sorted((i for i, cell in enumerate(cells) if is_date(cell)), key=rank)


def _check_short(sheet: Sheet, ragged: Ragged, lines: list[int]) -> None:
    """Many programs drop a row's last cells if they are empty. But a lost cell could be any."""
    if not lines:
        return
    short = np.isin(sheet.lines, lines)
    whole = [cells.filter(~short).unique().to_pylist() for cells in sheet.cells[: ragged.width]]
    # As where a series begins late, or is not out yet.
    together = len(lines) > 1 and (short[: len(lines)].all() or short[-len(lines) :].all())
    numeric = [any(map(is_number, own)) for own in whole]
    spared = [
        together or not own or "" in own or (len(lines) > 1 and not has_numbers)
        for own, has_numbers in zip(whole, numeric, strict=True)
    ]
    wordy = [i for i, own in enumerate(whole) if any(own) and not numeric[i]]
    for line in lines:
        cells = ragged.rows[line]
        moved = any(is_number(cells[i]) for i in wordy if i < len(cells))
        doubtful = moved or not all(spared[len(cells) :])
        if line == ragged.unended_line and len(sheet) > 1:
            others = (len(ragged.rows[other]) for other in lines[:-1])
            if doubtful or len(cells) < min(others, default=ragged.width):
                raise _misfit(sheet, ragged, line, "The file seems cut off. Get it again")
        elif doubtful and any(map(is_number, cells)):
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
