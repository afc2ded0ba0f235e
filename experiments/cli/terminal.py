"""Tables and notes on standard output. Users' text is printed as it is, never as markup."""

import pandas as pd
import xarray as xr
from rich.box import SIMPLE_HEAD
from rich.console import Console
from rich.table import Table

from experiments.report.words import assumption_sentences, cell_text, warning_sentences


def _console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def say(*lines: str) -> None:
    for line in lines:
        _console().print(line, soft_wrap=True)


def show_table(frame: pd.DataFrame) -> None:
    table = Table(box=SIMPLE_HEAD)
    for name in frame.columns:
        numeric = pd.api.types.is_numeric_dtype(frame[name])
        table.add_column(str(name), justify="right" if numeric else "left", overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*map(cell_text, row))
    _console().print(table)


def show_assumptions(results: xr.Dataset) -> None:
    say(*warning_sentences(results), *assumption_sentences(results))
