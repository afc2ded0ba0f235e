"""The installed power behind Germany's national generation, read from `installed.toml`."""

import tomllib
from functools import cache
from importlib.resources import files

INSTALLED_AREA = "de"


@cache
def _by_year() -> dict[int, dict[str, float]]:
    text = files("markets").joinpath("installed.toml").read_text(encoding="utf-8")
    return {int(year): powers_mw for year, powers_mw in tomllib.loads(text).items()}


def nearest_listed_year(year: int) -> int:
    return min(max(year, min(_by_year())), max(_by_year()))


def national_installed_mw(column: str, year: int) -> float:
    """Behind this column of the table `generation`, at the start of the nearest listed year."""
    return _by_year()[nearest_listed_year(year)][column]
