"""The plant's cash flows by year, in constant euros and before tax on profit.

Year 0 is the start, when the plant is bought. All else falls at the end of its year.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from bidding.assets import Battery
from bidding.costs import Costs
from experiments.results.investment.cells import (
    CellSet,
    Fade,
    cell_sets,
    fade_of,
    life_left,
    store_health,
)
from experiments.results.investment.income import EnergyLimits, daily_income, energy_limits
from experiments.results.provenance import fact
from experiments.scenario.investment import Investment
from meritbid._base.arrays import Floats

_SAMPLES_A_YEAR = 73


@dataclass(frozen=True)
class Life:
    """A plant, and what a backtest says of it. Arrays have a value for each year from 0 on."""

    battery: Battery
    costs: Costs
    plan: Investment
    fade: Fade
    limits: EnergyLimits
    daily: pd.DataFrame
    """As `daily_income` gives it."""

    @classmethod
    def of(cls, results: xr.Dataset, battery: Battery, costs: Costs) -> Self:
        plan = Investment.model_validate(fact(results, "scenario").get("investment", {}))
        fade, limits = fade_of(results, battery, costs), energy_limits(results, battery)
        return cls(battery, costs, plan, fade, limits, daily_income(results, battery, costs))

    @cached_property
    def lengths(self) -> Floats:
        """In years. The start has none, and the last year may be short."""
        life = self.costs.lifetime_years
        ends: Floats = np.minimum(np.arange(ceil(life) + 1.0), life)
        return np.diff(ends, prepend=0)

    @property
    def discounts(self) -> Floats:
        return np.asarray(
            (1 + self.costs.discount_rate) ** -np.arange(len(self.lengths), dtype=float)
        )

    def table(self, costs: Costs | None = None) -> pd.DataFrame:
        """The rows of `cash_flows.csv`, if need be at other prices of the plant."""
        flows_eur = self.operation_eur(self._mean) | self._plant_eur(costs or self.costs)
        total_eur = sum(flows_eur.values())
        columns = {
            "capacity_mwh": self.battery.energy_mwh * self._health.mean(axis=1),
            "discharged_mwh": self._mean["discharged_mwh"] * self._used[1],
            **flows_eur,
            "cash_flow_eur": total_eur,
            "present_value_eur": total_eur * self.discounts,
        }
        return pd.DataFrame(columns).rename_axis("year") + 0.0  # No "-0.0".

    def operation_eur(self, mean: Mapping[str, float | Floats]) -> dict[str, Floats]:
        """From means of `daily`. Columns of several means give a row of years for each."""
        return self._operation_eur(mean, *self._used)

    def _operation_eur(
        self, mean: Mapping[str, float | Floats], reserve: Floats, trading: Floats
    ) -> dict[str, Floats]:
        reserve_eur = mean["reserve_eur"] * reserve * self._path(self.plan.reserve_path)
        revenue_eur = reserve_eur + mean["trading_eur"] * trading
        revenue_eur = revenue_eur * self._path(self.plan.revenue_path)
        return {
            "revenue_eur": revenue_eur,
            "marketer_eur": -self.plan.marketer_share * np.maximum(revenue_eur, 0),
            "fees_eur": mean["usage_eur"] * trading + mean["standing_eur"] * self.lengths,
        }

    def kept(self, health: Floats) -> tuple[Floats, Floats]:
        """The shares of the backtest's reserve and of its trading that such stores keep."""
        reserve = self.limits.reserve_kept(health)
        # Trading at a loss is the cost of delivering reserve, and shrinks with that.
        pays = self._mean["trading_eur"] + self._mean["usage_eur"] > 0
        return reserve, self.limits.trading_kept(health) if pays else reserve

    def _plant_eur(self, costs: Costs) -> dict[str, Floats]:
        parts, life = costs.breakdown_eur(self.battery), costs.lifetime_years
        first, bought, left = np.zeros((3, len(self.lengths)))
        first[0], left[-1] = 1, life_left(self.fade, self._sets, life)
        for own in self._sets[1:]:
            bought[ceil(own.bought)] += own.size
        set_eur = parts["cells"] * self._path(self.plan.cell_price_path)
        return {
            "maintenance_eur": -parts["maintenance"] / life * self.lengths,
            "investment_eur": (parts["maintenance"] - sum(parts.values())) * first,
            "new_cells_eur": -set_eur * bought,
            "residual_eur": set_eur * left,
        }

    @cached_property
    def _mean(self) -> dict[str, float]:
        return {str(name): value for name, value in self.daily.mean().items()}

    @cached_property
    def _sets(self) -> list[CellSet]:
        return cell_sets(self.fade, self.plan, self.costs.lifetime_years)

    @cached_property
    def _health(self) -> Floats:
        """A row for each year, with the store at even steps within it."""
        within = (np.arange(_SAMPLES_A_YEAR) + 0.5) / _SAMPLES_A_YEAR
        years = np.cumsum(self.lengths)[:, None] - self.lengths[:, None] * within[::-1]
        return store_health(self.fade, self._sets, years.ravel()).reshape(years.shape)

    @cached_property
    def _used(self) -> tuple[Floats, Floats]:
        """Each year's reserve and trading, in years like the backtest."""
        working = self.lengths * self.plan.availability
        faded, new = (
            working * np.mean(self.kept(health), axis=2)
            for health in (self._health, np.ones_like(self._health))
        )
        faded_eur, new_eur = (
            sum(self._operation_eur(self._mean, *own).values()) for own in (faded, new)
        )
        # A year that runs at a loss must not gain from fade.
        reserve, trading = np.where(faded_eur > new_eur, new, faded)
        return reserve, trading

    def _path(self, factors: Sequence[float]) -> Floats:
        years = np.arange(len(self.lengths))
        return np.array([1.0, *factors])[np.minimum(years, len(factors))]
