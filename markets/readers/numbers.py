"""Numbers with either decimal mark. The file must show which it uses; nothing is guessed."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from markets.readers.sheet import Sheet, flags
from markets.readers.units import plain
from meritbid._base.arrays import Flags, Floats, Ints

_UNKNOWN = ("", "-", "\u2014", "n.a.", "n.e.", "n/a", "n/e", "na", "nan", "null", "#n/a")
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_MONEY = r"(?i) ?((?:€|euro?|ct|cent)(?: ?/ ?[km]wh)?) ?"
_OTHER_MONEY = r"(?i)[$£¥]|chf|czk|dkk|gbp|nok|pln|sek|usd|\bkr\b"
# As in accounts: a dash beside the sign is zero, 5,- is 5, and (5) and 5- are negative.
_SPELLINGS = (
    (r"^(€ *-|- *€)$", "0"),
    (_MONEY, ""),
    (r"^(-?\d+)[.,]-+$", r"\1"),
    (r"^\(([\d.,' ]+)\)$", r"-\1"),
    (r"^([\d.,' ]*\d)-$", r"-\1"),
    (r"^\+", ""),
)


def is_number(text: str) -> bool:
    """In any spelling and any currency."""
    text = re.sub(_OTHER_MONEY, "", text).strip().replace("\u2212", "-").replace("\u2013", "-")
    for old, new in _SPELLINGS:
        text = re.sub(old, new, text)
    return bool(re.fullmatch(r"-? ?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?", text))


def numbers(
    sheet: Sheet, column: int, unit: str | None = None, *, thousands: bool = True
) -> Floats:
    """The column's values, NaN where a cell is empty or marks a gap.

    `unit` serves if the header names none.
    `thousands=False` says that the quantity never reaches 1000, so 50,012 has one meaning.
    """
    encoded = sheet.read(column).dictionary_encode()
    codes, texts = encoded.indices.to_numpy(), _tidy(encoded.dictionary)
    _check_money(sheet, column, encoded.dictionary, codes, sheet.headers[column].unit or unit)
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


def _check_money(sheet: Sheet, column: int, texts: pa.Array, codes: Ints, unit: str | None) -> None:
    foreign, own = (flags(pc.match_substring_regex(texts, p)) for p in (_OTHER_MONEY, _MONEY))
    sheet.forbid(column, foreign[codes], "is not in EUR. Convert the column to EUR.")
    if not own.any():
        return
    signs = [re.search(_MONEY, text) if is_number(text) else None for text in texts.to_pylist()]
    wrong = np.array(
        [sign and not plain(unit or "EUR/MWh").startswith(plain(sign[1])) for sign in signs]
    )
    advice = f"does not fit the column's unit, {unit or 'EUR'}. Correct one."
    sheet.forbid(column, wrong.astype(bool)[codes], advice)
    sheet.note(f"the currency sign in the numbers of '{sheet.headers[column].text}' is ignored")


def _tidy(texts: pa.Array) -> pa.Array:
    texts = pc.replace_substring_regex(texts, "\u2212|\u2013", "-")
    if not pc.any(pc.match_substring_regex(texts, r"(?i)[€uc(]|[\d.,]-$")).as_py():
        return pc.utf8_ltrim(texts, "+")
    for old, new in _SPELLINGS:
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
