"""What the parts of the reproduction share."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import xarray as xr

from experiments.papers.base import Paper
from experiments.papers.ettenleur2013.coverage import AREA, CLOCK, UsableYears
from experiments.scenario.loading import load_scenario
from experiments.scenario.schema import Scenario
from experiments.scenario.templates import template_path
from markets.clock import QUARTER_HOUR, SECOND
from markets.tables.folder import DataFolder

MINUTE_NOISE = 0.1

Runs = Mapping[str, xr.Dataset]


class Study(Paper):
    """A part with its own cases. It may evaluate those of the others too."""

    def __init__(self, folder: DataFolder, coverage: UsableYears) -> None:
        super().__init__(folder)
        self.coverage = coverage

    @property
    def possible(self) -> bool:
        return bool(self.coverage.imbalance)

    def level_3(self, days: Sequence[date]) -> dict[str, Any]:
        """Its keys: with synthetic noise, unless the folder has the site's load by the minute."""
        rows = self.folder.read(AREA, "site", CLOCK.span(days[0], days[-1]))
        real = len(rows) and (rows.end_s - rows.start_s < QUARTER_HOUR // SECOND).all()
        return {"strategy.control": "minute", "site.minute_noise": 0.0 if real else MINUTE_NOISE}


def scenario(days: Sequence[date], changes: Mapping[str, Any]) -> Scenario:
    period = {"period": {"first_day": days[0], "last_day": days[-1]}, "data.missing_days": "skip"}
    return load_scenario(template_path("ettenleur"), period | dict(changes))


def profit_eur(run: xr.Dataset) -> float:
    """What the battery adds to the site."""
    return float(run["margin_eur"].sum())


def ledger_eur(run: xr.Dataset, item: str) -> float:
    return float(run["ledger_eur"].sel(item=item).sum())


def year_note(run: xr.Dataset, year: int, wanted: int) -> str:
    other = f"Computed for {year}, the nearest year at hand. " * (year != wanted)
    return f"{other}{run.sizes['day']} days."
