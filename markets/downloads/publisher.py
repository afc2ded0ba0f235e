"""What every publisher's interface has in common."""

import io
import os
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import date
from typing import ClassVar
from urllib.parse import quote_plus

from markets.clock import Clock, Span
from markets.downloads.client import Client, Pace
from markets.readers.intake import Intake
from markets.readers.options import ImportOptions


@dataclass(frozen=True)
class Query:
    """One column for a stretch of days. The answer may bring the table's other columns too."""

    area: str
    table: str
    column: str
    first_day: date
    last_day: date

    @property
    def span(self) -> Span:
        return Clock(self.area).span(self.first_day, self.last_day)


class Publisher(ABC):
    """One is made for each fetch, so it can remember a token or an index."""

    name: ClassVar[str]
    """As `--source` takes it."""
    title: ClassVar[str]
    address: ClassVar[str]
    keys: ClassVar[tuple[str, ...]] = ()
    """The environment variables that it cannot do without."""
    pace: ClassVar[Pace] = Pace()

    def __init__(self) -> None:
        self.client = Client(self.pace)
        self.url = setting(f"{self.name}_url", self.address)

    @classmethod
    def missing_keys(cls) -> list[str]:
        return [key for key in cls.keys if not secret(key)]

    @staticmethod
    @abstractmethod
    def offers(area: str, table: str, column: str) -> bool:
        """Whether it publishes this column."""

    @staticmethod
    def first_day(table: str, column: str) -> date:
        """It has nothing of this column for earlier days."""
        return date.min

    def batch(self, query: Query) -> Hashable:
        """For a query of one day, a value that is equal for all that one request can serve."""
        return query.first_day.replace(day=1)

    def most_days(self, table: str) -> int:
        """A batch that runs for longer takes several requests."""
        return 31

    @abstractmethod
    def download(self, query: Query, intake: Intake) -> None:
        """Ask, and hand the answers to the intake."""

    def redacted(self, text: str) -> str:
        """Text from an answer, which may quote the request, without the keys."""
        for key in filter(None, map(secret, self.keys)):
            for spelling in (key, quote_plus(key)):
                text = text.replace(spelling, "***")
        return text

    def intake(self, query: Query) -> Intake:
        origin = f"{self.title}, {query.first_day} to {query.last_day}"
        options = ImportOptions(query.area, query.table)
        return Intake(origin, options, publisher=self.title, only=query.span)


def setting(name: str, default: str) -> str:
    """An address, which a variable such as MERITBID_SMARD_URL can replace."""
    return (os.environ.get(f"MERITBID_{name.upper().replace('-', '_')}") or default).rstrip("/")


def secret(variable: str) -> str:
    return os.environ.get(variable, "").strip()


def hand_over(content: bytes, intake: Intake) -> None:
    """Read an answer as a downloaded file is read."""
    intake.read(io.BytesIO(content))
