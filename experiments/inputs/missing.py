"""The one message about the data that a run lacks, with the lines that fetch or replace it."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from experiments.inputs.substitutes import STAND_INS, Changes, Substitution
from experiments.scenario.schema import Scenario
from markets.clock import DAY, describe_days
from markets.downloads.fetching import Want
from markets.downloads.registry import by_hand
from markets.readers.options import DEFAULT_AREA
from markets.tables.coverage import Need, Shortfall
from markets.tables.folder import DataFolder
from markets.tables.schema import SCHEMAS
from meritbid._base.errors import for_shell

_SKIP = {"data.missing_days": "skip"}
_INDENT = " " * 4


def missing_message(folder: DataFolder, given: Substitution, changed: Substitution) -> str:
    """`given` is the user's scenario, and `changed` the one that the folder serves best."""
    area, total, lost = given.scenario.market.area, len(given.scenario.period.days), given.days
    by_table: dict[str, list[Shortfall]] = defaultdict(list)
    for found in given.lacking:
        by_table[found.need.table].append(found)
    share = "the period" if len(lost) == total else f"{len(lost)} of the {total} days"
    paragraphs, named = [[f"{folder.path}: lacks data for {share}."]], set(by_table)
    for table, lacking in by_table.items():
        lines = list(_what(area, table, lacking))
        if SCHEMAS[table].spot_prices and folder.file(area, table).exists():
            lines[-1] += " A whole day of zeros counts as missing."
        lines += _how(folder, area, table, lacking)
        for other in dict.fromkeys(n.table for f in lacking for n in f.need.alternatives):
            if other not in named and (wants := _fetchable(area, other, lacking)):
                lines += _fetch(f"Or fetch {area}/{other} in its place", folder, wants)
                named.add(other)
        paragraphs.append(lines)
    paragraphs += _ways_out(given, changed)
    return "\n\n".join("\n".join(lines) for lines in paragraphs)


def _what(area: str, table: str, lacking: Sequence[Shortfall]) -> Iterator[str]:
    """A sentence for those columns of the table that lack the same days."""
    alike: dict[tuple[str, int], list[str]] = defaultdict(list)
    for column in dict.fromkeys(found.need.column for found in lacking):
        own = [found for found in lacking if found.need.column == column]
        directions = {found.need.direction for found in own}
        label = f" ({own[0].need.direction})" if directions in ({"pos"}, {"neg"}) else ""
        absent = describe_days({day for found in own for day in found.absent})
        least = max(found.need.min_history_days * found.of_history for found in own)
        alike[absent, least].append(f"{table}.{column}{label}")
    for (absent, least), names in alike.items():
        verb = "are missing or have" if names[1:] else "is missing or has"
        text = f"{area}/{' and '.join(names)} {verb} gaps on {absent}."
        days = f"{least} complete day{'s' * (least > 1)}"
        yield f"{text} That leaves too little history: forecasts need {days}." if least else text


def _how(folder: DataFolder, area: str, table: str, lacking: Sequence[Shortfall]) -> Iterator[str]:
    """The command that fetches the table, and the file to import where that may not do."""
    if wants := _fetchable(area, table, lacking):
        yield from _fetch("Fetch it", folder, wants)
    open_columns = {want.need.column for want in wants if not _missing_keys(want)}
    if columns := [f.need.column for f in lacking if f.need.column not in open_columns]:
        files = dict.fromkeys(file for c in columns if (file := by_hand(area, table, c)))
        text = f"download {' and '.join(files)}" if files else "add a series of your own"
        option = "" if files else f" --table {table}"
        yield f"  {'Or ' + text if wants else text[0].upper() + text[1:]}:"
        yield f"{_INDENT}meritbid data import FILE{option}{_place(folder, area)}"


def _fetchable(area: str, table: str, lacking: Sequence[Shortfall]) -> list[Want]:
    """The table's columns that would mend these shortfalls, and that a publisher offers."""
    days = {day for found in lacking for day in found.absent}
    # The day before delivery does not count as history, but forecasts read it.
    days |= {max(found.absent) + DAY for found in lacking if found.of_history and found.absent}
    needs = (need for found in lacking for need in found.need.alternatives if need.table == table)
    columns = dict.fromkeys(need.column for need in needs)
    wants = (Want(area, Need(table, column), frozenset(days)) for column in columns)
    return [want for want in wants if want.days and want.publishers]


def _missing_keys(want: Want) -> list[str]:
    """The fewest environment variables that have to be set before a publisher answers."""
    return min((publisher.missing_keys() for publisher in want.publishers), key=len)


def _fetch(lead: str, folder: DataFolder, wants: Sequence[Want]) -> list[str]:
    area, table, days = wants[0].area, wants[0].need.table, wants[0].days
    whole = len(wants) == len(SCHEMAS[table].columns)
    names = table if whole else " ".join(f"{table}.{want.need.column}" for want in wants)
    keys = " and ".join(dict.fromkeys(key for want in wants for key in _missing_keys(want)))
    period = f"--from {min(days)} --to {max(days)}"
    return [
        f"  {lead}, once you have set {keys}:" if keys else f"  {lead}:",
        f"{_INDENT}meritbid data fetch {names} {period}{_place(folder, area)}",
    ]


def _place(folder: DataFolder, area: str) -> str:
    return f" --area {area}" * (area != DEFAULT_AREA) + f" --data {for_shell(str(folder.path))}"


def _ways_out(given: Substitution, changed: Substitution) -> Iterator[list[str]]:
    """What lets the run start without more data."""
    scenario, total = given.scenario, len(given.scenario.period.days)
    if changed.changes and len(changed.days) < total:
        skipping = _SKIP if changed.days else {}
        but = f", without {describe_days(changed.days)}" * bool(skipping)
        lead = f"To run on the data at hand{but}"
        yield _keys(lead, {**changed.changes, **skipping}, scenario)
    elif changed.changes:
        tables = ", ".join(dict.fromkeys(found.need.table for found in changed.lacking))
        lead = f"Nothing in this folder can stand in for {tables}. For the rest"
        yield _keys(lead, changed.changes, scenario)
    elif len(given.days) == total:
        yield ["Nothing in this folder can stand in. Add the data, or choose other days."]
    if len(given.days) < total:
        yield _keys(f"To leave out {describe_days(given.days)}", _SKIP, scenario)


def _keys(lead: str, changes: Changes, scenario: Scenario) -> list[str]:
    """The changes as lines of a scenario, and as options."""
    tables: dict[str, list[str]] = defaultdict(list)
    for key, value in changes.items():
        if key != STAND_INS:
            table, name = key.split(".")
            tables[table].append(f"{name} = {_toml(value)}")
    lines = [line for table, own in tables.items() for line in (f"[{table}]", *own)]
    for stand_in in changes.get(STAND_INS, [])[len(scenario.data.stand_ins) :]:
        lines += [f"[[{STAND_INS}]]", *(f"{k} = {_toml(v)}" for k, v in stand_in.items())]
    # TOML refuses a table that is named twice.
    within = ", within the tables that it has" * bool(tables.keys() & scenario.model_fields_set)
    values = {key: _toml(value) if key == STAND_INS else value for key, value in changes.items()}
    return [
        f"{lead}, add this to the scenario{within}:",
        *(_INDENT + line for line in lines),
        "  Or add this to the command:",
        _INDENT + " ".join(f"--set {for_shell(f'{k}={v}')}" for k, v in values.items()),
    ]


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(inner)}" for key, inner in value.items()) + "}"
    return json.dumps(value)
