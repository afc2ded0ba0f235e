"""Files of intraday and balancing prices."""

import numpy as np
import pandas as pd
import pytest

from markets import InputError
from markets.clock import DAY
from tests.exports import AUTUMN, SPRING, csv, workbook
from tests.price_exports import (
    activated_prices,
    activated_series,
    epex,
    id_aep,
    nord_pool,
    nord_pool_json,
    quarters,
    rebap,
)

NAN, NOON = np.nan, "2026-01-05T12:00Z"
IDAS = [(1, "auction_eur_mwh", 0), (2, "ida2_eur_mwh", 0), (3, "ida3_eur_mwh", 12)]
EPEX_NAME = "pan-european_prices_germany_luxembourg_IDA{}_2024.csv"


def stored(take, column, name="quarter_hour_prices", area="de"):
    table = take.table(name, area).dropna(subset=column)
    return list(zip(table.start, table.end, table[column], strict=True))


def in_utc(rows):
    return [(start.tz_convert("UTC"), end.tz_convert("UTC"), price) for start, end, price in rows]


@pytest.mark.parametrize("day", [AUTUMN, SPRING])
@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin"])
def test_the_id_aep_over_a_clock_change(take, day, zone):
    take(id_aep(day, zone))
    assert stored(take, "id_aep_eur_mwh") == in_utc(quarters(day))


def test_the_id_aep_with_its_columns_reversed(take):
    take([row[::-1] for row in id_aep(AUTUMN, "Europe/Berlin")])
    assert stored(take, "id_aep_eur_mwh") == in_utc(quarters(AUTUMN))


def test_the_rebap_keeps_its_two_sides_apart(take):
    take(rebap(AUTUMN))
    assert stored(take, "surplus_eur_mwh", "imbalance") == in_utc(quarters(AUTUMN))
    assert take.table("imbalance").shortage_eur_mwh[0] == 1000.5


def test_in_the_rebap_workbook_the_higher_price_is_that_of_a_shortage(take):
    header = ["Datum Uhrzeit von", "Datum Uhrzeit bis", "reBAP _pos\n(EUR/MWh)"]
    rows = [[f"{a:%d.%m.%Y %H:%M}", f"{b:%d.%m.%Y %H:%M}", p, 50] for a, b, p in quarters(AUTUMN)]
    take(workbook([["reBAP"], [*header, "reBAP_neg\n(EUR/MWh)"], *rows]))
    prices = take.table("imbalance")[["shortage_eur_mwh", "surplus_eur_mwh"]]
    assert prices.iloc[[0, 99]].to_numpy().tolist() == [[50, 0.5], [99.5, 50]]


def smard(columns, cells):
    rows = [[f"{start:%d.%m.%Y}", f"{start:%H:%M}", *cells] for start, *_ in quarters(SPRING)]
    return [["Datum", "Uhrzeit", *columns], *rows]


def test_smards_price_is_the_rebap_only_in_the_file_of_balancing_energy(take):
    assert not take(smard(["Nettoexport [MWh]", "Preis [€/MWh]"], [1, "7,5"])).changes
    take(smard(["Volumen (+) [MWh]", "Preis [€/MWh]"], ["-", "7,5"]))
    table = take.table("imbalance")
    assert (len(table), {*table.shortage_eur_mwh, *table.surplus_eur_mwh}) == (92, {7.5})


def test_smards_activation_prices_are_taken_for_afrr_alone(take):
    columns = [f"Abgerufene Menge ({sign})[MWh]" for sign in "+-"]
    rows = smard([*columns, "Arbeitspreis (+)[€/MWh]", "Arbeitspreis (-)[€/MWh]"], [1, 0, 90, -20])
    assert [change.table for change in take(rows, "Minutenreserve").changes] == ["mfrr_activation"]
    (change,) = take(rows, table="afrr_energy_prices").changes
    assert take.table(change.table).iloc[0, 2:].tolist() == [90, -20]


