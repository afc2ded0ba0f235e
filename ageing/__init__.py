"""State-of-charge profile in, capacity loss out."""

from ageing.model import AgeingModel, Stress
from ageing.rainflow import Cycles
from ageing.registry import capacity_loss

__all__ = ["AgeingModel", "Cycles", "Stress", "capacity_loss"]
