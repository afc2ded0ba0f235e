"""Numbers with either decimal mark. The file must show which it uses; nothing is guessed."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from markets.readers.sheet import Sheet, flags
from markets.readers.units import plain
from meritbid._base.arrays import Flags, Floats, Ints

_UNKNOWN = ("", "-", "\u2013", "\u2014", "n.a.", "n.e.", "n/a", "n/e", "na", "nan", "null", "#n/a")
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_EURO = r"(?i) ?(?:€|euro?)(?: ?/ ?mwh)? ?"
_OTHER_MONEY = r"(?i)[$£¥]|chf|czk|dkk|gbp|nok|pln|sek|usd|\bkr\b"


def is_number(text: str) -> bool:
    """In any spelling and any currency."""
    bare = re.sub(f"{_EURO}|{_OTHER_MONEY.removeprefix('(?i)')}", "", text).strip()
    return bool(re.fullmatch(r"[-+\u2212(]? ?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?[-)]?", bare))


def numbers(sheet: Sheet, column: int, *, thousands: bool = True) -> Floats:
    """The column's values, NaN where a cell is empty or marks a gap.

    `thousands=False` says that the quantity never reaches 1000, so 50,012 has one meaning.
    """
    encoded = sheet.read(column).dictionary_encode()
    codes, texts = encoded.indices.to_numpy(), _tidy(encoded.dictionary)
    _check_money(sheet, column, encoded.dictionary, codes)
    unknown = flags(pc.is_in(pc.utf8_lower(texts), pa.array(_UNKNOWN)))
    fits = _fits(texts, thousands)
    sheet.forbid(
        column,
        ~(unknown | fits["point"] | fits["comma"])[codes],
        "is not a number. Correct it, or leave the cell empty if the value is unknown.",
    )
    twofold = fits["point"] & fits["comma"] & flags(pc.match_substring_regex(texts, "[.,]"))
    if twofold.any():
        mark = sheet.habits.decimal = sheet.habits.decimal or _mark_of_sheet(sheet)
        if mark is None:
            sheet.refuse(
                column,
                twofold[codes],
                "can be read with a decimal point or a decimal comma, and the file does not "
                "settle which. Add --decimal point or --decimal comma.",
            )
    else:
        mark = max(_MARKS, key=lambda name: fits[name][codes].sum())
    sheet.forbid(
        column,
        ~(unknown | fits[mark])[codes],
        f"does not fit the decimal {mark} of the other numbers. Use one decimal mark throughout.",
    )
    decimal, group = _MARKS[mark]
    for old, new in ((group, ""), (" ", ""), ("'", ""), (decimal, ".")):
        texts = pc.replace_substring(texts, old, new)
    known = pc.if_else(pa.array(unknown), "nan", texts)
    values: Floats = known.cast(pa.float64()).to_numpy()[codes]
    sheet.forbid(column, np.isinf(values), "is too large to be meant. Correct it.")
    return values


def _check_money(sheet: Sheet, column: int, texts: pa.Array, codes: Ints) -> None:
    foreign, euro = (flags(pc.match_substring_regex(texts, p)) for p in (_OTHER_MONEY, _EURO))
    sheet.forbid(column, foreign[codes], "is not in EUR. Convert the column to EUR.")
    if euro.any():
        header = sheet.headers[column]
        if header.unit and not plain(header.unit).startswith("eur"):
            advice = f"is in EUR, and its header says {header.unit}. Correct one."
            sheet.refuse(column, euro[codes], advice)
        sheet.note(f"the currency sign in the numbers of '{header.text}' is ignored")


def _tidy(texts: pa.Array) -> pa.Array:
    texts = pc.replace_substring(texts, "\u2212", "-")
    if not pc.any(pc.match_substring_regex(texts, r"(?i)[€u(]|\d-$")).as_py():
        return pc.utf8_ltrim(texts, "+")
    # As in accounts: a dash beside the sign is zero, and (5) and 5- are negative.
    for old, new in (
        (r"^(€ *-|- *€)$", "0"),
        (_EURO, ""),
        (r"^\(([\d.,' ]+)\)$", r"-\1"),
        (r"^([\d.,' ]*\d)-$", r"-\1"),
        (r"^\+", ""),
    ):
        texts = pc.replace_substring_regex(texts, old, new)
    return texts


def _fits(texts: pa.Array, thousands: bool) -> dict[str, Flags]:
    """For each decimal mark, the texts that are numbers with it."""
    found = {}
    for name, (decimal, group) in _MARKS.items():
        whole = rf"\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+" if thousands else r"\d+"
        pattern = rf"^-?(({whole})([{decimal}]\d+)?|[{decimal}]\d+)([eE][-+]?\d+)?$"
        found[name] = flags(pc.match_substring_regex(texts, pattern))
    return found


def _mark_of_sheet(sheet: Sheet) -> str | None:
    """The one mark that some cell of the sheet needs."""
    needed = set()
    for cells in sheet.cells:
        fits = _fits(_tidy(cells.unique()), thousands=True)
        needed |= {a for a in _MARKS for b in _MARKS if (fits[a] & ~fits[b]).any()}
    return needed.pop() if len(needed) == 1 else None
