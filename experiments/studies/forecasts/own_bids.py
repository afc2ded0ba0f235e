"""How well the probabilities held that a backtest gave its own bids."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from experiments.results.files import local_times, open_results
from experiments.results.provenance import fact
from experiments.studies.forecasts.calibration_tables import (
    ALL,
    LEVELS,
    groups,
    money,
    paid_as_cleared,
    reliability,
)
from forecasting.scores import brier
from meritbid._base.errors import InputError

_KEPT = ("start", "market", "direction", "capacity_price_eur_mw_h", "acceptance_probability")
_MONEY = ("expected_eur", "earned_eur", "limit_eur_mw_h", "reserved_mwh")


def own_bids(run: Path | str) -> xr.Dataset:
    """The capacity bids of a stored backtest that state a probability."""
    results = open_results(run)
    if results.attrs["kind"] != "run":
        raise InputError(f"{run}: is no backtest. Name the --out folder of `meritbid run`.")
    stated = (results["acceptance_probability"] + results["marginal_score_eur_mw_h"]).notnull()
    if not stated.any():
        raise InputError(f"{run}: none of its bids states a probability. Leave out --run.")
    bids = results.isel(bid=stated.values)
    hours = (bids["end"] - bids["start"]) / np.timedelta64(1, "h")
    slack = bids["marginal_score_eur_mw_h"] - bids["score_eur_mw_h"]
    prices, expected_eur = bids["capacity_price_eur_mw_h"], bids["expected_revenue_eur"]
    # A bid that is paid as cleared says itself what it expects. Others count energy in that figure.
    as_cleared = np.array([paid_as_cleared(market) for market in bids["market"].values])
    as_bid_eur = prices * bids["volume_mw"] * hours * bids["acceptance_probability"]
    columns = {name: bids[name] for name in _KEPT} | {
        "expected_eur": expected_eur.where(as_cleared).fillna(as_bid_eur),
        "earned_eur": bids["capacity_revenue_eur"],
        "limit_eur_mw_h": prices + slack,
        "reserved_mwh": bids["volume_mw"] * hours,
    }
    facts = {"foresight": fact(results, "foresight"), "synthetic": fact(results, "synthetic_data")}
    return xr.Dataset(
        {f"bid_{name}": ("bid", v.values) for name, v in columns.items()}, attrs=facts
    )


def bid_tables(results: xr.Dataset) -> dict[str, pd.DataFrame]:
    """`bid_scores` and `bid_reliability`. Bids are binned by their probability, in tenths."""
    starts, markets = local_times(results, "bid_start"), results["bid_market"].values
    prices, stated, limits = (
        results[f"bid_{name}"].values for name in (*_KEPT[3:], "limit_eur_mw_h")
    )
    accepted, tenth = prices < limits, np.abs(stated[:, None] - LEVELS).argmin(axis=1)
    counted = tenth[:, None] == np.arange(len(LEVELS))
    scores, curves = [], []
    for market in np.unique(markets):
        for group, among in groups(starts, results["bid_direction"].values):
            if not (rows := among & (markets == market)).any():
                continue
            keys, cases = (
                {"market": str(market)} | group,
                (stated[rows, None], accepted[rows, None]),
            )
            curve = reliability(starts.date[rows], counted[rows], *cases)
            gaps = (curve["stated"] - curve["observed"]).abs()
            row = {
                "bids": int(rows.sum()),
                "stated": stated[rows].mean(),
                "observed": accepted[rows].mean(),
                "calibration_error": np.average(gaps, weights=curve["cases"]),
                "brier": brier(accepted[rows], stated[rows]).mean(),
            }
            columns = (results[f"bid_{name}"].values[rows] for name in _MONEY)
            scores.append(keys | row | money(str(market), *columns))
            if ALL in (group["year"], group["product"]):
                curves += [keys | point for point in curve.to_dict("records")]
    return {"bid_scores": pd.DataFrame(scores), "bid_reliability": pd.DataFrame(curves)}
