from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from forecasting import price_forecaster
from forecasting.day_ahead.ensemble import NETWORKS, RIDGES, Ensemble, EnsembleForecaster
from forecasting.day_ahead.members import DayRidge
from forecasting.day_ahead.panel import DayPanel
from forecasting.registry import PRICE_FORECASTERS
from markets.clock import DAY, HOUR, QUARTER_HOUR
from markets.publication import public_until
from markets.tables.coverage import reach
from markets.tables.data import MarketData
from markets.tables.table import Table
from markets.view import View
from meritbid._base.errors import InputError
from tests.crafted import CLOCK, RULES, TUESDAY

WIND = frozenset({"generation_forecast"})
ANY_HISTORY = price_forecaster("finhold").needs()


@pytest.fixture(autouse=True)
def brief_training(monkeypatch):
    monkeypatch.setattr("forecasting.day_ahead.finhold._UPDATES", 150)
    monkeypatch.setattr(EnsembleForecaster, "members", (*RIDGES, NETWORKS[0], NETWORKS[3]))


def windy_data(last_day, days, prices=None, step=HOUR):
    """Prices follow the time of day, fall with wind, and have a noise of 2 EUR/MWh."""
    starts = CLOCK.span(last_day - days * DAY, last_day).starts_s(step)
    rng, ends = np.random.default_rng(0), starts + step.seconds
    wind = np.repeat(rng.uniform(0, 30_000, len(starts)), 8)[: len(starts)]
    made = 50 + 15 * np.sin(starts / 86_400 * 2 * np.pi) - wind / 1000 + rng.normal(0, 2, len(wind))
    values = made if prices is None else np.resize(np.asarray(prices, float), len(starts))
    tables = {
        "day_ahead": Table(starts, ends, {"price_eur_mwh": values}),
        "generation_forecast": Table(starts, ends, {"wind_onshore_mw": wind}),
    }
    return MarketData(CLOCK, reach(ANY_HISTORY, CLOCK, last_day - 200 * DAY, last_day), tables)


def at_gate(data, day, foresight=frozenset()):
    return View(data, RULES, RULES.day_ahead_gate(day), foresight)


def error(data, day, forecast):
    return np.abs(forecast.eur_mwh - data.series("day_ahead", "price_eur_mwh", CLOCK.span(day)))


@pytest.mark.parametrize("name", ["ensemble", "finhold"])
def test_wind_is_used_only_where_the_view_shows_it(name):
    data, forecaster = windy_data(TUESDAY, 240), price_forecaster(name)
    blind, seeing = (
        forecaster.forecast(at_gate(data, TUESDAY, f), TUESDAY) for f in (frozenset(), WIND)
    )
    assert error(data, TUESDAY, seeing).mean() < 3.5 < error(data, TUESDAY, blind).mean()
    assert not seeing.notes


@pytest.mark.parametrize("name", PRICE_FORECASTERS)
def test_nothing_published_after_the_gate_changes_a_forecast(name):
    data, gate = windy_data(TUESDAY + 13 * DAY, 80), RULES.gate("afrr", TUESDAY)
    tables = {}
    for key, table in data.tables.items():
        ((column, values),) = table.columns.items()
        late = table.end_s > public_until(RULES, key, column, gate).timestamp()
        tables[key] = replace(table, columns={column: np.where(late, 999.0, values)})
    real, overwritten = (
        price_forecaster(name).forecast(View(source, RULES, gate), TUESDAY, 14).eur_mwh
        for source in (data, replace(data, tables=tables))
    )
    assert len(real) == 14 * 96
    np.testing.assert_array_equal(real, overwritten)


