"""netztransparenz.de: activation, spot and imbalance prices, setpoint and frequency."""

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
from markets.tables.schema import DIRECTIONS
from markets.tables.validation import LINE
from meritbid._base.errors import InputError

PUBLISHER = "netztransparenz.de"
# The site hands these out with the very columns of activated aFRR and mFRR.
_LOOKALIKES = "optimi|differen|zusatz|nothilfe|abschalt|igcc|picasso|prl|fcr|primar"
_SETPOINT = "germanyafrrsetpoint"
# By the start of their keys: these headers end in their unit, as in "ID AEP in €/MWh".
_SPOT_PRICES = {
    "spotmarktpreis": ("day_ahead", "price_eur_mwh"),
    "idaep": ("quarter_hour_prices", "id_aep_eur_mwh"),
}
_REBAP = {
    "shortage_eur_mwh": ("reBAP unterdeckt",),
    "surplus_eur_mwh": ("reBAP ueberdeckt", "reBAP überdeckt"),
}


def _timeline(sheet: Sheet, options: ImportOptions) -> Timeline:
    column, time_column = sheet.need("Datum", "Datum von"), sheet.need("von", "(Uhrzeit) von")
    starts = stamps(sheet, column, time_column)
    # The ID-AEP has two columns of the same name. The start's zone stands next to its time.
    if zones := [i for i, h in enumerate(sheet.headers) if h.key in ("zeitzone", "zeitzonevon")]:
        zone_column = min(zones, key=lambda i: (abs(i - time_column), i < time_column))
        offset_s = np.array([ZONE_OFFSETS_S.get(word, np.nan) for word in sheet.words(zone_column)])
        sheet.forbid(zone_column, np.isnan(offset_s), "is not CET, CEST or UTC. Correct it.")
        starts = replace(starts, offset_s=offset_s)
    ends_s = times_of_day(sheet, sheet.need("bis", "(Uhrzeit) bis")).wall_s
    return Timeline(sheet, column, starts, options.zone, ends_s)


def _read_intervals(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    spot = [
        (k, to) for k in sheet.keys for start, to in _SPOT_PRICES.items() if k.startswith(start)
    ]
    if spot:
        key, (table, name) = min(spot)
        column = sheet.need(key)
        unit = "".join(re.split(r"(?i)[ _]in[ _]", sheet.headers[column].text)[1:])
        prices = Series.of(sheet, column, unit or _unit(sheet), thousands=table != "day_ahead")
        yield Finding("de", table, _timeline(sheet, options).table({name: prices}))
    elif any(key.startswith("rebap") for key in sheet.keys):
        # Older files have one price for both sides.
        columns = {name: sheet.need(*names, "reBAP") for name, names in _REBAP.items()}
        series = {name: Series.of(sheet, column, _unit(sheet)) for name, column in columns.items()}
        yield Finding("de", "imbalance", _timeline(sheet, options).table(series))
    elif any(re.fullmatch("deutschland(pos|neg)(a?i?tiv)?", key) for key in sheet.keys):
        yield _activation(sheet, options)
    else:
        raise NothingToImportError("holds no activated reserve, spot prices or reBAP of Germany")


def _unit(sheet: Sheet) -> str | None:
    """The unit of all values, where the file has a column for it."""
    if (column := sheet.find("einheit")) is None:
        return None
    texts, codes = sheet.distinct(column)
    others = np.array([plain(text) != plain(texts[0]) for text in texts])
    sheet.forbid(column, others[codes], "differs from the first row's unit. Correct it.")
    return texts[0]


def _activation(sheet: Sheet, options: ImportOptions) -> Finding:
    category = sheet.find("datenkategorie")
    label = (
        naming.file_key(sheet.origin) if category is None else "".join(set(sheet.words(category)))
    )
    if re.search(_LOOKALIKES, label) and (category is not None or not options.table):
        raise NothingToImportError("holds, by its name or category, no activated aFRR or mFRR")
    unit = _unit(sheet)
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


def _read_workbook(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    """The month's reBAP as "pos" and "neg". Where they differ, the higher is that of a shortage."""
    column, ends = sheet.need("Datum Uhrzeit von"), stamps(sheet, sheet.need("Datum Uhrzeit bis"))
    rows = Timeline(sheet, column, stamps(sheet, column), options.zone, ends.wall_s).table(
        {f"{d}_eur_mwh": Series.of(sheet, sheet.need(f"reBAP_{d}")) for d in DIRECTIONS}
    )
    both = [rows[f"{d}_eur_mwh"] for d in DIRECTIONS]
    if (np.abs(both[0] - both[1]) > 0).any():
        sheet.note("where its two prices differ, the higher is taken as that of a shortage")
    prices = {"shortage_eur_mwh": np.max(both, axis=0), "surplus_eur_mwh": np.min(both, axis=0)}
    yield Finding("de", "imbalance", replace(rows, columns={**prices, LINE: rows[LINE]}))


def _read_seconds(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    column = sheet.need("DATE", "TIME")
    starts = stamps(sheet, column, sheet.need("TIME") if "date" in sheet.keys else None)
    timeline = Timeline(sheet, column, starts, options.zone, step_s=1)
    if (setpoint := sheet.find(_SETPOINT)) is not None:
        rows = timeline.table({"setpoint_mw": Series.of(sheet, setpoint)})
        yield Finding("de", "afrr_setpoint", rows)
    else:
        hertz = Series.of(sheet, sheet.need("FREQUENCY_[HZ]"), thousands=False)
        if (hertz.values == 0).any():
            sheet.note("a frequency of 0 Hz is taken as unknown, as from a meter that is out")
        hertz = replace(hertz, values=np.where(hertz.values == 0, np.nan, hertz.values))
        # All areas share one synchronous grid.
        yield Finding(options.wanted_area, "frequency", timeline.table({"deviation_mhz": hertz}))


INTERVALS = SheetReader(
    PUBLISHER,
    lambda keys: (
        (keys >= {"datum", "von", "bis"} or keys >= {"datumvon", "uhrzeitvon", "uhrzeitbis"})
        and any(key.startswith(("zeitzone", "deutschland", "rebap", *_SPOT_PRICES)) for key in keys)
    ),
    _read_intervals,
)
IMBALANCE_WORKBOOK = SheetReader(
    PUBLISHER,
    lambda keys: "datumuhrzeitvon" in keys and any(key.startswith("rebap") for key in keys),
    _read_workbook,
)
SECONDS = SheetReader(
    PUBLISHER,
    lambda keys: _SETPOINT in keys or {"date", "time", "frequency"} <= keys,
    _read_seconds,
    by_second=True,
)
