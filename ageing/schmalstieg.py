"""Nickel manganese cobalt cells after Schmalstieg et al. 2014, cycled at 1 C and 35 C only."""

import math
from dataclasses import dataclass

import numpy as np

from ageing.model import AgeingModel, Stress
from ageing.rainflow import Cycles, Floats

_CELL_AH = 2.15
_DAY_S = 86_400
_SOC = (0.0, 0.1, 0.3, 0.5, 0.715, 0.9, 1.0)
_OPEN_CIRCUIT_V = (3.33, 3.49, 3.63, 3.70, 3.88, 4.07, 4.16)


@dataclass(frozen=True)
class Schmalstieg(AgeingModel):
    """loss = a days^0.75 + b sqrt(Ah). The stress of each term is that term made linear."""

    def calendar_rate(self, soc: Floats) -> Floats:
        volts = np.interp(soc, _SOC, _OPEN_CIRCUIT_V)
        a = (7.543 * volts - 23.75) * 1e6 * math.exp(-6976 / self.temperature_k)
        return a ** (4 / 3) / _DAY_S

    def cycle_stress(self, cycles: Cycles) -> Floats:
        volts = np.interp(cycles.mean_soc, _SOC, _OPEN_CIRCUIT_V)
        b = 7.348e-3 * (volts - 3.667) ** 2 + 7.600e-4 + 4.081e-3 * cycles.depth
        return b**2 * 2 * _CELL_AH * cycles.depth

    def loss(self, stress: Stress) -> float:
        return math.pow(stress.calendar, 0.75) + math.sqrt(stress.cyclic)
