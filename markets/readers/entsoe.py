"""The CSV files of the ENTSO-E Transparency Platform, in the site's old layout and its new one."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC

import numpy as np
import pyarrow.compute as pc

from markets.clock import MINUTE, SECOND, instant_of
from markets.readers import zones
from markets.readers.dates import HOUR_S, stamps
from markets.readers.finding import Finding, NothingToImportError, SheetReader
from markets.readers.headers import key_of
from markets.readers.options import ImportOptions
from markets.readers.sheet import Sheet, flags
from markets.readers.timeline import Series, Timeline
from markets.rules import Rulebook
from markets.tables.table import Table
from markets.tables.validation import LINE
from meritbid._base.errors import InputError

PUBLISHER = "ENTSO-E"
_PLANTS = {
    "windonshore": "wind_onshore_mw",
    "windoffshore": "wind_offshore_mw",
    "solar": "solar_mw",
    "fossilbrowncoallignite": "lignite_mw",
}
_COLUMNS = {
    "generation": {"actualtotalload": "load_mw"}
    | {f"{plant}actualaggregated": name for plant, name in _PLANTS.items()},
    "generation_forecast": {"dayaheadtotalloadforecast": "load_mw"}
    | {f"generation{plant}": name for plant, name in _PLANTS.items()},
}
_SEQUENCES = {"": "", "withoutsequence": "", "sequence1": "1", "sequence2": "2", "1": "1", "2": "2"}
_AREA_LABEL = re.compile(r"(?i)\b(?:BZN|CTA|CTY)\|.*|[A-Z][a-z]+ \([A-Z]{2}\)$")


def price_findings(area: str | None, sequence: str, rows: Table) -> Iterator[Finding]:
    """The coupled auction's prices and, apart from them, those of the earlier auction at EXAA.

    EXAA's are sequence 2. Without sequences they are the quarter hours that differ within an hour
    while the coupled auction still traded whole hours.
    """
    exaa = np.full(len(rows), sequence == "2")
    short = (rows.end_s - rows.start_s < HOUR_S) & ~np.isnan(rows["price_eur_mwh"])
    if not sequence and area != "nl" and short.any():
        rulebook = Rulebook.of("de")
        hours, first, codes = np.unique(
            rows.start_s // HOUR_S, return_index=True, return_inverse=True
        )
        days = [rulebook.clock.day_of(instant_of(hour * HOUR_S)) for hour in hours]
        lengths_s = np.array([rulebook.spot(d).day_ahead_minutes * MINUTE // SECOND for d in days])
        finer = short & (lengths_s[codes] == HOUR_S)
        prices = rows["price_eur_mwh"]
        exaa = finer & (np.abs(prices - prices[first][codes])[finer] > 0).any()
    yield Finding(area, "day_ahead", rows.take(~exaa))
    if exaa.any():
        renamed = replace(rows, columns={"exaa_eur_mwh": rows["price_eur_mwh"], LINE: rows[LINE]})
        guess = "its quarter hours are taken as EXAA's, since the coupled auction then traded hours"
        yield Finding(area, "quarter_hour_prices", renamed.take(exaa), guess * (not sequence))


def _read(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    if (column := sheet.find("area")) is None:
        label = next((m[0] for h in sheet.headers if (m := _AREA_LABEL.search(h.text))), None)
        yield from _of_area(sheet, label and zones.area_of(label, options.wanted_area), options)
        return
    labels, codes = sheet.distinct(column)
    known = np.array([bool(zones.areas_of(label)) for label in labels])
    if known.any():
        odd = np.array([not _AREA_LABEL.match(label) for label in labels]) & ~known
        sheet.forbid(column, odd[codes], "is no area, like BZN|DE-LU. Correct or remove the row.")
        if others := [label for label in labels if not zones.areas_of(label)]:
            sheet.note(f"the rows of {', '.join(others)} are left out")
    for code in np.flatnonzero(known) if known.any() else [0]:
        area = zones.area_of(labels[code], options.wanted_area)
        yield from _of_area(sheet.take(codes == code), area, options)


def _of_area(sheet: Sheet, area: str | None, options: ImportOptions) -> Iterator[Finding]:
    if "dayaheadprice" in sheet.keys:
        yield from _prices(sheet, area, options)
    elif (column := sheet.find("productiontype")) is not None and "generation" in sheet.keys:
        plants = sheet.words(column)
        if others := [text for text in sheet.distinct(column)[0] if key_of(text) not in _PLANTS]:
            sheet.note(f"the rows of {', '.join(others)} are left out")
        for plant, name in _PLANTS.items():
            if len(part := sheet.take(plants == plant)):
                series = {name: Series.of(part, part.need("Generation"))}
                yield Finding(area, "generation", _timeline(part, options).table(series))
    elif found := list(_wide_series(sheet)):
        timeline = _timeline(sheet, options)
        yield from (Finding(area, table, timeline.table(series)) for table, series in found)
    else:
        raise NothingToImportError("holds no day-ahead prices, load or generation in known columns")


def _wide_series(sheet: Sheet) -> Iterator[tuple[str, dict[str, Series]]]:
    for table, names in _COLUMNS.items():
        series = {
            names[header.key]: Series.of(sheet, column)
            for column, header in enumerate(sheet.headers)
            # The old layout puts a forecast's horizon after its unit.
            if header.key in names and not re.search(r"(?i)intraday|current", header.text)
        }
        if series:
            yield table, series


def _prices(sheet: Sheet, area: str | None, options: ImportOptions) -> Iterator[Finding]:
    if (column := sheet.find("currency")) is not None:
        foreign = ~np.isin(sheet.words(column), ("eur", ""))
        sheet.forbid(column, foreign, "is not EUR. Download the prices in EUR.")
    sequences = np.full(len(sheet), "")
    if (column := sheet.find("sequence")) is not None:
        words = (word.replace("sequencesequence", "sequence") for word in sheet.words(column))
        sequences = np.array([_SEQUENCES.get(word, "?") for word in words])
        sheet.forbid(column, sequences == "?", "is not sequence 1 or 2. Correct or remove the row.")
    for sequence in np.unique(sequences):
        part = sheet.take(sequences == sequence)
        series = {"price_eur_mwh": Series.of(part, part.need("Day-ahead Price"))}
        yield from price_findings(area, sequence, _timeline(part, options).table(series))


def _timeline(sheet: Sheet, options: ImportOptions) -> Timeline:
    """From cells such as "01/10/2019 00:00 - 01/10/2019 00:15"."""
    column = next(i for i, header in enumerate(sheet.headers) if _is_interval(header.key))
    # The old files of generation name the zone after each cell and not in the header.
    in_cells = re.search(r" \((CET/CEST|UTC)\)$", sheet.cells[column][0].as_py())
    cells = (
        pc.replace_substring(sheet.cells[column], in_cells[0], "")
        if in_cells
        else sheet.cells[column]
    )
    halves = pc.split_pattern_regex(cells, r"\s+[-\x{2013}]\s+")
    whole = flags(pc.equal(pc.list_value_length(halves), 2))
    sheet.forbid(column, ~whole, "is not a start and an end. Correct or remove the row.")
    both = replace(
        sheet,
        headers=[sheet.headers[column]] * 2,
        cells=[pc.list_element(halves, half) for half in (0, 1)],
    )
    starts, ends = (stamps(both, half, usual_order="day-first") for half in (0, 1))
    label = key_of(in_cells[1]) if in_cells else sheet.headers[column].key
    if not (label.endswith(("utc", "cet", "cest")) or options.timezone):
        raise InputError(f"{sheet.where(column)}: is not in CET or UTC. Add --timezone.")
    return Timeline(
        sheet, column, starts, UTC if label.endswith("utc") else options.zone, ends.wall_s
    )


def _is_interval(key: str) -> bool:
    return bool(re.fullmatch("(mtu|time)(utc|[cew]et([cew]est)?)|mtu", key))


READER = SheetReader(
    PUBLISHER,
    lambda keys: any(
        _is_interval(key) and (key.startswith("mtu") or "actualtotalload" in keys) for key in keys
    ),
    _read,
)