def test_a_forecast_is_the_same_whatever_came_before_and_with_a_cold_cache(monkeypatch, tmp_path):
    data, walker = windy_data(TUESDAY, 80), price_forecaster("linear")
    for day in (TUESDAY - 9 * DAY, TUESDAY - 30 * DAY, TUESDAY - DAY, TUESDAY):
        walked = walker.forecast(at_gate(data, day), day, 3).eur_mwh
    monkeypatch.setenv("MERITBID_CACHE", str(tmp_path))
    for _ in ("cold", "warm"):
        alone = price_forecaster("linear").forecast(at_gate(data, TUESDAY), TUESDAY, 3)
        np.testing.assert_array_equal(walked, alone.eur_mwh)
    assert list(tmp_path.rglob("*.npz"))


@pytest.mark.parametrize(("day", "hours"), [(date(2019, 3, 31), 23), (date(2025, 10, 26), 25)])
def test_forecasts_follow_clock_changes(day, hours):
    made = price_forecaster("linear").distribution(at_gate(windy_data(day, 35), day), day, 2)
    quantiles = made.quantiles([0.05, 0.5, 0.95])
    assert len(made.eur_mwh) == quantiles.shape[1] == made.scenarios().shape[1] == 4 * (hours + 24)
    assert (np.diff(quantiles, axis=0) > 0).all()


def test_quarter_hours_get_their_own_prices_once_they_are_traded():
    day = date(2025, 12, 2)
    data = windy_data(day, 60, [44, 42, 38, 36], QUARTER_HOUR)
    made = price_forecaster("linear").forecast(at_gate(data, day), day)
    assert error(data, day, made).max() < 0.01


def test_the_interval_covers_what_it_says():
    data, forecaster, inside = windy_data(TUESDAY, 100), price_forecaster("naive"), []
    for day in (TUESDAY - back * DAY for back in range(30)):
        low, high = forecaster.distribution(at_gate(data, day), day).quantiles([0.05, 0.95])
        real = data.series("day_ahead", "price_eur_mwh", CLOCK.span(day))
        inside += list((low <= real) & (real <= high))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("name", ["ensemble", "finhold"])
def test_a_short_history_falls_back_openly_and_none_is_refused(name):
    made = price_forecaster(name).forecast(
        at_gate(windy_data(TUESDAY, 5, 40), TUESDAY), TUESDAY, 14
    )
    assert set(made.eur_mwh) == {40}
    assert "naive rule" in made.notes[0]
    with pytest.raises(InputError, match="too few prices"):
        price_forecaster(name).forecast(at_gate(windy_data(TUESDAY, 0), TUESDAY), TUESDAY)


def test_constant_prices_stay_constant():
    made = price_forecaster("linear").forecast(
        at_gate(windy_data(TUESDAY, 70, 40), TUESDAY), TUESDAY, 14
    )
    np.testing.assert_allclose(made.eur_mwh, 40, atol=1e-6)


def test_two_windows_on_a_trend_differ():
    prices = (np.arange(200.0) ** 2 / 100)[:, None] + np.arange(24)
    panel = DayPanel("de", TUESDAY, prices, np.empty((200, 24, 0))).before_auction()
    short, long = (
        Ensemble([DayRidge(penalty=5, window_days=n)]).forecast(panel)[0] for n in (30, 150)
    )
    assert np.abs(short - long).max() > 0.01
    assert np.abs(short - prices[-1]).max() < 10


def test_a_plan_counts_on_real_prices_as_far_as_they_are_shown():
    data, forecaster = windy_data(TUESDAY + DAY, 20), price_forecaster("naive")
    real = data.series("day_ahead", "price_eur_mwh", CLOCK.span(TUESDAY, TUESDAY + DAY))
    evening = View(data, RULES, RULES.day_ahead_gate(TUESDAY) + 6 * HOUR)
    assert (
        list(forecaster.expected(evening, TUESDAY, 2).eur_mwh == real) == [True] * 96 + [False] * 96
    )
    seer = at_gate(data, TUESDAY, frozenset({"day_ahead"}))
    np.testing.assert_array_equal(forecaster.expected(seer, TUESDAY, 2).eur_mwh, real)
