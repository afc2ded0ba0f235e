"""Nord Pool's data portal: the prices of its auctions as CSV, as a workbook or as JSON."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from markets.readers import naming
from markets.readers.dates import stamps
from markets.readers.documents import sheet_of
from markets.readers.finding import Finding, NothingToImportError, SheetReader
from markets.readers.headers import key_of
from markets.readers.options import ImportOptions
from markets.readers.sheet import Remark, Sheet
from markets.readers.timeline import Series, Timeline, require_quarter_hours
from markets.readers.units import plain
from markets.spot import DAY_AHEAD_AUCTION, SpotAuction
from meritbid._base.errors import InputError

PUBLISHER = "Nord Pool"
_AREAS = {"ger": "de", "at": "at", "nl": "nl"}
_START, _END = "Delivery Start (CET)", "Delivery End (CET)"
_PRICE = re.compile(rf"({'|'.join(_AREAS)})(price[a-z]{{0,3}})?")


def _read_export(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    """Every auction has the same columns, so the file's name must say which it is."""
    columns = _price_columns(sheet)
    yield _finding(sheet, columns, naming.auction(sheet), options)


def read_answer(
    origin: str, answer: Mapping[str, Any], options: ImportOptions
) -> Iterator[Finding | Remark]:
    """What the portal's page loads for one day."""
    unit = f"Price [{answer.get('currency')}]"
    try:
        records = [
            {_START: entry["deliverystart"], _END: entry["deliveryend"]}
            | {f"{area} {unit}": price for area, price in entry["entryperarea"].items()}
            for entry in map(_with_keys, answer["multiareaentries"])
        ]
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{origin}: has an incomplete entry. Download it again.") from None
    auction = naming.named_auction(str(answer.get("market")))
    if not (records and auction and answer.get("currency")):
        raise NothingToImportError("is an answer of Nord Pool without an auction's prices")
    sheet = sheet_of(origin, records)
    yield _finding(sheet, _price_columns(sheet), auction, options)
    yield from sheet.remarks()


def _with_keys(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key_of(name): value for name, value in entry.items()}


def _price_columns(sheet: Sheet) -> dict[str, int]:
    """A workbook names the area in its header, and price or volume in the row below."""
    columns = {
        _AREAS[found[1]]: column
        for column, header in enumerate(sheet.headers)
        if (found := _PRICE.fullmatch(header.key))
        and (found[2] or plain(header.unit or "") in ("eur", "eur/mwh"))
    }
    if not columns:
        raise NothingToImportError("holds no auction prices of GER, AT or NL")
    return columns


def _finding(
    sheet: Sheet, columns: Mapping[str, int], auction: SpotAuction, options: ImportOptions
) -> Finding:
    area = options.wanted_area if options.wanted_area in columns else next(iter(columns))
    prices = Series.of(sheet, columns[area])
    if plain(prices.unit or "") not in ("eur", "eur/mwh"):
        raise InputError(f"{prices.where}: is not in EUR. Download the prices in EUR.")
    column, (table, name) = sheet.need(_START), auction.price
    starts, ends = (stamps(sheet, c, usual_order="day-first") for c in (column, sheet.need(_END)))
    timeline = Timeline(sheet, column, starts, options.zone, ends.wall_s)
    rows = timeline.table({name: replace(prices, unit="EUR/MWh")})
    if auction is not DAY_AHEAD_AUCTION:
        require_quarter_hours(sheet, rows, "Export them without aggregation.")
    return Finding(area, table, rows)


EXPORT = SheetReader(
    PUBLISHER, lambda keys: {"deliverystartcet", "deliveryendcet"} <= keys, _read_export
)
