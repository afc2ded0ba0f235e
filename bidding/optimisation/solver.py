"""A Pyomo model that is built once and solved many times, with new parameters."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
import pyomo.environ as pyo

from bidding.optimisation.backends import Gurobi, Highs
from bidding.optimisation.matrices import Matrices
from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError

SolverName = Literal["highs", "gurobi"]
Builder = Callable[..., pyo.ConcreteModel]

_BACKENDS: dict[SolverName, type[Highs | Gurobi]] = {"highs": Highs, "gurobi": Gurobi}
_ZERO = 1e-7


class InfeasibleError(InputError):
    """No plan meets all limits. The backtest adds the day to the message."""


@dataclass(frozen=True)
class Solution:
    objective: float
    values: Floats
    places: dict[str, slice]

    def __getitem__(self, variable: str) -> Floats:
        return self.values[self.places[variable]]


class Program:
    """Solves as an LP, and makes switches binary only where the solution needs it."""

    def __init__(
        self, matrices: Matrices, solver: SolverName, infeasible: str, *, large: bool = False
    ) -> None:
        """`infeasible` tells the user what it means if the model has no solution.

        `large` suits a model of thousands of rows whose coefficients change between solves.
        """
        self._matrices = matrices
        self._backend = _BACKENDS[solver](matrices, large=large)
        self._infeasible = infeasible
        self._integer = matrices.integer.copy()
        for pair in matrices.either_or:
            self._integer[matrices.variables[pair.switch]] = False

    def forget(self) -> None:
        """Drop the warm start, on which the choice among equally good plans depends."""
        self._backend.forget()

    def solve(self, **parameters: Floats | float) -> Solution:
        """Maximise with these values of the mutable parameters, by name. Each must be given."""
        numbers, places = self._matrices.numbers(parameters), self._matrices.variables
        integer = self._integer.copy()
        while True:
            point = self._backend.solve(numbers, integer)
            if point is None:
                raise InfeasibleError(f"No feasible plan: {self._infeasible}")
            before = integer.sum()
            for pair in self._matrices.either_or:
                both = np.minimum(point[places[pair.first]], point[places[pair.second]]) > _ZERO
                integer[places[pair.switch]] |= both
            if integer.sum() == before:
                return Solution(float(numbers.cost @ point) + numbers.offset, point, places)


class Programs:
    """One planner's models, `build(*fixed, *shape)` for each shape that it asks for.

    A model is compiled once in a process, so the cases of a study share that work. Its warm start
    is this planner's alone.
    """

    def __init__(
        self,
        build: Builder,
        *fixed: Hashable,
        solver: SolverName,
        infeasible: str,
        large: bool = False,
    ) -> None:
        self._build, self._fixed, self._large = build, fixed, large
        self._solver: SolverName = solver
        self._infeasible = infeasible
        self._programs: dict[tuple[Hashable, ...], Program] = {}

    def of(self, *shape: Hashable) -> Program:
        if shape not in self._programs:
            matrices = compiled(self._build, *self._fixed, *shape)
            self._programs[shape] = Program(
                matrices, self._solver, self._infeasible, large=self._large
            )
        return self._programs[shape]

    def forget(self) -> None:
        for program in self._programs.values():
            program.forget()


@lru_cache(maxsize=32)
def compiled(build: Builder, *arguments: Hashable) -> Matrices:
    """Building a model takes as long as some fifty solves."""
    return Matrices(build(*arguments))
