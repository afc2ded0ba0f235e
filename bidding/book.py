"""What the asset has committed to on one day, by the quarter hour."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from bidding.bids import Outcome
from markets.auction import Product
from markets.clock import QUARTER_HOUR, Span
from markets.tables.schema import Direction
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class DayAheadOrders:
    """A decision at the day-ahead gate. Each is constant within a day-ahead product."""

    battery_mw: Floats | float = 0.0
    """Sold from the battery; negative is bought."""
    band_mw: Floats | float = 0.0
    """Generation of the pool that is held back from the auction, to recharge the battery."""
    site_mw: Floats | float = 0.0
    """Under imbalance settlement, the site's programme. It may differ between quarter hours."""


@dataclass(frozen=True)
class Setpoint:
    """A decision of passive balancing, which holds until the next."""

    battery_mw: float
    """The battery's whole power, into the grid."""
    expected_state: int
    """The likeliest regulation state of the period, as seen at its start."""


@dataclass(frozen=True)
class IntradayOrders:
    """A decision for one quarter hour, at its decision time."""

    battery_mw: float = 0.0
    """Sold from the battery; negative is bought."""
    from_band_mw: float = 0.0
    """Recharged from the band, which is then not sold."""
    from_thermal_mw: float = 0.0
    """Recharged from idle thermal capacity, at the higher of its fuel cost and the spot price."""
    heater_mw: float = 0.0
    """The heater's own schedule."""
    fcr_heater_share: float = 0.0
    """The share of negative FCR calls that goes to the heater in place of the battery."""


class Book:
    """The backtest writes it as auctions clear; a strategy reads it."""

    def __init__(self, day: date, span: Span) -> None:
        self.day = day
        self.span = span
        self.steps = steps = span.count(QUARTER_HOUR)
        self.outcomes: list[Outcome] = []
        self.reserve_mw: dict[Direction, Floats] = {"pos": np.zeros(steps), "neg": np.zeros(steps)}
        self.fcr_mw = np.zeros(steps)
        """Awarded, in both directions. It is no part of `reserve_mw`."""
        self.called_mw = np.zeros(steps)
        """Where a market announces its calls: those so far, positive into the grid."""
        self.day_ahead_mw = np.zeros(steps)
        self.intraday_auction_mw = np.zeros(steps)
        self.intraday_mw = np.zeros(steps)
        self.band_mw = np.zeros(steps)
        self.site_mw = np.zeros(steps)
        self.from_band_mw = np.zeros(steps)
        self.from_thermal_mw = np.zeros(steps)
        self.heater_mw = np.zeros(steps)
        self.fcr_heater_share = np.zeros(steps)
        self.planned_mw = np.zeros(steps)
        """The battery's power without requests: all its trades and recharging together."""

    def steps_of(self, span: Span) -> slice:
        return self.span.steps_of(span, QUARTER_HOUR)

    def capacity_outcomes(self, product: Product) -> list[Outcome]:
        """Those of the capacity bids for this product, or for the one that it lies within."""
        return [o for o in self.outcomes if not o.bid.energy_only and o.bid.product.covers(product)]

    def awarded_mw(self, product: Product) -> float:
        return sum(outcome.awarded_mw for outcome in self.capacity_outcomes(product))

    def enter_day_ahead(self, orders: DayAheadOrders) -> None:
        self.day_ahead_mw += orders.battery_mw
        self.band_mw += orders.band_mw
        self.site_mw += orders.site_mw
        self.planned_mw += orders.battery_mw

    def enter_intraday_auction(self, battery_mw: Floats | float) -> None:
        self.intraday_auction_mw += battery_mw
        self.planned_mw += battery_mw

    def enter_intraday(self, step: int, orders: IntradayOrders) -> None:
        self.intraday_mw[step] += orders.battery_mw
        self.heater_mw[step], self.fcr_heater_share[step] = (
            orders.heater_mw,
            orders.fcr_heater_share,
        )
        self.from_band_mw[step] += orders.from_band_mw
        self.from_thermal_mw[step] += orders.from_thermal_mw
        self.planned_mw[step] += orders.battery_mw - orders.from_band_mw - orders.from_thermal_mw
