"""ENTSO-E's market documents: day-ahead and aFRR prices, load, generation and forecasts."""

import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from markets.readers import limits, zones
from markets.readers.dates import HOUR_S, stamps
from markets.readers.documents import sheet_of, text_of
from markets.readers.entsoe import price_findings
from markets.readers.finding import Finding, NothingToImportError
from markets.readers.merging import merge
from markets.readers.numbers import numbers
from markets.readers.options import ImportOptions
from markets.readers.sheet import Remark
from markets.readers.units import convert
from markets.tables.parquet import joined
from markets.tables.schema import SCHEMAS
from markets.tables.table import Table
from markets.tables.validation import row_problems
from meritbid._base.errors import InputError

PRICES, LOAD, ENERGY_PRICES = "A44", "A65", "A84"
AFRR, STANDARD_PRODUCT = "A96", "A01"
CONTROL_AREAS = ("10YDE-VE-------2", "10YDE-EON------1", "10YDE-ENBW-----N", "10YDE-RWENET---I")
"""50Hertz, TenneT, TransnetBW and Amprion. The price of activated aFRR is the same in all."""
PLANT_TYPES = {
    "wind_onshore_mw": "B19",
    "wind_offshore_mw": "B18",
    "solar_mw": "B16",
    "lignite_mw": "B02",
}
GENERATION = {"generation": "A75", "generation_forecast": "A69"}
PROCESSES = {"generation": "A16", "generation_forecast": "A01"}
_LEAVES_OUT_REPEATS = "A03"
# Its downward price is positive when the provider pays, and ours when the grid operator does.
_DIRECTIONS = {"A01": ("pos_eur_mwh", 1), "A02": ("neg_eur_mwh", -1)}


def read(origin: str, root: Element, options: ImportOptions) -> Iterator[Finding | Remark]:
    if root.tag.startswith("acknowledgement"):
        raise NothingToImportError("is ENTSO-E's answer that it has no such data")
    kind, process = text_of(root, "type").upper(), text_of(root, "process.processtype").upper()
    if kind == ENERGY_PRICES:
        yield Finding("de", "afrr_energy_prices", _energy_prices(origin, root))
        return
    table = next((name for name, code in PROCESSES.items() if code == process), None)
    if kind != PRICES and not (table and kind in (LOAD, *GENERATION.values())):
        raise NothingToImportError(f"is a document of type {kind[:9]}, which no table needs")
    steps = 0
    for series in root.iterfind("timeseries"):
        if not (column := _column(series, kind)):
            yield Remark("series of other plants, markets or of consumption are left out", True)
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


def _energy_prices(origin: str, root: Element) -> Table:
    """A series is one stretch of demand in one direction. The time between them has no price."""
    area = (text_of(root, "area_domain.mrid") or text_of(root, "controlarea_domain.mrid")).upper()
    if area not in CONTROL_AREAS and "de" not in zones.areas_of(area):
        raise NothingToImportError(f"holds balancing prices of another area than de ({area[:60]})")
    afrr = [s for s in root.iterfind("timeseries") if text_of(s, "businesstype").upper() == AFRR]
    if not afrr:
        raise NothingToImportError("holds prices of other reserves than aFRR")
    # Series that name no product fill the time without demand with zeros.
    product = "standard_marketproduct.marketproducttype"
    standard = [s for s in afrr if text_of(s, product).upper() == STANDARD_PRODUCT]
    pieces: dict[str, list[Table]] = {column: [] for column, _ in _DIRECTIONS.values()}
    steps = 0
    for series in standard or afrr:
        if (direction := text_of(series, "flowdirection.direction").upper()) not in _DIRECTIONS:
            raise InputError(f"{origin}: has a series that is neither up nor down. Get it again.")
        column, sign = _DIRECTIONS[direction]
        for period in series.iterfind("period"):
            rows = _rows(origin, series, period, column)
            limits.require(origin, steps := steps + len(rows), limits.ROWS, "rows")
            signed = replace(rows, columns={column: sign * rows[column] + 0.0})
            pieces[column].append(signed if standard else signed.take(rows[column] != 0))
    schema, (up, down) = SCHEMAS["afrr_energy_prices"], map(joined, pieces.values())
    if problems := row_problems(up, schema) + row_problems(down, schema):
        raise InputError(*(f"{origin}: {problem}" for problem in problems))
    return merge(up, down, schema, replace=False)[0]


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
    if column.endswith("_eur_mwh"):
        tag = "price.amount" if column == "price_eur_mwh" else "activation_price.amount"
        names = ("currency_unit.name", "price_measure_unit.name")
        unit = "/".join(text_of(series, name) for name in names)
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
