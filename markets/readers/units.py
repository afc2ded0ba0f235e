"""From the unit that a file names to the unit in a table's column name."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError


@dataclass(frozen=True)
class _Unit:
    factor: float = 1.0
    per_row: bool = False
    """The value is a total over the row's interval, and is divided by its hours."""
    shift: float = 0.0


_PREFIXES = {"MW": 1.0, "kW": 1e-3, "W": 1e-6, "GW": 1e3}
_BY_SUFFIX: dict[str, dict[str, _Unit]] = {
    "_eur_mwh": {"EUR/MWh": _Unit(), "ct/kWh": _Unit(10), "EUR/kWh": _Unit(1000)},
    "_eur_mw_h": {"EUR/MW/h": _Unit(), "EUR/MW": _Unit(per_row=True)},
    "_mw": {name: _Unit(factor) for name, factor in _PREFIXES.items()}
    | {f"{name}h": _Unit(factor, per_row=True) for name, factor in _PREFIXES.items()},
    "_mhz": {"mHz": _Unit(), "Hz": _Unit(1000, shift=-50_000)},
    "_w_m2": {"W/m2": _Unit()},
    "_c": {"C": _Unit()},
}
_SPELLED = {
    "€|euros?": "eur",
    "cents?": "ct",
    "mega(?=watt)": "m",
    "kilo(?=watt)": "k",
    "watt[-_ ]?(hours?|stunden?)": "wh",
    "watts?": "w",
    r"[_ ](per|pro)[_ ]|_": "/",
}


def units_of(column: str) -> dict[str, _Unit]:
    """The units that can fill this column, its own first; none for a count or a flag."""
    return next((units for suffix, units in _BY_SUFFIX.items() if column.endswith(suffix)), {})


def plain(unit: str) -> str:
    """One spelling for each unit."""
    unit = unicodedata.normalize("NFKC", unit).casefold()
    for spelled, short in _SPELLED.items():
        unit = re.sub(spelled, short, unit)
    return re.sub(r"[\s()°^]", "", unit)


def convert(values: Floats, unit: str | None, column: str, hours: Floats, where: str) -> Floats:
    """The values in the column's own unit. `hours` is the length of each row."""
    if not (units := units_of(column)):
        return values
    found = next((u for name, u in units.items() if plain(name) == plain(unit or "")), None)
    if found is None:
        fault = f"has the unit '{unit}'" if unit else "names no unit"
        raise InputError(
            f"{where}: {fault}, and {column} needs one of {', '.join(units)}. "
            f"Write it in the header, as in [{next(iter(units))}], and save the file as UTF-8."
        )
    if found.factor != 1:
        # Rounded, so that 8.223 ct/kWh is the same number as 82.23 EUR/MWh.
        values = np.round(values * found.factor + found.shift, 9)
    return values / hours if found.per_row else values
