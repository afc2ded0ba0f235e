"""The delivery periods behind regelleistung.net's product names, such as POS_04_08 or NEG_017."""

import re
from datetime import date, time

import numpy as np

from markets.clock import DAY, QUARTER_HOUR, Clock, Span, epoch_s, instant_of
from markets.readers.dates import DAY_S, stamps
from markets.readers.finding import NothingToImportError
from markets.readers.sheet import Sheet
from markets.tables.schema import DIRECTION_SIGN
from markets.tables.table import Table
from markets.tables.validation import LINE

_NAME = re.compile(r"(negpos|pos|neg)[_ ](?:(\d\d)[_ ](\d\d)|(\d{3}))")
_CLOCK = Clock("de")


def daily_rows(sheet: Sheet, since: date) -> Sheet:
    """Without the weekly products from before the daily auctions, which began on this day."""
    if (column := sheet.find("dateto", "datumbis")) is None:
        return sheet
    first, last = (
        stamps(sheet, own).wall_s // DAY_S
        for own in (sheet.need("DATE_FROM", "DELIVERY_DATE", "DATUM VON"), column)
    )
    weekly = (first != last) & (first < (since - date(1970, 1, 1)).days)
    sheet.forbid(
        column,
        (first != last) & ~weekly,
        "ends a product of several days. Only the daily auctions are read.",
    )
    if weekly.all():
        raise NothingToImportError(f"is a weekly list from before {since}, which is not supported")
    if weekly.any():
        sheet.note(f"its weekly products from before {since} are not supported, and left out")
    return sheet.take(~weekly)


def products(sheet: Sheet) -> Table:
    """Each row's interval and direction; the direction is NaN for a symmetric product."""
    day_column = sheet.need("DATE_FROM", "DELIVERY_DATE")
    name_column = sheet.need("PRODUCT", "PRODUCTNAME")
    days = stamps(sheet, day_column).wall_s // DAY_S
    names, codes = sheet.distinct(name_column)
    pairs, rows = np.unique(days * len(names) + codes, return_inverse=True)
    found = np.empty((len(pairs), 3))
    for i, pair in enumerate(pairs):
        day, code = divmod(int(pair), len(names))
        name = _NAME.fullmatch(names[code].casefold())
        if not name or not (span := _span(instant_of(day * DAY_S).date(), name)):
            sheet.refuse(
                name_column,
                rows == i,
                "is no product of its day, like POS_00_04 or NEG_001. Correct it.",
            )
        found[i] = epoch_s(span.start), epoch_s(span.end), DIRECTION_SIGN.get(name[1], np.nan)
    start_s, end_s, direction = found[rows].T
    columns = {"direction": direction, LINE: sheet.lines.astype(float)}
    return Table(start_s.astype(np.int64), end_s.astype(np.int64), columns)


def _span(day: date, name: re.Match[str]) -> Span | None:
    if name[4]:
        whole, number = _CLOCK.span(day), int(name[4])
        end = whole.start + number * QUARTER_HOUR
        return Span(end - QUARTER_HOUR, end) if whole.start < end <= whole.end else None
    first, last = int(name[2]), int(name[3])
    if not first < last <= 24:
        return None
    return Span(_CLOCK.at(day, time(first)), _CLOCK.at(day + last // 24 * DAY, time(last % 24)))
