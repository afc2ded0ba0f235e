"""Energy-Charts: day-ahead prices as JSON."""

from markets.downloads.publisher import Order, Publisher, hand_over
from markets.readers import zones
from markets.readers.energy_charts import PUBLISHER
from markets.readers.intake import Intake


class EnergyCharts(Publisher):
    name, title = "energy-charts", PUBLISHER
    address = "https://api.energy-charts.info"
    pause_s = 2.0

    @staticmethod
    def offers(area: str, table: str, column: str) -> bool:
        return table == "day_ahead"

    def download(self, order: Order, intake: Intake) -> None:
        params = {
            "bzn": zones.zone_on(order.area, order.first_day),
            "start": order.first_day.isoformat(),
            "end": order.last_day.isoformat(),
        }
        # 404 is its answer for days without data. They stay a gap, and are asked for next time.
        answer = self.client.request(f"{self.url}/price", params, also=[404])
        if answer.status == 200:
            hand_over(answer.content, intake)
