"""Lithium iron phosphate cells after Naumann et al. 2018 (calendar) and 2020 (cycles)."""

import math
from dataclasses import dataclass

from ageing.model import REFERENCE_K, AgeingModel, Stress
from ageing.rainflow import Cycles, Floats


@dataclass(frozen=True)
class Naumann(AgeingModel):
    """Both losses grow with a square root, so the stress that adds up is the squared loss."""

    def calendar_rate(self, soc: Floats) -> Floats:
        arrhenius = math.exp(-17126 / 8.314 * (1 / self.temperature_k - 1 / REFERENCE_K))
        cubed = (soc - 0.5) ** 2 * (soc - 0.5)  # A third power would take ten times as long.
        return (1.2571e-5 * arrhenius * (2.8575 * cubed + 0.60225)) ** 2

    def cycle_stress(self, cycles: Cycles) -> Floats:
        percent = (0.0630 * cycles.c_rate + 0.0971) * (4.0253 * (cycles.depth - 0.6) ** 3 + 1.0923)
        return (percent / 100) ** 2 * cycles.depth

    def loss(self, stress: Stress) -> float:
        return math.sqrt(stress.calendar) + math.sqrt(stress.cyclic)
