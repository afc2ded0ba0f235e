from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidding.strategies.stochastic.forecasts.bid_curves import (
    EnergyForecast,
    fcr_bid_curve,
    reserve_bid_curve,
)
from bidding.strategies.stochastic.forecasts.reserve import ReserveForecaster
from bidding.strategies.stochastic.rounding import whole_steps_mw
from bidding.strategies.stochastic.scope import Reserve
from forecasting.acceptance import AcceptanceCurve
from forecasting.activation.shares import PRICES_EUR_MWH
from markets.clock import DAY, HOUR, QUARTER_HOUR
from meritbid._base.errors import InputError
from tests.crafted import RULES, TUESDAY, load, market, scenario, series, view_at_gate

UNIFORM = AcceptanceCurve(np.array([0.0, 10]), np.array([1.0, 0]))


def test_the_best_single_bid_is_half_of_a_uniform_price():
    never = np.zeros(len(PRICES_EUR_MWH))
    bid_curve = reserve_bid_curve(UNIFORM, EnergyForecast(never, never, never + 1, 70), 0, 4, 0)
    assert bid_curve.capacity_eur_mw_h[-1] == pytest.approx(5, abs=0.1)
    assert PRICES_EUR_MWH[bid_curve.price_index].min() >= 70
    won, _ = bid_curve.in_scenarios(np.array([2, 0, 1]))
    assert won.mean(axis=0) == pytest.approx(bid_curve.probability)


def test_fcr_is_paid_the_marginal_price_when_it_wins():
    bid_curve = fcr_bid_curve(UNIFORM, 0, 0, 0, 1)
    _, pays = bid_curve.in_scenarios(np.arange(4))
    assert pays.mean(axis=0) == pytest.approx((100 - bid_curve.capacity_eur_mw_h**2) / 20, abs=0.02)


def priced_forecast(path, foresight=()):
    """Spot prices are 40. Activated prices are 100 and 160 in turn, but 1,000 on one day."""
    day, prices = date(2025, 3, 4), np.tile([100.0, 160], (30, 48))
    prices[-4], prices[-1] = 1000, 300
    first = day - 29 * DAY
    market(
        path,
        first,
        day,
        day_ahead=40,
        afrr_energy_prices=series(first, day, QUARTER_HOUR, pos_eur_mwh=prices.ravel()),
        afrr_capacity=series(first, day, 4 * HOUR, marginal_eur_mw_h=9).assign(direction="pos"),
    )
    setup = scenario("stochastic", day, data__energy_stand_in="priced").setup()
    forecaster = ReserveForecaster(Reserve("afrr", "pos"), setup, "empirical", 4)
    view = view_at_gate(load(path, day - 200 * DAY, day), day, foresight)
    return forecaster.forecast(view, day, np.full(96, 40.0))


def test_a_scenario_follows_the_activated_prices_of_its_day(tmp_path):
    forecast = priced_forecast(tmp_path)
    more_eur = 0.04 * 4 * (1000 - 130)
    assert forecast.deviation_eur[2, :, 0] == pytest.approx(
        more_eur * np.array([-1, 3, -1, -1]) / 4
    )
    assert len(forecast.energy) == 96
    assert not forecast.proportional


def test_with_foresight_a_quarter_hour_brings_what_it_really_paid(tmp_path):
    for energy in priced_forecast(tmp_path, ["afrr_energy_prices"]).energy.values():
        assert energy.shares == pytest.approx(0.04 * (PRICES_EUR_MWH <= 300))
        assert energy.revenue_eur_h == pytest.approx(12 * (PRICES_EUR_MWH <= 300))


@given(st.lists(st.floats(0, 9), min_size=3, max_size=3), st.integers(1, 20))
def test_a_bid_curve_keeps_its_total_within_the_rules(weights, total_mw):
    offers_mw = (np.array(weights) + 0.01) * total_mw / (sum(weights) + 0.03)
    steps_mw = whole_steps_mw(offers_mw, total_mw, RULES.reserve("afrr", TUESDAY))
    used = steps_mw[steps_mw > 0]
    assert (steps_mw.sum(), *(used % 1)) == (total_mw, *(0 * used))
    assert used.min() >= min(total_mw, 5)


def test_a_forecast_of_nan_names_no_price():
    unknown = np.full(len(PRICES_EUR_MWH), np.nan)
    with pytest.raises(InputError, match="NaN at every price"):
        _ = EnergyForecast(unknown, unknown, np.ones(len(unknown)), 50.0).best
