"""What a data folder holds: each column's coverage and gaps."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from markets.clock import SECOND, Clock, Span, instant_of
from markets.coverage import days_touched, gaps
from markets.errors import InputError
from markets.folder import DataFolder
from markets.schema import DIRECTION_SIGN, SCHEMAS
from markets.table import Table


@dataclass(frozen=True)
class Coverage:
    """The days from a column's first value to its last, and the gaps on them."""

    area: str
    table: str
    column: str
    first_day: date
    last_day: date
    gaps: tuple[Span, ...]
    synthetic: bool

    @property
    def incomplete_days(self) -> set[date]:
        return days_touched(self.gaps, Clock(self.area))


def check_data(data: Path | str) -> list[Coverage]:
    """Check every table of a data folder and return the coverage of each column."""
    folder = DataFolder.open(data)
    if not (contents := folder.contents()):
        raise InputError(f"{data}: holds no tables. They are named like de/day_ahead.parquet.")
    found = []
    problems: list[str] = []
    for area, name in contents:
        try:
            table = folder.read(area, name)
        except InputError as error:
            problems += error.problems
            continue
        found += _coverage(table, area, name, folder.is_synthetic(area, name))
    if problems:
        raise InputError(*problems)
    return found


def _coverage(table: Table, area: str, name: str, synthetic: bool) -> list[Coverage]:
    clock, schema, found = Clock(area), SCHEMAS[name], []
    parts = {"": table}
    if schema.directed:
        parts = {f" ({d})": table.take(table["direction"] == s) for d, s in DIRECTION_SIGN.items()}
    for column in schema.columns:
        for suffix, part in parts.items():
            if not len(rows := part.known(column)):
                continue
            # Up to the table's last row, so that trailing nulls and zeros show as a gap.
            first = clock.day_of(instant_of(rows.start_s[0]))
            end_s = table.end_s.max() if schema.spot_prices else rows.end_s.max()
            last = clock.day_of(instant_of(end_s) - SECOND)
            holes = tuple(gaps(rows, clock.span(first, last)))
            found.append(Coverage(area, name, column + suffix, first, last, holes, synthetic))
    return found
