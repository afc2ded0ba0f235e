"""What really flows at the connection, tick by tick, once the battery's day is known."""

from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from bidding.connection import Connection
from markets.tables.schema import Direction
from meritbid._base.arrays import Flags, Floats


@dataclass(frozen=True)
class ConnectionUse:
    """What battery and heater do at the connection."""

    battery_mw: Floats
    """Into the grid, with all activation."""
    heater_mw: Floats
    thermal_mw: Floats
    """What the pool's idle thermal capacity makes for the battery."""
    activated_mw: Floats | float = 0.0
    """The reserve that was delivered. Generation does not answer it, or the grid would get none."""
    up_mw: Floats | float = 0.0
    down_mw: Floats | float = 0.0
    """The room that reserve needs."""
    off_grid: Flags | bool = False
    """Where the battery takes, or must be ready to take, power that may not come from the grid."""
    peak_mw: float = inf
    """The draw that a tariff on peak power has been paid for. No curtailment raises it."""


@dataclass(frozen=True)
class Flows:
    """Each is positive into the grid."""

    grid_mw: Floats
    metered_mw: Floats
    """At the plant's meter, which leaves out the pool, and a heater with a meter of its own."""
    site_mw: Floats
    """The site's generation, less its load."""
    pool_mw: Floats
    curtailed_mw: Floats
    room_mw: dict[Direction, Floats] = field(default_factory=dict)
    """What the connection leaves for reserve."""

    @classmethod
    def of_battery(cls, battery_mw: Floats) -> "Flows":
        """Where nothing else is there."""
        none_mw = np.zeros(len(battery_mw))
        return cls(battery_mw, battery_mw, none_mw, none_mw, none_mw)


def flows_of(
    connection: Connection,
    use: ConnectionUse,
    pool_mw: Floats,
    price_eur_mwh: Floats | None,
    *,
    spread_eur_mwh: float,
    heater_is_metered: bool,
) -> Flows:
    """`pool_mw` is what the pool would produce. It has sold that, so the site gives way first.

    The site produces what earns most at the price. Without one it produces all that it can.
    """
    strict_mw = connection.without_grid_charging().import_mw
    limited = replace(connection, peak_mw=use.peak_mw).importing(
        np.where(use.off_grid, strict_mw, inf)
    )
    others_mw = use.battery_mw - use.activated_mw - use.heater_mw + use.thermal_mw
    up_mw = np.minimum(use.up_mw, limited.width_mw + np.minimum(use.activated_mw, 0))
    least_mw, most_mw = total_mw = limited.generation_range_mw(others_mw, up_mw, use.down_mw)
    beside_mw = use.battery_mw - use.heater_mw * heater_is_metered
    planned_mw = beside_mw - use.activated_mw
    needed_mw, _ = limited.site_range_mw(
        total_mw, (0 * pool_mw, connection.pool_mw), planned_mw - use.down_mw
    )
    pool_mw = np.clip(pool_mw, least_mw - connection.site_mw, most_mw - needed_mw)
    range_mw = limited.site_range_mw(total_mw, (pool_mw, pool_mw), planned_mw - use.down_mw)
    own_mw = range_mw[1]
    if price_eur_mwh is not None and own_mw.any():
        own_mw = connection.best_site_mw(price_eur_mwh, planned_mw, range_mw, spread_eur_mwh)
    site_mw = own_mw - connection.load_mw
    steady_mw = others_mw + site_mw + pool_mw
    room_mw: dict[Direction, Floats] = {
        "pos": np.minimum(limited.export_mw - steady_mw, connection.reserve_limit_mw),
        "neg": np.minimum(limited.import_mw + steady_mw, connection.reserve_limit_mw),
    }
    curtailed_mw = np.maximum(connection.generation_mw - own_mw - pool_mw, 0).round(12)
    grid_mw = steady_mw + use.activated_mw
    return Flows(grid_mw, beside_mw + site_mw, site_mw, pool_mw, curtailed_mw, room_mw)
