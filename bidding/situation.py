"""What a strategy is given: the fixed facts of a run, and the situation at each decision."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from bidding.assets import Battery, Pool, PoolOutput
from bidding.book import Book
from bidding.costs import Costs
from bidding.operation.solver import SolverName
from bidding.site import Site
from bidding.tariff import Charges
from bidding.wear import Wear
from forecasting.generation import expected_generation_mw, generation_need
from markets.clock import HOUR, QUARTER_HOUR
from markets.coverage import Need
from markets.rules import Rulebook
from markets.view import View


@dataclass(frozen=True)
class Setup:
    """The asset and its surroundings."""

    battery: Battery
    pool: Pool
    site: Site
    costs: Costs
    """Its charging fee includes the tariff on drawn energy, so that every plan counts both."""
    charges: Charges
    """The tariff at the plant's meter."""
    heater_charges: Charges | None
    """That at the heater's, if it has its own."""
    wear: Wear
    rulebook: Rulebook
    foresight: frozenset[str]
    intraday_column: str
    """The column of `quarter_hour_prices` at which intraday trades settle."""
    notice: timedelta
    """How long before a quarter hour its intraday trade is decided (Merten et al. 2020, 4.4.1)."""
    undelivered_eur_mwh: float
    frequency_offset_mhz: float
    """How much too high the table `frequency` reads."""
    solver: SolverName
    seed: int
    longest_hold_hours: float
    """The longest that the aFRR rules of the period make storage hold its offer."""

    reserve_demand_mw: float | None = None
    """If set, an award without a published energy list is called for its share of this."""

    def pool_needs(self) -> list[Need]:
        """What `expected_pool` reads."""
        return [generation_need(column, self.foresight) for column in self.pool.shares]

    def expected_pool(self, view: View, day: date) -> PoolOutput:
        steps = view.clock.span(day).count(QUARTER_HOUR)
        return self.pool.output(lambda column: expected_generation_mw(view, column, day), steps)


@dataclass(frozen=True)
class Situation:
    """The present of a decision about the day of `book`."""

    view: View
    battery: Battery
    energy_mwh: float
    """Stored at `view.now`."""
    book: Book
    books: Mapping[date, Book]
    """The books of all days that are under way or already traded, in order."""

    @property
    def day(self) -> date:
        return self.book.day

    def projected_mwh(self, at: datetime) -> float:
        """The stored energy at a later instant, if no more requests come."""
        energy_mwh = self.energy_mwh
        for book in self.books.values():
            now = max(self.view.now, book.span.start)
            while now < min(at, book.span.end):
                step = (now - book.span.start) // QUARTER_HOUR
                until = min(at, book.span.start + (step + 1) * QUARTER_HOUR)
                power_mw, hours = book.planned_mw[step], (until - now) / HOUR
                energy_mwh, now = self.battery.after_mwh(energy_mwh, power_mw, hours), until
        return float(energy_mwh)
