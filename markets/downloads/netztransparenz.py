"""netztransparenz.de: activated reserve as CSV, for a token that lasts an hour."""

import json

from markets.downloads.client import DownloadError
from markets.downloads.publisher import Order, Publisher, hand_over, secret, setting
from markets.readers.finding import Finding
from markets.readers.intake import Intake
from markets.readers.merging import merge
from markets.readers.netztransparenz import PUBLISHER
from markets.tables.coverage import gaps
from markets.tables.schema import SCHEMAS
from markets.tables.table import Table

_TOKEN_ADDRESS = "https://identity.netztransparenz.de/users/connect/token"
_REPORTS = {"afrr_activation": "AktivierteSRL", "mfrr_activation": "AktivierteMRL"}


class Netztransparenz(Publisher):
    name, title = "netztransparenz", PUBLISHER
    address = "https://ds.netztransparenz.de/api/v1/data"
    keys = ("NETZTRANSPARENZ_CLIENT_ID", "NETZTRANSPARENZ_CLIENT_SECRET")
    pause_s = 1.0

    def __init__(self) -> None:
        super().__init__()
        self._authorisation: dict[str, str] = {}

    @staticmethod
    def offers(area: str, table: str, column: str) -> bool:
        return area == "de" and table in _REPORTS

    def download(self, order: Order, intake: Intake) -> None:
        """Quality-assured values, and the operational ones where there are none yet."""
        schema, rows, note = SCHEMAS[order.table], Table(), ""
        for quality in ("Qualitaetsgesichert", "Betrieblich"):
            answer = self.intake(order)
            hand_over(self._get(order, quality), answer)
            for packet in answer.packets:
                rows, tally = merge(rows, packet.rows(), schema, replace=False)
                if tally.added and quality == "Betrieblich":
                    note = "has operational values where none are assured"
            if not any(gaps(rows.known(column), order.span) for column in schema.columns):
                break
        intake.take([Finding("de", order.table, rows, note)])

    def _get(self, order: Order, quality: str) -> bytes:
        stretch = f"{order.span.start:%Y-%m-%dT%H:%M:%S}/{order.span.end:%Y-%m-%dT%H:%M:%S}"
        url = f"{self.url}/NrvSaldo/{_REPORTS[order.table]}/{quality}/{stretch}"
        if self._authorisation:
            answer = self.client.request(url, headers=self._authorisation, also=[401])
            if answer.status == 200:
                return answer.content
        self._authorisation = {"Authorization": f"Bearer {self._new_token()}"}
        return self.client.request(url, headers=self._authorisation).content

    def _new_token(self) -> str:
        form = dict(zip(("client_id", "client_secret"), map(secret, self.keys), strict=True))
        answer = self.client.request(
            setting("netztransparenz_token_url", _TOKEN_ADDRESS),
            form=form | {"grant_type": "client_credentials"},
            also=[400],
        )
        try:
            return str(json.loads(answer.content)["access_token"])
        except (ValueError, KeyError, TypeError):
            raise DownloadError(f"gave no token. Check {' and '.join(self.keys)}") from None
