"""regelleistung.net: bid lists, result overviews, FCR results and activation."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from markets.clock import instant_of
from markets.readers import naming
from markets.readers.dates import HOUR_S, stamps, times_of_day
from markets.readers.finding import Finding, NothingToImportError, SheetReader
from markets.readers.headers import key_of
from markets.readers.numbers import numbers
from markets.readers.options import ImportOptions
from markets.readers.products import daily_rows, products
from markets.readers.sheet import Sheet
from markets.readers.timeline import Series, Timeline
from markets.readers.units import convert
from markets.rules import (
    RESERVE_MARKETS,
    ReserveMarket,
    Rulebook,
    first_fcr_day,
    first_reserve_day,
)
from markets.tables.table import Table
from markets.tables.validation import LINE
from meritbid._base.arrays import Flags, Floats
from meritbid._base.errors import InputError

PUBLISHER = "regelleistung.net"
_COUNTRIES = {"de": "germany", "at": "austria", "nl": "netherlands"}
_PRODUCT = {"product", "productname", "produktname"}
_CAPACITY, _ENERGY = "capacity_price_eur_mw_h", "energy_price_eur_mwh"


def _read_tender(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    area, sheet = options.wanted_area, daily_rows(sheet, _first_day(sheet))
    if {"settlementcapacityprice", "country"} <= sheet.keys:
        yield Finding(area, "fcr_prices", _fcr_prices_of_bids(sheet, area))
    elif any(key.endswith("settlementcapacityprice") for key in sheet.keys):
        yield Finding(area, "fcr_prices", _fcr_prices(sheet, area))
    elif any(key.endswith("marginalcapacityprice") for key in sheet.keys):
        for market, part in _by_market(sheet):
            yield Finding(area, f"{market}_capacity", _overview(part, area))
    elif sheet.keys & {"capacityprice", "energyprice", "offeredcapacity", "allocatedcapacity"}:
        for market, part in _by_market(sheet):
            yield Finding(area, f"{market}_bids", _bids(part, market, area))
    elif any(key.endswith("marginalenergyprice") for key in sheet.keys):
        raise NothingToImportError("is an overview of the energy market; its bid list is needed")
    else:
        raise NothingToImportError("is a list of tenders or demands, which holds no prices")


def _first_day(sheet: Sheet) -> date:
    """Of the daily auctions. FCR alone has products in both directions at once."""
    column = sheet.need("PRODUCT", "PRODUCTNAME", "PRODUKTNAME") if _PRODUCT & sheet.keys else None
    fcr = column is not None and key_of(sheet.row(0)[column]).startswith("negpos")
    return first_fcr_day() if fcr else first_reserve_day()


def _read_former_list(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    since = _first_day(sheet)
    starts = stamps(sheet := daily_rows(sheet, since), sheet.need("DATUM VON"))
    if instant_of(starts.wall_s.max()).date() < since:
        raise NothingToImportError(f"is a list from before {since}, which is not supported")
    raise NothingToImportError(
        "is a list in the former German layout, which is not supported; download these days from "
        "the data centre at www.regelleistung.net"
    )


def _by_market(sheet: Sheet) -> Iterator[tuple[ReserveMarket, Sheet]]:
    column = sheet.need("TYPE_OF_RESERVES", "PRODUCT_TYPE")
    kinds = sheet.words(column)
    if not np.isin(kinds, ("fcr", "abla")).all():
        sheet.forbid(column, ~np.isin(kinds, RESERVE_MARKETS), "is not aFRR or mFRR. Correct it.")
        yield from ((m, sheet.take(kinds == m)) for m in RESERVE_MARKETS if (kinds == m).any())
    else:
        raise NothingToImportError(
            "is a list of FCR bids without their settlement price; the overview has it"
            if (kinds == "fcr").any()
            else "is a list of interruptible loads, and of no reserve that is read"
        )


def _values(sheet: Sheet, column: int | None, name: str, rows: Table) -> Floats:
    if column is None:
        return np.full(len(rows), np.nan)
    hours = (rows.end_s - rows.start_s) / HOUR_S
    unit = sheet.headers[column].unit
    return convert(numbers(sheet, column), unit, name, hours, sheet.where(column))


def _of_area(sheet: Sheet, area: str, *quantities: str) -> list[int | None]:
    """The area's own columns, of which there must be one. TOTAL_ and CROSSBORDER_ mix countries."""
    columns = [sheet.find(_COUNTRIES[area] + own, area + own) for own in quantities]
    if all(column is None for column in columns):
        owners = {key.removesuffix(q) for key in sheet.keys for q in quantities if key.endswith(q)}
        others = owners - {"", "total", "crossborder"}
        rest = "only other areas' data" if others else "only prices of no single country"
        raise NothingToImportError(f"holds no prices of the area '{area}', {rest}")
    return columns


