"""Pyomo, as `pyo`. Importing it takes a third of a start, so that waits until a model is built."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["pyo"]


class _OnFirstUse:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Tools look for such names in all that a module holds.
            raise AttributeError(name)
        return getattr(import_module("pyomo.environ"), name)


if TYPE_CHECKING:
    import pyomo.environ as pyo
else:
    pyo = _OnFirstUse()
