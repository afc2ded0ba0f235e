"""What the backtest asks of a venue: its gates, and the settlement of a day."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from math import inf
from typing import Any

from bidding.assets import Battery
from bidding.book import Book
from bidding.connection import Connection
from bidding.replay import Replay
from bidding.situation import Situation
from bidding.strategy import Strategy
from experiments.scenario.schema import Scenario
from experiments.venues.flows import Flows
from markets.clock import MINUTE, STEP_H, Span
from markets.tables.coverage import Need
from markets.tables.data import MarketData
from markets.tables.schema import DAY_AHEAD
from meritbid._base.arrays import Floats

# An assumption: the share of a reserve's demand from which an offer would move the price.
_PRICE_MOVING_SHARE = 0.05


def price_impact(market: str, offer_mw: float, demand_mw: float) -> list[str]:
    """The warning for a battery that is too large to take a reserve's prices as they were."""
    warning = (
        f"the battery can offer more than {100 * _PRICE_MOVING_SHARE:g} % of the demand for "
        f"{market}. Its bids would lower the prices, so these earnings are too high"
    )
    return [warning] if offer_mw > _PRICE_MOVING_SHARE * demand_mw else []


@dataclass
class Delivery:
    """One delivery day, from its first gate to its settlement. Strategies see only its book."""

    data: MarketData
    book: Book
    battery: Battery
    """With the store that it has on this day."""
    replay: Replay
    ledger_eur: dict[str, float] = field(default_factory=dict)
    series: dict[str, Floats] = field(default_factory=dict)
    """By the quarter hour, for the results. A name ends in its unit."""
    connection: Connection | None = None
    """By the tick, as it really was. None for a battery with nothing beside it and no limit."""
    flows: Flows = field(init=False)
    flows_alone: Flows = field(init=False)
    """At the connection, once the plant is settled: by the tick, and alone by the minute."""
    paid_peak_mw: float = inf
    paid_peak_alone_mw: float = inf
    """Under a tariff on peak power: the draw that costs nothing more, in the same two cases."""
    tariff_alone_eur: float = 0.0
    """What the plant would have paid in tariffs without the battery."""
    fixed_eur: float = 0.0
    """The ledger's costs that no strategy can change."""
    pool_alone_eur: float = 0.0
    """What pool and site would have earned without the battery."""
    band_spread_eur: float = 0.0
    """What it earns beyond that by selling its band intraday, and not a day ahead."""
    pool_surplus_mw: Floats | float = 0.0
    """What it delivered beyond its sales and its supply to the battery."""
    idle_ageing_eur: float = 0.0
    """The cost of ageing for a battery that idles half full."""
    capacity_loss: float = 0.0
    """The share of the cells' capacity that is gone at the day's end."""
    cell_life_used: float = 0.0
    """The share of their life that is gone by then."""
    fade_loss_mwh: float = 0.0
    """Stored energy that no longer fitted into the store when the day began."""
    _read: dict[tuple[str, str], Floats] = field(default_factory=dict, init=False)

    def advance(self, energy_mwh: float, now: datetime) -> float:
        """Let the battery run on from this stored energy, and return the energy at `now`."""
        if now < self.book.span.start:
            return energy_mwh
        if energy_mwh > self.battery.highest_mwh:
            self.fade_loss_mwh += energy_mwh - self.battery.highest_mwh
            energy_mwh = self.battery.highest_mwh
        return self.replay.advance(energy_mwh, now)

    @property
    def battery_surplus_mw(self) -> Floats:
        """What it delivered beyond its trades in all markets, reserve aside."""
        return self.replay.quarter_hour_means(self.replay.traded_mw) - self.book.planned_mw

    def read(self, table: str, column: str) -> Floats:
        """What really happened in each of the day's quarter hours."""
        if (table, column) not in self._read:
            self._read[table, column] = self.data.series(table, column, self.book.span)
        return self._read[table, column].copy()

    def post(self, item: str, amount_eur: float) -> None:
        """Money is positive when the asset receives it."""
        self.ledger_eur[item] = self.ledger_eur.get(item, 0.0) + float(amount_eur)


@dataclass(frozen=True)
class Event:
    """A gate, or the publication of a result."""

    at: datetime
    action: Callable[[Situation], None]
    auction: str = ""
    """The market, at an auction's gate and at its result. `meritbid bid` runs only these."""


class Venue(ABC):
    """Asks the strategy at each of its gates, and settles on what really happened."""

    def __init__(self, scenario: Scenario, strategy: Strategy[Any]) -> None:
        self.scenario = scenario
        self.strategy = strategy
        self.setup = strategy.setup

    @property
    def in_use(self) -> bool:
        return True

    @property
    def last_spot_price(self) -> tuple[str, str]:
        """The table and column of the price in the last market in which the strategy trades."""
        intraday = "quarter_hour_prices", self.setup.intraday_column
        return intraday if self.strategy.trades_intraday else DAY_AHEAD

    @property
    def last_spread_eur_mwh(self) -> float:
        """How much worse than that price any asset of the plant trades there."""
        return self.setup.spread_eur_mwh if self.strategy.trades_intraday else 0.0

    def last_spot_eur(self, delivery: Delivery, sold_mw: Floats) -> float:
        """What these trades in the last spot market earn. Negative MW are bought."""
        prices, spread = delivery.read(*self.last_spot_price), self.last_spread_eur_mwh
        return float(prices @ sold_mw - spread * abs(sold_mw).sum()) * STEP_H

    def needs(self) -> list[Need]:
        """What its settlement reads."""
        return []

    def decision_needs(self) -> list[Need]:
        """What is read on its behalf before delivery, and so for bids alone too."""
        return []

    def result_needs(self) -> dict[str, list[Need]]:
        """For each of its auctions, the columns that hold the result."""
        return {}

    def problems(self, days: Sequence[date]) -> list[str]:
        """Why it cannot settle these days, apart from missing data."""
        return []

    def stand_ins(self, days: Sequence[date]) -> list[str]:
        """A sentence on each input that it makes up. Every output shows them."""
        return []

    def warnings(self, days: Sequence[date]) -> list[str]:
        """Why its figures should be distrusted for this plant. They stand beside each result."""
        return []

    def tick(self, data: MarketData, span: Span) -> timedelta:
        """The longest step at which this day can be replayed."""
        return MINUTE

    def first_gate(self, day: date) -> datetime | None:
        """The time of the day's first event."""
        return None

    def opens(self, delivery: Delivery) -> None:  # noqa: B027
        """At the day's first gate, before any venue is asked for its events."""

    def events(self, delivery: Delivery) -> Iterable[Event]:
        return ()

    @abstractmethod
    def settle(self, delivery: Delivery) -> None:
        """Post the day's money and record its series, once the day is over."""
