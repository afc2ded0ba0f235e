"""Dates and times of day in their usual spellings, as seconds on a wall clock."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from markets.readers.headers import key_of
from markets.readers.sheet import Sheet
from meritbid._base.arrays import Floats, Ints

DAY_S = 86_400
HOUR_S = 3_600
ZONE_OFFSETS_S = {"z": 0, "utc": 0, "gmt": 0} | {
    name: hours * HOUR_S for name, hours in {"cet": 1, "mez": 1, "cest": 2, "mesz": 2}.items()
}

_EPOCH = date(1970, 1, 1)
_FIRST_S, _LAST_S = ((date(year, 1, 1) - _EPOCH).days * DAY_S for year in (1990, 2100))
_SERIAL_OF_EPOCH = 25_569
_MONTH_NAMES = "jan feb mar|mrz|mrt apr may|mai|mei jun jul aug sep oct|okt nov dec|dez"
_MONTHS = {n: i for i, names in enumerate(_MONTH_NAMES.split(), 1) for n in names.split("|")}
_ORDERS = ("day-first", "month-first")

_STAMP = r"(?s)^(?P<date>.*?)(?:[ Tt;,_]+(?P<time>\d{1,2}:\d\d.*))?$"
# As a count of seconds since 1970, 2023060100 would be in 2034.
_COMPACT = re.compile(
    r"((?:19|20)\d\d-?(?:0[1-9]|1[0-2])-?[0-3]\d)[:Tt _]?([0-2]\d)([0-5]\d)?([0-5]\d)?"
    r"( ?(?:[Zz]|UTC|[-+]\d\d:?\d\d))?"
)
_SINCE_1970 = r"(\d{9,10}|\d{10}000)(\.0)?"
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_AND_NAME = re.compile(r"(?P<d>\d\d?)[-. ]+(?P<m>[^\W\d]+)[-., ]+(?P<y>\d{4}|\d\d)")
_NAME_AND_DAY = re.compile(r"(?P<m>[^\W\d]+)[. ]+(?P<d>\d\d?)[, ]+(?P<y>\d{4})")
_TIME = re.compile(
    r"(?:\S+[ t])??(\d\d?):(\d\d)(?::(\d\d)(?:[.,]0+)?)? ?(?:([ap])\.?m\.?|uhr)? ?"
    r"(?:\(?([a-z]+)\)?|([-+])(\d\d):?(\d\d)?)?"
)


@dataclass(frozen=True)
class Stamps:
    """Readings of a clock, with its lead over UTC where the text states it and NaN elsewhere."""

    wall_s: Ints
    offset_s: Floats


def stamps(
    sheet: Sheet, column: int, time_column: int | None = None, usual_order: str | None = None
) -> Stamps:
    """A column of dates, with the time of day in the same cell or in another column.

    `usual_order` is the publisher's own, and decides only where the file leaves both open.
    """
    encoded = sheet.read(column).dictionary_encode()
    codes, written = encoded.indices.to_numpy(), encoded.dictionary
    if any(map(_COMPACT.fullmatch, written[:2].to_pylist())):
        written = pa.array(map(_spelled_out, written.to_pylist()))
    parts = pc.extract_regex(written, _STAMP)
    dates, times = (parts.field(name).dictionary_encode() for name in ("date", "time"))
    texts, date_codes = dates.dictionary.to_pylist(), dates.indices.to_numpy()[codes]
    day_s = _dates_s(sheet, column, texts, date_codes, usual_order)
    if time_column is None:
        clock = _times(sheet, column, times.dictionary.to_pylist(), times.indices.to_numpy()[codes])
    else:
        clock, day_s = times_of_day(sheet, time_column), day_s // DAY_S * DAY_S
    since_1970 = np.array([bool(re.fullmatch(_SINCE_1970, text)) for text in texts], dtype=bool)
    return Stamps(day_s + clock.wall_s, np.where(since_1970[date_codes], 0, clock.offset_s))


def times_of_day(sheet: Sheet, column: int) -> Stamps:
    """A column of times without a date."""
    texts, codes = sheet.distinct(column)
    if "" in texts:
        sheet.refuse(column, codes == texts.index(""), "has no time. Fill it in or remove the row.")
    return _times(sheet, column, texts, codes)


def is_date(text: str) -> bool:
    """Whether a cell begins with a date."""
    day = re.sub(_STAMP, r"\g<date>", _spelled_out(text.strip()[:60]))
    return any(not np.isnan(_date_s(day, order)) for order in _ORDERS)


def begins_like_date(text: str) -> bool:
    """Also if it is mistyped or cut off."""
    month = re.match(r"([^\W\d]{3,9})\.?( +\d\d?\b|$)", text)
    named = month is not None and key_of(month[1])[:3] in _MONTHS
    return named or bool(re.match(r"\d+([-/.,]|$)|\d{6}", text)) or is_date(text)


def _spelled_out(text: str) -> str:
    """From "20230601:0010" and the like."""
    if not (found := _COMPACT.fullmatch(text)):
        return text
    return f"{found[1]} {found[2]}:{found[3] or '00'}:{found[4] or '00'}{found[5] or ''}"


def _dates_s(sheet: Sheet, column: int, texts: list[str], codes: Ints, usual: str | None) -> Ints:
    readings = {order: np.array([_date_s(text, order) for text in texts]) for order in _ORDERS}
    first, second = readings.values()
    sheet.forbid(
        column,
        (np.isnan(first) & np.isnan(second))[codes],
        "is not a date from 1990 to 2099. Write it as 2024-01-31, or remove the row.",
    )
    if np.array_equal(first, second):
        return first.astype(np.int64)[codes]
    # A spreadsheet in another locale turns the dates that it can into its own, and swaps them.
    converted = np.array([not _YEAR_LAST.fullmatch(text) for text in texts])
    sheet.forbid(
        column,
        converted[codes],
        "is spelled unlike other dates, so day and month may have been swapped. "
        "Use the file as it was downloaded, or write all dates as 2024-01-31.",
    )
    order = sheet.habits.date_order or _evident(readings) or usual
    if order and not (sheet.habits.date_order or np.isnan(first + second).any()):
        sheet.note(f"its dates could be read either way, and are taken as {order} (--date-order)")
    sheet.habits.date_order = order
    if order is None:
        sheet.refuse(
            column,
            (first != second)[codes],
            "can be read with the day or the month first. "
            "Add --date-order day-first or --date-order month-first.",
        )
    sheet.forbid(column, np.isnan(readings[order])[codes], f"is not a {order} date. Correct it.")
    return readings[order].astype(np.int64)[codes]


def _evident(readings: dict[str, Floats]) -> str | None:
    """The order that gives more real dates, or else the only one that gives days in a row."""
    faults = {order: np.isnan(days).sum() for order, days in readings.items()}
    if any(faults.values()):
        return min(faults, key=lambda order: faults[order])
    unbroken = [o for o, days in readings.items() if (np.diff(np.unique(days)) == DAY_S).all()]
    return unbroken[0] if len(unbroken) == 1 else None


def _date_s(text: str, order: str) -> float:
    try:
        seconds = _parse_date(text, order)
    except (ValueError, KeyError):
        return np.nan
    return seconds if _FIRST_S <= seconds < _LAST_S else np.nan


def _parse_date(text: str, order: str) -> float:
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return round((float(text.replace(",", ".")) - _SERIAL_OF_EPOCH) * DAY_S)
    if re.fullmatch(_SINCE_1970, text):
        return int(text.removesuffix(".0")[:10])
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = int(found[1]), int(found[3]), int(found[4])
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = int(found[1]), int(found[3]), int(found[4])
        if order == "month-first" and found[2] != ".":
            day, month = month, day
    elif found := _DAY_AND_NAME.fullmatch(text) or _NAME_AND_DAY.fullmatch(text):
        year, month, day = int(found["y"]), _MONTHS[key_of(found["m"])[:3]], int(found["d"])
    else:
        raise ValueError(text)
    if year < 100:
        year += 1900 if year >= 90 else 2000
    return (date(year, month, day) - _EPOCH).days * DAY_S


def _times(sheet: Sheet, column: int, texts: list[str], codes: Ints) -> Stamps:
    parsed: Floats = np.fromiter(map(_time_s, texts), "2f8", len(texts))[codes]
    sheet.forbid(column, np.isnan(parsed[:, 0]), "has no valid time of day. Write it as 13:45.")
    return Stamps(parsed[:, 0].astype(np.int64), parsed[:, 1])


@lru_cache(maxsize=2**17)
def _time_s(text: str) -> tuple[float, float]:
    """Seconds since midnight and the stated offset, each NaN if there is none."""
    if re.fullmatch(r"(0([.,]\d+)?)?", text):
        return round(float(text.replace(",", ".") or 0) * DAY_S), np.nan
    if not (found := _TIME.fullmatch(text.casefold())):
        return np.nan, np.nan
    hour, minute, second, lead_h, lead_min = (int(found[i] or 0) for i in (1, 2, 3, 7, 8))
    half, zone, sign = found[4], found[5], found[6]
    if half:
        hour = hour % 12 + 12 * (half == "p") if 1 <= hour <= 12 else 99
    seconds = hour * HOUR_S + minute * 60 + second
    if max(minute, second) > 59 or seconds > DAY_S or (zone and zone not in ZONE_OFFSETS_S):
        return np.nan, np.nan
    if sign:
        if lead_h > 14:
            return np.nan, np.nan
        return seconds, int(f"{sign}1") * (lead_h * HOUR_S + lead_min * 60)
    return seconds, ZONE_OFFSETS_S.get(zone, np.nan)
