"""Which files each kind of result has, and which kinds a folder holds."""

import re
from contextlib import suppress
from pathlib import Path

from experiments.results.files import BIDS_FILE, RESULTS_FILE, stored_kind

_PAGE = RESULTS_FILE, "report.html"
_STUDY = *_PAGE, "summary.json", "figures/*.png", "figures/*.pdf"


def _tables(names: str) -> list[str]:
    return [f"{name}.csv" for name in names.split()]


FILES = {
    "run": (*_PAGE, "summary.json", *_tables("bids cash_flows ledger orders")),
    "bids": (BIDS_FILE, *_tables("bids orders")),
    "sweep": (*_STUDY, *_tables("effects sweep")),
    "comparison": (*_PAGE, *_tables("compare")),
    "reproduction": (
        *_STUDY,
        *_tables("additions calls cases classes comparison costs day-ahead designs forecasts"),
        *_tables("gains hindsight markets months prices sensitivity steps switches table-1"),
        *_tables("volatility years"),
    ),
    "calibration": (
        *_STUDY,
        *_tables("accuracy activation activation_weeks bid_reliability bid_scores durations"),
        *_tables("pit reliability scores"),
    ),
    "forecast": (*_STUDY, *_tables("forecast scores")),
    "benchmark": (*_STUDY, *_tables("forecast scores")),
}
# A file by whose start a kind can be told, also where its `results.nc` is gone or overwritten.
_MARKS = {
    "run": ("ledger.csv", rb"day,item,amount_eur"),
    "bids": (BIDS_FILE, rb'(?s)\{\s*"name":.*"day":'),
    "sweep": ("sweep.csv", rb".*,margin_eur\b.*,error\b"),
    "comparison": ("compare.csv", rb"run,own_days,"),
    "reproduction": ("comparison.csv", rb"table,row,case,published,"),
}


def kinds_in(folder: Path) -> set[str]:
    """Earlier releases could leave several in one folder."""
    kinds = FILES.keys() & {stored_kind(folder)}
    for kind, (name, start) in _MARKS.items():
        with suppress(OSError), (folder / name).open("rb") as file:
            kinds |= {kind} if re.match(start, file.read(2**14)) else set()
    return kinds
