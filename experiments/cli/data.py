"""The commands under `data`."""

import typer

from experiments.cli.shared import DataOption, command

commands = typer.Typer(help="Look after a data folder.", no_args_is_help=True)


@commands.command()
def check(data: DataOption = None) -> None:
    """Check every table, and show its coverage and gaps."""
    import pandas as pd

    from experiments.cli.terminal import show_table
    from experiments.inputs import open_folder
    from markets.clock import describe_days
    from markets.inventory import check_data

    with command():
        rows = [
            {
                "Table": f"{found.area}/{found.table}" + " (synthetic)" * found.synthetic,
                "Column": found.column,
                "From": str(found.first_day),
                "To": str(found.last_day),
                "Gaps": describe_days(found.incomplete_days, most=3),
            }
            for found in check_data(open_folder(data).path)
        ]
        show_table(pd.DataFrame(rows))
