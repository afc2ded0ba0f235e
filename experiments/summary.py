"""The headline figures of a run, as in `summary.json`."""

from typing import Any

import xarray as xr

from bidding.assets import Battery
from bidding.costs import DAYS_PER_YEAR, Costs
from bidding.operation.awarded import STEP_H
from experiments.provenance import fact


def plant_of(results: xr.Dataset) -> tuple[Battery, Costs]:
    scenario = fact(results, "scenario")
    return Battery.model_validate(scenario["battery"]), Costs.model_validate(scenario["costs"])


def assumptions(results: xr.Dataset) -> dict[str, Any]:
    """What a reader must know before using any figure."""
    defaults = {
        "foresight": [],
        "synthetic_data": False,
        "stand_ins": [],
        "skipped_days": [],
        "fallbacks": {},
    }
    return {key: fact(results, key, default) for key, default in defaults.items()}


def summarise(results: xr.Dataset) -> dict[str, Any]:
    """Money is summed over the period."""
    scenario, days = fact(results, "scenario"), results.sizes["day"]
    battery, costs = plant_of(results)
    totals = results["ledger_eur"].sum("day")
    ledger_eur = dict(zip(map(str, totals["item"].values), totals.values.tolist(), strict=True))
    cells_eur, ageing_eur = costs.breakdown_eur(battery)["cells"], -ledger_eur["ageing"]
    offers = results["capacity_price_eur_mw_h"].notnull()

    def total(name: str) -> float:
        return float(results[name].sum())

    return {
        "name": results.attrs["name"],
        "strategy": scenario["strategy"]["name"],
        **scenario["period"],
        "days": days,
        "cash_flow_eur": total("cash_flow_eur"),
        "margin_eur": total("margin_eur"),
        "pool_alone_eur": total("pool_alone_eur"),
        "lifetime_cost_eur": costs.lifetime_eur(battery),
        "ledger_eur": ledger_eur,
        "bids": int(offers.sum()),
        "bids_awarded": int((offers & (results["awarded_mw"] > 0)).sum()),
        "requested_mwh": total("requested_mwh"),
        "undelivered_mwh": total("undelivered_mwh"),
        "full_cycles": total("charge_mw") * STEP_H * battery.charge_efficiency / battery.energy_mwh,
        "capacity_loss": float(results["capacity_loss"][-1]),
        "cell_life_years": cells_eur / ageing_eur * days / DAYS_PER_YEAR if ageing_eur else None,
        **assumptions(results),
    }
