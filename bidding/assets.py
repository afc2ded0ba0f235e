"""The battery, and the pool of generators that it may belong to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from markets.arrays import Floats
from markets.settings import Settings

MAX_POWER_MW = 10_000
MAX_ENERGY_MWH = 1_000_000


class Battery(Settings):
    """Power is measured at the grid, and energy in the store. Losses lie between the two."""

    power_mw: float = Field(gt=0, le=MAX_POWER_MW)
    """Largest power of charging and of discharging."""
    energy_mwh: float = Field(gt=0, le=MAX_ENERGY_MWH)
    """Energy in the store when it is full."""
    charge_efficiency: float = Field(0.95, gt=0, le=1)
    """Share of the energy from the grid that reaches the store."""
    discharge_efficiency: float = Field(0.95, gt=0, le=1)
    """Share of the energy from the store that reaches the grid."""
    initial_soc: float = Field(1.0, ge=0, le=1)
    """State of charge at the start of the first day."""

    @property
    def initial_mwh(self) -> float:
        return self.initial_soc * self.energy_mwh

    def stored_mwh(self, power_mw: float, hours: float) -> float:
        """The change in stored energy from holding a power, which is positive into the grid."""
        factor = 1 / self.discharge_efficiency if power_mw > 0 else self.charge_efficiency
        return -power_mw * hours * factor

    def power_to_store_mw(self, change_mwh: float, hours: float) -> float:
        """The inverse of `stored_mwh`."""
        factor = 1 / self.charge_efficiency if change_mwh > 0 else self.discharge_efficiency
        return -change_mwh / hours * factor


@dataclass(frozen=True)
class PoolOutput:
    """The pool in each quarter hour of some span."""

    generation_mw: Floats
    idle_mw: Floats
    """Thermal capacity that is not running, and could recharge the battery."""

    def __getitem__(self, steps: slice) -> "PoolOutput":
        return PoolOutput(self.generation_mw[steps], self.idle_mw[steps])


class Pool(Settings):
    """Generators that follow the national profiles (Merten et al. 2020, section 4.1)."""

    wind_onshore_mw: float = Field(0.0, ge=0)
    """Installed onshore wind power."""
    solar_mw: float = Field(0.0, ge=0)
    """Installed solar power."""
    lignite_mw: float = Field(0.0, ge=0)
    """Installed lignite power."""
    national_wind_onshore_mw: float = Field(52_800.0, gt=0)
    """Installed power behind the national profile. The three defaults are Germany's in 2019."""
    national_solar_mw: float = Field(45_300.0, gt=0)
    """The same for solar."""
    national_lignite_mw: float = Field(21_200.0, gt=0)
    """The same for lignite."""
    lignite_cost_eur_mwh: float = Field(30.0, ge=0)
    """Marginal cost of running idle lignite capacity. An assumption: the paper gives none."""

    @property
    def shares(self) -> dict[str, float]:
        """For each column of the generation table that the pool uses, its share of the nation."""
        shares = {
            "wind_onshore_mw": self.wind_onshore_mw / self.national_wind_onshore_mw,
            "solar_mw": self.solar_mw / self.national_solar_mw,
            "lignite_mw": self.lignite_mw / self.national_lignite_mw,
        }
        return {column: share for column, share in shares.items() if share}

    def output(self, national_mw: Callable[[str], Floats], steps: int) -> PoolOutput:
        """Scale the national profiles, which `national_mw` gives by column."""
        none = np.zeros(steps)
        parts = {column: share * national_mw(column) for column, share in self.shares.items()}
        idle_mw = np.maximum(self.lignite_mw - parts.get("lignite_mw", none), 0)
        return PoolOutput(sum(parts.values(), none), idle_mw)
