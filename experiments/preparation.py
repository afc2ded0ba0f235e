"""The slow part of each day's decision, made ahead in other processes."""

from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import closing
from copy import deepcopy
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from itertools import islice
from math import ceil
from typing import Any
from weakref import WeakKeyDictionary

from bidding.optimisation.backends import one_thread
from bidding.situation import Setup
from bidding.strategy import Preparation, Strategy, StrategySettings
from experiments.workers import Workers
from markets.tables.data import MarketData
from markets.view import View
from meritbid._base.errors import InputError
from meritbid._base.plug_ins import own_module

# Processes that work on days close together fit the same models.
_MIN_DAYS, _MAX_DAYS = 7, 28
_PIECES_AHEAD = 2  # For each process. More would only take memory.

Gates = Sequence[tuple[datetime, date]]
"""When which day is prepared, in the order of time."""

# The latest preparations from each data set, which the cases of a study hold in common.
_kept: WeakKeyDictionary[MarketData, tuple[object, list[Preparation]]] = WeakKeyDictionary()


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
) -> Generator[Preparation, None, None]:
    """One for each gate, in order, from what was public then. Closing it stops the workers."""
    setup, own = strategy.setup, strategy.preparation_key
    key, made = (type(strategy), own, setup.rulebook, setup.foresight, gates), []
    if data in _kept and _kept[data][0] == key:
        yield from _kept[data][1]
        return
    preparer = _Preparer(type(strategy), strategy.settings, setup, data)
    with closing(_spread(preparer, gates, jobs if _can_be_sent(strategy) else 1)) as spread:
        for preparation in spread:
            made += [preparation] * (own is not None)
            yield preparation
    if made:
        _kept[data] = key, made


def _can_be_sent(strategy: Strategy[Any]) -> bool:
    """A worker is sent the strategy's class, but finds no model of a notebook by its name."""
    models = (v for key, v in strategy.settings if key != "name" and isinstance(v, str))
    return strategy.prepares and "__main__" not in map(own_module, models)


@dataclass(frozen=True)
class _Preparer:
    kind: type[Strategy[Any]]
    settings: StrategySettings
    setup: Setup
    data: MarketData

    @cached_property
    def _strategy(self) -> Strategy[Any]:
        """An instance of its own, so that no warm start passes between preparing and operating."""
        return self.kind(self.settings, self.setup)

    def each(self, gates: Gates) -> Iterator[Preparation]:
        for gate, day in gates:
            view = View(self.data, self.setup.rulebook, gate, self.setup.foresight)
            try:
                yield self._strategy.prepare(view, day)
            except InputError as error:
                raise error.on(day) from None

    def piece(self, gates: Gates) -> list[Preparation]:
        with one_thread():
            return list(self.each(gates))


@dataclass
class _Piece:
    gates: Gates
    future: Future[list[Preparation]]

    def taken_over(self, preparer: _Preparer) -> bool:
        """Prepare it in this process, unless a worker has begun."""
        if self.future.done() or not self.future.cancel():
            return False
        self.future = Future()
        try:
            self.future.set_result(preparer.piece(self.gates))
        except InputError as error:  # It is raised when its day has come.
            self.future.set_exception(error)
        return True


def _spread(preparer: _Preparer, gates: Gates, jobs: int) -> Generator[Preparation, None, None]:
    """This process counts as one of the `jobs`: where it would wait, it prepares a piece itself."""
    days = len({day for _, day in gates})
    size = ceil(min(max(days / jobs / _PIECES_AHEAD, _MIN_DAYS), _MAX_DAYS) * len(gates) / days)
    first, *later = (gates[i : i + size] for i in range(0, len(gates), size))
    if jobs == 1 or not later:
        yield from preparer.each(gates)
        return
    # A copy, since another thread sends it while this one is at work.
    sent = _Preparer(preparer.kind, preparer.settings, deepcopy(preparer.setup), preparer.data)
    with Workers(min(jobs - 1, len(later)), preparer.kind.__module__) as workers:
        pieces = (_Piece(own, workers.submit(_Preparer.piece, sent, own)) for own in later)
        ahead = deque(islice(pieces, _PIECES_AHEAD * jobs))
        yield from preparer.each(first)
        while ahead:
            while not ahead[0].future.done() and any(p.taken_over(preparer) for p in ahead):
                pass
            piece = ahead.popleft()
            ahead.extend(islice(pieces, 1))
            try:
                made = piece.future.result()
            except BrokenExecutor:  # The worker was killed.
                made = preparer.piece(piece.gates)
            yield from made
