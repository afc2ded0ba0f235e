"""SMARD: a JSON file for each series and week, which only the series' index can name."""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable
from typing import Any

import numpy as np

from markets.clock import HOUR, MINUTE, QUARTER_HOUR, SECOND, epoch_s
from markets.downloads.client import DownloadError
from markets.downloads.publisher import Publisher, Query
from markets.readers import zones
from markets.readers.documents import parse_json
from markets.readers.finding import Finding
from markets.readers.intake import Intake
from markets.readers.smard import PUBLISHER
from markets.rules import Rulebook
from markets.tables.table import Table

# Clients of this interface use 251, and the site's download form has it as module 8000251.
_PRICE_FILTERS = {"DE-LU": 4169, zones.JOINT_ZONE: 251, "AT": 4170, "NL": 256}
_FILTERS = {
    "generation": {
        "wind_onshore_mw": 4067,
        "wind_offshore_mw": 1225,
        "solar_mw": 4068,
        "lignite_mw": 1223,
        "load_mw": 410,
    },
    "generation_forecast": {
        "wind_onshore_mw": 123,
        "wind_offshore_mw": 3791,
        "solar_mw": 125,
        "load_mw": 411,
    },
}
_STEPS = {"hour": HOUR, "quarterhour": QUARTER_HOUR}


class Smard(Publisher):
    name, title = "smard", PUBLISHER
    address = "https://www.smard.de/app/chart_data"

    def __init__(self) -> None:
        super().__init__()
        self._weeks_ms: dict[tuple[int, str], list[int]] = {}

    @staticmethod
    def offers(area: str, table: str, column: str) -> bool:
        return table == "day_ahead" or (area == "de" and table in _FILTERS)

    def batch(self, query: Query) -> Hashable:
        return _series(query), query.first_day.isocalendar()[:2]

    def download(self, query: Query, intake: Intake) -> None:
        number, resolution = series = _series(query)
        folder, step = f"{self.url}/{number}/DE", _STEPS[resolution]
        if series not in self._weeks_ms:
            index = self._numbers(f"{folder}/index_{resolution}.json", "timestamps", (-1,))
            self._weeks_ms[series] = sorted(map(int, index[np.isfinite(index)]))
        weeks_ms = self._weeks_ms[series]
        start_ms, end_ms = (epoch_s(t) * 1000 for t in (query.span.start, query.span.end))
        first = max(bisect_right(weeks_ms, start_ms) - 1, 0)
        for week_ms in weeks_ms[first : bisect_left(weeks_ms, end_ms)]:
            url = f"{folder}/{number}_DE_{resolution}_{week_ms}.json"
            stamps_ms, values = self._numbers(url, "series", (-1, 2)).T
            if not np.isfinite(stamps_ms).all():
                raise DownloadError("sent values without a time. Try again later")
            start_s = stamps_ms.astype(np.int64) // 1000
            if query.table != "day_ahead":
                values = values / (step / HOUR)  # It gives the MWh of each interval.
            rows = Table(start_s, start_s + step // SECOND, {query.column: values})
            intake.take([Finding(query.area, query.table, rows)])

    def _numbers(self, url: str, key: str, shape: tuple[int, ...]) -> Any:
        answer = parse_json(self.title, self.client.request(url).content.decode(errors="replace"))
        try:
            return np.array(answer[key], dtype=float).reshape(shape)
        except (KeyError, TypeError, ValueError):
            raise DownloadError(f"sent no '{key}'. Its interface may have changed") from None


def _series(query: Query) -> tuple[int, str]:
    if query.table != "day_ahead":
        return _FILTERS[query.table][query.column], "quarterhour"
    hourly = Rulebook.of(query.area).spot(query.first_day).day_ahead_minutes * MINUTE == HOUR
    zone = zones.zone_on(query.area, query.first_day)
    return _PRICE_FILTERS[zone], "hour" if hourly else "quarterhour"
