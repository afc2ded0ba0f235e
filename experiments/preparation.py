"""The slow part of each day's decision, spread over processes."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from math import ceil
from typing import Any
from weakref import WeakKeyDictionary

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from bidding.strategy import Preparation, Strategy
from markets.tables.coverage import reach
from markets.tables.data import MarketData
from markets.view import View
from meritbid._base.errors import InputError

# Each piece pays for reading its history, and for starting a process if it is the first there.
_MIN_DAYS, _MAX_DAYS = 7, 35

Gates = Sequence[tuple[datetime, date]]
"""When which day is prepared, in the order of time."""

# The latest preparations from each data set, which the cases of a study hold in common.
_kept: WeakKeyDictionary[MarketData, tuple[object, list[Preparation]]] = WeakKeyDictionary()


def worker_count(jobs: int | None) -> int:
    """By default, one for each core."""
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs: must be at least 1, not {jobs}.")
    return min(jobs or cpu_count(), 4 * cpu_count())


def preparation_times(strategy: Strategy[Any], first_gates: Mapping[date, datetime]) -> Gates:
    return sorted(
        {
            (max(at, first), day)
            for day, first in first_gates.items()
            for at in (first, *strategy.preparation_times(day))
        }
    )


def preparations(
    strategy: Strategy[Any], data: MarketData, gates: Gates, jobs: int
) -> Iterator[Preparation]:
    """One for each gate, in order, from what was public then."""
    setup, own = strategy.setup, strategy.preparation_key
    key, made = (type(strategy), own, setup.rulebook, setup.foresight, gates), []
    if data in _kept and _kept[data][0] == key:
        yield from _kept[data][1]
        return
    for preparation in _spread(strategy, data, gates, jobs):
        made += [preparation] * (own is not None)
        yield preparation
    if made:
        _kept[data] = key, made


def _spread(
    strategy: Strategy[Any], data: MarketData, gates: Gates, jobs: int
) -> Iterator[Preparation]:
    days = len({day for _, day in gates})
    size = ceil(min(max(ceil(days / jobs), _MIN_DAYS), _MAX_DAYS) * len(gates) / days)
    pieces = [gates[i : i + size] for i in range(0, len(gates), size)]
    recipe = type(strategy), strategy.settings, strategy.setup
    if jobs == 1 or len(pieces) == 1 or not strategy.prepares:
        yield from _prepare(recipe, data, gates)
        return
    needs = [*strategy.needs(), *strategy.setup.pool_needs()]

    def read(piece: Gates) -> MarketData:
        own = [day for _, day in piece]
        return data.within(reach(needs, data.clock, min(own), max(own)))

    tasks = (delayed(_prepare_all)(recipe, read(piece), piece) for piece in pieces)
    parallel = Parallel(min(jobs, len(pieces)), return_as="generator", max_nbytes=None)
    for piece in parallel(tasks):
        yield from piece


def _prepare(recipe: tuple[Any, ...], data: MarketData, gates: Gates) -> Iterator[Preparation]:
    # An instance of its own, so that no warm start passes between preparing and operating.
    kind, settings, setup = recipe
    strategy = kind(settings, setup)
    for gate, day in gates:
        try:
            yield strategy.prepare(View(data, setup.rulebook, gate, setup.foresight), day)
        except InputError as error:
            raise error.on(day) from None


def _prepare_all(recipe: tuple[Any, ...], data: MarketData, gates: Gates) -> list[Preparation]:
    with threadpool_limits(1):
        return list(_prepare(recipe, data, gates))
