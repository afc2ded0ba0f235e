"""The ENTSO-E Transparency Platform: market documents as XML."""

from collections.abc import Hashable

from markets.downloads.client import DownloadError
from markets.downloads.publisher import Order, Publisher, hand_over, secret
from markets.readers import entsoe_xml as codes
from markets.readers import zones
from markets.readers.entsoe import PUBLISHER
from markets.readers.intake import Intake

_NO_DATA = b"No matching data found"


class Entsoe(Publisher):
    name, title = "entsoe", PUBLISHER
    address = "https://web-api.tp.entsoe.eu/api"
    keys = ("ENTSOE_API_KEY",)

    @staticmethod
    def offers(area: str, table: str, column: str) -> bool:
        exaa = column == "exaa_eur_mwh" and area != "nl"
        return exaa or table == "day_ahead" or table in codes.GENERATION

    def batch(self, order: Order) -> Hashable | None:
        return super().batch(order), order.column

    def download(self, order: Order, intake: Intake) -> None:
        params = _document(order) | {
            "periodStart": f"{order.span.start:%Y%m%d%H%M}",
            "periodEnd": f"{order.span.end:%Y%m%d%H%M}",
            "securityToken": secret(self.keys[0]),
        }
        answer = self.client.request(self.url, params, also=[400])
        if _NO_DATA in answer.content:
            return
        if answer.status != 200 or b"Acknowledgement_MarketDocument" in answer.content:
            raise DownloadError("rejected the request. Its interface may have changed")
        hand_over(answer.content, intake)


def _document(order: Order) -> dict[str, str]:
    if order.table not in codes.GENERATION:
        zone = zones.CODES[zones.zone_on(order.area, order.first_day)]
        return {
            "documentType": codes.PRICES,
            "contract_MarketAgreement.type": "A01",
            "in_Domain": zone,
            "out_Domain": zone,
        }
    country, process = zones.CODES[order.area.upper()], codes.PROCESSES[order.table]
    if order.column == "load_mw":
        return {
            "documentType": codes.LOAD,
            "processType": process,
            "outBiddingZone_Domain": country,
        }
    return {
        "documentType": codes.GENERATION[order.table],
        "processType": process,
        "in_Domain": country,
        "psrType": codes.PLANT_TYPES[order.column],
    }
