"""The options that commands share, and how a command ends when its input is wrong."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from meritbid._base.encodings import tolerate_encoding
from meritbid._base.errors import InputError, WorkerKilledError

ScenarioArgument = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario file.")]
DataOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The data folder. Default: $MERITBID_DATA.")
]
OutOption = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in battery.power_mw=30."),
]
JobsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Processes. Default: one for each core.")
]
DEFAULT_OUT = Path("out")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        typer.echo(f"Note: {record.getMessage()}", err=True)


@contextmanager
def command() -> Iterator[None]:
    """Show progress. Bad input and a failing disk end with one message and exit code 2."""
    from experiments.progress import showing_progress

    tolerate_encoding()
    (log := logging.getLogger("meritbid")).addHandler(notes := _Notes())
    try:
        with showing_progress():
            yield
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1 if isinstance(error, WorkerKilledError) else 2) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        remedy = "Check the path, its permissions and the free space, then run the command again."
        typer.echo(f"Error: {place}{error.strerror or error}. {remedy}", err=True)
        raise typer.Exit(2) from None
    finally:
        log.removeHandler(notes)
