"""Values that are valid and yet unlikely: often a wrong unit, sometimes a real extreme."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fnmatch import fnmatchcase

import numpy as np

from markets.clock import DAY, SECOND, instant_of
from markets.tables.table import Table

# The first pattern that fits "table.column" holds. The bounds are wide ones for Germany.
_USUAL = {
    "day_ahead.*": (-600, 4_000),
    "quarter_hour_prices.*": (-9_999, 9_999),
    "*_bids.volume_mw": (0, 2_000),
    "*_activation.*": (0, 5_000),
    "afrr_setpoint.*": (-5_000, 5_000),
    "frequency.*": (-800, 800),
    "generation*.*": (0, 120_000),
    "imbalance.regulation_state": (-1, 2),
    "imbalance.emergency_power": (0, 1),
    "site.*": (-2_000, 2_000),
    "*.irradiance_w_m2": (0, 1_500),
    "*.temperature_c": (-40, 50),
    "*_eur_mw_h": (0, 5_000),
    "*_eur_mwh": (-100_000, 100_000),
}
_RESTLESS = (
    "day_ahead.*",
    "quarter_hour_prices.*",
    "afrr_activation.*",
    "afrr_setpoint.*",
    "frequency.*",
    "generation*.*",
)


@dataclass(frozen=True)
class Oddity:
    """Rows of one column that are odd in the same way, and the first of them."""

    what: str
    rows: int
    first: datetime
    value: float

    @staticmethod
    def summed(found: Sequence["Oddity"]) -> tuple["Oddity", ...]:
        """One for each kind, from those of a table's pieces in time order."""
        kinds: dict[str, Oddity] = {}
        for one in found:
            first = kinds.get(one.what, replace(one, rows=0))
            kinds[one.what] = replace(first, rows=first.rows + one.rows)
        return tuple(kinds.values())


def oddities(table: str, column: str, rows: Table) -> list[Oddity]:
    """What is odd among rows that all have a value in this column."""
    name, values = f"{table}.{column}", rows[column]
    low, high = next((v for p, v in _USUAL.items() if fnmatchcase(name, p)), (-np.inf, np.inf))
    odd = {f"outside {low:,} to {high:,}": (values < low) | (values > high)}
    if any(fnmatchcase(name, pattern) for pattern in _RESTLESS):
        moves = (values[1:] != values[:-1]) | (rows.start_s[1:] != rows.end_s[:-1])
        run = np.cumsum(np.append(False, moves))
        stuck = np.bincount(run, rows.end_s - rows.start_s) >= DAY // SECOND
        odd["unchanged for a day or more"] = stuck[run]
    return [
        Oddity(what, int(at.sum()), instant_of(rows.start_s[at.argmax()]), values[at.argmax()])
        for what, at in odd.items()
        if at.any()
    ]
