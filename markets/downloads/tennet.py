"""TenneT: Dutch settlement prices as CSV."""

from collections.abc import Hashable

from markets.clock import DAY
from markets.downloads.client import Pace
from markets.downloads.publisher import Publisher, Query, hand_over, secret
from markets.readers.intake import Intake
from markets.readers.tennet import PUBLISHER


class Tennet(Publisher):
    name, title = "tennet", PUBLISHER
    address = "https://api.tennet.eu/publications/v1"
    keys = ("TENNET_API_KEY",)
    pace = Pace(12.0, per_minute=5, per_day=25)

    @staticmethod
    def offers(area: str, table: str, column: str) -> bool:
        return (area, table) == ("nl", "imbalance") and column != "incentive_eur_mwh"

    def batch(self, query: Query) -> Hashable:
        return None

    def most_days(self, table: str) -> int:
        return 27

    def download(self, query: Query, intake: Intake) -> None:
        # Clients differ on whether the bounds are local or UTC; these cover the days either way.
        params = {
            "date_from": f"{query.span.start:%d-%m-%Y %H:%M:%S}",
            "date_to": f"{query.last_day + DAY:%d-%m-%Y} 00:00:00",
        }
        headers = {"apikey": secret(self.keys[0]), "Accept": "text/csv"}
        answer = self.client.request(f"{self.url}/settlement-prices", params, headers=headers)
        hand_over(answer.content, intake)
