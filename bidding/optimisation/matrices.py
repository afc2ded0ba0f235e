"""A linear Pyomo model as matrices whose entries are linear in its mutable parameters.

Pyomo's own interfaces walk expressions on every solve, which takes many times longer than
solving a model of one day. Here new parameters cost one sparse product.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import ExpressionReplacementVisitor
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from meritbid._base.arrays import Floats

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


class Matrices:
    """The compiled model. Variables and parameters are found by their Pyomo names."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        self.variables, variables = _places(model.component_objects(pyo.Var))
        mutable = (param for param in model.component_objects(pyo.Param) if param.mutable)
        self.parameters, parameters = _places(mutable)
        self.integer = np.array([variable.is_integer() for variable in variables], dtype=bool)
        blocks = model.block_data_objects()
        self.either_or: list[EitherOr] = [b.either_or for b in blocks if hasattr(b, "either_or")]

        # With each parameter swapped for a variable, Pyomo's quadratic form shows the products.
        stand_ins = pyo.Var(range(len(parameters)))
        stand_ins.construct()
        swap = {id(p): stand_ins[i] for i, p in enumerate(parameters)}
        self._swapped = ExpressionReplacementVisitor(swap).walk_expression
        self._parameter = {id(stand_ins[i]): i for i in range(len(parameters))}
        self._column = {id(variable): i for i, variable in enumerate(variables)}

        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        gains = self._terms(objective.expr if objective.sense == pyo.maximize else -objective.expr)
        parts: list[list[_Linear]] = [
            [gains[i] for i in range(len(variables))],
            [gains[_CONSTANT]],
            [self._bound(variable.lower, -np.inf) for variable in variables],
            [self._bound(variable.upper, np.inf) for variable in variables],
            [],
            [],
            [],
        ]
        columns, row_starts = [], [0]
        for row in model.component_data_objects(pyo.Constraint, active=True):
            lower, body, upper = row.to_bounded_expression()
            terms = self._terms(body)
            constant = terms.pop(_CONSTANT, {})
            parts[4].append(self._bound(lower, -np.inf, less=constant))
            parts[5].append(self._bound(upper, np.inf, less=constant))
            parts[6] += terms.values()
            columns += list(terms)
            row_starts.append(len(columns))
        self.columns = np.array(columns, dtype=np.int32)
        self.row_starts = np.array(row_starts, dtype=np.int32)
        ends = np.cumsum([len(part) for part in parts])
        self._parts = [slice(end - len(part), end) for end, part in zip(ends, parts, strict=True)]
        self._map = _sparse([entry for part in parts for entry in part], len(parameters) + 1)

    def numbers(self, parameters: Mapping[str, Floats | float]) -> Numbers:
        """For these values of the mutable parameters, none of which may be left out."""
        values = np.full(self._map.shape[1], np.nan)
        values[_CONSTANT] = 1
        for name, value in parameters.items():
            values[self.parameters[name]] = np.ravel(value)
        if np.isnan(values).any():
            unknown = [name for name, at in self.parameters.items() if np.isnan(values[at]).any()]
            raise ValueError(f"A model got no value, or NaN, for {', '.join(unknown)}.")
        flat = self._map @ values
        cost, offset, *rest = (flat[part] for part in self._parts)
        return Numbers(cost, float(offset[0]), *rest)

    def _terms(self, expression: Any) -> defaultdict[int, _Linear]:
        """For each variable's column, its coefficient."""
        form = generate_standard_repn(self._swapped(expression), quadratic=True)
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

    def _bound(self, bound: Any, absent: float, less: _Linear | None = None) -> _Linear:
        if bound is None:
            return {_CONSTANT: absent}
        linear = (
            {_CONSTANT: bound} if type(bound) in (int, float) else self._terms(bound)[_CONSTANT]
        )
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
