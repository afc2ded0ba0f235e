"""HiGHS and Gurobi behind one call: numbers in, the best point out, or None if there is none."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

from bidding.optimisation.matrices import Matrices, Numbers
from meritbid._base.arrays import Flags, Floats
from meritbid._base.errors import InputError

_MIP_GAP = 1e-7
_USE_HIGHS = 'or set solver = "highs".'

_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")


@dataclass(frozen=True)
class Hints:
    """What makes HiGHS quicker on some models. Each can change which of equal plans it finds."""

    few_binaries: bool = False
    """Heuristics then take longer than the search that they are to shorten."""
    new_coefficients: bool = False
    """Hundreds of them change from one solve to the next."""

    @property
    def options(self) -> dict[str, bool | int]:
        options: dict[str, bool | int] = {}
        if self.few_binaries:
            options |= {f"mip_heuristic_run_{name}": False for name in _HEURISTICS}
        if self.new_coefficients:  # Devex and scaling by the largest entry are cheap to set up.
            options |= {"simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 4}
        return options


class Highs:
    """Keeps the model loaded, and starts each solve from the last one's basis. One thread."""

    def __init__(self, matrices: Matrices, hints: Hints) -> None:
        self._matrices, self._hints = matrices, hints
        self._highs = highspy.Highs()
        options = {"output_flag": False, "mip_rel_gap": _MIP_GAP, "threads": 1} | hints.options
        for option, value in options.items():
            self._highs.setOptionValue(option, value)
        self._columns = np.arange(len(matrices.integer), dtype=np.int32)
        self._rows = np.arange(len(matrices.row_starts) - 1, dtype=np.int32)
        self._entry_rows = np.repeat(self._rows, np.diff(matrices.row_starts))
        self._loaded: Numbers | None = None

    def forget(self) -> None:
        self._loaded = None

    def solve(self, numbers: Numbers, integer: Flags) -> Floats | None:
        highs, mixed = self._highs, bool(np.count_nonzero(integer))
        warm = self._loaded is not None and not mixed
        if self._loaded is None or mixed:
            self._load(numbers, integer)
        else:
            self._update(numbers, self._loaded, integer)
        self._loaded = None if mixed else numbers
        if highs.run() == highspy.HighsStatus.kError:
            # A process has one pool of HiGHS threads, which the user's own models may have sized.
            highs.setOptionValue("threads", 0)
            highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return np.fromiter(highs.getSolution().col_value, float, len(self._columns))
        self._loaded = None
        # From an old basis HiGHS now and then gives up on a model that it solves from scratch.
        return self.solve(numbers, integer) if warm else None

    def _load(self, numbers: Numbers, integer: Flags) -> None:
        # Presolve costs a small LP more than it saves.
        self._highs.setOptionValue("presolve", "on" if integer.any() else "off")
        self._highs.passModel(
            len(self._columns),
            len(self._rows),
            len(numbers.entries),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMaximize),
            0.0,
            numbers.cost,
            numbers.lower,
            numbers.upper,
            numbers.row_lower,
            numbers.row_upper,
            self._matrices.row_starts[:-1],
            self._matrices.columns,
            numbers.entries,
            integer.astype(np.int32),
        )

    def _update(self, new: Numbers, old: Numbers, integer: Flags) -> None:
        highs, changed = self._highs, _differing(new.entries != old.entries)
        if self._hints.new_coefficients and len(changed):
            # Loading it whole is quicker than entry by entry.
            basis = highs.getBasis()
            self._load(new, integer)
            highs.setBasis(basis)
            return
        if len(at := _differing(new.cost != old.cost)):
            highs.changeColsCost(len(at), at, new.cost[at])
        if len(at := _differing((new.lower != old.lower) | (new.upper != old.upper))):
            highs.changeColsBounds(len(at), at, new.lower[at], new.upper[at])
        moved = (new.row_lower != old.row_lower) | (new.row_upper != old.row_upper)
        if len(at := _differing(moved)):
            highs.changeRowsBounds(len(at), at, new.row_lower[at], new.row_upper[at])
        for i in changed:
            highs.changeCoeff(self._entry_rows[i], self._matrices.columns[i], new.entries[i])


@contextmanager
def one_thread() -> Iterator[None]:
    """For HiGHS and for numpy, whose sums differ in their last digits with the number of threads.

    HiGHS sizes its pool at its first solve. A user's own models may size it anew afterwards.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        with threadpool_limits(1):
            yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _differing(differs: Flags) -> NDArray[np.int32]:
    return differs.nonzero()[0].astype(np.int32)


class Gurobi:
    """Needs the extra `gurobi` and a licence that covers the model's size."""

    def __init__(self, matrices: Matrices, hints: Hints) -> None:
        self._matrices = matrices
        self._gurobi, self._environment = start_gurobi()

    def forget(self) -> None:
        """Each solve starts afresh anyway."""

    def solve(self, numbers: Numbers, integer: Flags) -> Floats | None:
        gurobi, shape = self._gurobi, (len(numbers.row_lower), len(numbers.cost))
        matrix = csr_array(
            (numbers.entries, self._matrices.columns, self._matrices.row_starts), shape
        )
        equal = numbers.row_lower == numbers.row_upper
        with gurobi.Model(env=self._environment) as model:
            kinds = np.where(integer, "I", "C")
            x = model.addMVar(shape[1], numbers.lower, numbers.upper, numbers.cost, kinds)
            model.ModelSense = gurobi.GRB.MAXIMIZE
            for sense, bound, rows in (
                ("=", numbers.row_lower, equal),
                (">", numbers.row_lower, ~equal & np.isfinite(numbers.row_lower)),
                ("<", numbers.row_upper, ~equal & np.isfinite(numbers.row_upper)),
            ):
                model.addMConstr(matrix[np.flatnonzero(rows)], x, sense, bound[rows])
            try:
                model.optimize()
            except gurobi.GurobiError as error:
                if error.errno != gurobi.GRB.Error.SIZE_LIMIT_EXCEEDED:
                    raise
                raise InputError(
                    f"A model with {shape[1]} variables and {shape[0]} constraints is too large "
                    f"for this size-limited Gurobi licence. Install a full licence, {_USE_HIGHS}"
                ) from None
            return np.array(x.X) if model.Status == gurobi.GRB.OPTIMAL else None


def start_gurobi() -> tuple[Any, Any]:
    """The module and a licensed environment."""
    try:
        import gurobipy
    except ImportError:
        raise InputError(
            f'Gurobi is not installed. Install meritbid with the extra "gurobi", {_USE_HIGHS}'
        ) from None
    try:
        return gurobipy, gurobipy.Env(params={"OutputFlag": 0, "MIPGap": _MIP_GAP, "Threads": 1})
    except gurobipy.GurobiError as error:
        raise InputError(
            f"Gurobi has no usable licence ({error}). Install one, {_USE_HIGHS}"
        ) from None