def _of_country(sheet: Sheet, area: str) -> Sheet:
    column = sheet.need("COUNTRY")
    texts, codes = sheet.distinct(column)
    odd = np.array([len(key_of(text)) != 2 for text in texts])
    sheet.forbid(column, odd[codes], "is no country code such as DE. Correct or remove the row.")
    others = ", ".join(sorted(text for text in texts if key_of(text) != area))
    if not (own := sheet.words(column) == area).any():
        raise NothingToImportError(f"holds bids of another area ({others})")
    if others:
        sheet.note(f"the bids of {others} are left out", of_layout=True)
    return sheet.take(own)


def _first_tender(sheet: Sheet, rows: Table, columns: Mapping[str, Floats]) -> Table:
    """A second tender repeats a product's row; the first that has a price counts."""
    column = sheet.find("tendernumber")
    order = np.argsort(
        np.zeros(len(rows)) if column is None else numbers(sheet, column), stable=True
    )
    order = order[np.any([~np.isnan(values[order]) for values in columns.values()], axis=0)]
    keys = pd.DataFrame({"start": rows.start_s[order], "direction": rows["direction"][order]})
    return replace(rows, columns={**columns, LINE: rows[LINE]}).take(
        order[~keys.duplicated().to_numpy()]
    )


def _fcr_prices(sheet: Sheet, area: str) -> Table:
    (column,), rows = _of_area(sheet, area, "settlementcapacityprice"), products(sheet)
    prices = _values(sheet, column, "price_eur_mw_h", rows)
    return _first_tender(sheet, rows, {"price_eur_mw_h": prices})


def _fcr_prices_of_bids(sheet: Sheet, area: str) -> Table:
    """Each awarded bid has the price at which its country was settled."""
    sheet = _of_country(sheet, area)
    if (column := sheet.find("allocatedcapacity")) is not None:
        sheet = sheet.take(numbers(sheet, column) > 0)
    if not len(sheet):
        raise NothingToImportError(f"holds no awarded bid of the area '{area}'")
    rows = products(sheet)
    prices = _values(sheet, sheet.need("SETTLEMENTCAPACITY_PRICE"), "price_eur_mw_h", rows)
    if (pd.Series(prices).groupby(rows.start_s).nunique() > 1).any():
        sheet.note("a product has several settlement prices; the first is taken")
    return _first_tender(sheet, rows, {"price_eur_mw_h": prices})


def _overview(sheet: Sheet, area: str) -> Table:
    kinds, rows = ("min", "average", "marginal"), products(sheet)
    found = _of_area(sheet, area, *(f"{kind}capacityprice" for kind in kinds))
    columns = {
        f"{kind}_eur_mw_h": _values(sheet, column, f"{kind}_eur_mw_h", rows)
        for kind, column in zip(kinds, found, strict=True)
    }
    priced = np.any([~np.isnan(values) for values in columns.values()], axis=0)
    columns["direction"] = np.where(priced, rows["direction"], np.nan)
    return _first_tender(sheet, rows, columns)


def _bids(sheet: Sheet, market: ReserveMarket, area: str) -> Table:
    sheet = _of_country(sheet, area)
    rows, column = products(sheet), sheet.need("ALLOCATED_CAPACITY_[MW]")
    volume_mw = _values(sheet, column, "volume_mw", rows)
    sheet.forbid(column, ~(volume_mw >= 0), "is no volume. Correct it; a bid list must be whole.")
    awarded = volume_mw > 0
    sheet, rows = sheet.take(awarded), rows.take(awarded)
    prices = _bid_prices(sheet, rows, _energy_market_is_separate(rows, market))
    return replace(rows, columns={**rows.columns, **prices, "volume_mw": volume_mw[awarded]})


