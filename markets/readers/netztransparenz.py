"""netztransparenz.de: activation, spot prices, and setpoint and frequency by the second."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from markets.readers import naming
from markets.readers.dates import ZONE_OFFSETS_S, stamps, times_of_day
from markets.readers.finding import Finding, NothingToImportError, SheetReader
from markets.readers.options import ImportOptions
from markets.readers.sheet import Sheet
from markets.readers.timeline import Series, Timeline
from markets.readers.units import plain
from meritbid._base.errors import InputError

PUBLISHER = "netztransparenz.de"
# The site hands these out with the very columns of activated aFRR and mFRR.
_LOOKALIKES = "optimi|differen|zusatz|nothilfe|abschalt|igcc|picasso|prl|fcr|primar"
_SETPOINT = "germanyafrrsetpoint"


def _timeline(sheet: Sheet, options: ImportOptions) -> Timeline:
    column = sheet.need("Datum")
    starts = stamps(sheet, column, sheet.need("von"))
    if (zone_column := sheet.find("zeitzone", "zeitzonevon")) is not None:
        offset_s = np.array([ZONE_OFFSETS_S.get(word, np.nan) for word in sheet.words(zone_column)])
        sheet.forbid(zone_column, np.isnan(offset_s), "is not CET, CEST or UTC. Correct it.")
        starts = replace(starts, offset_s=offset_s)
    ends_s = times_of_day(sheet, sheet.need("bis")).wall_s
    return Timeline(sheet, column, starts, options.zone, ends_s)


def _read_intervals(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    if key := next((key for key in sheet.keys if key.startswith("spotmarktpreis")), None):
        column = sheet.need(key)
        unit = re.split(r"(?i)[ _]in[ _]", sheet.headers[column].text)[1:]
        prices = Series.of(sheet, column, "".join(unit), thousands=False)
        yield Finding("de", "day_ahead", _timeline(sheet, options).table({"price_eur_mwh": prices}))
    elif any(re.fullmatch("deutschland(pos|neg)(a?i?tiv)?", key) for key in sheet.keys):
        yield _activation(sheet, options)
    else:
        raise NothingToImportError("holds neither Germany's activated reserve nor spot prices")


def _activation(sheet: Sheet, options: ImportOptions) -> Finding:
    category = sheet.find("datenkategorie")
    label = (
        naming.file_key(sheet.origin) if category is None else "".join(set(sheet.words(category)))
    )
    if re.search(_LOOKALIKES, label) and (category is not None or not options.table):
        raise NothingToImportError("holds, by its name or category, no activated aFRR or mFRR")
    unit = None
    if (column := sheet.find("einheit")) is not None:
        texts, codes = sheet.distinct(column)
        unit, others = texts[0], np.array([plain(text) != plain(texts[0]) for text in texts])
        sheet.forbid(column, others[codes], "differs from the first row's unit. Correct it.")
    series = {
        f"{short}_mw": Series.of(
            sheet, sheet.need(f"Deutschland ({long})", f"Deutschland {short}"), unit
        )
        for short, long in (("pos", "Positiv"), ("neg", "Negativ"))
    }
    rows = _timeline(sheet, options).table(series)
    if category is None:
        return naming.activation(sheet.origin, options, rows)
    if not (table := naming.named_table(label, naming.RESERVE_NAMES)):
        raise InputError(f"{sheet.where(category)}: must name aFRR or mFRR throughout. Correct it.")
    return Finding("de", table, rows)


def _read_seconds(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    column = sheet.need("DATE", "TIME")
    starts = stamps(sheet, column, sheet.need("TIME") if "date" in sheet.keys else None)
    timeline = Timeline(sheet, column, starts, options.zone, step_s=1)
    if (setpoint := sheet.find(_SETPOINT)) is not None:
        rows = timeline.table({"setpoint_mw": Series.of(sheet, setpoint)})
        yield Finding("de", "afrr_setpoint", rows)
    else:
        hertz = Series.of(sheet, sheet.need("FREQUENCY_[HZ]"), thousands=False)
        # A meter that is out reads zero.
        hertz = replace(hertz, values=np.where(hertz.values == 0, np.nan, hertz.values))
        # All areas share one synchronous grid.
        yield Finding(options.wanted_area, "frequency", timeline.table({"deviation_mhz": hertz}))


INTERVALS = SheetReader(
    PUBLISHER,
    lambda keys: (
        {"datum", "von", "bis"} <= keys
        and any(key.startswith(("zeitzone", "deutschland", "spotmarktpreis")) for key in keys)
    ),
    _read_intervals,
)
SECONDS = SheetReader(
    PUBLISHER,
    lambda keys: _SETPOINT in keys or {"date", "time", "frequency"} <= keys,
    _read_seconds,
    by_second=True,
)
