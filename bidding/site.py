"""What shares the battery's connection: a load, PV, a heater, and the limit of that connection."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from typing import Literal, Self

import numpy as np
import pandas as pd
from demandlib.bdew import H25
from pydantic import Field, model_validator

from forecasting.history import by_day
from markets.clock import DAY, HOUR, QUARTER_HOUR, Clock
from markets.tables.coverage import Need
from markets.tables.data import Source
from markets.view import View
from meritbid._base.arrays import Floats
from meritbid._base.settings import Settings

GRID_LIMIT = "site.grid_limit_mw"
HEATER = "site.heater_mw"
FEED_IN = "tariff.plant.feed_in_eur_mwh"
LOAD_AND_PV = frozenset({"site.load_scale", "site.household_mwh_year", "site.pv_mw"})

_RATED_W_M2 = 1000
_USUAL_DAYS = 7


@dataclass(frozen=True)
class SiteOutput:
    """The site in each step of a day."""

    load_mw: Floats
    pv_mw: Floats

    @property
    def net_mw(self) -> Floats:
        """Positive into the grid."""
        return self.pv_mw - self.load_mw


class Site(Settings):
    """Load, PV and a heater behind the battery's grid connection."""

    load_scale: float = Field(0.0, ge=0)
    """The load is this multiple of `load_mw` in the table `site`."""
    household_mwh_year: float = Field(0.0, ge=0)
    """Further load, with the shape of the standard household profile H25 of the BDEW."""
    pv_mw: float = Field(0.0, ge=0)
    """Peak power of the PV plant."""
    pv_from: Literal["weather", "generation"] = "weather"
    """The table that PV follows: its irradiance, or its national solar output."""
    performance_ratio: float = Field(0.85, gt=0, le=1)
    """With "weather": the share of the peak power that 1,000 W/m2 give. An assumption."""
    national_solar_mw: float | None = Field(None, gt=0)
    """With "generation": the installed power behind the national output."""
    heater_mw: float = Field(0.0, ge=0)
    """Power of an electric heater that feeds a heat store. `fcr-hybrid` operates it."""
    heat_eur_mwh: float = Field(20.0, ge=0)
    """What its heat earns, for each MWh of electricity. An assumption."""
    grid_limit_mw: float | None = Field(None, gt=0)
    """Largest power of site and battery together, in either direction."""
    minute_noise: float = Field(0.0, ge=0, le=0.5)
    """Seeded, synthetic swings within each quarter hour, as a share of load and of PV."""

    @model_validator(mode="after")
    def _scaled(self) -> Self:
        if self.pv_mw and self.pv_from == "generation" and not self.national_solar_mw:
            raise ValueError('pv_from = "generation" needs national_solar_mw. Add it.')
        return self

    @property
    def in_use(self) -> bool:
        return bool(self.load_scale or self.household_mwh_year or self.pv_mw or self.grid_limit_mw)

    @property
    def details(self) -> set[str]:
        """The keys of its parts that are there."""
        given = {f"site.{key}" for key, value in self if value}
        return given & {*LOAD_AND_PV, HEATER, GRID_LIMIT}

    def needs(self) -> list[Need]:
        """What `output` reads."""
        return [Need(table, column) for table, column, scale in (self._load, self._pv) if scale]

    def forecast_needs(self, foresight: frozenset[str]) -> list[Need]:
        """What `expected` reads. A strategy that calls it lists these in its own needs."""
        return [
            need
            if need.table in foresight
            else Need.history(need.table, need.column, _USUAL_DAYS, 2)
            for need in self.needs()
        ]

    def output(self, source: Source, day: date, step: timedelta = QUARTER_HOUR) -> SiteOutput:
        """What the source shows of the day, NaN where it shows nothing."""
        span = source.clock.span(day)
        return self._scale(lambda t, c: source.series(t, c, span, step), source.clock, day, step)

    def expected(self, view: View, day: date) -> SiteOutput:
        """By the quarter hour: what the view shows, else last week's mean at that time of day."""

        def read(table: str, column: str) -> Floats:
            known = view.series(table, column, view.clock.span(day))
            if table in view.foresight:
                return known
            past = by_day(view, table, column, day - _USUAL_DAYS * DAY, day - DAY)
            usual = np.nanmean(past, axis=0)[view.clock.slots(day, QUARTER_HOUR)]
            return np.where(np.isnan(known), usual, known)

        return self._scale(read, view.clock, day, QUARTER_HOUR)

    @property
    def _load(self) -> tuple[str, str, float]:
        return "site", "load_mw", self.load_scale

    @property
    def _pv(self) -> tuple[str, str, float]:
        if self.pv_from == "weather":
            return "weather", "irradiance_w_m2", self.pv_mw * self.performance_ratio / _RATED_W_M2
        return "generation", "solar_mw", self.pv_mw / (self.national_solar_mw or np.inf)

    def _scale(
        self, read: Callable[[str, str], Floats], clock: Clock, day: date, step: timedelta
    ) -> SiteOutput:
        load_mw, pv_mw = (
            scale * read(table, column) if scale else np.zeros(clock.span(day).count(step))
            for table, column, scale in (self._load, self._pv)
        )
        if self.household_mwh_year:
            dial = _household_mw(day.year)[day.timetuple().tm_yday - 1]
            shape = np.repeat(dial[clock.slots(day, QUARTER_HOUR)], QUARTER_HOUR // step)
            load_mw = load_mw + self.household_mwh_year * shape
        return SiteOutput(load_mw, np.maximum(pv_mw, 0))


@cache
def _household_mw(year: int) -> Floats:
    """For 1 MWh in the year: a row for each day, and a column for each quarter hour of the dial."""
    dial = pd.date_range(f"{year}", f"{year + 1}", freq="15min", inclusive="left")
    # The library calls pandas in deprecated ways, which a user cannot act on.
    with warnings.catch_warnings(action="ignore"):
        shares = np.asarray(H25(dial), float)
    profile: Floats = shares.reshape(-1, DAY // QUARTER_HOUR) / shares.sum() * (HOUR / QUARTER_HOUR)
    return profile
