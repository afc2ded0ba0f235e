"""What a user can say about the files of an import."""

from dataclasses import dataclass
from datetime import tzinfo
from zoneinfo import ZoneInfo, available_timezones

from markets.clock import TIME_ZONES
from markets.tables.schema import SCHEMAS
from meritbid._base.errors import InputError, require_known

DEFAULT_AREA = "de"


@dataclass(frozen=True)
class ImportOptions:
    """Publishers' files need none of these, unless a message asks for one."""

    area: str | None = None
    """Whose data to take. By default the file's own area, and "de" if it has none or several."""
    table: str | None = None
    """The table to fill, for a file that does not say."""
    columns: tuple[str, ...] = ()
    """Own series: "column=Header" for each series to take."""
    time_column: str | None = None
    """Own series: the header of the time stamps."""
    unit: str | None = None
    """Own series: the unit, where the header has none."""
    timezone: str | None = None
    """The zone of stamps that name none, such as "Europe/Berlin" or "UTC"."""
    stamped_at: str = "start"
    """Own series: whether a stamp marks the "start" or the "end" of its interval."""
    decimal: str | None = None
    """Settles numbers such as 1.234: "point" or "comma"."""
    date_order: str | None = None
    """Settles dates such as 01/02/2024: "day-first" or "month-first"."""

    def __post_init__(self) -> None:
        require_known("area", self.area, TIME_ZONES)
        require_known("table", self.table, SCHEMAS)
        require_known("decimal mark", self.decimal, ("point", "comma"))
        require_known("date order", self.date_order, ("day-first", "month-first"))
        require_known("place of a stamp", self.stamped_at, ("start", "end"))
        if self.timezone and self.timezone not in available_timezones():
            raise InputError(
                f"'{self.timezone}' is no time zone. Use a name such as Europe/Berlin or UTC; "
                "Etc/GMT-1 is Central European Time without summer time."
            )
        if self.describes_own_series and not self.table:
            raise InputError("Name the table that your series belongs in with --table.")

    @property
    def describes_own_series(self) -> bool:
        return bool(self.columns or self.time_column or self.unit or self.stamped_at == "end")

    @property
    def wanted_area(self) -> str:
        return self.area or DEFAULT_AREA

    @property
    def zone(self) -> tzinfo:
        return ZoneInfo(self.timezone or TIME_ZONES[self.wanted_area])
