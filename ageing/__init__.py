"""State-of-charge profile in, capacity loss out."""

from ageing.model import AgeingModel
from ageing.registry import capacity_loss

__all__ = ["AgeingModel", "capacity_loss"]
