"""When the rows of a user's own series apply: its columns of dates and times, and their zone."""

import re
from dataclasses import dataclass, replace
from datetime import timezone, tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from markets.readers.body import dated_columns
from markets.readers.dates import DAY_S, Stamps, is_date, stamps, times_of_day
from markets.readers.options import ImportOptions
from markets.readers.sheet import Sheet
from markets.readers.time_zones import CENTRAL_EUROPEAN, named_zone
from markets.readers.timeline import Timeline, offsets_s
from markets.tables.schema import SCHEMAS
from meritbid._base.errors import InputError

_ENDS = re.compile(r"(end|ende|bis|to|until)(time|date|zeit)?(utc|gmt|cet|mez)?")
_HOURS = re.compile(r"(hour|hours|stunde|uur|h)(utc|gmt|cet|mez)?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_DASH = "\\s*(?:-|\u2013|bis|to)\\s*"
_CLOCK = r"\d\d?(?::\d\d){0,2}"
_HOUR_RANGE = rf"(?i)^(?P<start>{_CLOCK}){_DASH}(?P<end>{_CLOCK})(?: uhr)?$"
_DATED_RANGE = rf"^(?P<start>.*?[ T]\d\d?:\d\d(?::\d\d)?){_DASH}(?P<end>.*\d:\d\d)$"
_ZONE_TITLE = re.compile(r"(?i)time ?zone|zeitzone|tijdzone|(times?|hours?|zeiten) (are )?in\b")
_SAMPLE = 200


@dataclass(frozen=True)
class _Columns:
    date: int
    time: int | None
    end: int | None


def own_timeline(sheet: Sheet, options: ImportOptions) -> tuple[Timeline, set[int]]:
    """The rows' times, and the columns that give them."""
    found = _columns(sheet, options)
    times, own = _with_ranges_split(sheet, found)
    if own.time is None and (hour := _hour_column(sheet, own.date)) is not None:
        times, found = _with_hours_as_times(times, hour), replace(found, time=hour)
        own = replace(own, time=hour)
    starts, ends_s = stamps(times, own.date, own.time), None
    if own.end is not None:
        dated = is_date(times.row(0)[own.end])
        ends_s = (stamps if dated else times_of_day)(times, own.end).wall_s
    at_end = options.stamped_at == "end" or bool(_ENDS.fullmatch(sheet.headers[own.date].key))
    if ends_s is None and not at_end and starts.wall_s[0] % DAY_S and not starts.wall_s[-1] % DAY_S:
        sheet.note("its last stamp is midnight; if stamps mark the end, add --stamped-at end")
    timeline = Timeline(
        sheet,
        own.date,
        starts,
        _zone(sheet, found, starts, options),
        ends_s,
        step_s=1 if SCHEMAS[options.table or ""].by_second else None,
        stamped_at_end=ends_s is None and at_end,
        may_be_set_off=ends_s is None,
    )
    return timeline, {i for i in (found.date, found.time, found.end) if i is not None}


def _columns(sheet: Sheet, options: ImportOptions) -> _Columns:
    first = sheet.row(0)
    ends = [i for i, header in enumerate(sheet.headers) if _ENDS.fullmatch(header.key)]
    if options.time_column:
        date = sheet.named(options.time_column)
    else:
        dated = dated_columns(first) or [0]
        dated = [i for i in dated if i not in ends] or dated
        # Of several, one that names its zone is the safest.
        zones = {i: named_zone(sheet.headers[i].whole) for i in dated}
        date = next((i for i in dated if isinstance(zones[i], timezone)), dated[0])
        if options.timezone not in (None, "UTC"):
            date = dated[0]
        if any(":" in first[i] for i in dated if i != date):
            sheet.note(f"its times are taken from '{sheet.headers[date].text}' (see --time-column)")
    # An end on another clock than the start would not fit it.
    zone = named_zone(sheet.headers[date].whole)
    fitting = (i for i in ends if named_zone(sheet.headers[i].whole) in (None, zone))
    end = next((i for i in fitting if i != date), None)
    times = [
        i
        for i, cell in enumerate(first)
        if i not in ends and (_TIME_OF_DAY.fullmatch(cell) or re.match(_HOUR_RANGE, cell))
    ]
    return _Columns(date, times[0] if times and _has_dates_alone(sheet, date) else None, end)


def _has_dates_alone(sheet: Sheet, column: int) -> bool:
    texts = sheet.cells[column][:_SAMPLE].to_pylist()
    return not re.search(r":(?!00)|[1-9]\d?:|\d{9}|T\d{4}", " ".join(texts))


def _with_ranges_split(sheet: Sheet, found: _Columns) -> tuple[Sheet, _Columns]:
    """From "00 - 01" or "2024-01-31 00:00 - 01:00": the starts in place, and the ends last."""
    column = found.date if found.time is None else found.time
    pattern = _DATED_RANGE if found.time is None else _HOUR_RANGE
    sample = [re.match(pattern, cell) for cell in sheet.cells[column][:3].to_pylist()]
    # In "00:00-01:00" the end could be an offset from UTC, but that would not change by the row.
    if not all(sample) or len({own["end"] for own in sample if own}) < len(sample):
        return sheet, found
    halves = pc.extract_regex(sheet.cells[column], pattern)
    whole = halves.is_valid().to_numpy(zero_copy_only=False)
    sheet.forbid(column, ~whole, "is not a start and an end. Correct or remove the row.")
    start, end = (
        pc.replace_substring_regex(halves.field(name), r"^(\d\d?)$", r"\1:00")
        for name in ("start", "end")
    )
    cells = [start if i == column else own for i, own in enumerate(sheet.cells)]
    split = replace(sheet, headers=[*sheet.headers, sheet.headers[column]], cells=[*cells, end])
    return split, replace(found, end=len(cells))


def _hour_column(sheet: Sheet, date: int) -> int | None:
    hours = (i for i, header in enumerate(sheet.headers) if _HOURS.fullmatch(header.key))
    found = next((i for i in hours if i != date and sheet.row(0)[i].isdecimal()), None)
    return found if found is not None and _has_dates_alone(sheet, date) else None


def _with_hours_as_times(sheet: Sheet, column: int) -> Sheet:
    """Hours are numbered from 0 to 23, or from 1 to 24."""
    texts, codes = sheet.distinct(column)
    numbers = np.array([int(text) if text.isdecimal() else -1 for text in texts])
    first = int(0 not in numbers)
    wrong = (numbers < first) | (numbers > 23 + first) | bool(first and 24 not in numbers)
    sheet.forbid(
        column, wrong[codes], "is among no hours of 0 to 23 or 1 to 24. Write times as 13:00."
    )
    sheet.note(f"hour {first} of '{sheet.headers[column].text}' is taken to start at midnight")
    times = pa.array([f"{number - first}:00" for number in numbers]).take(codes)
    return replace(sheet, cells=[times if i == column else c for i, c in enumerate(sheet.cells)])


def _zone(sheet: Sheet, found: _Columns, starts: Stamps, options: ImportOptions) -> tzinfo:
    open_rows = np.isnan(starts.offset_s)
    if not open_rows.any():
        return options.zone
    named = next(((t, zone) for t in _zone_texts(sheet, found) if (zone := named_zone(t))), None)
    if named and not options.timezone:
        local = "the local clock, with summer time (see --timezone)"
        clock = local if named[1] is CENTRAL_EUROPEAN else named[1]
        sheet.note(f"by '{named[0]}', its times are taken as {clock}")
        return named[1]
    if not options.timezone:
        sheet.refuse(
            found.date,
            open_rows,
            f"names no time zone. Add --timezone {options.zone} if that is the local clock, or "
            "--timezone UTC.",
        )
    if named and named[1] is not CENTRAL_EUROPEAN:
        own_s, given_s = (offsets_s(starts.wall_s, zone)[0] for zone in (named[1], options.zone))
        if (own_s != given_s).any():
            raise InputError(
                f"{sheet.where(found.date)}: '{named[0]}' says {named[1]}, and --timezone says "
                f"{options.timezone}. Leave the option out, correct the header, or choose another "
                "--time-column."
            )
    return options.zone


def _zone_texts(sheet: Sheet, found: _Columns) -> list[str]:
    """The stamps' own headers first. Other columns of times may keep another clock."""
    own = [i for i in (found.time, found.date, found.end) if i is not None]
    rest = [
        i
        for i, cell in enumerate(sheet.row(0))
        if not (is_date(cell) or _TIME_OF_DAY.fullmatch(cell))
    ]
    titles = [" ".join(filter(None, row)) for row in sheet.above]
    return [sheet.headers[i].whole for i in (*own, *rest)] + list(
        filter(_ZONE_TITLE.search, titles)
    )
