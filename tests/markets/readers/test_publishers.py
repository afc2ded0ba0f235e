import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from markets import InputError
from markets.readers import delimited
from tests.exports import (
    AUTUMN,
    BID_HEADER,
    SPRING,
    activation,
    bid,
    csv,
    entsoe_series,
    entsoe_xml,
    local,
    smard_prices,
    tennet_csv,
    workbook,
    zipped,
)

DAY = date(2019, 2, 5)


def minutes(table):
    return list((table.end - table.start) / pd.Timedelta("1min"))


def test_a_joint_list_keeps_awarded_own_bids_with_signed_prices_per_hour(take):
    day = date(2019, 3, 31)
    rows = [
        bid(day),
        bid(day, "NEG_20_24", payer="PROVIDER_TO_GRID"),
        bid(day, land="AT"),
        bid(day, mw=0),
    ]
    take(workbook([BID_HEADER, *rows]))
    table = take.table("afrr_bids")
    assert minutes(table) == [180, 240]
    assert table.iloc[:, 2:].to_numpy().tolist() == [["pos", 4, 50, 5], ["neg", 3, -50, 5]]


def test_the_unit_of_a_capacity_price_comes_from_its_header(take):
    header = [name.replace("[EUR/MW]", "[(EUR/MW)/h]") for name in BID_HEADER]
    take([header, bid(DAY)])
    assert list(take.table("afrr_bids").capacity_price_eur_mw_h) == [12]


def test_a_list_runs_on_through_sheets_with_and_without_header_in_a_zip_with_notes(take):
    book = workbook([["Notes"]], [BID_HEADER, bid(DAY)], [BID_HEADER, bid(DAY)], [bid(DAY, mw=7)])
    take(zipped(list=book, readme="Terms of use"))
    assert list(take.table("afrr_bids").volume_mw) == [5, 5, 7]


def test_the_separate_markets_keep_a_list_each(take):
    day = date(2021, 5, 4)
    take([BID_HEADER, bid(day, energy="n.a.", payer="")])
    take([BID_HEADER, bid(day, capacity=0, mw=9)])
    prices = take.table("afrr_bids").iloc[:, 3:]
    np.testing.assert_array_equal(prices, [[3, np.nan, 5], [np.nan, 50, 9]])


def test_quarter_hour_products_count_through_the_long_day(take):
    take([BID_HEADER, *(bid(AUTUMN, f"NEG_{n:03}", "") for n in range(1, 101))])
    assert list(take.table("afrr_bids").start) == list(local(AUTUMN, "15min"))
    with pytest.raises(InputError, match="row 2: 'NEG_093' is no product of its day"):
        take([BID_HEADER, bid(SPRING, "NEG_093", "")])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (bid(DAY, payer="?"), "has no sign"),
        (bid(DAY, energy=""), "is no price"),
        (bid(DAY, mw=""), "is no volume"),
        (bid(DAY, land=""), "no country"),
    ],
)
def test_a_bid_list_with_a_hole_is_refused(take, row, message):
    with pytest.raises(InputError, match=f"row 3: .*{message}"):
        take([BID_HEADER, bid(DAY), row])


def test_an_overview_gives_the_areas_own_prices(take):
    kinds = [
        f"{a}_{k}_CAPACITY_PRICE_[EUR/MW]"
        for a in ("TOTAL", "GERMANY")
        for k in ("MIN", "AVERAGE", "MARGINAL")
    ]
    rows = [[*BID_HEADER[:4], *kinds], [DAY, DAY, "mFRR", "NEG_04_08", 1, 1, 1, 4, 8, 12]]
    take(rows)
    assert take.table("mfrr_capacity").iloc[0, 2:].tolist() == ["neg", 1, 2, 3]
    assert "only other areas" in take(rows, area="at").notes[0]


@pytest.mark.parametrize("country", ["DE", "GERMANY"])
def test_fcr_takes_the_first_tender_that_has_a_price(take, country):
    header = [
        "DATE_FROM",
        "TENDER_NUMBER",
        "PRODUCTNAME",
        f"{country}_SETTLEMENTCAPACITY_PRICE_[EUR/MW]",
    ]
    rows = [(2, "00_04", 0), (1, "00_04", 8), (1, "04_08", "-"), (2, "04_08", 20)]
    take([header, *([date(2021, 1, 5), n, f"NEGPOS_{block}", p] for n, block, p in rows)])
    assert list(take.table("fcr_prices").price_eur_mw_h) == [2, 5]


