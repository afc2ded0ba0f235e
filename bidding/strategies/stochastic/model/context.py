"""What each block of a plan is built from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bidding.optimisation.modelling import pyo
from bidding.strategies.stochastic.model.grid import TimeGrid
from bidding.strategies.stochastic.model.inputs import ModelSettings
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class PlanContext:
    settings: ModelSettings
    grid: TimeGrid
    given: pyo.Block
    """The day's `DayInputs`, as parameters."""
    usable_mwh: tuple[pyo.Param, pyo.Param]
    start_mwh: Any
    relaxed: bool = False

    @property
    def has_plant(self) -> bool:
        return self.given.site.component("plant") is not None

    def levels_mwh(self, plan: pyo.Block) -> list[Any]:
        """The stored energy at each edge between steps."""
        return [self.start_mwh, *plan.storage.energy_mwh.values()]


def weighted(weights: Floats | Sequence[float], variable: pyo.Var) -> Any:
    """The weighted sum of a variable's entries."""
    return sum(float(weights[i]) * variable[i] for i in np.flatnonzero(weights).tolist())
