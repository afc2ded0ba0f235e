"""New rows into old ones: what is added, what is there already, and what conflicts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from markets.tables.parquet import joined
from markets.tables.schema import DIRECTION_SIGN, TableSchema
from markets.tables.table import Table
from meritbid._base.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Conflict:
    """The first place where a file differs from what is stored."""

    start_s: int
    what: str
    old: str
    new: str


@dataclass(frozen=True)
class Tally:
    """Rows of a file by their fate. A row that adds one value and disputes another is in both."""

    added: int = 0
    conflicting: int = 0
    first_conflict: Conflict | None = None

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.added + other.added,
            self.conflicting + other.conflicting,
            self.first_conflict or other.first_conflict,
        )


def merge(old: Table, new: Table, schema: TableSchema, replace: bool) -> tuple[Table, Tally]:
    """Both tables as one. Where they differ the old value stays, unless `replace` is set."""
    near = (old.end_s > new.start_s.min(initial=2**62)) & (old.start_s < new.end_s.max(initial=0))
    if not near.any():
        return joined([old, new]), Tally(added=len(new))
    if schema.listing:
        rows, tally = _merge_lists(old.take(near), new, replace)
        return joined([old.take(~near), rows]), tally
    pieces, tally = [old.take(~near)], Tally()
    for sign in DIRECTION_SIGN.values() if schema.directed else [None]:
        ours, theirs = (
            t if sign is None else t.take(t["direction"] == sign) for t in (old.take(near), new)
        )
        rows, more = _merge_series(ours, theirs, schema, replace)
        if sign is not None:
            columns = {**rows.columns, "direction": np.full(len(rows), sign)}
            rows = Table(rows.start_s, rows.end_s, columns)
        pieces.append(rows)
        tally += more
    return joined(pieces), tally


def _close(a: Floats, b: Floats) -> Flags:
    return np.isclose(a, b, rtol=1e-7, atol=1e-9, equal_nan=True)


def _pieces(old: Table, new: Table) -> tuple[Table, Ints, Ints]:
    """Time cut at every edge of either table, and each piece's row in both, or -1."""
    edges_s = np.sort(
        np.concatenate((old.start_s, old.end_s, new.start_s, new.end_s)), kind="stable"
    )
    steps = np.flatnonzero(np.diff(edges_s))
    start_s, end_s = edges_s[steps], edges_s[steps + 1]
    rows = []
    for table in (old, new):
        row = table.start_s.searchsorted(start_s, side="right") - 1
        rows.append(np.where(start_s < np.append(table.end_s, 0)[row], row, -1))
    covered = (rows[0] >= 0) | (rows[1] >= 0)
    return Table(start_s[covered], end_s[covered]), rows[0][covered], rows[1][covered]


def _at(values: Floats, rows: Ints) -> Floats:
    return np.append(values, np.nan)[rows]


def _merge_series(
    old: Table, new: Table, schema: TableSchema, replace: bool
) -> tuple[Table, Tally]:
    pieces, in_old, in_new = _pieces(old, new)
    length_s = pieces.end_s - pieces.start_s
    added, conflicting = np.zeros(len(new), bool), np.zeros(len(new), bool)
    disputed, first = {}, None
    for name in schema.columns:
        ours, theirs = _at(old[name], in_old), _at(new[name], in_new)
        # An hourly value agrees with the quarter hours whose mean it is.
        totals = np.bincount(in_new + 1, ours * length_s, len(new) + 1)[1:]
        agrees = _close(_at(totals / (new.end_s - new.start_s), in_new), theirs)
        differs = ~np.isnan(ours + theirs) & ~_close(ours, theirs) & ~agrees
        added[in_new[np.isnan(ours) & ~np.isnan(theirs)]] = True
        disputed[name] = np.zeros(len(new), bool)
        disputed[name][in_new[differs]] = True
        conflicting |= disputed[name]
        if differs.any() and not first:
            i = differs.argmax()
            first = Conflict(int(pieces.start_s[i]), name, f"{ours[i]:.10g}", f"{theirs[i]:.10g}")
    # Old rows are cut only by new rows that change something.
    used = added | (conflicting & replace)
    new = new.take(used)
    pieces, in_old, in_new = _pieces(old, new)
    columns = {}
    for name in schema.columns:
        ours, theirs = _at(old[name], in_old), _at(new[name], in_new)
        overruled = np.append(disputed[name][used], False)[in_new] & replace
        columns[name] = np.where(np.isnan(ours) | overruled, theirs, ours)
    tally = Tally(int(added.sum()), int(conflicting.sum()), first)
    return Table(pieces.start_s, pieces.end_s, columns), tally


_BID = ("capacity_price_eur_mw_h", "energy_price_eur_mwh", "volume_mw")


def _lists(table: Table) -> dict[tuple[int, int, float, bool], Ints]:
    """The rows of each product's list. Its energy market has a list of its own."""
    keys = [table.start_s, table.end_s, table["direction"], np.isnan(table[_BID[0]])]
    return dict(pd.Series(table.start_s).groupby(keys).indices)


def _bids(table: Table, rows: Ints) -> Floats:
    bids = np.array([table[name][rows] for name in _BID])
    return bids[:, np.lexsort(np.round(bids, 6))]


def _merge_lists(old: Table, new: Table, replace: bool) -> tuple[Table, Tally]:
    """A list is kept or replaced whole: equal bids are distinct, so they cannot be matched."""
    stored, tally = _lists(old), Tally()
    keep_old, keep_new = np.ones(len(old), bool), np.ones(len(new), bool)
    for key, rows in _lists(new).items():
        if key not in stored:
            tally += Tally(added=len(rows))
            continue
        ours, theirs = _bids(old, stored[key]), _bids(new, rows)
        same = ours.shape == theirs.shape and _close(ours, theirs).all()
        if not same:
            texts = (f"{bids.shape[1]} bids of {bids[-1].sum():g} MW" for bids in (ours, theirs))
            tally += Tally(0, len(rows), Conflict(int(key[0]), "the list", *texts))
        if same or not replace:
            keep_new[rows] = False
        else:
            keep_old[stored[key]] = False
    return joined([old.take(keep_old), new.take(keep_new)]), tally
