"""A Pyomo model that is built once and solved many times, with new parameters."""

from copy import copy
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyomo.environ as pyo

from bidding.optimisation.backends import Gurobi, Highs
from bidding.optimisation.matrices import Matrices
from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError

SolverName = Literal["highs", "gurobi"]

_BACKENDS: dict[SolverName, type[Highs | Gurobi]] = {"highs": Highs, "gurobi": Gurobi}
_ZERO = 1e-7


class InfeasibleError(InputError):
    """No plan meets all limits. The backtest adds the day to the message."""


@dataclass(frozen=True)
class EitherOr:
    """Names two variables that must not both be positive, and the binary that enforces it.

    A block declares one as its attribute `either_or`.
    """

    first: str
    second: str
    switch: str


@dataclass(frozen=True)
class Solution:
    objective: float
    values: Floats
    places: dict[str, slice]

    def __getitem__(self, variable: str) -> Floats:
        return self.values[self.places[variable]]


class Program:
    """Solves as an LP, and makes switches binary only where the solution needs it."""

    def __init__(self, model: pyo.ConcreteModel, solver: SolverName, infeasible: str) -> None:
        """`infeasible` tells the user what it means if the model has no solution."""
        self._matrices = Matrices(model)
        self._backend = _BACKENDS[solver](self._matrices)
        self._infeasible = infeasible
        blocks = model.block_data_objects()
        self._pairs: list[EitherOr] = [b.either_or for b in blocks if hasattr(b, "either_or")]
        self._integer = self._matrices.integer.copy()
        for pair in self._pairs:
            self._integer[self._matrices.variables[pair.switch]] = False

    def twin(self) -> "Program":
        """The same model with a solver of its own, and so without this one's warm start."""
        twin = copy(self)
        twin._backend = type(self._backend)(self._matrices)
        return twin

    def forget(self) -> None:
        """Drop the warm start, on which the choice among equally good plans depends."""
        self._backend.forget()

    def solve(self, **parameters: Floats | float) -> Solution:
        """Maximise with these values of the mutable parameters, by name, and others as built."""
        values = self._matrices.defaults.copy()
        for name, value in parameters.items():
            values[self._matrices.parameters[name]] = np.ravel(value)
        if np.isnan(values).any():
            unknown = [
                k for k, at in self._matrices.parameters.items() if np.isnan(values[at]).any()
            ]
            raise ValueError(f"A model got unknown values for {', '.join(unknown)}.")
        numbers, places = self._matrices.numbers(values), self._matrices.variables
        integer = self._integer.copy()
        while True:
            point = self._backend.solve(numbers, integer)
            if point is None:
                raise InfeasibleError(f"No feasible plan: {self._infeasible}")
            before = integer.sum()
            for pair in self._pairs:
                both = np.minimum(point[places[pair.first]], point[places[pair.second]]) > _ZERO
                integer[places[pair.switch]] |= both
            if integer.sum() == before:
                return Solution(float(numbers.cost @ point) + numbers.offset, point, places)
