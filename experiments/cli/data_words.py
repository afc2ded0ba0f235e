"""What the commands under `data` print."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime

import pandas as pd

from experiments.inputs.data_needs import PaperReadiness, Readiness
from markets.clock import Clock, describe_days, instant_of
from markets.downloads.fetching import FetchReport, Want
from markets.readers.importing import FileReport, TableChange
from markets.tables.inventory import Coverage

_GAPS_SHOWN = 3


def _local(instant: datetime, area: str) -> str:
    return f"{instant.astimezone(Clock(area).zone):%Y-%m-%d %H:%M}"


def _change_lines(change: TableChange, replace: bool) -> Iterator[str]:
    tally, days = change.tally, f"{change.first_day} to {change.last_day}"
    added = f"{tally.added:,} new" if tally.added else "nothing new"
    yield f"  {change.area}/{change.table}, {days}: {change.rows:,} rows, {added}"
    if conflict := tally.first_conflict:
        fate = (
            "They were replaced." if replace else "The stored values stay; --replace takes the new."
        )
        yield (
            f"  Conflict with stored values in {tally.conflicting:,} of these rows, first at "
            f"{_local(instant_of(conflict.start_s), change.area)}: {conflict.what} is "
            f"{conflict.old} in the folder and {conflict.new} here. {fate}"
        )


def import_lines(reports: Iterable[FileReport], replace: bool) -> Iterator[str]:
    for report in reports:
        yield f"{report.origin} ({report.publisher})" + ": not imported" * (not report.changes)
        for change in report.changes:
            yield from _change_lines(change, replace)
        yield from (f"  Note: {note}." for note in report.notes)


def fetch_lines(report: FetchReport, replace: bool) -> Iterator[str]:
    totals: dict[tuple[str, str, str], TableChange] = {}
    for download in report.downloads:
        for change in download.changes:
            key = download.publisher, change.area, change.table
            totals[key] = totals[key] + change if key in totals else change
    for (publisher, *_), change in totals.items():
        yield f"From {publisher}:"
        yield from _change_lines(change, replace)
    yield from (f"Note: {d.origin}: {note}." for d in report.downloads for note in d.notes)
    yield from (f"Failed: {failure}" for failure in report.failures)
    yield from _missing_lines("Missing, though a run can do without", report.dispensable)
    yield from _missing_lines("Still missing", report.missing)
    if not report.missing:
        yield "Nothing that is needed is missing."


def _missing_lines(lead: str, wants: Iterable[Want]) -> Iterator[str]:
    columns: dict[tuple[str, frozenset[date], str], dict[str, None]] = defaultdict(dict)
    for want in wants:
        columns[f"{want.area}/{want.need.table}", want.days, want.advice][want.need.column] = None
    for (table, days, advice), names in columns.items():
        yield f"{lead}: {table} ({', '.join(names)}) on {describe_days(days)}. {advice}"


def _gaps_text(found: Coverage) -> str:
    """A lone gap within a day by its times, and otherwise the days."""
    days = found.incomplete_days
    if len(found.gaps) == 1 and found.gaps[0].hours < 23:
        return " to ".join(_local(t, found.area) for t in (found.gaps[0].start, found.gaps[0].end))
    return describe_days(days, max_runs=_GAPS_SHOWN)


def coverage_table(coverage: Iterable[Coverage]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Table": f"{found.area}/{found.table}" + " (synthetic)" * found.synthetic,
            "Column": found.column,
            "From": str(found.first_day),
            "To": str(found.last_day),
            "Gaps": _gaps_text(found),
        }
        for found in coverage
    )


def oddity_lines(coverage: Sequence[Coverage]) -> list[str]:
    lines = [
        f"  {found.area}/{found.table}, {found.column}: {odd.rows:,} {odd.what}, "
        f"first {odd.value:,.10g} at {_local(odd.first, found.area)}"
        for found in coverage
        for odd in found.oddities
    ]
    if not lines:
        return ["No implausible values."]
    return ["Implausible values, which runs use as they are. Check their unit and source:", *lines]


def strategy_table(strategies: Iterable[Readiness]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Strategy": one.name,
            "Area": one.area,
            "Data suffices for": describe_days(one.days, max_runs=_GAPS_SHOWN) or "no day",
            "Lacks": "" if one.days else ", ".join(one.lacking),
        }
        for one in strategies
    )


def paper_table(papers: Iterable[PaperReadiness]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Paper": one.name,
            "Can run": "no" if one.lacking else "yes",
            "Lacks": ", ".join(one.lacking),
        }
        for one in papers
    )
