import json
from dataclasses import asdict
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bidding.strategies.stochastic.tuning import TUNING
from experiments import bid, hindsight, import_files, open_results, run, summarise
from experiments.papers.cross_market import CrossMarket
from experiments.scenario.templates import template_path
from markets.clock import DAY
from markets.tables.folder import DataFolder
from tests.crafted import (
    CLOCK,
    RULES,
    bid_lists,
    flat_market,
    ledger,
    market,
    scenario,
    series,
    write,
)

DAY_2024 = date(2024, 3, 5)
QUICK = {"strategy__price_forecaster": "naive", "strategy__acceptance_model": "empirical"}
STAND_IN = {"data__energy_stand_in": "proportional"}


def results_only(path, last, pos=20, neg=10, fcr=None):
    """Ten days of constant marginal prices, and 100 MW requested each way all the time."""
    first = last - 10 * DAY
    capacity = pd.concat(
        bid_lists(first, last, [(price, np.nan, 1)], [direction])
        for direction, price in (("pos", pos), ("neg", neg))
    ).rename(columns={"capacity_price_eur_mw_h": "marginal_eur_mw_h"})
    capacity = capacity[["start", "end", "direction", "marginal_eur_mw_h"]]
    if fcr:
        market(path, first, last, fcr_prices=fcr)
        market(path, last - 3 * DAY, last, frequency=[20, -20])
    return market(
        path,
        first,
        last,
        afrr_capacity=capacity.assign(average_eur_mw_h=capacity["marginal_eur_mw_h"] / 2),
        afrr_activation={"pos_mw": 100, "neg_mw": 100},
        day_ahead=40,
        quarter_hour_prices=40,
    )


def test_the_stand_in_calls_a_share_at_the_spot_price_and_says_so(tmp_path):
    fixed = scenario(first_day=DAY_2024, strategy__volume_mw=4, **STAND_IN)
    results = run(fixed, results_only(tmp_path, DAY_2024))
    assert ledger(results)["afrr_energy"] == pytest.approx(4 * 100 / 2000 * 24 * 40)
    assert "share of 2,000 MW" in summarise(results)["stand_ins"][0]


def test_with_certain_prices_it_earns_the_bound(tmp_path):
    """10 MW each way at 20 and 10 EUR/MW/h. The calls cancel, and cost nothing without losses."""
    markets = ["afrr-pos", "afrr-neg", "day-ahead"]
    both = scenario(
        "stochastic",
        DAY_2024,
        strategy__markets=markets,
        battery__initial_soc=0.5,
        market__afrr={"hold_hours": 0.5},
        **QUICK,
        **STAND_IN,
    )
    data = results_only(tmp_path, DAY_2024)
    margin_eur, bound = (
        summarise(run(both, data, overrides={"foresight": "all"}))["margin_eur"],
        hindsight(both, data),
    )
    assert bound["margin_eur"].item() == pytest.approx(24 * 10 * 30, rel=0.002)
    assert 0.998 * 24 * 10 * 30 <= margin_eur <= bound["margin_eur"].item() + 1e-3
    assert bound["margin_without_spike_eur"].item() == pytest.approx(
        24 * 10 * 30 - 4 * 10 * 20, rel=0.01
    )


@pytest.mark.parametrize(("fcr", "fcr_mw"), [(100, 8), (1, 0)])
def test_power_goes_to_fcr_only_where_it_pays_more(tmp_path, fcr, fcr_mw):
    markets = ["fcr", "afrr-pos", "afrr-neg", "day-ahead"]
    changes = {
        "strategy__markets": markets,
        "battery__initial_soc": 0.5,
        "foresight": ["afrr_capacity"],
    }
    three = scenario("stochastic", DAY_2024, **changes, **QUICK, **STAND_IN)
    results = run(three, results_only(tmp_path, DAY_2024, fcr=fcr))
    assert (results["fcr_mw"] == fcr_mw).all()
    assert (ledger(results)["afrr_capacity"] > 0) == (not fcr_mw)


def test_the_index_rule_bids_yesterdays_average_and_spot_plus_or_minus_half(tmp_path):
    markets = ["afrr-pos", "afrr-neg", "day-ahead"]
    day = date(2019, 9, 10)
    data = results_only(tmp_path, day)
    write(data, afrr_bids=bid_lists(day - 5 * DAY, day, [(30, 500, 900)]))
    changes = {"strategy__markets": markets, "battery__initial_soc": 0.5}
    bids = bid(
        scenario("index-rule", day, **changes, strategy__price_forecaster="naive"), day, data
    )
    for direction, capacity, energy in (("pos", 10, 60), ("neg", 5, -20)):
        own = bids.isel(bid=bids["direction"] == direction)
        assert list(own["volume_mw"]) == [2] * 6
        assert own["capacity_price_eur_mw_h"].values == pytest.approx(capacity)
        assert own["energy_price_eur_mwh"].values == pytest.approx(energy, abs=1)