def test_old_activation_prefers_assured_values(take):
    report = take(
        "UENB:;Netzregelverbund\nDATENTYP:;MRL\nEINHEIT:;MW\n\n"
        "DATUM;UHRZEIT VON;UHRZEIT BIS;BETR. NEG;BETR. POS;QUAL. NEG;QUAL. POS\n"
        "05.02.2019;23:30;23:45;1,000;2,000;1.003,000;4,000\n05.02.2019;23:45;00:00;5,000;6,000;-;-\n"
    )
    assert take.table("mfrr_activation").iloc[:, 2:].to_numpy().tolist() == [[4, 1003], [6, 5]]
    assert "operational" in report.notes[0]


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_activation_follows_the_clock_changes_despite_a_wrong_end(take, day):
    rows = activation(local(day, "15min"))
    rows[50][3] = "18:00"
    take(rows)
    table = take.table("afrr_activation")
    assert list(table.start) == list(local(day, "15min"))
    assert set(minutes(table)) == {15}
    assert set(table.pos_mw) == {1.5}


def test_activation_that_does_not_name_its_reserve(take):
    rows = [row[:4] + row[5:] for row in activation(local(DAY, "15min"), pos="0,000")]
    with pytest.raises(InputError, match="--table afrr_activation or --table mfrr_activation"):
        take(rows)
    assert take(rows, "Aktivierte mFRR.csv").changes[0].table == "mfrr_activation"
    assert take(rows, table="afrr_activation").changes[0].table == "afrr_activation"
    assert not take(rows, "aFRR-Optimierung.csv").changes
    both_ways = [row[:4] + row[5:] for row in activation(local(DAY, "15min"))]
    assert "taken as aFRR" in take(both_ways).notes[0]


def test_spot_prices_in_cents(take):
    take(
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh\n"
        "27.10.2024;02:00;CET;03:00;CET;8,043\n"
    )
    row = take.table("day_ahead").iloc[0]
    assert (row.start, row.price_eur_mwh) == (pd.Timestamp("2024-10-27 01:00Z"), 80.43)


@pytest.mark.parametrize("characters", [30_000, 130_000, 10**7])
def test_seconds_pass_the_repeated_hour_wherever_a_piece_ends(take, monkeypatch, characters):
    monkeypatch.setattr(delimited, "PIECE_CHARACTERS", characters)
    starts = local(AUTUMN, "s")[7000:14500].delete(300)
    texts = starts.strftime("%d.%m.%Y;%H:%M:%S")
    rows = [[t, f"50,{n % 99:03}"] for n, t in enumerate(texts)]
    take(zipped(f=csv([["DATE;TIME;FREQUENCY_[HZ]"], *rows])))
    table = take.table("frequency")
    assert (table.start == starts).all()
    assert list(table.deviation_mhz) == [n % 99 for n in range(len(starts))]


def test_smard_prices_by_area_and_from_the_joint_zone(take):
    take(smard_prices())
    take(smard_prices(), area="at")
    assert list(take.table("day_ahead").price_eur_mwh) == [1000.5 + n for n in range(25)]
    assert list(take.table("day_ahead", "at").start) == list(local(AUTUMN))
    take(
        "Date;Time of day;Germany/Luxembourg[€/MWh];Germany/Austria/Luxembourg[€/MWh]\n"
        "Sep 30, 2018;11:00 PM;-;1.5\nOct 1, 2018;12:00 AM;2.5;-\n"
    )
    assert list(take.table("day_ahead").price_eur_mwh[:2]) == [1.5, 2.5]


def test_smard_energy_becomes_power_and_a_forecast_is_not_taken_for_what_happened(take):
    rows = [
        ["Start date", "End date", "grid load [MWh]"],
        ["Feb 5, 2019 1:00 PM", "Feb 5, 2019 1:15 PM", "12,000.25"],
    ]
    with pytest.raises(InputError, match="--table generation or --table generation_forecast"):
        take(rows)
    take(rows, "Forecasted_consumption.csv")
    assert list(take.table("generation_forecast").load_mw) == [48_001]


def test_entsoe_sequence_2_is_never_the_day_ahead_price(take):
    header = ["MTU (UTC)", "Area", "Sequence", "Day-ahead Price (EUR/MWh)"]
    hour = "01/10/2025 10:00:00 - 01/10/2025 10:15:00"
    take(
        csv(
            [header, [hour, "BZN|DE-LU", "Sequence 2", 2], [hour, "BZN|DE-LU", "Sequence 1", 1]],
            ",",
        )
    )
    assert take.table("day_ahead").iloc[0, [0, 2]].tolist() == [
        pd.Timestamp("2025-10-01 10:00Z"),
        1,
    ]
    assert list(take.table("quarter_hour_prices").exaa_eur_mwh) == [2]


