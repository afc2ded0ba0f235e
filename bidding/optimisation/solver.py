"""A Pyomo model that is built once and solved many times, with new parameters."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import version
from typing import Literal

import numpy as np

from bidding.optimisation.backends import Gurobi, Highs, Hints
from bidding.optimisation.matrices import Matrices
from bidding.optimisation.modelling import pyo
from forecasting.cache import Arrays, cached_arrays, content_key, source_digest
from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError
from meritbid._base.packages import ROOT

SolverName = Literal["highs", "gurobi"]
Builder = Callable[..., "pyo.ConcreteModel"]

_BACKENDS: dict[SolverName, type[Highs | Gurobi]] = {"highs": Highs, "gurobi": Gurobi}
_ZERO = 1e-7
_STORED_MODELS = 1024  # Each battery has its own, and a large one takes 400 kB.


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
        self, matrices: Matrices, solver: SolverName, infeasible: str, hints: Hints
    ) -> None:
        """`infeasible` tells the user what it means if the model has no solution."""
        self._matrices = matrices
        self._backend = _BACKENDS[solver](matrices, hints)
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
            before = np.count_nonzero(integer)
            for pair in self._matrices.either_or:
                both = np.minimum(point[places[pair.first]], point[places[pair.second]]) > _ZERO
                integer[places[pair.switch]] |= both
            if np.count_nonzero(integer) == before:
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
        hints: Hints | None = None,
        stored: bool = False,
    ) -> None:
        """A `stored` model is kept on disk, under a `repr` of its arguments that must say all."""
        self._build, self._fixed, self._stored = build, fixed, stored
        self._settings = solver, infeasible, hints or Hints()
        self._programs: dict[tuple[Hashable, ...], Program] = {}

    def of(self, *shape: Hashable) -> Program:
        if not (program := self._programs.get(shape)):
            matrices = compiled(self._build, *self._fixed, *shape, stored=self._stored)
            program = self._programs[shape] = Program(matrices, *self._settings)
        return program

    def forget(self) -> None:
        for program in self._programs.values():
            program.forget()


@lru_cache(maxsize=32)
def compiled(build: Builder, *arguments: Hashable, stored: bool) -> Matrices:
    """Building a model takes as long as some fifty solves."""
    if not stored:
        return Matrices.of(build(*arguments))
    code = source_digest(ROOT / "bidding", ROOT / "markets"), version("pyomo")
    key = content_key(*code, build.__module__, build.__name__, repr(arguments))

    def arrays() -> Arrays:
        return Matrices.of(build(*arguments)).as_arrays()

    return Matrices.from_arrays(cached_arrays("models", key, arrays, most=_STORED_MODELS))
