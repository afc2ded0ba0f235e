"""Lithium manganese oxide cells after Xu et al. 2018."""

import math
from dataclasses import dataclass

import numpy as np

from ageing.model import REFERENCE_K, AgeingModel, Stress
from ageing.rainflow import Cycles, Floats

_PER_SECOND = 4.14e-10
_FILM_SHARE = 0.0575
_FILM_SPEED = 121.0
_SMALLEST_FITTED_DEPTH = 0.1


@dataclass(frozen=True)
class Xu(AgeingModel):
    """Calendar and cycle stress as in Merten et al. 2020, Eq. 5 and Eq. 6."""

    early_loss: bool = False
    """Add the fast loss of a new cell as its film forms, which Merten et al. leave out."""

    @property
    def _temperature_stress(self) -> float:
        kelvin = self.temperature_k
        return math.exp(0.0693 * (kelvin - REFERENCE_K) * REFERENCE_K / kelvin)

    def calendar_rate(self, soc: Floats) -> Floats:
        # The model takes the mean state of charge of the whole profile, so that is gathered.
        return soc

    def calendar_stress(self, exposure: float, seconds: float) -> float:
        soc_stress = math.exp(1.04 * (exposure / seconds - 0.5))
        return _PER_SECOND * seconds * soc_stress * self._temperature_stress

    def cycle_stress(self, cycles: Cycles) -> Floats:
        """Below the depths of the cycle tests, a MWh wears as it does at the smallest of them.

        The fitted curve goes on like a square root, by which the wear of a MWh has no bound.
        """
        fitted = np.maximum(cycles.depth, _SMALLEST_FITTED_DEPTH)
        depth_stress = cycles.depth / fitted / (1.40e5 * fitted**-0.501 - 1.23e5)
        return depth_stress * np.exp(1.04 * (cycles.mean_soc - 0.5)) * self._temperature_stress

    def loss(self, stress: Stress) -> float:
        total = stress.calendar + stress.cyclic
        film = _FILM_SHARE * self.early_loss
        return -film * math.expm1(-_FILM_SPEED * total) - (1 - film) * math.expm1(-total)

    def life_used(self, stress: Stress, end_of_life_loss: float) -> float:
        """Without the early loss, life goes as capacity does (Merten et al. 2020, section 4.5)."""
        if self.early_loss:
            return super().life_used(stress, end_of_life_loss)
        return self.loss(stress) / end_of_life_loss
