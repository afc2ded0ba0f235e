"""State-of-charge profile in, capacity loss out."""

from typing import TYPE_CHECKING

from meritbid._base.lazy import lazy_names

if TYPE_CHECKING:
    from ageing.model import AgeingModel, Stress
    from ageing.rainflow import Cycles
    from ageing.registry import capacity_loss

__all__ = ["AgeingModel", "Cycles", "Stress", "capacity_loss"]

__getattr__, __dir__ = lazy_names(__name__)
