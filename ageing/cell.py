"""A cell that ages as its profile arrives, piece by piece."""

import numpy as np

from ageing.model import AgeingModel, Stress
from ageing.rainflow import Cycles, Floats, Rainflow


class Cell:
    """Gathers stress. With `calendar` off, cycles alone age it."""

    def __init__(self, model: AgeingModel, *, calendar: bool = True) -> None:
        self._model = model
        self._calendar = calendar
        self._rainflow = Rainflow()
        self._seconds = self._exposure = self._closed_stress = 0.0

    def add(self, soc: Floats, step_s: float) -> None:
        """Go through these states, a step apart. The first is the one the last piece ended on."""
        self._closed_stress += self._stress_of(self._rainflow.add(soc, step_s / 3600))
        if self._calendar and len(soc) > 1:
            self._wait((soc[1:] + soc[:-1]) / 2, step_s)

    def rest(self, soc: float, seconds: float) -> None:
        """Stay at the state that the last piece ended on, or that a new cell starts in."""
        self._wait(np.array([soc], float), seconds)

    def _wait(self, soc: Floats, step_s: float) -> None:
        if self._calendar:
            self._seconds += len(soc) * step_s
            self._exposure += self._model.calendar_rate(soc).sum() * step_s

    @property
    def stress(self) -> Stress:
        """The stress so far, with open cycles counted as half cycles."""
        calendar = self._seconds and self._model.calendar_stress(self._exposure, self._seconds)
        cyclic = self._closed_stress
        if self._rainflow.has_open_cycles:
            cyclic += self._stress_of(self._rainflow.open_cycles())
        return Stress(float(calendar), cyclic)

    def _stress_of(self, cycles: Cycles) -> float:
        return float(self._model.cycle_stress(cycles) @ cycles.count) if len(cycles.count) else 0.0
