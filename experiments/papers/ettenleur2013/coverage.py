"""Which of the thesis's studies a data folder allows."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from forecasting.imbalance import COLUMNS
from markets.clock import Clock, days_between, instant_of
from markets.tables.coverage import days_touched, gaps
from markets.tables.folder import DataFolder
from markets.tables.schema import DAY_AHEAD
from meritbid._base.errors import InputError

AREA = "nl"
CLOCK = Clock(AREA)
_FULL_ENOUGH = 0.9

Years = dict[int, list[date]]
"""The complete days of each year that has nearly as many of them as the fullest."""


@dataclass(frozen=True)
class UsableYears:
    day_ahead: Years
    imbalance: Years
    """With day-ahead prices too."""

    @classmethod
    def of(cls, folder: DataFolder) -> "UsableYears":
        priced = _complete_days(folder, *DAY_AHEAD)
        if not priced:
            raise InputError(
                f"{folder.path}: has no complete day of {AREA}/day_ahead. Add Dutch day-ahead "
                f"prices, and {AREA}/imbalance for levels 2 and 3."
            )
        settled = priced.intersection(*(_complete_days(folder, "imbalance", c) for c in COLUMNS))
        years = _years(priced)
        return cls(years, _years({day for day in settled if day.year in years}))

    @property
    def forecast_year(self) -> int | None:
        """The last that has the year before it to train on."""
        return max((year for year in self.imbalance if year - 1 in self.imbalance), default=None)


def nearest(years: Iterable[int], year: int) -> int:
    return min(years, key=lambda own: abs(own - year))


def _complete_days(folder: DataFolder, table: str, column: str) -> set[date]:
    if not len(rows := folder.read(AREA, table).known(column)):
        return set()
    first, last = (CLOCK.day_of(instant_of(s)) for s in rows.start_s[[0, -1]])
    span = CLOCK.span(first, last)
    return set(days_between(first, last)) - days_touched(gaps(rows, span), CLOCK)


def _years(days: set[date]) -> Years:
    years = {year: list(own) for year, own in groupby(sorted(days), lambda day: day.year)}
    fullest = max(map(len, years.values()), default=0)
    return {year: own for year, own in years.items() if len(own) >= _FULL_ENOUGH * fullest}