def test_entsoe_old_layout_with_its_empty_row_for_the_skipped_hour(take):
    rows = [
        [f"31.03.2024 0{h}:00 - 31.03.2024 0{h + 1}:00", p] for h, p in [(1, 5), (2, ""), (3, 6)]
    ]
    take([["MTU (CET)", "Day-ahead Price [EUR/MWh]"], *rows])
    assert list(take.table("day_ahead").start) == list(local(SPRING)[1:3])


def test_entsoe_generation_in_both_layouts(take):
    first, second = "05.02.2019 12:00 - 05.02.2019 12:15", "05/02/2019 12:15 - 05/02/2019 12:30"
    take(
        [
            ["Area", "MTU", "Solar  - Actual Aggregated [MW]"],
            ["Germany (DE)", f"{first} (CET/CEST)", 7],
        ]
    )
    take(
        [
            ["MTU (CET/CEST)", "Area", "Production Type", "Generation (MW)"],
            [second, "BZN|DE-LU", "Solar", 8],
        ]
    )
    table = take.table("generation")
    assert (list(table.start), list(table.solar_mw)) == (list(local(DAY, "15min")[48:50]), [7, 8])


@pytest.mark.parametrize("sequences", [("1", "2"), ("", "")])
def test_entsoe_xml_repeats_left_out_values_and_keeps_exaa_apart(take, sequences):
    hourly = entsoe_series(AUTUMN, {1: 10, 4: -2.5}, sequence=sequences[0])
    take(entsoe_xml(entsoe_series(AUTUMN, {1: 7, 2: 8}, 15, sequence=sequences[1]), hourly))
    assert list(take.table("day_ahead").price_eur_mwh) == [10] * 3 + [-2.5] * 22
    assert list(take.table("quarter_hour_prices").exaa_eur_mwh) == [7] + [8] * 99


def test_another_areas_file_is_named_and_writes_nothing(take):
    xml = entsoe_xml(entsoe_series(DAY, {1: 1})).replace("10Y1001A1001A82H", "10YFR-RTE------C")
    assert "another area's data (10YFR" in take(xml).notes[0]
    assert "--area nl" in take(tennet_csv(DAY), area="de").notes[0]
    assert not take.data.exists()


def test_each_day_keeps_its_own_step_and_a_missing_row_stays_a_gap(take):
    starts = local("2025-09-30").delete(5).append(local("2025-10-01", "15min"))
    seconds = [int(t.timestamp()) for t in starts]
    take(json.dumps({"unix_seconds": seconds, "price": [1.234] * len(starts), "unit": "EUR / MWh"}))
    table = take.table("day_ahead")
    assert minutes(table) == [60] * 23 + [15] * 96
    assert set(table.price_eur_mwh) == {1.234}


def test_a_chart_with_a_row_of_units_and_a_wrong_offset(take):
    rows = [[t.isoformat(), 3, 4, 5] for t in local(DAY, "15min")]
    rows[9][0] = rows[9][0].replace("+01", "+00")
    header = [
        "Date (GMT+1)",
        "Solar",
        "Intraday Continuous 15 minutes ID1-Price (DE-LU)",
        "Day Ahead Auction (FR)",
    ]
    take(
        csv(
            [header, ["", "Power (GW)", '"Price (EUR/MWh, EUR/tCO2)"', "Price (EUR/MWh)"], *rows],
            ",",
        )
    )
    assert list(take.table("generation").solar_mw) == [3000] * 96
    assert list(take.table("quarter_hour_prices").start) == list(local(DAY, "15min"))
    assert not (take.data / "de" / "day_ahead.parquet").exists()


def test_tennet_in_csv_and_xml(take):
    take(tennet_csv(AUTUMN))
    take(
        "<export><ImbalancePrice><Record><DATE>02/05/2019</DATE><PTU>2</PTU>"
        "<UPWARD_INCIDENT_RESERVE/><TAKE_FROM_SYSTEM>41.125</TAKE_FROM_SYSTEM>"
        "<FEED_INTO_SYSTEM>30</FEED_INTO_SYSTEM><REGULATION_STATE>2</REGULATION_STATE>"
        "</Record></ImbalancePrice></export>"
    )
    table = take.table("imbalance", "nl")
    assert list(table.start) == [local(DAY, "15min")[1], *local(AUTUMN, "15min")]
    assert list(table.shortage_eur_mwh[:3]) == [41.125, 1, 2]
    assert list(table.emergency_power[:3]) == [0, 0, 1]
