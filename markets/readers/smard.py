"""SMARD, in German and English, with a date and a time or with a start and an end."""

from collections.abc import Iterator, Mapping, Sequence

from markets.readers import naming
from markets.readers.dates import stamps
from markets.readers.finding import Finding, NothingToImportError, SheetReader
from markets.readers.options import ImportOptions
from markets.readers.sheet import Sheet
from markets.readers.timeline import Series, Timeline
from markets.readers.units import plain
from meritbid._base.errors import InputError

PUBLISHER = "SMARD"
_LAYOUTS = (
    {"datumvon", "datumbis"},
    {"startdate", "enddate"},
    {"datum", "uhrzeit"},
    {"date", "timeofday"},
    {"datum", "anfang", "ende"},
    {"date", "start", "end"},
)
_JOINT_ZONE = ("deatlu", "germanyaustrialuxembourg", "deutschlandosterreichluxemburg")
_ZONES = {
    "de": ("deutschlandluxemburg", "germanyluxembourg", *_JOINT_ZONE),
    "at": ("osterreich", "austria", *_JOINT_ZONE),
    "nl": ("niederlande", "netherlands"),
}
_ACTIVATION = {f"{d}_mw": (f"volumeactivated{d}", f"abgerufenemenge{d}") for d in ("pos", "neg")}
_ENERGY_PRICES = {
    f"{d}_eur_mwh": (f"activationprice{d}", f"arbeitspreis{d}") for d in ("pos", "neg")
}
# The file of balancing energy calls the reBAP just "price", so its other columns identify it.
_IMBALANCE_KEYS = {"volumepos", "volumenpos", "netincome", "nettoeinnahmen"}
_IMBALANCE_PRICES = ("balancingenergyprice", "ausgleichsenergiepreis")
_PLANTS = {
    "wind_onshore_mw": ("windonshore",),
    "wind_offshore_mw": ("windoffshore",),
    "solar_mw": ("photovoltaik", "photovoltaics"),
    "lignite_mw": ("braunkohle", "lignite"),
}
_LOAD = {"load_mw": ("netzlast", "gesamtnetzlast", "gridload", "totalgridload")}
_ONLY_ACTUAL = {"biomasse", "biomass", "pumpspeicher", "hydropumpedstorage", *_PLANTS["lignite_mw"]}
_ONLY_DAY_AHEAD = {"gesamt", "total", "sonstige", "other"}
_PROCURED = {"volumeprocured", "vorgehaltenemenge"}
_NAMES = {"generation": "realisiert|actual", "generation_forecast": "prognos|forecast"}
_KNOWN = {
    key
    for group in (_ZONES, _ACTIVATION, _PLANTS, _LOAD)
    for keys in group.values()
    for key in keys
} | {"frankreich", "france", "residuallast", "residualload", "nettoexport", "netexport"}
_KNOWN |= {*_IMBALANCE_KEYS, *_IMBALANCE_PRICES, *_PROCURED}


def _timeline(sheet: Sheet, options: ImportOptions) -> Timeline:
    if (column := sheet.find("datumvon", "startdate")) is not None:
        ends_s = stamps(sheet, sheet.need("Datum bis", "End date")).wall_s
        return Timeline(sheet, column, stamps(sheet, column), options.zone, ends_s)
    column = sheet.need("Datum", "Date")
    time_column = sheet.need("Uhrzeit", "Time of day", "Anfang", "Start")
    return Timeline(sheet, column, stamps(sheet, column, time_column), options.zone)


def _series(
    sheet: Sheet, wanted: Mapping[str, Sequence[str]], other_units: Sequence[str] = ()
) -> dict[str, Series]:
    """For each name, the first value among its columns, leaving out those in `other_units`."""
    found: dict[str, Series] = {}
    for name, keys in wanted.items():
        for key in keys:
            column = sheet.find(key)
            if column is None or plain(sheet.headers[column].unit or "") in other_units:
                continue
            other = Series.of(sheet, column)
            found[name] = found.get(name, other).filled_from(other)
    return found


def _read(sheet: Sheet, options: ImportOptions) -> Iterator[Finding]:
    area = options.wanted_area
    # Cross-border flows are named after countries too, and installed capacity after plants.
    if series := _series(sheet, {"price_eur_mwh": _ZONES[area]}, other_units=("mw", "mwh")):
        yield Finding(area, "day_ahead", _timeline(sheet, options).table(series))
    elif series := _series(sheet, _ACTIVATION):
        yield from _reserve(sheet, series, options)
    elif series := _series(sheet, _imbalance_columns(sheet)):
        yield Finding("de", "imbalance", _timeline(sheet, options).table(series))
    elif series := _series(sheet, _PLANTS | _LOAD, other_units=("mw",)):
        table = _actual_or_forecast(sheet, options)
        yield Finding(None, table, _timeline(sheet, options).table(series))
    elif sheet.keys & _PROCURED:
        raise NothingToImportError(
            "holds procured reserve with rounded prices; regelleistung.net's overview is needed"
        )
    else:
        raise NothingToImportError(
            f"holds no prices, generation, load or activated reserve of the area '{area}'"
        )


def _reserve(
    sheet: Sheet, volumes: Mapping[str, Series], options: ImportOptions
) -> Iterator[Finding]:
    """The activation and, of aFRR, its mean prices, which are signed as ours are."""
    if len(volumes) < len(_ACTIVATION):
        raise InputError(
            f"{sheet.origin}: needs the activated volume of both (+) and (-). "
            "Use the file as it was downloaded."
        )
    timeline = _timeline(sheet, options)
    yield (activation := naming.activation(sheet.origin, options, timeline.table(volumes)))
    # One direction alone would read as a time without demand in the other.
    prices = _series(sheet, _ENERGY_PRICES) if activation.table == "afrr_activation" else {}
    if len(prices) == len(_ENERGY_PRICES):
        yield Finding("de", "afrr_energy_prices", timeline.table(prices))


def _imbalance_columns(sheet: Sheet) -> dict[str, Sequence[str]]:
    bare = ("price", "preis") if sheet.keys & _IMBALANCE_KEYS else ()
    return dict.fromkeys(("shortage_eur_mwh", "surplus_eur_mwh"), (*_IMBALANCE_PRICES, *bare))


def _actual_or_forecast(sheet: Sheet, options: ImportOptions) -> str:
    if sheet.keys & _ONLY_ACTUAL:
        return "generation"
    if "intraday" in naming.file_key(sheet.origin):
        raise NothingToImportError("is an intraday forecast; the day-ahead forecast is needed")
    if sheet.keys & _ONLY_DAY_AHEAD:
        return "generation_forecast"
    if table := naming.told_table(sheet.origin, options, _NAMES):
        if table != options.table:
            sheet.note(f"is taken as {table}, by its name (see --table)")
        return table
    raise naming.undecided(sheet.origin, _NAMES)


READER = SheetReader(
    PUBLISHER, lambda keys: bool(keys & _KNOWN) and any(keys >= one for one in _LAYOUTS), _read
)
