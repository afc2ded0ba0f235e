"""The tables of data format 1: their columns, and what makes a table valid."""

from dataclasses import dataclass
from typing import Literal

Direction = Literal["pos", "neg"]

# Tables keep every column as numbers, the direction too.
DIRECTIONS: tuple[Direction, ...] = ("pos", "neg")
DIRECTION_SIGN: dict[str, float] = {"pos": 1.0, "neg": -1.0}


@dataclass(frozen=True)
class TableSchema:
    """A table has `start`, `end` and any of `columns`; a column that is left out is unknown."""

    columns: tuple[str, ...]
    directed: bool = False
    """Each row has a `direction`, `pos` or `neg`."""
    listing: bool = False
    """Many rows share an interval, and each needs a `volume_mw`."""
    by_second: bool = False
    """Rows last one second and have no `end`."""
    never_negative: tuple[str, ...] = ()
    spot_prices: bool = False
    """A whole day of exact zeros is a publisher's placeholder, and counts as unknown."""
    sparse: tuple[str, ...] = ()
    """Columns that have a value only now and then, so that NaN in them is no gap."""

    @property
    def long(self) -> bool:
        """A year can have tens of millions of rows, so the table is handled month by month."""
        return self.listing or self.by_second


_BIDS = TableSchema(
    ("capacity_price_eur_mw_h", "energy_price_eur_mwh", "volume_mw"),
    directed=True,
    listing=True,
    never_negative=("volume_mw",),
)
_CAPACITY = TableSchema(("min_eur_mw_h", "average_eur_mw_h", "marginal_eur_mw_h"), directed=True)
_ACTIVATION = TableSchema(("pos_mw", "neg_mw"), never_negative=("pos_mw", "neg_mw"))
_ENERGY_PRICES = ("pos_eur_mwh", "neg_eur_mwh")
_RENEWABLES = ("wind_onshore_mw", "wind_offshore_mw", "solar_mw")
GRID_LIMITS = ("export_limit_mw", "import_limit_mw")
"""The columns of the table `site` that hold the limits of its connection."""

SCHEMAS: dict[str, TableSchema] = {
    "afrr_bids": _BIDS,
    "afrr_capacity": _CAPACITY,
    "afrr_activation": _ACTIVATION,
    "afrr_energy_prices": TableSchema(_ENERGY_PRICES, sparse=_ENERGY_PRICES),
    "afrr_setpoint": TableSchema(("setpoint_mw",), by_second=True),
    "mfrr_bids": _BIDS,
    "mfrr_capacity": _CAPACITY,
    "mfrr_activation": _ACTIVATION,
    "fcr_prices": TableSchema(("price_eur_mw_h",)),
    "frequency": TableSchema(("deviation_mhz",), by_second=True),
    "day_ahead": TableSchema(("price_eur_mwh",), spot_prices=True),
    "quarter_hour_prices": TableSchema(
        (
            "continuous_eur_mwh",
            "id1_eur_mwh",
            "auction_eur_mwh",
            "exaa_eur_mwh",
            "id_aep_eur_mwh",
            "ida2_eur_mwh",
            "ida3_eur_mwh",
        ),
        spot_prices=True,
    ),
    "generation": TableSchema((*_RENEWABLES, "lignite_mw", "load_mw")),
    "generation_forecast": TableSchema((*_RENEWABLES, "load_mw")),
    "imbalance": TableSchema(
        (
            "regulation_state",
            "shortage_eur_mwh",
            "surplus_eur_mwh",
            "up_eur_mwh",
            "down_eur_mwh",
            "incentive_eur_mwh",
            "emergency_power",
        ),
        sparse=("up_eur_mwh", "down_eur_mwh"),
    ),
    "balance_delta": TableSchema(
        ("up_mw", "down_mw", "up_eur_mwh", "mid_eur_mwh", "down_eur_mwh"),
        sparse=("up_eur_mwh", "down_eur_mwh"),
    ),
    "site": TableSchema(
        ("load_mw", "heat_mw", "pv_mw", "wind_mw", *GRID_LIMITS), never_negative=GRID_LIMITS
    ),
    "weather": TableSchema(("irradiance_w_m2", "temperature_c")),
}

DAY_AHEAD = ("day_ahead", "price_eur_mwh")
"""The table and the column of day-ahead prices."""
