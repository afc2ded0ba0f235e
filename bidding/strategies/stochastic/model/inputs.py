"""What goes into the portfolio model.

Each number and array here is a Pyomo parameter of the same name: `inputs.today.spot.sell_eur_mwh`
is `model.given.today.spot.sell_eur_mwh`. None has a default, so none can be forgotten.
"""

from dataclasses import dataclass

import numpy as np

from bidding.assets import Battery
from bidding.connection import Connection
from bidding.optimisation.connection import NO_LIMIT_MW, ConnectionInputs, finite_mw
from bidding.optimisation.parameters import ModelInputs
from bidding.strategies.stochastic.model.grid import TimeGrid
from bidding.wear import LinearWear
from markets.tables.schema import DIRECTIONS
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class ModelSettings:
    """What is the same in all decisions of a run, and is built into the model."""

    battery: Battery
    fee_eur_mwh: float
    wear: LinearWear
    recharge_share: float = 0.0
    drift_eur_mwh: float = 0.0
    """The price of too little headroom for drift. At 0 the model has no such block."""
    capped: bool = False
    """Whether a day's cycles have a cap."""
    swings: bool = False
    """Whether a continuous market trades within the long steps."""
    midnight_soc: float | None = None
    risk_aversion: float = 0.0


@dataclass(frozen=True)
class StoreInputs(ModelInputs):
    lowest_mwh: float
    highest_mwh: float
    """The usable capacity lies between these two."""
    initial_mwh: float
    """Expected at the grid's start."""
    max_raised_mwh: float
    max_lowered_mwh: float
    """How far trades before then can still move it."""
    raise_eur_mwh: float
    lower_eur_mwh: float
    """What a MWh of such a move costs, and what it brings."""
    final_eur_mwh: float
    """The value of what is stored at the end."""


@dataclass(frozen=True)
class OfferInputs(ModelInputs):
    """The auction at hand. Unless the model is relaxed, every bid wins in the last plan."""

    won: Floats
    """[plan, open product, price step]: the share of the offer that is awarded."""
    activated: Floats
    """The same for the share that is activated, on average."""
    pays_eur_mw: Floats
    """The same for what a MW offered pays."""
    max_offer_mw: Floats
    """[open product, price step]"""
    min_total_mw: Floats
    max_total_mw: Floats
    """[open product]"""


@dataclass(frozen=True)
class ReserveInputs(ModelInputs):
    """A value for each product. An award is a position, whose minimum is its maximum."""

    min_mw: Floats
    max_mw: Floats
    value_eur_mw: Floats
    """What a MW is expected to bring in an auction that is still to come."""
    activated_share: Floats
    """Of an award, on average."""
    sold_on: Floats
    """The share of its MW that is sold in the next product too."""


@dataclass(frozen=True)
class SpotInputs(ModelInputs):
    sell_eur_mwh: Floats
    buy_eur_mwh: Floats
    """[scenario, step]. They price the whole schedule, so with a position they must be equal."""
    position_mw: Floats
    """[step]: the net sale in all earlier markets."""
    tradable: Floats
    """[step]: 1 where a market is still open, and 0 where the position is final."""
    swing_eur_mwh: Floats
    """[step]: by how much continuous limit orders beat the step's price."""

    def __post_init__(self) -> None:
        if ((self.sell_eur_mwh != self.buy_eur_mwh) & (self.position_mw != 0)).any():
            raise ValueError("A spread between buying and selling cannot price a position.")

    @property
    def final_sale_mw(self) -> Floats:
        return np.where(self.tradable, 0.0, np.maximum(self.position_mw, 0))

    @property
    def final_purchase_mw(self) -> Floats:
        return np.where(self.tradable, 0.0, np.maximum(-self.position_mw, 0))


@dataclass(frozen=True)
class CurveInputs(ModelInputs):
    """[step]: the expected gain of a MWh that is offered at a limit, beyond the schedule."""

    sale_eur_mwh: Floats
    purchase_eur_mwh: Floats


@dataclass(frozen=True)
class PlantInputs(ModelInputs):
    """Where the connection bears on the plan."""

    connection: ConnectionInputs
    max_sale_mw: Floats
    max_purchase_mw: Floats
    """[step]: the steady net trade that fits into each of its quarter hours."""
    width_mw: Floats
    """[step]: the most reserve up and down together."""
    out_mw: Floats
    in_mw: Floats
    """[step]: what the connection surely lets through, for reserve and for its recharging."""
    reserve_limit_mw: float
    alone_eur: Floats
    """[scenario]: what generation and tariff come to without the battery."""

    @classmethod
    def of(cls, connection: Connection, grid: TimeGrid, prices_eur_mwh: Floats) -> "PlantInputs":
        """From a connection by the quarter hour, and prices by scenario and step."""
        merged = connection.merged(grid.edges)
        trades_mw = connection.most_mw, -connection.least_mw, connection.width_mw
        rooms_mw = [*trades_mw, *map(connection.room_mw, DIRECTIONS)]
        least_mw = finite_mw(np.minimum.reduceat(rooms_mw, grid.edges[:-1], axis=1))
        return cls(
            connection=ConnectionInputs.of(merged),
            max_sale_mw=least_mw[0],
            max_purchase_mw=least_mw[1],
            width_mw=least_mw[2],
            out_mw=least_mw[3],
            in_mw=least_mw[4],
            reserve_limit_mw=min(connection.reserve_limit_mw, NO_LIMIT_MW),
            alone_eur=merged.value_eur_h(prices_eur_mwh) @ np.array(grid.step_h),
        )


@dataclass(frozen=True)
class SiteInputs(ModelInputs):
    support_mw: Floats
    """[step]: the pool's power that positive reserve may count on."""
    plant: PlantInputs | None = None


@dataclass(frozen=True)
class DriftInputs(ModelInputs):
    """How far activation may move the store below and above its schedule."""

    fall_mwh: float
    rise_mwh: float
    """From awards before the grid's start."""
    fall_h: Floats
    rise_h: Floats
    """[product]: the MWh that each MW held adds."""

    @classmethod
    def none(cls, grid: TimeGrid) -> "DriftInputs":
        return cls(0.0, 0.0, *np.zeros((2, len(grid.products))))


@dataclass(frozen=True)
class DayInputs(ModelInputs):
    grid: TimeGrid
    reserve: ReserveInputs
    spot: SpotInputs
    site: SiteInputs
    drift: DriftInputs
    allowed_mwh: float
    """What the cap on cycles, if there is one, allows to be drawn from the store."""

    @property
    def relief_h(self) -> Floats:
        return self.grid.relief_h(self.reserve.sold_on)

    @property
    def hedged_eur(self) -> Floats:
        """[scenario]: what the position would gain over its mean, were it not sold already."""
        prices, sold_mwh = self.spot.sell_eur_mwh, self.spot.position_mw * self.grid.step_h
        hedged_eur: Floats = (prices - prices.mean(axis=0)) @ sold_mwh
        return hedged_eur


@dataclass(frozen=True)
class PlanInputs(ModelInputs):
    store: StoreInputs
    today: DayInputs
    tomorrow: DayInputs | None
    """A further day, planned once for the scenarios' mean, so that today's end has a value."""
    offers: OfferInputs | None
    """None at a spot gate. There is then one plan for all scenarios, and else one for each."""
    curves: CurveInputs | None = None
    """At a spot gate."""
    relaxed: bool = False
    """For a bound: it may buy and sell at once, and has no plan in which every bid wins."""