@pytest.mark.parametrize("pool", [{}, {"pool__wind_onshore_mw": 100, "foresight": ["generation"]}])
def test_what_it_sells_it_can_deliver_and_hindsight_is_never_worse(synthetic_data, pool):
    days = date(2019, 3, 30), date(2019, 4, 1)
    real = {
        "battery": {"power_mw": 20, "energy_mwh": 20},
        "ageing__model": "xu",
        "costs": {"preset": "2025"},
    }
    full = scenario("stochastic", *days, **real, **pool, **QUICK, strategy__risk_aversion=0.3)
    results = run(full, synthetic_data)
    summary = summarise(results)
    assert summary["undelivered_mwh"] == 0
    assert summary["unbacked_share"] < 0.005
    assert 0 < summary["margin_eur"] < hindsight(full, synthetic_data)["margin_eur"].sum()
    assert (results["reserve_pos_mw"].max() > 4) == bool(pool)
    trades_mw = sum(results[f"{name}_mw"] for name in ("day_ahead", "intraday_auction", "intraday"))
    assert (trades_mw + results["reserve_pos_mw"] <= 20 + 1e-6).all()
    activated_mw = results["delivered_pos_mw"] - results["delivered_neg_mw"]
    owed_mw = trades_mw + activated_mw - results.get("pool_recharge_mw", 0)
    surplus_mw = results["discharge_mw"] - results["charge_mw"] - owed_mw
    assert surplus_mw.min() > -1e-6
    assert surplus_mw.where(results["stored_mwh"] < 20 - 1e-6).max() < 1e-6


def test_results_record_the_tuning_constants(synthetic_data, tmp_path):
    spot = scenario("stochastic", date(2019, 4, 1), strategy__markets=["day-ahead"], **QUICK)
    run(spot, synthetic_data, tmp_path)
    recorded = json.loads((tmp_path / "summary.json").read_text())["tuning_constants"]
    assert recorded == json.loads(json.dumps(asdict(TUNING)))
    assert recorded == summarise(open_results(tmp_path))["tuning_constants"]


@pytest.mark.slow
def test_forecasts_from_two_processes_give_the_same_results(synthetic_data, apart):
    days = date(2019, 3, 26), date(2019, 4, 3)
    changes = {
        "pool__wind_onshore_mw": 50,
        "strategy__scenarios": 2,
        "strategy__risk_aversion": 0.3,
    }
    pooled = scenario("stochastic", *days, **changes, **QUICK)
    assert apart(pooled, synthetic_data, 2).identical(apart(pooled, synthetic_data, 1))


def test_it_trades_only_where_it_may(synthetic_data):
    alone = scenario("stochastic", date(2019, 4, 1), strategy__markets=["afrr-pos"], **QUICK)
    money = ledger(run(alone, synthetic_data))
    assert money["afrr_capacity"] > 0
    assert (money["day_ahead"], money["intraday"]) == (0, 0)


def test_tomorrows_bids_from_a_folder_that_ends_today(tmp_path):
    markets = ["fcr", "afrr-pos", "afrr-neg", "day-ahead"]
    changes = {"strategy__markets": markets, "battery__initial_soc": 0.5, "battery__power_mw": 14}
    data = results_only(tmp_path, DAY_2024, fcr=100)
    bids = bid(scenario("stochastic", **changes, **QUICK, **STAND_IN), DAY_2024 + DAY, data)
    assert set(bids["market"].values) >= {"fcr"}
    assert (bids["acceptance_probability"] > 0).all()
    assert (bids["expected_revenue_eur"] > 0).all()
    assert "counted as won" in bids.attrs["fallbacks"]


def test_a_run_crosses_every_change_of_the_energy_market(tmp_path):
    for last in (date(2020, 11, 3), date(2022, 6, 22)):
        spans = [s for i in range(6) for s in RULES.energy_products("afrr", last - i * DAY)]
        energy = pd.DataFrame(
            (
                s.start,
                s.end,
                "pos",
                10.0 if s.end <= CLOCK.at(date(2020, 11, 3)) else np.nan,
                price,
                100.0,
            )
            for s in spans
            for price in (200.0, 300.0)
        ).set_axis(
            [
                "start",
                "end",
                "direction",
                "capacity_price_eur_mw_h",
                "energy_price_eur_mwh",
                "volume_mw",
            ],
            axis=1,
        )
        data = results_only(tmp_path / str(last), last)
        write(data, afrr_bids=energy)
        changes = {
            "strategy__markets": ["afrr-pos", "intraday"],
            "strategy__intraday_auction": False,
        }
        results = run(
            scenario("stochastic", last - DAY, last, foresight="all", **changes, **QUICK), data
        )
        paid = results["energy_revenue_eur"].sum() / results["activated_mwh"].sum()
        assert 190 < paid <= 200
        assert (results["ledger_eur"].sel(item="afrr_energy") > 0).all()
        assert summarise(results)["undelivered_mwh"] == 0


