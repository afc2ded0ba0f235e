"""Energy-Charts: the CSV files of its charts, and the prices of its interface as JSON."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from markets.readers import naming, zones
from markets.readers.dates import Stamps, begins_like_date, stamps
from markets.readers.documents import sheet_of
from markets.readers.finding import Finding, NothingToImportError, SheetReader
from markets.readers.headers import Header, key_of
from markets.readers.options import ImportOptions
from markets.readers.sheet import Remark, Sheet
from markets.readers.time_zones import named_zone
from markets.readers.timeline import Series, Timeline, offsets_s, require_quarter_hours
from meritbid._base.errors import InputError

PUBLISHER = "Energy-Charts"
_DATE = re.compile(r"(date|datum)(gmt\d*|utc\d*|mez|mesz|cet|cest)")
_ZONE = re.compile(r"(?i)\((?![kmg]w\))([a-z]{2}(?:-[a-z0-9]+|\d)*)\)")
_COUNTRY = re.compile(
    r"(?i)energy-charts.*?[_ ]in[_ ](?:(?:the|der|den)[_ ])?(?!week|woche|kw)([^\W\d_]+)[_ .]"
)
_ENGLISH = {
    "auktion": "auction",
    "preis": "price",
    "kontinuierlich(er)?|fortlaufend(er)?": "continuous",
    "durchschnitts?": "average",
    "minute[sn]?|viertelstunden?": "min",
}
_QUARTERS, _V2_PRICE = "quarter_hour_prices", "day_ahead_price"
# By a header's key in English. The first that fits counts.
_COLUMNS = {
    "dayahead(auction)?(price)?": ("day_ahead", "price_eur_mwh"),
    "dayahead(auction)?(15min)?exaa(price)?": (_QUARTERS, "exaa_eur_mwh"),
    "intradaycontinuous15minaverage(price)?": (_QUARTERS, "continuous_eur_mwh"),
    "intradaycontinuous15minid1(price)?": (_QUARTERS, "id1_eur_mwh"),
    "([a-z]*auction(15min)?)?ida1(price)?": (_QUARTERS, "auction_eur_mwh"),
    "([a-z]*auction(15min)?)?ida2(price)?": (_QUARTERS, "ida2_eur_mwh"),
    "([a-z]*auction(15min)?)?ida3(price)?": (_QUARTERS, "ida3_eur_mwh"),
    "[a-z]*intradayauction15min(call|auction|price)*": (_QUARTERS, "auction_eur_mwh"),
    "windonshore|windanland": ("generation", "wind_onshore_mw"),
    "windoffshore|windaufsee": ("generation", "wind_offshore_mw"),
    "solar|photovoltai(k|cs)": ("generation", "solar_mw"),
    "(fossil)?(browncoal)?lignite|browncoal|braunkohle": ("generation", "lignite_mw"),
    "load|(netz)?last": ("generation", "load_mw"),
}


def _read_chart(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    groups: dict[tuple[str | None, str], dict[str, Series]] = {}
    other_area = None
    for column, header in enumerate(sheet.headers):
        if not (target := _target(_bare(header))):
            continue
        zone = _ZONE.search(header.text)
        try:
            area = zones.area_of(zone[1], options.wanted_area) if zone else _area(sheet, options)
        except NothingToImportError as error:
            other_area = error
            continue
        series = Series.of(sheet, column)
        # One axis of a chart can carry two units, as in "EUR/MWh, EUR/tCO2".
        series = replace(series, unit=series.unit and series.unit.split(",")[0])
        group = groups.setdefault((area, target[0]), {})
        if earlier := group.get(target[1]):  # As around the split of a zone.
            if (np.abs(earlier.values - series.values) > 0).any():
                sheet.note(f"'{header.text}' is left out where an earlier column has {target[1]}")
            series = earlier.filled_from(series)
        group[target[1]] = series
    if not groups:
        names = ", ".join(f"'{h.text}'" for h in sheet.headers if not _DATE.fullmatch(h.key))
        raise other_area or NothingToImportError(f"has no column that a table takes: {names}")
    column = next(i for i, header in enumerate(sheet.headers) if _DATE.fullmatch(header.key))
    stated = stamps(sheet, column)
    if (starts := _mended(stated, options.zone)) is not stated:
        sheet.note("offsets from UTC that put its rows out of order are taken as the local clock's")
    if re.search("(utc|gmt)0*$", sheet.headers[column].key):
        starts = replace(starts, offset_s=np.nan_to_num(starts.offset_s))
    if np.isnan(starts.offset_s).any():
        sheet.note(f"stamps without an offset are taken as {options.zone} (see --timezone)")
    for (area, table), columns in groups.items():
        rows = Timeline(sheet, column, starts, options.zone).table(columns)
        if table == _QUARTERS:
            require_quarter_hours(sheet, rows, "Export a week or month.")
        yield Finding(area, table, rows)


def _bare(header: Header) -> str:
    """Its key without zone and unit, but with any words behind them."""
    return key_of(_ZONE.sub("", header.text).replace(header.unit or "\0", ""))


def _target(key: str) -> tuple[str, str] | None:
    for other, english in _ENGLISH.items():
        key = re.sub(other, english, key)
    return next((to for pattern, to in _COLUMNS.items() if re.fullmatch(pattern, key)), None)


def _area(sheet: Sheet, options: ImportOptions) -> str | None:
    """Of columns that name no zone. The site puts the country in the file's name."""
    named = naming.named_area(sheet.origin)
    country = _COUNTRY.search(naming.file_name(sheet.origin))
    if country and not (named or begins_like_date(country[1])):
        return zones.area_of(country[1], options.wanted_area)
    labels = {zone[1].upper() for h in sheet.headers if (zone := _ZONE.search(h.text))}
    if not (named or options.area) and len(labels) == 1:
        area = zones.area_of(label := labels.pop(), options.wanted_area)
        sheet.note(f"all its columns are taken as those of {label} (see --area)")
        return area
    if named and not options.area:
        sheet.note(f"is taken as the area '{named}', by its name")
    return named


