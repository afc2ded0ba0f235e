"""What a strategy answers at the spot gates and during delivery. A venue turns it into trades."""

from dataclasses import dataclass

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
    """The share of negative FCR activations that goes to the heater in place of the battery."""
