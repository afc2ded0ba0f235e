"""What a file's content leaves open and its name or an option can say."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from markets.readers.finding import Finding
from markets.readers.headers import key_of
from markets.readers.options import ImportOptions
from markets.readers.sheet import Sheet
from markets.spot import DAY_AHEAD_AUCTION, IDA1, IDA2, IDA3, SpotAuction
from markets.tables.table import Table
from meritbid._base.errors import InputError

RESERVE_NAMES = {
    "afrr_activation": "afrr|srl|sekundar|automatic",
    "mfrr_activation": "mfrr|mrl|minutenreserve|manual",
}
# The 2 of "IDA 2025" is no auction's number.
_NUMBERED = r"(ida|intraday ?auction) ?{}(?!\d)"
_AUCTION_NAMES = {
    DAY_AHEAD_AUCTION: "day ?ahead",
    IDA1: _NUMBERED.format(1) + "|15 ?call",
    IDA2: _NUMBERED.format(2),
    IDA3: _NUMBERED.format(3),
}
_ENOUGH_ROWS = 24
# Österreich lacks its first letter, which downloads and archives garble in many ways.
_COUNTRY_NAMES = {
    "de": "germany|deutschland|duitsland",
    "at": "austria|sterreich|oostenrijk|autriche",
    "nl": "netherlands|niederlande|nederland|paysbas",
}


def file_key(origin: str) -> str:
    """The key of the file's own name, without its folders."""
    return key_of(file_name(origin))


def file_name(origin: str) -> str:
    """macOS stores an accent apart from its letter."""
    return unicodedata.normalize("NFKC", re.split(r"[/\\]", origin)[-1])


def named_area(origin: str) -> str | None:
    """The one area whose country the file's name has, in full or as in prices_AT_2024.csv."""
    codes = {area: rf"(?<![^\W_]){area.upper()}(?![^\W_])" for area in _COUNTRY_NAMES}
    name = file_name(origin)
    return named_table(key_of(name), _COUNTRY_NAMES) or named_table(name, codes)


def named_table(text: str, patterns: Mapping[str, str]) -> str | None:
    """The one table whose pattern occurs in the text."""
    found = [table for table, pattern in patterns.items() if re.search(pattern, text)]
    return found[0] if len(found) == 1 else None


def told_table(origin: str, options: ImportOptions, patterns: Mapping[str, str]) -> str | None:
    """Which of these tables the option names, or else the file's name."""
    return options.table if options.table in patterns else named_table(file_key(origin), patterns)


def undecided(origin: str, patterns: Mapping[str, str]) -> InputError:
    choices = " or ".join(f"--table {table}" for table in patterns)
    return InputError(f"{origin}: neither content nor name says what it holds. Add {choices}.")


def named_auction(text: str) -> SpotAuction | None:
    """The one spot auction that the text names. Its words stay apart, as a date may follow."""
    words = " ".join(map(key_of, re.split(r"[\W_]+", text)))
    found = [one for one, pattern in _AUCTION_NAMES.items() if re.search(pattern, words)]
    return found[0] if len(found) == 1 else None


def auction(sheet: Sheet) -> SpotAuction:
    """The spot auction of a file whose content does not say."""
    if not (found := named_auction(file_name(sheet.origin))):
        raise InputError(
            f"{sheet.origin}: neither content nor name says which auction it holds. "
            "Put one of DayAhead, IDA1, IDA2 and IDA3 in its name."
        )
    sheet.note(f"is taken as the auction {found.name}, by its name")
    return found


def activation(origin: str, options: ImportOptions, rows: Table) -> Finding:
    """Activated reserve from a file that has the same columns for aFRR and mFRR."""
    if options.table == "afrr_energy_prices":
        return Finding("de", "afrr_activation", rows)
    if table := told_table(origin, options, RESERVE_NAMES):
        by_name = f"is taken as {table}, by its name (see --table)"
        return Finding("de", table, rows, by_name * (table != options.table))
    # aFRR swings both ways within most quarter hours; mFRR is activated for whole ones.
    if len(rows) >= _ENOUGH_ROWS and np.mean((rows["pos_mw"] > 0) & (rows["neg_mw"] > 0)) > 0.5:
        note = "does not name its reserve; taken as aFRR, as it runs both ways in most intervals"
        return Finding("de", "afrr_activation", rows, note)
    raise undecided(origin, RESERVE_NAMES)
