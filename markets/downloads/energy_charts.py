"""Energy-Charts: day-ahead prices as JSON."""

from collections.abc import Hashable

from markets.downloads.client import Pace
from markets.downloads.publisher import Publisher, Query, hand_over
from markets.readers import zones
from markets.readers.energy_charts import PUBLISHER
from markets.readers.intake import Intake


class EnergyCharts(Publisher):
    name, title = "energy-charts", PUBLISHER
    address = "https://api.energy-charts.info"
    pace = Pace(2.0, per_minute=2)

    @staticmethod
    def offers(area: str, table: str, column: str) -> bool:
        return table == "day_ahead"

    def batch(self, query: Query) -> Hashable:
        return zones.zone_on(query.area, query.first_day)

    def most_days(self, table: str) -> int:
        return 365

    def download(self, query: Query, intake: Intake) -> None:
        params = {
            "bzn": zones.zone_on(query.area, query.first_day),
            "start": query.first_day.isoformat(),
            "end": query.last_day.isoformat(),
        }
        # 404 is its answer for days without data. They stay a gap, and are asked for next time.
        answer = self.client.request(f"{self.url}/price", params, also=[404])
        if answer.status == 200:
            hand_over(answer.content, intake)
