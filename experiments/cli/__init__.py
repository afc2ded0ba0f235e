"""The command line. Commands import their work when called, so that help comes at once."""

import typer

from experiments.cli import data, forecasts, runs, studies

app = typer.Typer(
    help="What a battery should bid in reserve and spot markets, and what that would have earned.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(runs.commands)
app.add_typer(studies.commands)
app.add_typer(forecasts.calibration)
app.add_typer(forecasts.commands, name="forecast")
app.add_typer(data.commands, name="data")
