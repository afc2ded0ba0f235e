"""ENTSO-E's market documents: day-ahead prices, load, generation and their forecasts."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from markets.readers import limits, zones
from markets.readers.dates import HOUR_S, stamps
from markets.readers.documents import sheet_of, text_of
from markets.readers.entsoe import price_findings
from markets.readers.finding import Finding, NothingToImportError
from markets.readers.numbers import numbers
from markets.readers.options import ImportOptions
from markets.readers.units import convert
from markets.tables.table import Table
from meritbid._base.errors import InputError

PRICES, LOAD = "A44", "A65"
PLANT_TYPES = {
    "wind_onshore_mw": "B19",
    "wind_offshore_mw": "B18",
    "solar_mw": "B16",
    "lignite_mw": "B02",
}
GENERATION = {"generation": "A75", "generation_forecast": "A69"}
PROCESSES = {"generation": "A16", "generation_forecast": "A01"}
_LEAVES_OUT_REPEATS = "A03"


def read(origin: str, root: Element, options: ImportOptions) -> Iterator[Finding]:
    if root.tag.startswith("acknowledgement"):
        raise NothingToImportError("is ENTSO-E's answer that it has no such data")
    kind, process = text_of(root, "type").upper(), text_of(root, "process.processtype").upper()
    table = next((name for name, code in PROCESSES.items() if code == process), None)
    if kind != PRICES and not (table and kind in (LOAD, *GENERATION.values())):
        raise NothingToImportError(f"is a document of type {kind[:9]}, which no table needs")
    steps = 0
    for series in root.iterfind("timeseries"):
        if not (column := _column(series, kind)):
            continue
        domain = "in" if kind == PRICES else "outbiddingzone" if kind == LOAD else "inbiddingzone"
        area = zones.area_of(text_of(series, f"{domain}_domain.mrid"), options.wanted_area)
        for period in series.iterfind("period"):
            rows = _rows(origin, series, period, column)
            steps += len(rows)
            limits.require(origin, steps, limits.ROWS, "rows")
            if kind == PRICES:
                sequence = "classificationsequence_attributeinstancecomponent.position"
                if (number := text_of(series, sequence)) in ("", "1", "2"):
                    yield from price_findings(area, number, rows)
            elif table:
                yield Finding(area, table, rows)


def _column(series: Element, kind: str) -> str | None:
    if kind == PRICES:
        day_ahead = text_of(series, "contract_marketagreement.type").upper() in ("", "A01")
        return "price_eur_mwh" if day_ahead else None
    if kind == LOAD:
        return "load_mw"
    # A series without this domain is what the plants consumed.
    if series.find("inbiddingzone_domain.mrid") is None:
        return None
    plant = text_of(series, "mktpsrtype/psrtype").upper()
    return next((name for name, code in PLANT_TYPES.items() if code == plant), None)


def _rows(origin: str, series: Element, period: Element, column: str) -> Table:
    bounds = (
        {"timeInterval": text_of(period, f"timeinterval/{e}") or "?"} for e in ("start", "end")
    )
    edges = stamps(sheet_of(origin, bounds), 0)
    start_s, end_s = (edges.wall_s - np.nan_to_num(edges.offset_s)).astype(np.int64)
    step = re.fullmatch(r"PT(15|30|60)M|PT1H", text_of(period, "resolution").upper())
    if not step:
        raise InputError(f"{origin}: has steps other than 15, 30 or 60 minutes. Download those.")
    step_s = int(step[1] or 60) * 60
    starts_s = np.arange(start_s, end_s, step_s)
    values = np.full(len(starts_s), np.nan)
    tag, unit = "quantity", text_of(series, "quantity_measure_unit.name").replace("MAW", "MW")
    if column == "price_eur_mwh":
        names = ("currency_unit.name", "price_measure_unit.name")
        tag, unit = "price.amount", "/".join(text_of(series, name) for name in names)
    points = sheet_of(
        origin, ({n: text_of(p, n) for n in ("position", tag)} for p in period.iterfind("point"))
    )
    if not len(points):
        return Table()
    positions = numbers(points, 0)
    outside = ~np.isin(positions, np.arange(len(values)) + 1)
    points.forbid(0, outside, "lies outside its period. Download the file again.")
    places = positions.astype(np.int64) - 1
    values[places] = numbers(points, 1)
    if text_of(series, "curvetype").upper() == _LEAVES_OUT_REPEATS:
        latest = np.zeros(len(values), np.int64)
        latest[places] = places
        values = values[np.maximum.accumulate(latest)]
    hours = np.full(len(values), step_s / HOUR_S)
    return Table(
        starts_s, starts_s + step_s, {column: convert(values, unit, column, hours, origin)}
    )
