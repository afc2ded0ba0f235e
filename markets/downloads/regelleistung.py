"""regelleistung.net: a workbook for each day, which has only a header if there is no result."""

from collections.abc import Hashable
from datetime import date

from markets.downloads.publisher import Publisher, Query, hand_over
from markets.readers.intake import Intake
from markets.readers.regelleistung import PUBLISHER
from markets.rules import RESERVE_MARKETS, Rulebook, first_fcr_day, first_reserve_day

_REPORTS = {
    "afrr_bids": ("anonymous", "aFRR"),
    "mfrr_bids": ("anonymous", "mFRR"),
    "afrr_capacity": ("aggregated", "aFRR"),
    "mfrr_capacity": ("aggregated", "mFRR"),
    "fcr_prices": ("aggregated", "FCR"),
}


class Regelleistung(Publisher):
    name, title = "regelleistung", PUBLISHER
    address = "https://www.regelleistung.net/apps/crds/api/v2"

    @staticmethod
    def offers(area: str, table: str, column: str) -> bool:
        return table in _REPORTS and (area == "de" or table == "fcr_prices")

    @staticmethod
    def first_day(table: str, column: str) -> date:
        return first_fcr_day() if table == "fcr_prices" else first_reserve_day()

    def batch(self, query: Query) -> Hashable:
        return query.first_day, _market(query)

    def download(self, query: Query, intake: Intake) -> None:
        report, product = _REPORTS[query.table]
        params = {
            "deliveryDate": query.first_day.isoformat(),
            "productType": product,
            "market": _market(query),
            "exportFormat": "xlsx",
        }
        answer = self.client.request(f"{self.url}/tenders/results/{report}", params)
        hand_over(answer.content, intake)


def _market(query: Query) -> str:
    """While one auction sold both, its list counts as the capacity market's."""
    for market in RESERVE_MARKETS:
        if (query.table, query.column) == (f"{market}_bids", "energy_price_eur_mwh"):
            rules = Rulebook.of("de").reserve(market, query.first_day)
            return "ENERGY" if rules.separate_energy_market else "CAPACITY"
    return "CAPACITY"
