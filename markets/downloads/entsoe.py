"""The ENTSO-E Transparency Platform: market documents as XML."""

import html
import re
from collections.abc import Hashable
from datetime import date

from markets.downloads.client import DownloadError
from markets.downloads.publisher import Publisher, Query, hand_over, secret
from markets.readers import entsoe_xml as codes
from markets.readers import zones
from markets.readers.entsoe import PUBLISHER
from markets.readers.intake import Intake

_NO_DATA = b"No matching data found"
_REASON_LETTERS = 300
_ENERGY_PRICES = "afrr_energy_prices"
_FIRST_ENERGY_PRICES = date(2022, 6, 22)


class Entsoe(Publisher):
    name, title = "entsoe", PUBLISHER
    address = "https://web-api.tp.entsoe.eu/api"
    keys = ("ENTSOE_API_KEY",)

    @staticmethod
    def offers(area: str, table: str, column: str) -> bool:
        exaa = column == "exaa_eur_mwh" and area != "nl"
        activated = (area, table) == ("de", _ENERGY_PRICES)
        return exaa or activated or table == "day_ahead" or table in codes.GENERATION

    @staticmethod
    def first_day(table: str, column: str) -> date:
        return _FIRST_ENERGY_PRICES if table == _ENERGY_PRICES else date.min

    def batch(self, query: Query) -> Hashable:
        if query.table in codes.GENERATION:
            return query.column
        # One answer holds the energy prices of both directions.
        return super().batch(query), None if query.table == _ENERGY_PRICES else query.column

    def most_days(self, table: str) -> int:
        """Its month counts from the UTC start, so that from 28 February it ends on 28 March."""
        return 27 if table in codes.GENERATION else super().most_days(table)

    def download(self, query: Query, intake: Intake) -> None:
        params = _document(query) | {
            "periodStart": f"{query.span.start:%Y%m%d%H%M}",
            "periodEnd": f"{query.span.end:%Y%m%d%H%M}",
            "securityToken": secret(self.keys[0]),
        }
        answer = self.client.request(self.url, params, also=[400], reason=self._reason)
        if _NO_DATA in answer.content:
            return
        if answer.status != 200 or b"Acknowledgement_MarketDocument" in answer.content:
            reason = self._reason(answer.content)
            raise DownloadError(
                f"rejected the request: {reason!r}. Import these days by hand if it persists"
                if reason
                else "rejected the request. Its interface may have changed"
            )
        hand_over(answer.content, intake)

    def _reason(self, content: bytes) -> str:
        """The texts of an acknowledgement, or else all the words of the answer."""
        answer = content.decode(errors="replace")
        texts = re.findall(r"(?s)<(?:\w+:)?text>(.*?)</", answer) or re.split("<[^<>]*>", answer)
        words = " ".join(html.unescape(" ".join(texts)).split())
        return self.redacted(words)[:_REASON_LETTERS].rstrip(".")


def _document(query: Query) -> dict[str, str]:
    if query.table == _ENERGY_PRICES:
        # Germany as a whole has no such document, but a control area has.
        return {
            "documentType": codes.ENERGY_PRICES,
            "processType": "A16",
            "businessType": codes.AFRR,
            "standard_MarketProduct": codes.STANDARD_PRODUCT,
            "controlArea_Domain": codes.CONTROL_AREAS[0],
        }
    if query.table not in codes.GENERATION:
        zone = zones.CODES[zones.zone_on(query.area, query.first_day)]
        return {
            "documentType": codes.PRICES,
            "contract_MarketAgreement.type": "A01",
            "in_Domain": zone,
            "out_Domain": zone,
        }
    country, process = zones.CODES[query.area.upper()], codes.PROCESSES[query.table]
    if query.column == "load_mw":
        return {
            "documentType": codes.LOAD,
            "processType": process,
            "outBiddingZone_Domain": country,
        }
    return {
        "documentType": codes.GENERATION[query.table],
        "processType": process,
        "in_Domain": country,
        "psrType": codes.PLANT_TYPES[query.column],
    }
