"""Servers that enforce the publishers' documented limits."""

import json
from datetime import date

import pandas as pd
import pytest

from markets.downloads.fetching import fetch_tables
from tests.exports import AUTUMN, activation, csv, entsoe_xml, local, tennet_csv

KEY = "s3cr3t+key"
REFUSAL = "<Acknowledgement_MarketDocument><Reason><code>999</code><text>{}</text></Reason>"


def entsoe_load(request):
    start, end = (pd.Timestamp(request.query[name]) for name in ("periodStart", "periodEnd"))
    if end > start + pd.DateOffset(months=1):
        return 400, REFUSAL.format("The period is longer than P1M"), {}
    return entsoe_xml(
        "<TimeSeries><outBiddingZone_Domain.mRID>DE</outBiddingZone_Domain.mRID>"
        "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><curveType>A03</curveType>"
        f"<Period><timeInterval><start>{start:%FT%RZ}</start><end>{end:%FT%RZ}</end></timeInterval>"
        "<resolution>PT60M</resolution><Point><position>1</position><quantity>9</quantity></Point>"
        "</Period></TimeSeries>",
        kind="A65",
        process="A16",
    )


@pytest.mark.parametrize("first", [date(2025, 1, 1), date(2025, 3, 1), date(2025, 1, 31)])
def test_no_request_for_load_is_longer_than_entsoes_month(server, take, monkeypatch, first):
    monkeypatch.setenv("ENTSOE_API_KEY", KEY)
    server.routes["entsoe"] = entsoe_load
    days = first, date(2025, 12, 31)
    report = fetch_tables(["generation.load_mw"], *days, take.data, source="entsoe")
    assert (report.failures, report.missing) == ([], [])


@pytest.mark.parametrize("status", [200, 400, 401, 503])
def test_entsoes_reason_is_passed_on_without_the_key(server, take, monkeypatch, status):
    monkeypatch.setenv("ENTSOE_API_KEY", KEY)
    reason = f"Too much &amp; too long: token={KEY}, s3cr3t%2Bkey"
    server.routes["entsoe"] = lambda _: (status, REFUSAL.format(reason), {})
    (failure,) = fetch_tables(["day_ahead"], AUTUMN, AUTUMN, take.data, source="entsoe").failures
    assert "'Too much & too long: token=***, ***'" in failure


def test_54_months_of_energy_charts_take_six_requests_and_no_refusal(server, take):
    def prices(request):
        if sum(request.at_s - own.at_s <= 60 for own in server.requests) > 2:
            return 429, "", {"Retry-After": 30}
        first, last = (pd.Timestamp(request.query[name]) for name in ("start", "end"))
        split = pd.Timestamp("2018-10-01")
        assert (first < split) == (last < split) == (request.query["bzn"] == "DE-AT-LU")
        assert last < first + pd.DateOffset(years=1)
        seconds = (local(first, days=(last - first).days + 1).as_unit("s").asi8).tolist()
        return json.dumps({"unix_seconds": seconds, "price": [7] * len(seconds), "unit": "EUR/MWh"})

    server.routes["energy-charts"] = prices
    days = pd.Timestamp("2016-07-01"), pd.Timestamp("2020-12-31")
    report = fetch_tables(["day_ahead"], *days, take.data, source="energy-charts")
    assert (report.failures, report.missing, len(server.requests)) == ([], [], 6)
    assert server.now_s < 130


@pytest.mark.parametrize(
    ("left", "refusal", "requests"),
    [
        (25, None, 25),
        (2, (429, "", {}), 3),
        (2, (429, "", {"Retry-After": 40_000}), 3),
        (2, (429, "", {"Retry-After": 60}), 4),
        (0, (403, "Out of call volume quota", {}), 1),
    ],
)
def test_tennets_daily_limit_is_named_and_what_came_is_kept(
    server, take, monkeypatch, left, refusal, requests
):
    def settlement(request):
        if len(server.requests) > left:
            return refusal
        return tennet_csv(pd.to_datetime(request.query["date_from"], dayfirst=True).ceil("D"))

    monkeypatch.setenv("TENNET_API_KEY", KEY)
    server.routes["tennet"] = settlement
    report = fetch_tables(["imbalance"], date(2022, 1, 1), date(2024, 12, 31), take.data, "nl")
    (failure,) = report.failures
    assert "allows 25 requests a day" in failure
    assert (len(server.requests), len(report.downloads)) == (requests, left)


@pytest.mark.parametrize(
    "empty", ["", "\ufeff\r\n", "No data", (204, "", {}), (404, "None", {}), csv(activation([]))]
)
def test_an_empty_answer_for_assured_values_leads_to_the_operational(
    server, take, monkeypatch, empty
):
    monkeypatch.setenv("NETZTRANSPARENZ_CLIENT_ID", "me")
    monkeypatch.setenv("NETZTRANSPARENZ_CLIENT_SECRET", KEY)
    operational = csv(activation(local(AUTUMN, "15min")))
    server.routes["token"] = lambda _: json.dumps({"access_token": "a"})
    server.routes["netztransparenz"] = lambda r: operational if "Betrieblich" in r.path else empty
    report = fetch_tables(["afrr_activation"], AUTUMN, AUTUMN, take.data)
    assert (report.failures, report.missing) == ([], [])
    assert report.downloads[0].notes == ("has operational values where none are assured",)
