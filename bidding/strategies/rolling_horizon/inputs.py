"""What goes into the daily LP, and what comes out of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bidding.assets import Battery
from bidding.connection import Connection
from markets.clock import STEP_H
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class HorizonTerms:
    """What is the same on every day of a run."""

    battery: Battery
    balanced_mwh: float
    """The stored energy that the paper calls level 0, in the new store."""
    weight: float = 1.0
    """The factor 24/336 of Eqs. 14 and 17."""
    fee_eur_mwh: float = 0.0
    wear_eur_mwh: float = 0.0
    feed_in_eur_mwh: float = 0.0


@dataclass(frozen=True)
class Offers:
    """One direction's choices: a row for each product, and a column for each price step."""

    capacity_eur_mw: Floats
    """Expected revenue on the curve of capacity prices. No columns where bids are price pairs."""
    energy_eur_mw: Floats
    """Expected revenue on the bid curve of energy prices, or of price pairs."""
    activated_h: Floats
    """Expected duration on that bid curve."""
    min_mw: Floats | float
    max_mw: Floats | float


@dataclass(frozen=True)
class Pending:
    """Reserve of earlier days that can still be activated before the horizon, at the grid."""

    max_mwh: float = 0.0
    expected_mwh: float = 0.0


@dataclass(frozen=True)
class HorizonInputs:
    """What is known at the gate."""

    step_h: tuple[float, ...]
    prices_eur_mwh: Floats
    initial_mwh: float
    """Stored when the horizon begins, if no more activations come."""
    penalty_eur_mwh_h: float = 0.0
    products: tuple[int, ...] = ()
    """For each step of the first day, the number of its reserve product."""
    offers: Mapping[Direction, Offers] = field(default_factory=dict)
    pending: Mapping[Direction, Pending] = field(default_factory=dict)
    reserve_mw: float | None = None
    """The reserve's share of the power in a fixed split."""
    battery: Battery | None = None
    """With the store that it has on the first day. By default the new one."""
    connection: Connection | None = None
    """Of the first day, by the quarter hour."""


@dataclass(frozen=True)
class Volumes:
    """The MW on each step of the two bid curves of `Offers`."""

    capacity_mw: Floats
    energy_mw: Floats


@dataclass(frozen=True)
class HorizonPlan:
    objective_eur: float
    day_ahead_mw: Floats
    """Sold in each step; negative is bought."""
    volumes: Mapping[Direction, Volumes]
    balanced: bool
    """Whether Eq. 18 could be met."""


@dataclass(frozen=True)
class HorizonShape:
    """Inputs of one shape share a model."""

    step_h: tuple[float, ...]
    products: tuple[int, ...]
    bid_curves: tuple[tuple[Direction, int, int], ...]
    penalised: bool
    connected_steps: int
    """The first day's steps behind a connection, and else 0."""

    @classmethod
    def of(cls, inputs: HorizonInputs) -> "HorizonShape":
        bid_curves = tuple(
            (direction, offers.capacity_eur_mw.shape[1], offers.energy_eur_mw.shape[1])
            for direction, offers in inputs.offers.items()
        )
        first_day_h = len(inputs.connection.load_mw) * STEP_H if inputs.connection else 0
        connected_steps, penalised = (
            round(first_day_h / inputs.step_h[0]),
            inputs.penalty_eur_mwh_h > 0,
        )
        return cls(inputs.step_h, inputs.products, bid_curves, penalised, connected_steps)

    @property
    def connection_parts(self) -> list[int]:
        """For each step. The later days are only an outlook, for which hours are enough."""
        return [
            round(h / STEP_H) if t < self.connected_steps else 1 for t, h in enumerate(self.step_h)
        ]

    @property
    def blocks(self) -> range:
        return range(max(self.products, default=-1) + 1)
