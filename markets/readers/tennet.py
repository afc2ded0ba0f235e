"""TenneT's Dutch settlement prices: the old site's XML and CSV, and the new site's CSV."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from markets.clock import QUARTER_HOUR, SECOND, Clock
from markets.readers.dates import DAY_S, stamps
from markets.readers.finding import Finding, NothingToImportError, SheetReader
from markets.readers.numbers import numbers
from markets.readers.options import ImportOptions
from markets.readers.sheet import Sheet, flags
from markets.readers.timeline import offsets_s
from markets.tables.table import Table
from markets.tables.validation import LINE

PUBLISHER = "TenneT"
_REQUIRED = {
    "regulation_state": ("Regulation State",),
    "shortage_eur_mwh": ("Price Shortage", "TAKE_FROM_SYSTEM", "Consume"),
    "surplus_eur_mwh": ("Price Surplus", "FEED_INTO_SYSTEM", "Feed"),
}
_OPTIONAL = {
    "up_eur_mwh": ("pricedispatchup", "upwarddispatch", "toregulateup"),
    "down_eur_mwh": ("pricedispatchdown", "downwarddispatch", "toregulatedown"),
    "incentive_eur_mwh": ("incentivecomponent",),
}
_NO_INCIDENT = ("", "0", "0.0", "no", "nee", "false", "nan")
_STEP_S = QUARTER_HOUR // SECOND


def _read(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    """Periods are numbered through the day, which settles the repeated hour."""
    zone = Clock("nl").zone
    day_column = sheet.need("Timeinterval Start Loc", "DATE")
    midnight_s = stamps(sheet, day_column, usual_order="month-first").wall_s // DAY_S * DAY_S
    first_s, last_s = (s - offsets_s(s, zone)[0] for s in (midnight_s, midnight_s + DAY_S))
    column = sheet.need("Isp", "PTU", "PTE")
    period = numbers(sheet, column)
    valid = (period >= 1) & (period % 1 == 0) & (period * _STEP_S <= last_s - first_s)
    sheet.forbid(column, ~valid, "is no quarter hour of its day. Correct or remove the row.")
    columns = {name: numbers(sheet, sheet.need(*names)) for name, names in _REQUIRED.items()}
    for name, keys in _OPTIONAL.items():
        if (found := sheet.find(*keys)) is not None:
            columns[name] = numbers(sheet, found)
    incidents = [
        ~flags(pc.is_in(pc.utf8_lower(sheet.read(i)), pa.array(_NO_INCIDENT)))
        for i, header in enumerate(sheet.headers)
        if "incidentreserve" in header.key or "emergencypower" in header.key
    ]
    if incidents:
        settled = ~np.isnan(columns["regulation_state"])
        columns["emergency_power"] = np.where(settled, np.any(incidents, axis=0), np.nan)
    end_s = first_s + period.astype(np.int64) * _STEP_S
    yield Finding(
        "nl",
        "imbalance",
        Table(end_s - _STEP_S, end_s, columns | {LINE: sheet.lines.astype(float)}),
    )


def _read_other(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    raise NothingToImportError("is an export of TenneT without settlement prices")


READER = SheetReader(
    PUBLISHER, lambda keys: "regulationstate" in keys and bool(keys & {"isp", "ptu", "pte"}), _read
)
OTHER_EXPORT = SheetReader(
    PUBLISHER, lambda keys: keys >= {"date", "ptu", "periodfrom", "perioduntil"}, _read_other
)
