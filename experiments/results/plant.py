"""The plant in the results: its peak, what it earns alone, and what its connection costs."""

from calendar import isleap
from typing import Any

import numpy as np
import xarray as xr

from bidding.costs import DAYS_PER_YEAR
from experiments.results.files import local_times
from markets.clock import STEP_H

PEAK_ITEM = "tariff_peak"

_GENERATION = ("generation_mw", "pv_mw", "wind_mw")


def with_peak_tariff(results: xr.Dataset, eur_mw_year: float) -> xr.Dataset:
    """Each day pays its share of a year, on the highest draw of the run in its calendar year."""
    years, own_years = np.array(local_times(results, "time").year), results["day"].dt.year.values

    def bill_eur(name: str) -> list[float]:
        peaks_mw = {year: results[name].values[years == year].max() for year in set(own_years)}
        return [peaks_mw[y] * eur_mw_year / (DAYS_PER_YEAR + isleap(y)) for y in own_years]

    ledger_eur, alone_eur = results["ledger_eur"].copy(), np.array(bill_eur("drawn_alone_mw"))
    ledger_eur.loc[:, PEAK_ITEM] = -np.array(bill_eur("drawn_mw")) + 0.0
    return results.assign(
        ledger_eur=ledger_eur,
        pool_alone_eur=results["pool_alone_eur"] - alone_eur,
        tariff_alone_eur=results["tariff_alone_eur"] + alone_eur,
    )


def plant_summary(results: xr.Dataset, revenue_eur_mw_year: float) -> dict[str, Any]:
    """Sums over the period. Empty for a battery that has its connection to itself, unlimited."""

    def energy_mwh(*names: str) -> float:
        return sum(float(results[name].sum()) for name in names if name in results) * STEP_H

    found: dict[str, Any] = {}
    if "curtailed_alone_mw" in results:
        found |= {
            "generation_mwh": energy_mwh(*_GENERATION),
            "curtailed_mwh": energy_mwh("curtailed_mw"),
            "curtailed_alone_mwh": energy_mwh("curtailed_alone_mw"),
        }
    if "drawn_mw" in results:
        found["peak_mw"] = float(results["drawn_mw"].max())
        found["peak_alone_mw"] = float(results["drawn_alone_mw"].max())
    if "unlimited_margin_eur" in results:
        battery_eur = results["unlimited_margin_eur"] - results["margin_eur"]
        alone_eur = results["unlimited_alone_eur"] - results["pool_alone_eur"]
        unlimited_eur_mw_year = float(results["unlimited_revenue_eur_mw_year"].mean())
        found |= {
            "connection_cost_eur": float((battery_eur + alone_eur).sum()),
            "connection_cost_alone_eur": float(alone_eur.sum()),
            "connection_cost_battery_eur": float(battery_eur.sum()),
            "unlimited_revenue_eur_mw_year": unlimited_eur_mw_year,
            "connection_cost_eur_mw_year": unlimited_eur_mw_year - revenue_eur_mw_year,
        }
    return found