def _mended(starts: Stamps, zone: tzinfo) -> Stamps:
    """The site gives single rows a wrong offset, such as 03:00+00:00 after 02:00+01:00.

    They get the offset of the area's clock, if that alone puts the file in order.
    """
    early_s, late_s = offsets_s(starts.wall_s, zone)
    offset_s = np.where(starts.offset_s == late_s, late_s, early_s).astype(float)
    disordered = (np.diff(starts.wall_s - starts.offset_s) <= 0).any()
    in_order = (np.diff(starts.wall_s - offset_s) > 0).all()
    return replace(starts, offset_s=offset_s) if disordered and in_order else starts


def read_prices(
    origin: str, answer: Mapping[str, Any], options: ImportOptions
) -> Iterator[Finding | Remark]:
    """The answer of `/price`, which does not name its zone."""
    seconds, prices = answer["unix_seconds"], answer.get("price")
    if prices is None:
        raise NothingToImportError("is an answer of Energy-Charts without prices")
    if not (isinstance(seconds, list) and isinstance(prices, list) and len(seconds) == len(prices)):
        raise InputError(
            f"{origin}: needs one 'price' for each of 'unix_seconds'. Download it again."
        )
    records = [{"unix_seconds": s, "price": p} for s, p in zip(seconds, prices, strict=True)]
    yield from _prices(sheet_of(origin, records), "price", answer, options)


def read_v2(
    origin: str, answer: Mapping[str, Any], options: ImportOptions
) -> Iterator[Finding | Remark]:
    """The answer of `/v2/price`."""
    if not key_of(str(answer.get("endpoint", "price"))).endswith("price"):
        raise NothingToImportError("is an answer of Energy-Charts without prices")
    try:
        records = [{"timestamp": own["timestamp"], **own["values"]} for own in answer["data"]]
        units = {own["id"]: own.get("unit") for own in answer["series"]}
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{origin}: has an incomplete entry. Download it again.") from None
    facts = {**answer, "unit": units.get(_V2_PRICE) or answer.get("unit")}
    yield from _prices(sheet_of(origin, records), _V2_PRICE, facts, options)


def _prices(
    sheet: Sheet, name: str, answer: Mapping[str, Any], options: ImportOptions
) -> Iterator[Finding | Remark]:
    if not len(sheet):
        return
    zone, unit = answer.get("bidding_zone") or answer.get("bzn"), str(answer.get("unit") or "")
    area = zones.area_of(str(zone), options.wanted_area) if zone else None
    if key_of(unit) in ("", "nounit"):
        unit = "EUR/MWh"
        sheet.note(f"names no unit; taken as {unit}, in which the site gives all prices")
    series = {"price_eur_mwh": Series.of(sheet, sheet.need(name), unit)}
    clock = named_zone(str(answer.get("timezone"))) or options.zone
    rows = Timeline(sheet, 0, stamps(sheet, 0), clock).table(series)
    yield Finding(area, "day_ahead", rows)
    yield from sheet.remarks()


def _is_chart(keys: set[str]) -> bool:
    """A user's own file may well have a column "Date (UTC)"."""
    dates = [key for key in keys if _DATE.fullmatch(key)]
    known = any(_target(key) or re.search(r"dayahead|intraday|ida\d", key) for key in keys)
    return bool(dates) and (known or bool(re.search(r"gmt\d|mez", dates[0])))


CHART = SheetReader(PUBLISHER, _is_chart, _read_chart)
