"""netztransparenz.de: activated reserve, reBAP and ID-AEP as CSV, for an hour's token."""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

from markets.downloads.client import DownloadError, Pace
from markets.downloads.publisher import Publisher, Query, hand_over, secret, setting
from markets.readers.finding import Finding
from markets.readers.intake import Intake
from markets.readers.merging import merge
from markets.readers.netztransparenz import PUBLISHER
from markets.tables.coverage import gaps
from markets.tables.schema import SCHEMAS
from markets.tables.table import Table

_TOKEN_ADDRESS = "https://identity.netztransparenz.de/users/connect/token"
_REPORTS = {"afrr_activation": "AktivierteSRL", "mfrr_activation": "AktivierteMRL"}
_REBAP = ("shortage_eur_mwh", "surplus_eur_mwh")
_ID_AEP = "id_aep_eur_mwh"
_FIRST_ID_AEP = date(2020, 7, 1)


class Netztransparenz(Publisher):
    name, title = "netztransparenz", PUBLISHER
    address = "https://ds.netztransparenz.de/api/v1/data"
    keys = ("NETZTRANSPARENZ_CLIENT_ID", "NETZTRANSPARENZ_CLIENT_SECRET")
    pace = Pace(1.0)

    def __init__(self) -> None:
        super().__init__()
        self._authorisation: dict[str, str] = {}

    @staticmethod
    def offers(area: str, table: str, column: str) -> bool:
        return area == "de" and (table in _REPORTS or column in (*_REBAP, _ID_AEP))

    @staticmethod
    def first_day(table: str, column: str) -> date:
        return _FIRST_ID_AEP if column == _ID_AEP else date.min

    def download(self, query: Query, intake: Intake) -> None:
        start, end = (f"{at:%Y-%m-%dT%H:%M:%S}" for at in (query.span.start, query.span.end))
        if query.table in _REPORTS:
            self._activation(query, f"{start}/{end}", intake)
        elif query.column == _ID_AEP:
            self._take("IdAep", intake, {"dateFrom": start, "dateTo": end})
        else:
            self._take(f"NrvSaldo/reBAP/Qualitaetsgesichert/{start}/{end}", intake)

    def _activation(self, query: Query, stretch: str, intake: Intake) -> None:
        """Quality-assured values, and the operational ones where there are none yet."""
        schema, rows, note = SCHEMAS[query.table], Table(), ""
        for quality in ("Qualitaetsgesichert", "Betrieblich"):
            answer, path = self.intake(query), f"NrvSaldo/{_REPORTS[query.table]}/{quality}"
            # The second request will tell whether a 404 meant more than that none are assured.
            self._take(f"{path}/{stretch}", answer, also=[404] * (quality != "Betrieblich"))
            for packet in answer.packets:
                rows, tally = merge(rows, packet.rows(), schema, replace=False)
                if tally.added and quality == "Betrieblich":
                    note = "has operational values where none are assured"
            if not any(gaps(rows.known(column), query.span) for column in schema.columns):
                break
        intake.take([Finding("de", query.table, rows, note)])

    def _take(
        self,
        path: str,
        intake: Intake,
        params: Mapping[str, str] | None = None,
        also: Sequence[int] = (),
    ) -> None:
        """An answer that is empty, or says only "no data", means that there are none yet."""
        ask, answer = partial(self.client.request, f"{self.url}/{path}", params), None
        if self._authorisation:
            answer = ask(headers=self._authorisation, also=[204, 401, *also])
        if not answer or answer.status == 401:
            self._authorisation = {"Authorization": f"Bearer {self._new_token()}"}
            answer = ask(headers=self._authorisation, also=[204, *also])
        if answer.status == 200 and re.search(rb"[0-9<]", answer.content):
            hand_over(answer.content, intake)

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
