"""EPEX SPOT's yearly files of the intraday auctions: a row a day, a column a quarter hour."""

import re
from collections.abc import Iterator

import numpy as np

from markets.clock import QUARTER_HOUR, SECOND
from markets.readers import naming, zones
from markets.readers.dates import DAY_S, HOUR_S, stamps
from markets.readers.finding import Finding, NothingToImportError, SheetReader
from markets.readers.numbers import numbers
from markets.readers.options import ImportOptions
from markets.readers.sheet import Sheet
from markets.readers.timeline import offsets_s
from markets.tables.parquet import joined
from markets.tables.table import Table
from markets.tables.validation import LINE
from meritbid._base.errors import InputError

PUBLISHER = "EPEX SPOT"
_QUARTER = re.compile(r"hour([1-9]|1\d|2[0-4])([ab]?)q([1-4])")
_COUNTRY = re.compile(r"(?i)prices[_ ](?:15-call[_ ])?([^\W\d_]+)")
_STEP_S = QUARTER_HOUR // SECOND


def _read(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    """Prices and volumes of all auctions and countries look alike, so the file's name decides."""
    if "volume" in naming.file_key(sheet.origin):
        raise NothingToImportError("holds, by its name, volumes and no prices")
    if not (country := _COUNTRY.search(naming.file_name(sheet.origin))):
        raise InputError(
            f"{sheet.origin}: only its name can say what it holds. Name it as EPEX SPOT does, "
            "like pan-european_prices_germany_luxembourg_IDA1_2025.csv."
        )
    area, auction = zones.area_of(country[1], options.wanted_area), naming.auction(sheet)
    midnight_s = stamps(sheet, sheet.need("Delivery day"), usual_order="day-first").wall_s
    (table, name), quarters = auction.price, []
    for column, header in enumerate(sheet.headers):
        if not (found := _QUARTER.fullmatch(header.key)):
            continue
        hour, repeated, prices = int(found[1]) - 1, found[2] == "b", numbers(sheet, column)
        wall_s = midnight_s // DAY_S * DAY_S + hour * HOUR_S + (int(found[3]) - 1) * _STEP_S
        early_s, late_s = offsets_s(wall_s, options.zone)
        real = (early_s > late_s if repeated else early_s >= late_s) & (
            hour >= auction.first_delivery.hour
        )
        sheet.forbid(
            column,
            ~real & (np.nan_to_num(prices) != 0),
            f"is at a time that {auction.name} does not trade on this day. Check the file's name.",
        )
        start_s = (wall_s - (late_s if repeated else early_s))[real]
        columns = {name: prices[real], LINE: sheet.lines[real].astype(float)}
        quarters.append(Table(start_s, start_s + _STEP_S, columns))
    yield Finding(area, table, joined(quarters))


READER = SheetReader(
    PUBLISHER, lambda keys: "deliveryday" in keys and any(map(_QUARTER.fullmatch, keys)), _read
)
