"""What the battery earned in the backtest, and how much of that a smaller store would keep.

Income falls with the store only as far as energy limits it, and not power.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from bidding.assets import Battery
from bidding.costs import DAYS_PER_YEAR, Costs
from bidding.reserve_limits import delivery_hours, reserved_mwh
from experiments.results.files import local_times
from experiments.results.investment.cells import mean_health
from experiments.results.plant import PEAK_ITEM
from experiments.results.provenance import fact
from experiments.results.revenue import daily_revenue_eur_mw_year
from experiments.venues.backing import WITHHELD_PAY
from markets.clock import MINUTE, STEP_H
from markets.rules import RULE_TYPES, ReserveMarket, Rulebook
from markets.tables.schema import DIRECTIONS
from meritbid._base.arrays import Floats

# Fitted to day-ahead arbitrage with 1 to 8 hours of storage, on German prices of May 2024.
SATURATION_HOURS = 4.5


def daily_income(results: xr.Dataset, battery: Battery, costs: Costs) -> pd.DataFrame:
    """A row for each day, scaled to a year. Its euros add up to the gain before the plant's costs.

    `reserve_eur` is the pay for capacity, and `trading_eur` the rest of the revenue. `usage_eur`
    are the fees and tariffs that grow with use, and `standing_eur` the others. Costs are negative.
    """
    parts_eur = daily_revenue_eur_mw_year(results, battery, costs) * battery.power_mw
    ledger_eur = pd.DataFrame(results["ledger_eur"].to_pandas()) * DAYS_PER_YEAR
    revenue_eur = parts_eur.sum(axis=1)
    reserve_eur = parts_eur.filter(regex=f"_capacity$|^{WITHHELD_PAY}$").sum(axis=1)
    gain_eur = results["margin_eur"] - results["idle_ageing_eur"] - results["fixed_eur"]
    own_eur = ledger_eur[["ageing", *costs.fixed_eur_day(battery)]].sum(axis=1)
    fees_eur = gain_eur.values * DAYS_PER_YEAR - own_eur - revenue_eur
    standing_eur = ledger_eur.filter(regex="^tariff_(power|flat|one_off)$").sum(axis=1)
    if PEAK_ITEM in ledger_eur:
        standing_eur += ledger_eur[PEAK_ITEM] * _own_share_of_peak(results)
    days = local_times(results, "time").tz_localize(None).normalize()
    discharged_mwh = pd.Series(results["discharge_mw"].values * STEP_H).groupby(days).sum()
    return pd.DataFrame(
        {
            "reserve_eur": reserve_eur,
            "trading_eur": revenue_eur - reserve_eur,
            "usage_eur": fees_eur - standing_eur,
            "standing_eur": standing_eur,
            "discharged_mwh": discharged_mwh * DAYS_PER_YEAR,
        }
    )


def _own_share_of_peak(results: xr.Dataset) -> float:
    """A peak that the battery adds stays as it fades, unlike one that it shaves."""
    peak_mw, alone_mw = (float(results[name].max()) for name in ("drawn_mw", "drawn_alone_mw"))
    return 1 - alone_mw / peak_mw if peak_mw > alone_mw else 0.0


@dataclass(frozen=True)
class EnergyLimits:
    """How far the store limited a backtest. A state of health is a share of the first capacity."""

    health: float
    """That of the backtest, whose income already bears this much fade."""
    hours: float
    """How long its store lasts at the largest power that was used."""
    needs: Floats
    """The shares of its store that the awards of a quarter hour needed."""
    weights: Floats
    """The share of all awarded MW-hours that had each of these needs."""

    def trading_kept(self, health: Floats) -> Floats:
        """Each further hour of storage meets a smaller spread, so income levels off."""
        length = self.hours / SATURATION_HOURS
        return np.asarray(np.tanh(length * health / self.health) / np.tanh(length))

    def reserve_kept(self, health: Floats) -> Floats:
        """Awards stay while they fit into the store, and shrink with it from then on."""
        if not len(self.needs):
            return np.ones_like(health)
        held = np.minimum(health[..., None] / self.health, self.needs) / np.minimum(1, self.needs)
        return np.asarray(held @ self.weights)


def energy_limits(results: xr.Dataset, battery: Battery) -> EnergyLimits:
    health = mean_health(results, battery)
    store_mwh = health * (battery.highest_mwh - battery.lowest_mwh)
    power_mw = float(results["discharge_mw"].max()) or battery.power_mw
    awarded_mw, needed_mwh = _awards(results, battery, store_mwh)
    by_need = pd.Series(awarded_mw).groupby((needed_mwh / store_mwh).round(3).clip(1e-3)).sum()
    by_need = by_need[by_need > 0]
    needs, weights = np.array(by_need.index, float), np.array(by_need / by_need.sum(), float)
    return EnergyLimits(health, store_mwh / power_mw, needs, weights)


def _awards(results: xr.Dataset, battery: Battery, store_mwh: float) -> tuple[Floats, Floats]:
    """By the quarter hour: all awarded MW, and the store that the rules of the day ask for them."""
    scenario, items = fact(results, "scenario"), set(results["item"].values)
    market = scenario["market"]
    rulebook = Rulebook.of(market["area"], {name: market[name] for name in RULE_TYPES})
    rulebook = replace(rulebook, intraday="intraday_eur_mwh" in results)
    places, midnights = local_times(results, "time").normalize().factorize()
    days = [midnight.date() for midnight in midnights]
    awarded_mw, needed_mwh = np.zeros((2, len(places)))
    if "fcr_mw" in results:
        both_ways = sum(reserved_mwh(battery, 1.0, way) for way in DIRECTIONS)
        rules = map(rulebook.fcr, days)
        hours = np.array([max(r.usable_mwh_per_mw, r.hold_hours * both_ways) for r in rules])
        awarded_mw += results["fcr_mw"].values
        needed_mwh += results["fcr_mw"].values * hours[places]
    kind: ReserveMarket = "afrr" if "afrr_capacity" in items else "mfrr"
    for way in (way for way in DIRECTIONS if f"reserve_{way}_mw" in results):
        own_mw, by_day = (
            results[f"reserve_{way}_mw"].values,
            [rulebook.reserve(kind, d) for d in days],
        )
        hold_hours, step_mw = np.array([(r.hold_hours, r.bid_step_mw) for r in by_day])[places].T
        if way == "pos" and "generation_mw" in results:
            # A pool recharges the store, which limits its offer unless that has the full power.
            alone_hours = delivery_hours((market["lead_minutes"] + market["sale_minutes"]) * MINUTE)
            pooled = reserved_mwh(battery, own_mw * hold_hours, way) > store_mwh
            pooled &= own_mw + np.maximum(step_mw, 1e-6) > battery.power_mw
            hold_hours = np.where(pooled, np.minimum(hold_hours, alone_hours), hold_hours)
        # Offers are rounded down, by half a step on average.
        unrounded_mw = own_mw + step_mw / 2 * (own_mw > 0)
        awarded_mw += own_mw
        needed_mwh += reserved_mwh(battery, unrounded_mw * hold_hours, way)
    return awarded_mw, needed_mwh
