"""What an ageing model is: stress that adds up, and a curve from stress to capacity loss."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ageing.rainflow import Cycles, Floats

ZERO_CELSIUS_K = 273.15
REFERENCE_K = 298.15


@dataclass(frozen=True)
class Stress:
    """What a cell has been through, in the model's own units. It grows in step with use."""

    calendar: float = 0.0
    cyclic: float = 0.0


@dataclass(frozen=True)
class AgeingModel(ABC):
    """A cell chemistry at a constant temperature. States of charge and losses are fractions."""

    temperature_c: float = 20.0

    @property
    def temperature_k(self) -> float:
        return self.temperature_c + ZERO_CELSIUS_K

    @abstractmethod
    def calendar_rate(self, soc: Floats) -> Floats:
        """What a second at each state of charge adds to the cell's exposure."""

    def calendar_stress(self, exposure: float, seconds: float) -> float:
        """The stress from the exposure gathered over this many seconds."""
        return exposure

    @abstractmethod
    def cycle_stress(self, cycles: Cycles) -> Floats:
        """The stress of each of these, were it a full cycle."""

    @abstractmethod
    def loss(self, stress: Stress) -> float:
        """The share of the new cell's capacity that is gone."""

    def life_used(self, stress: Stress, end_of_life_loss: float) -> float:
        """The share of the cell's life that is gone, if it goes on being used in the same way.

        New cells lose capacity fastest. Charging that loss as it occurs would make a short
        backtest look many times more expensive than the cell's life is.
        """
        if self.loss(stress) <= 0:
            return 0.0
        return float(np.exp(-_log_repeats(self, stress, end_of_life_loss)))


def repeats_until(model: AgeingModel, stress: Stress, loss: float) -> float:
    """How many times a new cell can bear this stress until it has lost so much."""
    return float(np.exp(_log_repeats(model, stress, loss)))


def _log_repeats(model: AgeingModel, stress: Stress, loss: float) -> float:
    def excess(log_repeats: float) -> float:
        repeats = float(np.exp(log_repeats))
        return model.loss(Stress(stress.calendar * repeats, stress.cyclic * repeats)) - loss

    return float(brentq(excess, -30.0, 200.0, xtol=1e-13))


@dataclass(frozen=True)
class NoAgeing(AgeingModel):
    """A cell that never ages."""

    def calendar_rate(self, soc: Floats) -> Floats:
        return np.zeros_like(soc)

    def cycle_stress(self, cycles: Cycles) -> Floats:
        return np.zeros_like(cycles.depth)

    def loss(self, stress: Stress) -> float:
        return 0.0