def test_activated_prices_turn_the_downward_sign_and_leave_pauses_empty(take):
    take(
        activated_prices(
            activated_series(NOON, "A01", {1: 100, 3: 0}, steps=3),
            activated_series("2026-01-05T12:30Z", "A02", {1: 60, 2: -5}, steps=2),
            activated_series("2026-01-05T13:30Z", "A01", {1: 120}, steps=1),
            activated_series(NOON, "A01", {1: 0}, steps=8, product=""),
            activated_series(NOON, "A02", {1: 999}, steps=8, reserve="A97"),
        )
    )
    table = take.table("afrr_energy_prices")
    assert list((table.start - pd.Timestamp(NOON)) // pd.Timedelta("15min")) == [0, 1, 2, 3, 6]
    np.testing.assert_array_equal(table.pos_eur_mwh, [100, 100, 0, NAN, 120])
    np.testing.assert_array_equal(table.neg_eur_mwh, [NAN, NAN, -60, 5, NAN])


def test_zeros_are_no_prices_in_a_series_that_names_no_product(take):
    take(activated_prices(activated_series(NOON, "A01", {1: 0, 3: 70}, steps=4, product="")))
    assert list(take.table("afrr_energy_prices").pos_eur_mwh) == [70, 70]


@pytest.mark.parametrize(("number", "column", "from_hour"), IDAS)
@pytest.mark.parametrize("layout", ["csv", "workbook", "json", "epex", "chart", "own"])
def test_each_intraday_auction_reaches_its_column(take, layout, number, column, from_hour):
    market, expected = f"SIDC_IntradayAuction{number}", quarters(AUTUMN, from_hour)
    name = f"AuctionPrice_2024_{market}_GER,AT_EUR_None"
    if layout == "csv":
        take(nord_pool(AUTUMN, from_hour), name)
    elif layout == "workbook":
        header, *rows = nord_pool(AUTUMN, from_hour, ("GER", "AT"))
        take(workbook([header, ["", "", "Price (EUR)", "Price (EUR)"], *rows]), name)
    elif layout == "json":
        take(nord_pool_json(AUTUMN, market, from_hour))
    elif layout == "epex":
        take(csv(epex(AUTUMN, from_hour=from_hour), ","), EPEX_NAME.format(number))
    else:
        title = f"Pan-European Intraday auction, 15 minutes IDA{number} price (DE-LU)"
        rows = [[start.isoformat(), price] for start, _, price in expected]
        if layout == "chart":
            take([["Date (GMT+1)", title], ["", "Price (EUR/MWh)"], *rows])
        else:
            take([["start", column], *rows], table="quarter_hour_prices")
    assert stored(take, column) == in_utc(expected)
    assert take.table("quarter_hour_prices").iloc[:, 2:].count().sum() == len(expected)


@pytest.mark.parametrize("name", ["IDA2_01.03.2024", "ida-2 2024-03-31", "Intraday Auction 2"])
def test_a_date_in_a_files_name_does_not_change_its_auction(take, name):
    take(nord_pool(SPRING), f"{name}.csv")
    assert stored(take, "ida2_eur_mwh") == in_utc(quarters(SPRING))


def test_the_epex_file_of_the_earlier_auction_runs_backwards_through_spring(take):
    days = SPRING - DAY, SPRING, SPRING + DAY
    take(epex(*days), "intraday_auction_spot_prices_15-call_germany_2024.csv")
    assert stored(take, "auction_eur_mwh") == in_utc(row for day in days for row in quarters(day))


def test_nord_pool_gives_the_wanted_area_and_the_day_ahead_auction_too(take):
    take(nord_pool(SPRING), "AuctionPrice_2024_DayAhead_GER,AT_EUR_None.csv", area="at")
    assert list(take.table("day_ahead", "at").price_eur_mwh[:2]) == [-0.5, -1.5]


def test_an_own_series_of_energy_prices_may_leave_a_direction_empty(take):
    rows = [[a.isoformat(), *[p, ""][:: 1 if p < 9 else -1]] for a, _, p in quarters(SPRING)]
    take([["start", "pos_eur_mwh", "neg_eur_mwh"], *rows], table="afrr_energy_prices")
    assert list(take.table("afrr_energy_prices").count()) == [92, 92, 9, 83]


HOURLY = [nord_pool(SPRING)[0], ["01.02.2025 00:00:00", "01.02.2025 01:00:00", 1, 2]]
TWICE = [activated_series(NOON, "A01", {1: price}, steps=2) for price in (1, 2)]


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (nord_pool(SPRING), "IDA 2025.csv", "which auction it holds"),
        (nord_pool(SPRING), "IDA_2025_10.csv", "which auction it holds"),
        (nord_pool(SPRING, columns=("GER Price (NOK)", "FR")), "IDA1.csv", "is not in EUR"),
        (nord_pool_json(SPRING, "DayAhead", currency="SEK"), "x", "is not in EUR"),
        ('{"multiAreaEntries": [{"deliveryStart": 1}]}', "x", "incomplete entry"),
        (HOURLY, "IDA2.csv", "by the hour"),
        (epex(SPRING), "IDA1.csv", "only its name can say"),
        (epex(SPRING), EPEX_NAME.format(3), "ida3 does not trade"),
        (activated_prices(*TWICE), "x", "repeat or overlap"),
    ],
    ids=range(9),
)
def test_a_file_that_could_be_misread_is_refused(take, content, name, message):
    with pytest.raises(InputError, match=message):
        take(content, name)


@pytest.mark.parametrize(
    ("content", "name", "note"),
    [
        (epex(SPRING), "pan-european_volumes_germany_luxembourg_IDA1_2024.csv", "volumes"),
        (epex(SPRING), "pan-european_prices_france_IDA1_2024.csv", "another area"),
        (nord_pool(SPRING, columns=("GER Buy (MW)", "FR Price (EUR)")), "IDA1", "no auction"),
        (activated_prices(TWICE[0], area="10YAT-APG------L"), "x", "another area"),
    ],
    ids=range(4),
)
def test_a_file_of_no_use_is_named_as_such(take, content, name, note):
    report = take(content, name)
    assert not report.changes
    assert note in report.notes[0]
