"""The commands under `data`."""

import os
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.shared import DataOption, SetOption, command
from meritbid._base.errors import InputError

commands = typer.Typer(help="Fill and check a data folder.", no_args_is_help=True)

ReplaceOption = Annotated[
    bool, typer.Option("--replace", help="Let new values replace stored ones that differ.")
]


def _text(name: str, metavar: str, help: str) -> object:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


@commands.command("import")
def import_(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Files, or folders of them.")
    ],
    data: DataOption = None,
    area: Annotated[
        str | None, _text("--area", "AREA", "de, at or nl. Default: the file's own, or else de.")
    ] = None,
    replace: ReplaceOption = False,
    table: Annotated[
        str | None, _text("--table", "TABLE", "The table, for a file that does not say.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option("--column", metavar="NAME=HEADER", help="Own series: as in 'load_mw=Power'."),
    ] = None,
    time_column: Annotated[
        str | None, _text("--time-column", "HEADER", "Own series: the column of the time stamps.")
    ] = None,
    unit: Annotated[
        str | None, _text("--unit", "UNIT", "Own series: kW, kWh, ct/kWh, ... if no header has it.")
    ] = None,
    timezone: Annotated[
        str | None, _text("--timezone", "ZONE", "Of stamps without one: Europe/Berlin, UTC, ...")
    ] = None,
    stamped_at: Annotated[
        str, _text("--stamped-at", "start|end", "Own series: what a stamp marks. Default: start.")
    ] = "start",
    decimal: Annotated[
        str | None, _text("--decimal", "point|comma", "Settles numbers such as 1.234.")
    ] = None,
    date_order: Annotated[
        str | None, _text("--date-order", "day-first|month-first", "Settles dates like 01/02/2024.")
    ] = None,
) -> None:
    """Add publishers' files, or series of your own, to the data folder."""
    from experiments.cli.data_words import import_lines
    from experiments.cli.terminal import say
    from experiments.progress import track
    from markets.readers.importing import import_files
    from markets.readers.options import ImportOptions

    with command():
        options = ImportOptions(
            area,
            table,
            tuple(columns or ()),
            time_column,
            unit,
            timezone,
            stamped_at,
            decimal,
            date_order,
        )
        reports = import_files(files, _target(data), options, replace=replace, progress=track)
        if not any(report.changes for report in reports):
            raise InputError(
                *(f"{r.origin}: {'; '.join(r.notes)}. Nothing was imported." for r in reports)
            )
        say(*import_lines(reports, replace))


@commands.command()
def fetch(
    tables: Annotated[
        list[str] | None,
        typer.Argument(metavar="TABLE...", help="Such as day_ahead, or generation.solar_mw."),
    ] = None,
    first: Annotated[str | None, _text("--from", "DAY", "The first day, like 2024-01-01.")] = None,
    last: Annotated[str | None, _text("--to", "DAY", "The last day, which is included.")] = None,
    scenario: Annotated[
        Path | None,
        _text("--for", "SCENARIO", "Fetch what this scenario lacks, in place of tables."),
    ] = None,
    data: DataOption = None,
    area: Annotated[str | None, _text("--area", "AREA", "de, at or nl. Default: de.")] = None,
    source: Annotated[
        str | None, _text("--source", "NAME", "Ask this publisher alone, such as smard.")
    ] = None,
    replace: ReplaceOption = False,
    changes: SetOption = None,
) -> None:
    """Download what the data folder lacks. Exit code 1 means that something is still missing."""
    from experiments.cli.data_words import fetch_lines
    from experiments.cli.terminal import say
    from experiments.inputs.data_needs import fetch_for
    from experiments.progress import track
    from experiments.scenario.loading import parse_overrides
    from markets.downloads.fetching import fetch_tables

    with command():
        if scenario and not (tables or first or last or area):
            overrides = parse_overrides(changes)
            report = fetch_for(
                scenario, _target(data), overrides=overrides, source=source, replace=replace
            )
        elif tables and first and last and not (scenario or changes):
            days = _day("--from", first), _day("--to", last)
            report = fetch_tables(
                tables,
                *days,
                _target(data),
                area or "de",
                source=source,
                replace=replace,
                progress=track,
            )
        else:
            raise InputError("Give either tables with --from and --to, or --for SCENARIO alone.")
        say(*fetch_lines(report, replace))
    if report.missing or (replace and report.failures):
        raise typer.Exit(1)


@commands.command()
def check(data: DataOption = None) -> None:
    """Show each table's coverage, gaps and odd values, and what the folder can run."""
    from experiments.cli import data_words as words
    from experiments.cli.terminal import say, show_table
    from experiments.inputs.data_needs import paper_readiness, strategy_readiness
    from experiments.inputs.loading import open_folder
    from markets.tables.inventory import Inventory

    with command():
        inventory = Inventory(open_folder(data))
        coverage = inventory.coverage()
        show_table(words.coverage_table(coverage))
        say(*words.oddity_lines(coverage))
        show_table(words.strategy_table(strategy_readiness(inventory, coverage)))
        show_table(words.paper_table(paper_readiness(inventory)))


def _target(data: Path | None) -> Path:
    """The folder to write to, which need not exist yet."""
    if not (path := data or os.environ.get("MERITBID_DATA")):
        raise InputError("No data folder. Name a new or existing one with --data.")
    return Path(path)


def _day(option: str, text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{option} {text}: is no day. Write it like 2024-01-31.") from None
