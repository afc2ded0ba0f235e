"""regelleistung.net: bid lists, result overviews, FCR results and activation."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from markets.clock import instant_of
from markets.readers import naming
from markets.readers.dates import HOUR_S, stamps, times_of_day
from markets.readers.finding import Finding, NothingToImportError, SheetReader
from markets.readers.headers import key_of
from markets.readers.numbers import numbers
from markets.readers.options import ImportOptions
from markets.readers.products import products
from markets.readers.sheet import Sheet
from markets.readers.timeline import Series, Timeline
from markets.readers.units import convert
from markets.rules import RESERVE_MARKETS, ReserveMarket, Rulebook
from markets.tables.table import Table
from meritbid._base.arrays import Flags, Floats
from meritbid._base.errors import InputError

PUBLISHER = "regelleistung.net"
_COUNTRIES = {"de": "germany", "at": "austria", "nl": "netherlands"}
_CAPACITY, _ENERGY = "capacity_price_eur_mw_h", "energy_price_eur_mwh"


def _read_tender(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    area = options.wanted_area
    if any(key.endswith("settlementcapacityprice") for key in sheet.keys):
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


def _by_market(sheet: Sheet) -> Iterator[tuple[ReserveMarket, Sheet]]:
    column = sheet.need("TYPE_OF_RESERVES", "PRODUCT_TYPE")
    kinds = sheet.words(column)
    if not np.isin(kinds, ("fcr", "abla")).all():
        sheet.forbid(column, ~np.isin(kinds, RESERVE_MARKETS), "is not aFRR or mFRR. Correct it.")
        yield from ((m, sheet.take(kinds == m)) for m in RESERVE_MARKETS if (kinds == m).any())
    else:
        raise NothingToImportError("is a list of neither aFRR nor mFRR; FCR needs the overview")


def _values(sheet: Sheet, column: int | None, name: str, rows: Table) -> Floats:
    if column is None:
        return np.full(len(rows), np.nan)
    hours = (rows.end_s - rows.start_s) / HOUR_S
    unit = sheet.headers[column].unit
    return convert(numbers(sheet, column), unit, name, hours, sheet.where(column))


def _of_area(sheet: Sheet, area: str, quantity: str) -> int:
    """The area's own column. TOTAL_ and CROSSBORDER_ columns mix countries."""
    if (column := sheet.find(_COUNTRIES[area] + quantity, area + quantity)) is None:
        raise NothingToImportError(f"holds no prices of the area '{area}', only other areas' data")
    return column


def _first_tender(sheet: Sheet, rows: Table, columns: Mapping[str, Floats]) -> Table:
    """A second tender repeats a product's row; the first that has a price counts."""
    column = sheet.find("tendernumber")
    order = np.argsort(
        np.zeros(len(rows)) if column is None else numbers(sheet, column), stable=True
    )
    order = order[np.any([~np.isnan(values[order]) for values in columns.values()], axis=0)]
    keys = pd.DataFrame({"start": rows.start_s[order], "direction": rows["direction"][order]})
    return replace(rows, columns=columns).take(order[~keys.duplicated().to_numpy()])


def _fcr_prices(sheet: Sheet, area: str) -> Table:
    column, rows = _of_area(sheet, area, "settlementcapacityprice"), products(sheet)
    prices = _values(sheet, column, "price_eur_mw_h", rows)
    return _first_tender(sheet, rows, {"price_eur_mw_h": prices})


def _overview(sheet: Sheet, area: str) -> Table:
    rows, columns = products(sheet), {}
    for kind in ("min", "average", "marginal"):
        name = f"{kind}_eur_mw_h"
        columns[name] = _values(sheet, _of_area(sheet, area, f"{kind}capacityprice"), name, rows)
    priced = np.any([~np.isnan(values) for values in columns.values()], axis=0)
    columns["direction"] = np.where(priced, rows["direction"], np.nan)
    return _first_tender(sheet, rows, columns)


def _bids(sheet: Sheet, market: ReserveMarket, area: str) -> Table:
    column = sheet.need("COUNTRY")
    texts, codes = sheet.distinct(column)
    odd = np.array([len(key_of(text)) != 2 for text in texts])
    sheet.forbid(column, odd[codes], "is no country code such as DE. Correct or remove the row.")
    if not (own := sheet.words(column) == area).any():
        raise NothingToImportError(f"holds bids of another area ({', '.join(sorted(texts))})")
    sheet = sheet.take(own)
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
        values = np.where(np.isnan(found[0].values), found[-1].values, found[0].values)
        operational |= bool((np.isnan(found[0].values) & ~np.isnan(values)).any())
        series[f"{direction}_mw"] = replace(found[0], values=values)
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
ACTIVATION = SheetReader(
    PUBLISHER, lambda keys: bool(keys & {"betrpos", "qualpos"}), _read_activation
)