def test_the_energy_market_on_a_real_list(real_data, tmp_path):
    """Against a plain loop over the published bids of 2024-09-01."""
    exports = [
        p
        for p in (Path(real_data).parent / "exports").rglob("*2024-09-01*")
        if "ENERGY" in p.name.upper()
    ]
    if not exports:
        pytest.skip("needs the export of the energy market beside the data folder")
    day = date(2024, 9, 1)
    import_files(exports, tmp_path)
    for table in ("afrr_capacity", "afrr_activation", "day_ahead"):
        (tmp_path / "de" / f"{table}.parquet").write_bytes(
            (real_data / "de" / f"{table}.parquet").read_bytes()
        )
    stand_ins = [
        {"for": "quarter_hour_prices.continuous_eur_mwh", "use": "day_ahead.price_eur_mwh"}
    ]
    fixed = scenario(
        first_day=day,
        strategy__volume_mw=5,
        strategy__energy_price_eur_mwh=90,
        data__stand_ins=stand_ins,
    )
    results = run(fixed, tmp_path)
    bids = pd.read_parquet(tmp_path / "de" / "afrr_bids.parquet").dropna(
        subset="energy_price_eur_mwh"
    )
    requests = pd.read_parquet(tmp_path / "de" / "afrr_activation.parquet").set_index("start")[
        "pos_mw"
    ]
    expected_eur = 0
    for start, own in bids[bids["direction"] == "pos"].groupby("start"):
        left_mw, ours_mw, marginal = requests[start], 0, 0
        queue = [*zip(own["energy_price_eur_mwh"], own["volume_mw"], strict=True), (90, None)]
        for price, mw in sorted(queue, key=lambda entry: entry[0]):
            if left_mw > 0:
                ours_mw += min(left_mw, 5) if mw is None else 0
                left_mw, marginal = left_mw - (5 if mw is None else mw), price
        expected_eur += ours_mw * marginal / 4
    assert expected_eur > 1000
    assert ledger(results)["afrr_energy"] == pytest.approx(expected_eur)


def test_the_study_opens_one_more_market_in_each_step(tmp_path):
    study = CrossMarket(DataFolder(flat_market(tmp_path)))
    assert "2025 all markets" not in study.cases()
    write(tmp_path, afrr_energy_prices=series(DAY_2024, DAY_2024, DAY / 96, pos_eur_mwh=90))
    cases = study.cases()
    assert "2025 all markets" in cases
    steps = [len(case.strategy.markets) for name, case in cases.items() if "+" in name]
    assert steps == [3, 4, 6, 7]
    assert all(("knowing" in n or "ISEA" in n) == bool(case.foresight) for n, case in cases.items())


def test_capacity_is_still_sold_in_blocks_at_the_end_of_2026(tmp_path):
    last = date(2026, 10, 28)
    changes = {"strategy__markets": ["afrr-pos", "day-ahead"], "strategy__scenarios": 2}
    both = scenario("stochastic", last - DAY, last, foresight="all", **changes, **QUICK, **STAND_IN)
    results = run(both, results_only(tmp_path, last), overrides={"battery.energy_mwh": 60})
    assert (results["market"] == "afrr").sum() == 6 + 6
    assert results["ledger_eur"].sel(item="afrr_capacity").values == pytest.approx(4800, rel=0.002)


@pytest.mark.parametrize(("spot", "total_mw"), [("intraday", 16), ("day-ahead", 4)])
def test_the_hold_is_one_hour_only_with_intraday_recharging(tmp_path, spot, total_mw):
    """19.5 MWh hold 4 whole MW for four hours. For one hour, the power to recharge binds."""
    changes = {
        "strategy__markets": ["afrr-pos", "afrr-neg", spot],
        "strategy__intraday_auction": False,
        "battery__initial_soc": 0.5,
        "battery__energy_mwh": 19.5,
    }
    both = scenario("stochastic", DAY_2024, foresight="all", **changes, **QUICK, **STAND_IN)
    results = run(both, results_only(tmp_path, DAY_2024))
    assert (results["reserve_pos_mw"] + results["reserve_neg_mw"]).max() == total_mw
    assert summarise(results)["unbacked_share"] == 0


@pytest.mark.slow
def test_a_real_fortnight_without_intraday_is_nearly_all_backed(real_data):
    period = {"first_day": date(2024, 5, 6), "last_day": date(2024, 5, 19)}
    changes = {"period": period, "strategy.acceptance_model": "empirical"}
    summary = summarise(run(template_path("stochastic-2024"), real_data, overrides=changes, jobs=1))
    assert summary["bids_awarded"] > 50
    assert summary["unbacked_share"] < 0.03
