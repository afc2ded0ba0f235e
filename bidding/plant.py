"""One plant: the site and the pool behind the battery's connection, as they were or as expected."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from math import inf

import numpy as np

from bidding.connection import Connection
from bidding.pool import Pool
from bidding.site import CONNECTION_LIMITS, SITE_PARTS, Site, SiteOutput
from bidding.tariff import FEED_IN, PEAK, Charges
from forecasting.generation import expected_generation_mw, firm_generation_mw, latest_generation_mw
from markets.clock import QUARTER_HOUR
from markets.tables.coverage import Need
from markets.tables.data import Source
from markets.tables.schema import SCHEMAS
from markets.view import View
from meritbid._base.arrays import Floats

CONNECTION_KEYS = CONNECTION_LIMITS | SITE_PARTS | {FEED_IN, PEAK}
"""The keys that a strategy plans with if it uses `Plant.expected` and `add_connection`."""


@dataclass(frozen=True)
class Plant:
    site: Site
    pool: Pool
    charges: Charges

    @property
    def keys(self) -> set[str]:
        """Those of the scenario that are set, and that not every strategy plans with."""
        pool = {f"pool.{column}" for column in self.pool.installed_mw}
        return pool | self.site.details | self.charges.details

    @cached_property
    def binds(self) -> bool:
        """Whether the connection bears on a plan. If not, the battery trades as if alone."""
        shares_tariff = self.charges.energy_eur_mwh and self.site.details & SITE_PARTS
        return bool(self.site.details & CONNECTION_LIMITS or self.charges.details or shares_tariff)

    def needs(self) -> list[Need]:
        """What `actual` reads."""
        pool = [Need("generation", column) for column in self.pool.installed_mw]
        return [*pool, *self.site.needs(), *self.site.limit_needs()]

    def forecast_needs(self, foresight: frozenset[str]) -> list[Need]:
        """What `expected` reads beyond `Setup.pool_needs`. It does without a history."""
        if not self.binds:
            return []
        pool = [
            Need.history(table, column, 1, 0)
            for table in ("generation", "generation_forecast")
            for column in self.pool.installed_mw
            if column in SCHEMAS[table].columns
        ]
        return [*pool, *self.site.forecast_needs(foresight, 0), *self.site.limit_needs()]

    def actual(
        self,
        source: Source,
        day: date,
        step: timedelta = QUARTER_HOUR,
        noise_mw: Floats | float = 0,
    ) -> Connection:
        """What the source shows, with the physical limits alone. `noise_mw` lowers the load."""
        site = self.site.output(source, day, step)
        pool_mw = self.pool.output(source, day).generation_mw.repeat(QUARTER_HOUR // step)
        site = SiteOutput(site.load_mw - noise_mw, site.pv_mw, site.wind_mw)
        limits_mw = self.site.limits_mw(source, day, step)
        return self._joined(site, pool_mw, 0 * pool_mw, limits_mw)

    def expected(self, view: View, day: date, peak_mw: float = inf) -> Connection:
        """By the quarter hour, with all that limits a plan. `peak_mw` is that of the day's book.

        A part of the site whose past is unknown is planned without.
        """
        steps = view.clock.span(day).count(QUARTER_HOUR)
        pool_mw, pool_firm_mw = (
            self.pool.scaled(lambda c, f=forecast: f(view, c, day), day, steps).generation_mw  # type: ignore[misc]
            for forecast in (_latest_pool_mw, firm_generation_mw)
        )
        site = self.site.expected(view, day).known()
        firm_mw = self.site.firm_generation_mw(view, day) + np.minimum(pool_firm_mw, pool_mw)
        unsure_mw = site.generation_mw + pool_mw - firm_mw
        connection = self._joined(site, pool_mw, unsure_mw, self.site.limits_mw(view, day))
        return self.as_planned(connection, peak_mw)

    def as_planned(self, connection: Connection, peak_mw: float = inf) -> Connection:
        """With the limits on import that are the operator's own choice."""
        connection = replace(connection, peak_mw=peak_mw)
        return connection if self.site.grid_charging else connection.without_grid_charging()

    def _joined(
        self, site: SiteOutput, pool_mw: Floats, unsure_mw: Floats, limits_mw: tuple[Floats, Floats]
    ) -> Connection:
        reserve_mw = inf if self.site.reserve_limit_mw is None else self.site.reserve_limit_mw
        return Connection(
            site.generation_mw,
            pool_mw,
            unsure_mw,
            site.load_mw,
            *limits_mw,
            self.charges,
            reserve_mw,
        )


def _latest_pool_mw(view: View, column: str, day: date) -> Floats:
    return latest_generation_mw(view, column, day, expected_generation_mw(view, column, day))
