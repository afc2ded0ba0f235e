"""The battery, and the pool of generators that it may belong to."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import expm1, log1p
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from markets.arrays import Floats
from markets.clock import DAY, HOUR
from markets.settings import Settings

MAX_POWER_MW = 10_000
MAX_ENERGY_MWH = 1_000_000

# Keys that make a battery more than a power, an energy and two efficiencies. A strategy names
# those that it plans with in `honours`, and a run with any other is refused.
BATTERY_DETAILS = frozenset(
    f"battery.{key}"
    for key in (
        "charge_power_mw",
        "min_soc",
        "max_soc",
        "self_discharge_per_day",
        "own_consumption_mw",
        "charge_curve",
        "discharge_curve",
    )
)

_Point = Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=2, max_length=2)]
Line = tuple[float, float]
"""A limit on power: its MW for an empty store, and its MW more for each stored MWh."""


class Battery(Settings):
    """Power is measured at the grid, and energy in the store. Losses lie between the two."""

    power_mw: float = Field(gt=0, le=MAX_POWER_MW)
    """Largest power of discharging, and by default of charging too."""
    energy_mwh: float = Field(gt=0, le=MAX_ENERGY_MWH)
    """Energy in the store when it is full."""
    charge_efficiency: float = Field(0.95, gt=0, le=1)
    """Share of the energy from the grid that reaches the store."""
    discharge_efficiency: float = Field(0.95, gt=0, le=1)
    """Share of the energy from the store that reaches the grid."""
    charge_power_mw: float | None = Field(None, gt=0, le=MAX_POWER_MW)
    """Largest power of charging, where it differs from `power_mw`."""
    min_soc: float = Field(0.0, ge=0, lt=1)
    """Lowest state of charge."""
    max_soc: float = Field(1.0, gt=0, le=1)
    """Highest state of charge."""
    initial_soc: float = Field(default_factory=lambda given: given["max_soc"], ge=0, le=1)
    """State of charge at the start of the first day. By default `max_soc`."""
    self_discharge_per_day: float = Field(0.0, ge=0, lt=1)
    """Share of the stored energy that is lost in a day."""
    own_consumption_mw: float = Field(0.0, ge=0)
    """Drawn from the store at all times, and from the grid while that is at `min_soc`."""
    charge_curve: list[_Point] = []
    """Points [state of charge, share of the charging power], joined by straight lines."""
    discharge_curve: list[_Point] = []
    """The same for discharging."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_soc >= self.max_soc:
            raise ValueError("min_soc must be below max_soc. Change one of them.")
        if not self.min_soc <= self.initial_soc <= self.max_soc:
            raise ValueError("initial_soc must lie from min_soc to max_soc. Change it.")
        if self.own_consumption_mw >= self.max_charge_mw * self.charge_efficiency:
            raise ValueError("own_consumption_mw is more than it can charge. Give it in MW.")
        for key in ("charge_curve", "discharge_curve"):
            if not (curve := getattr(self, key)):
                continue
            socs, shares = np.transpose(curve)
            if socs[0] > self.min_soc or socs[-1] < self.max_soc or (np.diff(socs) <= 0).any():
                raise ValueError(f"{key} must list rising states from min_soc to max_soc.")
            if (np.diff(np.diff(shares) / np.diff(socs)) > 1e-9).any():
                raise ValueError(f"{key} may only bend downwards. Leave out the points of a dip.")
        return self

    def __hash__(self) -> int:
        return hash(self.model_dump_json())  # The curves are lists.

    @property
    def details(self) -> set[str]:
        """Those of `BATTERY_DETAILS` that make a difference here."""
        plain = Battery(power_mw=self.power_mw, energy_mwh=self.energy_mwh)
        changed = {f"battery.{key}" for key, value in self if value != getattr(plain, key)}
        if self.max_charge_mw == self.power_mw:
            changed.discard("battery.charge_power_mw")
        return changed & BATTERY_DETAILS

    @property
    def initial_mwh(self) -> float:
        return self.initial_soc * self.energy_mwh

    @property
    def lowest_mwh(self) -> float:
        return self.min_soc * self.energy_mwh

    @property
    def highest_mwh(self) -> float:
        return self.max_soc * self.energy_mwh

    @property
    def max_charge_mw(self) -> float:
        return self.charge_power_mw or self.power_mw

    @property
    def charge_lines(self) -> list[Line]:
        """The charging power must stay below each."""
        return self._lines(self.charge_curve, self.max_charge_mw)

    @property
    def discharge_lines(self) -> list[Line]:
        return self._lines(self.discharge_curve, self.power_mw)

    def _lines(self, curve: list[list[float]], power_mw: float) -> list[Line]:
        lines = []
        for (soc, share), (next_soc, next_share) in pairwise(curve):
            slope = (next_share - share) / (next_soc - soc) * power_mw
            if min(share, next_share) < 1:
                lines.append((share * power_mw - slope * soc, slope / self.energy_mwh))
        return lines

    def decay(self, hours: float) -> tuple[float, float]:
        """The share of its energy that the store keeps, and the hours of a flow that it keeps."""
        if not self.self_discharge_per_day:
            return 1.0, hours
        rate = -log1p(-self.self_discharge_per_day) / (DAY / HOUR)
        lost = -expm1(-rate * hours)
        return 1 - lost, lost / rate

    def after_mwh(self, energy_mwh: float, power_mw: float, hours: float) -> float:
        """The stored energy after holding a power, with all losses and within the state limits."""
        kept, effective_h = self.decay(hours)
        change_mwh = self.stored_mwh(power_mw, effective_h) - self.own_consumption_mw * effective_h
        return min(max(energy_mwh * kept + change_mwh, self.lowest_mwh), self.highest_mwh)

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
