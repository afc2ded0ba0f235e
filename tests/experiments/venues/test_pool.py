"""What a pool earns, and what of it is the battery's."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidding import IntradayOrders
from bidding.pool import Pool, PoolTrade
from bidding.strategies.fixed_price import FixedPrice
from experiments import run, summarise
from experiments.inputs.loading import load_inputs
from experiments.scenario.templates import template_path
from markets.clock import DAY, HOUR, QUARTER_HOUR
from tests.crafted import TUESDAY, flat_market, ledger, scenario, series

BID = {"strategy__capacity_price_eur_mw_h": 7, "strategy__energy_price_eur_mwh": 60}
WIND = {"pool__wind_onshore_mw": 100, "pool__national_wind_onshore_mw": 100}
KNOWN = {"foresight": ["generation"]}


def quarters(day=TUESDAY, **columns):
    return series(day, day, QUARTER_HOUR, **columns)


def windy(path, intraday=40, **tables):
    prices = quarters(continuous_eur_mwh=intraday)
    wind = quarters(wind_onshore_mw=30)
    return flat_market(path, generation=wind, quarter_hour_prices=prices, **tables)


def test_a_pool_scales_national_profiles():
    national = {"wind_onshore_mw": 26_400.0, "lignite_mw": 15_900.0}
    pool = Pool(wind_onshore_mw=100, lignite_mw=400)
    output = pool.scaled(lambda column: np.full(1, national[column]), TUESDAY, 1)
    assert (output.generation_mw[0], output.idle_mw[0]) == pytest.approx((350, 100))


@pytest.mark.parametrize(
    ("year", "peak_mw", "stand_ins"), [(2019, 100, 0), (2025, 61.15, 0), (2031, 61.15, 1)]
)
def test_installed_power_is_that_of_the_year_and_never_exceeded(tmp_path, year, peak_mw, stand_ins):
    day = date(year, 6, 20)
    data = flat_market(tmp_path, day, generation=quarters(day, solar_mw=52_836))
    solar = scenario(
        "arbitrage", day, pool__solar_mw=100, strategy__price_forecaster="naive", **KNOWN
    )
    results = run(solar, data)
    assert results["generation_mw"].values == pytest.approx(peak_mw, abs=0.01)
    assert len(summarise(results)["stand_ins"]) == stand_ins


@pytest.mark.parametrize(
    ("national", "output_mw"), [({}, 50), ({"national_solar_mw": 43_204}, 100)]
)
def test_generation_of_another_year_keeps_that_years_installed_power(tmp_path, national, output_mw):
    other = TUESDAY.replace(year=2025)
    data = flat_market(tmp_path, generation=quarters(other, solar_mw=86_408 / 2))
    stand_ins = [{"for": "generation.solar_mw", "year": 2025}]
    solar = scenario(pool={"solar_mw": 100} | national, data__stand_ins=stand_ins, **KNOWN)
    assert run(solar, data)["generation_mw"].values == pytest.approx(output_mw)


def test_no_days_margin_holds_that_days_spread(tmp_path):
    """The band gains 5 EUR/MWh on one day, and loses 15 on the next."""
    days = TUESDAY, TUESDAY + DAY
    data = flat_market(
        tmp_path,
        *days,
        generation=series(*days, QUARTER_HOUR, wind_onshore_mw=30),
        quarter_hour_prices=series(*days, HOUR, continuous_eur_mwh=[45] * 24 + [25] * 24),
    )
    results = run(scenario("fixed-price", *days, **BID, **WIND, **KNOWN), data)
    assert results["margin_eur"].values == pytest.approx([240 * (7 - 5)] * 2)


@pytest.mark.parametrize(("intraday", "pools_eur", "batterys_eur"), [(55, 15, 0), (30, 0, -10)])
def test_the_spread_on_the_band_is_never_the_batterys_gain(
    tmp_path, intraday, pools_eur, batterys_eur
):
    """10 MW are held back from the auction at 40 EUR/MWh, and never called."""
    summary = summarise(run(scenario(**BID, **WIND, **KNOWN), windy(tmp_path, intraday)))
    assert summary["band_spread_eur"] == pytest.approx(240 * (intraday - 40))
    assert summary["pool_alone_eur"] == pytest.approx(30 * 24 * 40 + 240 * pools_eur)
    assert summary["margin_eur"] == pytest.approx(240 * 7 + 240 * batterys_eur)


def test_the_spread_does_not_drive_the_bids(tmp_path):
    changes = {
        "strategy__acceptance_model": "empirical",
        "strategy__duration_model": "yesterday",
        "strategy__max_capacity_price_eur_mw_h": 9,
        "foresight": ["generation", "day_ahead", "quarter_hour_prices"],
    }
    bidder, found = scenario("expected-revenue", **WIND, **changes), []
    for day_ahead in (10, 40):
        prices = series(TUESDAY - 5 * DAY, TUESDAY, HOUR, price_eur_mwh=day_ahead)
        path = flat_market(
            tmp_path / str(day_ahead),
            TUESDAY - 4 * DAY,
            TUESDAY,
            day_ahead=prices,
            generation=quarters(wind_onshore_mw=30),
        )
        found.append(run(bidder, path)["expected_gain_eur"].values)
    assert found[0] == pytest.approx(found[1])
    assert found[0] == pytest.approx([10 * 4 * 9] * 6)


def test_recharging_from_the_band_costs_its_intraday_price(tmp_path):
    activated = quarters(pos_mw=[103] * 2 + [0] * 94, neg_mw=0)
    results = run(scenario(**BID, **WIND, **KNOWN), windy(tmp_path, 55, afrr_activation=activated))
    assert results["pool_recharge_mw"].sum() / 4 == pytest.approx(1.5)
    assert summarise(results)["margin_eur"] == pytest.approx(240 * 7 + 1.5 * (60 - 55))


@pytest.mark.parametrize(("intraday", "cost_eur_mwh"), [(171, 171), (12, 30)])
def test_idle_lignite_costs_the_higher_of_fuel_and_spot(
    tmp_path, monkeypatch, intraday, cost_eur_mwh
):
    data = flat_market(
        tmp_path,
        generation=quarters(lignite_mw=0),
        quarter_hour_prices=quarters(continuous_eur_mwh=intraday),
        afrr_activation=quarters(pos_mw=[103] * 2 + [0] * 94, neg_mw=0),
    )
    lignite = scenario(**BID, **KNOWN, pool__lignite_mw=50)
    assert summarise(run(lignite, data))["margin_eur"] == pytest.approx(
        240 * 7 + 1.5 * (60 - intraday)
    )
    monkeypatch.setattr(
        FixedPrice, "intraday", lambda _, __, step: IntradayOrders(from_thermal_mw=6 * (step == 8))
    )
    assert ledger(run(lignite, data))["fuel"] == pytest.approx(-1.5 * cost_eur_mwh)


def test_a_pool_is_curtailed_at_negative_prices(tmp_path):
    prices = series(TUESDAY, TUESDAY, HOUR, price_eur_mwh=[-20] * 6 + [40] * 18)
    data = windy(tmp_path, [-5] * 12 + [40] * 72 + [-5] * 12, day_ahead=prices)
    results = run(scenario(**BID, **WIND, foresight=["generation", "day_ahead"]), data)
    # The band of 10 MW is sold wherever the intraday price is positive, and the rest likewise.
    by_hour = [30] * 3 + [20] * 3 + [0] * 15 + [10] * 3
    assert results["curtailed_mw"].values[::4] == pytest.approx(by_hour)
    money = ledger(results)
    assert (money["day_ahead"], money["intraday"]) == pytest.approx((20 * 18 * 40, 10 * 18 * 40))
    assert money["deviation"] == pytest.approx(0)
    assert summarise(results)["pool_alone_eur"] == pytest.approx(30 * 18 * 40)


def test_without_foresight_it_sells_its_mean_and_offers_on_its_low_quantile(tmp_path):
    """A calm day in every four, and else 40 MW."""
    solar = np.repeat(np.resize([40, 40, 40, 0], 29), 24)
    data = flat_market(
        tmp_path, generation=series(TUESDAY - 28 * DAY, TUESDAY, HOUR, solar_mw=solar)
    )
    results = run(scenario(**BID, pool__solar_mw=100, pool__national_solar_mw=100), data)
    sold_mw = results["pool_day_ahead_mw"] + results["pool_intraday_mw"]
    assert sold_mw.values == pytest.approx(30, abs=1.2)
    assert list(results["volume_mw"]) == [5] * 6


POWERS = st.lists(st.integers(0, 50).map(float), min_size=4, max_size=4).map(np.array)
PRICES = st.lists(st.integers(-30, 60).map(float), min_size=4, max_size=4).map(np.array)


@given(POWERS, st.integers(-30, 60), PRICES, st.floats(0, 1), st.floats(0, 1))
def test_known_generation_balances_and_is_never_sold_at_a_loss(
    power_mw, price, intraday, band, used
):
    mean_mw = np.full(4, power_mw.mean())
    trade = PoolTrade(power_mw, power_mw, mean_mw, np.full(4, price), intraday, 10)
    recharge_mw = used * np.minimum(band * mean_mw, power_mw)
    sales = trade.sales(band * mean_mw, recharge_mw)
    assert sales.produced_mw == pytest.approx(sales.day_ahead_mw + sales.intraday_mw + recharge_mw)
    assert (sales.produced_mw <= power_mw).all()
    assert (sales.day_ahead_mw * price >= 0).all()
    assert (sales.intraday_mw[intraday < 0] <= 0).all()


@pytest.mark.parametrize(
    ("pool", "published_eur", "published_mwh"),
    [
        ("wind", 20_410, 517.4),
        ("wind-solar", 29_420, 751.3),
        ("wind-solar-lignite", 282_330, 6272.3),
    ],
)
def test_the_pools_of_merten_et_al_earn_what_they_published(
    real_data, pool, published_eur, published_mwh
):
    """Row 27 of Table 5-1, and the energy of rows 10, 16 and 18."""
    loaded = load_inputs(template_path(f"merten-{pool}"), real_data)
    setup, eur, mwh = loaded.scenario.setup(), 0, 0
    for day in loaded.days:
        power_mw = setup.pool.output(loaded.data, day).generation_mw
        prices = loaded.data.series("day_ahead", "price_eur_mwh", loaded.data.clock.span(day))
        sales = PoolTrade(power_mw, power_mw, power_mw, prices, prices, 0).sales()
        eur, mwh = eur + sales.day_ahead_mw @ prices / 4, mwh + sales.produced_mw.sum() / 4
    assert (eur / 274, mwh / 274) == pytest.approx((published_eur, published_mwh), rel=0.0051)