def _bid_prices(sheet: Sheet, rows: Table, separate: Flags) -> dict[str, Floats]:
    price_column = sheet.need("CAPACITY_PRICE", "ENERGY_PRICE")
    capacity = _values(sheet, sheet.find("capacityprice"), _CAPACITY, rows)
    energy = _values(sheet, sheet.find("energyprice"), _ENERGY, rows)
    # Lists of the separate markets can keep the other market's column, which then means nothing.
    if (capacity[separate] > 0).any() or np.isnan(energy[separate]).all():
        energy = np.where(separate, np.nan, energy)
    else:
        capacity = np.where(separate, np.nan, capacity)
    missing = "is no price. Correct it; a bid list must be whole."
    sheet.forbid(price_column, np.isnan(capacity) & (np.isnan(energy) | ~separate), missing)
    if (~separate).any():
        sheet.forbid(sheet.need("ENERGY_PRICE"), np.isnan(energy) & ~separate, missing)
    if (priced := np.abs(energy) > 0).any():
        column = sheet.need("ENERGY_PRICE_PAYMENT_DIRECTION")
        payer = sheet.words(column)
        sheet.forbid(
            column,
            priced & ~np.isin(payer, ("gridtoprovider", "providertogrid")),
            "is not GRID_TO_PROVIDER or PROVIDER_TO_GRID, so the price has no sign. Correct it.",
        )
        energy = np.where(priced & (payer == "providertogrid"), -energy, energy)
    return {_CAPACITY: capacity, _ENERGY: energy}


def _energy_market_is_separate(rows: Table, market: ReserveMarket) -> Flags:
    rulebook = Rulebook.of("de")
    starts_s, codes = np.unique(rows.start_s, return_inverse=True)
    days = (rulebook.clock.day_of(instant_of(start_s)) for start_s in starts_s)
    return np.array([rulebook.reserve(market, d).separate_energy_market for d in days], bool)[codes]


def _read_activation(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    """Quality-assured values, and the operational ones where there are none."""
    facts = {}
    for row in sheet.above:
        if len(cells := [cell.strip() for cell in row if cell.strip()]) == 2:
            facts[key_of(cells[0])] = cells[1]
    if key_of(operator := facts.get("uenb", "Netzregelverbund")) != "netzregelverbund":
        raise NothingToImportError(f"holds {operator} alone; download 'Netzregelverbund'")
    series, operational = {}, False
    for direction in ("pos", "neg"):
        columns = (sheet.find(kind + direction) for kind in ("qual", "betr"))
        found = [Series.of(sheet, c, facts.get("einheit")) for c in columns if c is not None]
        if not found:
            raise InputError(
                f"{sheet.origin}: lacks 'BETR. {direction.upper()}'. Download it again."
            )
        series[f"{direction}_mw"] = both = found[0].filled_from(found[-1])
        operational |= bool((np.isnan(found[0].values) & ~np.isnan(both.values)).any())
    column = sheet.need("DATUM")
    starts = stamps(sheet, column, sheet.need("UHRZEIT VON"))
    ends_s = times_of_day(sheet, sheet.need("UHRZEIT BIS")).wall_s
    rows = Timeline(sheet, column, starts, options.zone, ends_s).table(series)
    if "datentyp" not in facts:
        yield naming.activation(sheet.origin, options, rows)
    elif table := naming.named_table(key_of(facts["datentyp"]), naming.RESERVE_NAMES):
        yield Finding(
            "de", table, rows, "has operational values where none are assured" * operational
        )
    else:
        raise NothingToImportError(f"holds '{facts['datentyp']}', not activated aFRR or mFRR")


TENDERS = SheetReader(
    PUBLISHER,
    lambda keys: bool(
        keys & {"datefrom", "deliverydate"}
        and keys & {"typeofreserves", "producttype", "product", "productname"}
    ),
    _read_tender,
)
FORMER_LISTS = SheetReader(
    PUBLISHER, lambda keys: keys >= {"datumvon", "produktname"}, _read_former_list
)
ACTIVATION = SheetReader(
    PUBLISHER, lambda keys: bool(keys & {"betrpos", "qualpos"}), _read_activation
)
