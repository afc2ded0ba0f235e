"""A run in the paper's terms: its level, its five markets, and what it expected of each."""

import numpy as np
import pandas as pd
import xarray as xr

from experiments.results.files import local_times
from experiments.results.summary import plant_of
from markets.clock import DAY, HOUR, QUARTER_HOUR, STEP_H

DAY_AHEAD = "day-ahead"
POS_ENERGY = "pos. energy"
_LAST_DAYS = 7
_BID_COLUMNS = (
    "direction",
    "volume_mw",
    "capacity_price_eur_mw_h",
    "energy_price_eur_mwh",
    "acceptance_probability",
    "capacity_revenue_eur",
    "energy_revenue_eur",
)


def local(run: xr.Dataset, name: str = "time") -> pd.DatetimeIndex:
    return local_times(run, name).tz_localize(None)


def level_mwh(run: xr.Dataset) -> pd.Series:
    return pd.Series(run["stored_mwh"].values - plant_of(run)[0].initial_mwh, local(run))


def refilled_eur(run: xr.Dataset) -> xr.DataArray:
    """Each day's cash flow, with its change of level at the prices of the period's last week.

    Where prices rise, the period's mean understates what it costs to refill the store.
    """
    last_eur_mwh = run["day_ahead_eur_mwh"][-(_LAST_DAYS * DAY // QUARTER_HOUR) :].mean()
    return run["cash_flow_eur"] + run["stored_change_mwh"] * last_eur_mwh


def directions(run: xr.Dataset) -> list[str]:
    return [direction for direction in ("pos", "neg") if f"forecast_{direction}_duration_h" in run]


def bid_table(run: xr.Dataset) -> pd.DataFrame:
    bids = pd.DataFrame({name: run[name].values for name in _BID_COLUMNS})
    start, products = local(run, "start"), run.sizes.get("product_number", 1)
    hours = (run["end"] - run["start"]).values / np.timedelta64(HOUR)
    return bids.assign(
        day=start.normalize(), product=start.hour * products // (DAY // HOUR), hours=hours
    )


def realised_eur(run: xr.Dataset) -> pd.DataFrame:
    """A row for each day, and a column for each market."""
    day_ahead_eur = run["ledger_eur"].sel(item="day_ahead").values
    return _by_market(run, day_ahead_eur, bid_table(run))


def expected_eur(run: xr.Dataset) -> pd.DataFrame:
    """The same as `realised_eur`, by the forecasts on which each day was planned."""
    bids = bid_table(run)
    # A bid in the separate energy market needs no award.
    awarded_mw = bids["volume_mw"] * bids["acceptance_probability"].fillna(1.0)
    activated_h = pd.Series(0.0, bids.index)
    for direction in directions(run):
        own = bids[(bids["direction"] == direction) & bids["energy_price_eur_mwh"].notna()]
        steps = pd.MultiIndex.from_frame(own[["day", "product", "energy_price_eur_mwh"]])
        activated_h[own.index] = run[f"forecast_{direction}_duration_h"].to_series()[steps].values
    bids["capacity_revenue_eur"] = awarded_mw * bids["capacity_price_eur_mw_h"] * bids["hours"]
    bids["energy_revenue_eur"] = awarded_mw * bids["energy_price_eur_mwh"] * activated_h
    cash_eur = first_day_forecast(run) * run["day_ahead_mw"].values * STEP_H
    return _by_market(run, cash_eur.groupby(cash_eur.index.normalize()).sum().values, bids)


def first_day_forecast(run: xr.Dataset) -> pd.Series:
    """In each quarter hour, the day-ahead price that its own day's plan expected."""
    times = local(run)
    day = run.indexes["day"].get_indexer(times.normalize())
    lead_hour = ((np.arange(len(day)) - day.searchsorted(day)) * STEP_H).astype(int)
    return pd.Series(run["forecast_day_ahead_eur_mwh"].values[day, lead_hour], times)


def reserve_share_mw(run: xr.Dataset) -> pd.DataFrame:
    """A row for each day and a column for each product: the larger of its two offers."""
    bids = bid_table(run).dropna(subset="capacity_price_eur_mw_h")
    offered_mw = bids.groupby(["day", "product", "direction"])["volume_mw"].sum()
    products = pd.MultiIndex.from_product([run["day"].values, run["product_number"].values])
    return offered_mw.groupby(["day", "product"]).max().reindex(products, fill_value=0.0).unstack()


def _by_market(run: xr.Dataset, day_ahead_eur: np.ndarray, bids: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({DAY_AHEAD: day_ahead_eur}, run["day"].values)
    for direction in directions(run):
        by_day = bids[bids["direction"] == direction].groupby("day")
        for kind in ("capacity", "energy"):
            table[f"{direction}. {kind}"] = by_day[f"{kind}_revenue_eur"].sum()
    return table.fillna(0.0)
