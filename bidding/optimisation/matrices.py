"""A linear Pyomo model as matrices whose entries are linear in its mutable parameters.

Pyomo's own interfaces walk expressions on every solve, which takes many times longer than
solving a model of one day. Here new parameters cost one sparse product.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from bidding.optimisation.modelling import pyo
from forecasting.cache import Arrays
from meritbid._base.arrays import Flags, Floats

_CONSTANT = -1  # The place of the 1 behind the parameters, and the column of constant terms.

_Linear = dict[int, float]  # The weight of each parameter.


@dataclass(frozen=True)
class Numbers:
    """Maximise cost @ x + offset, with x and A @ x between their bounds."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    entries: Floats
    """The entries of A, row by row."""


@dataclass(frozen=True)
class EitherOr:
    """Names two variables that must not both be positive, and the binary that enforces it.

    A block declares one as its attribute `either_or`.
    """

    first: str
    second: str
    switch: str


@dataclass(frozen=True, eq=False)
class Matrices:
    """The compiled model. Variables and parameters are found by their Pyomo names."""

    variables: dict[str, slice]
    parameters: dict[str, slice]
    either_or: list[EitherOr]
    integer: Flags
    columns: NDArray[np.int32]
    row_starts: NDArray[np.int32]
    weights: csr_array
    """It turns the parameters, and a 1 behind them, into the fields of `Numbers` in a row."""

    @classmethod
    def of(cls, model: pyo.ConcreteModel) -> Matrices:
        variable_places, variables = _places(model.component_objects(pyo.Var))
        mutable = (param for param in model.component_objects(pyo.Param) if param.mutable)
        parameter_places, parameters = _places(mutable)
        read = _ExpressionReader(variables, parameters)
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        gains = read.terms(objective.expr if objective.sense == pyo.maximize else -objective.expr)
        parts: list[list[_Linear]] = [
            [gains[i] for i in range(len(variables))],
            [gains[_CONSTANT]],
            [read.bound(variable.lower, -np.inf) for variable in variables],
            [read.bound(variable.upper, np.inf) for variable in variables],
            [],
            [],
            [],
        ]
        columns, row_starts = [], [0]
        for row in model.component_data_objects(pyo.Constraint, active=True):
            lower, body, upper = row.to_bounded_expression()
            terms = read.terms(body)
            constant = terms.pop(_CONSTANT, {})
            parts[4].append(read.bound(lower, -np.inf, less=constant))
            parts[5].append(read.bound(upper, np.inf, less=constant))
            parts[6] += terms.values()
            columns += list(terms)
            row_starts.append(len(columns))
        return cls(
            variable_places,
            parameter_places,
            [b.either_or for b in model.block_data_objects() if hasattr(b, "either_or")],
            np.array([variable.is_integer() for variable in variables], dtype=bool),
            np.array(columns, dtype=np.int32),
            np.array(row_starts, dtype=np.int32),
            _sparse([entry for part in parts for entry in part], len(parameters) + 1),
        )

    def as_arrays(self) -> Arrays:
        places = self.variables, self.parameters
        ends = [{name: (at.start, at.stop) for name, at in own.items()} for own in places]
        names = json.dumps([*ends, list(map(astuple, self.either_or)), self.weights.shape])
        sparse = self.weights.data, self.weights.indices, self.weights.indptr
        return np.array(names.encode()), self.integer, self.columns, self.row_starts, *sparse

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Matrices:
        names, integer, columns, row_starts, *sparse = arrays
        *ends, pairs, shape = json.loads(names.item())
        variables, parameters = ({name: slice(*at) for name, at in own.items()} for own in ends)
        either_or, weights = [EitherOr(*pair) for pair in pairs], csr_array((*sparse,), (*shape,))
        weights.check_format(full_check=True)
        return cls(variables, parameters, either_or, integer, columns, row_starts, weights)

    def numbers(self, parameters: Mapping[str, Floats | float]) -> Numbers:
        """For these values of the mutable parameters, none of which may be left out."""
        values = np.full(self.weights.shape[1], np.nan)
        values[_CONSTANT] = 1
        for name, value in parameters.items():
            values[self.parameters[name]] = value if isinstance(value, float) else np.ravel(value)
        if np.isnan(values).any():
            unknown = [name for name, at in self.parameters.items() if np.isnan(values[at]).any()]
            raise ValueError(f"A model got no value, or NaN, for {', '.join(unknown)}.")
        width, height = len(self.integer), len(self.row_starts) - 1
        flat, ends = self.weights @ values, accumulate((0, width, 1, width, width, height, height))
        cost, offset, *rest = (flat[slice(*part)] for part in pairwise([*ends, None]))
        return Numbers(cost, float(offset[0]), *rest)


class _ExpressionReader:
    """With each parameter swapped for a variable, Pyomo's quadratic form shows the products."""

    def __init__(self, variables: list[Any], parameters: list[Any]) -> None:
        from pyomo.core.expr.visitor import ExpressionReplacementVisitor
        from pyomo.repn import generate_standard_repn

        self._form = generate_standard_repn
        stand_ins = pyo.Var(range(len(parameters)))
        stand_ins.construct()
        swap = {id(p): stand_ins[i] for i, p in enumerate(parameters)}
        self._swapped = ExpressionReplacementVisitor(swap).walk_expression
        self._parameter = {id(stand_ins[i]): i for i in range(len(parameters))}
        self._column = {id(variable): i for i, variable in enumerate(variables)}

    def terms(self, expression: Any) -> defaultdict[int, _Linear]:
        """For each variable's column, its coefficient."""
        form = self._form(self._swapped(expression), quadratic=True)
        if form.nonlinear_expr is not None:
            raise ValueError(f"Not linear in its variables and in its parameters: {expression}")
        terms: defaultdict[int, _Linear] = defaultdict(dict)
        singles = (((v,), c) for v, c in zip(form.linear_vars, form.linear_coefs, strict=True))
        pairs = zip(form.quadratic_vars, form.quadratic_coefs, strict=True)
        for factors, weight in (((), form.constant), *singles, *pairs):
            columns = [self._column[id(f)] for f in factors if id(f) not in self._parameter]
            places = [self._parameter[id(f)] for f in factors if id(f) in self._parameter]
            if len(columns) > 1 or len(places) > 1:
                raise ValueError(f"Multiplies two variables or two parameters: {expression}")
            terms[columns[0] if columns else _CONSTANT][places[0] if places else _CONSTANT] = weight
        return terms

    def bound(self, bound: Any, absent: float, less: _Linear | None = None) -> _Linear:
        if bound is None:
            return {_CONSTANT: absent}
        linear = {_CONSTANT: bound} if type(bound) in (int, float) else self.terms(bound)[_CONSTANT]
        for place, weight in (less or {}).items():
            linear[place] = linear.get(place, 0.0) - weight
        return linear


def _places(components: Any) -> tuple[dict[str, slice], list[Any]]:
    places: dict[str, slice] = {}
    members: list[Any] = []
    for component in components:
        own = [component[index] for index in component.index_set()]
        places[component.name] = slice(len(members), len(members) + len(own))
        members += own
    return places, members


def _sparse(rows: list[_Linear], width: int) -> csr_array:
    weights = [float(weight) for row in rows for weight in row.values()]
    places = [place % width for row in rows for place in row]
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((weights, places, starts), shape=(len(rows), width))
