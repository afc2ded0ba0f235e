"""A model's parameters, which are given anew for each solve."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import fields
from functools import cache
from typing import Any, cast

import numpy as np

from bidding.optimisation.modelling import pyo
from meritbid._base.arrays import Floats

_NUMBERS = np.ndarray, float, int


class ModelInputs:
    """The base of a frozen dataclass whose numbers and arrays are a model's parameters.

    Each field and each property is one, under its own name. Inputs within inputs are a block.
    """

    def parameters(self) -> Iterator[tuple[str, Floats | float]]:
        """Each with its dotted name."""
        for name in _names(cast(Any, type(self))):
            if isinstance(value := getattr(self, name), ModelInputs):
                yield from ((f"{name}.{inner}", own) for inner, own in value.parameters())
            elif isinstance(value, _NUMBERS) and not isinstance(value, bool):
                yield name, value


@cache
def _names(kind: Any) -> list[str]:
    derived = [name for name, own in vars(kind).items() if isinstance(own, property)]
    return [*(field.name for field in fields(kind)), *derived]


def parameter(*index: Any) -> pyo.Param:
    return pyo.Param(*index, mutable=True, initialize=0.0, within=pyo.Reals)


def add_parameters(block: pyo.Block, shapes: Iterable[tuple[str, tuple[int, ...]]]) -> None:
    """One for each dotted name and shape, within blocks as its dots say."""
    for dotted, shape in shapes:
        *path, name = dotted.split(".")
        parent = block
        for part in path:
            if parent.component(part) is None:
                parent.add_component(part, pyo.Block())
            parent = parent.component(part)
        parent.add_component(name, parameter(*map(range, shape)))
