import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidding.strategies.stochastic.forecasts.bid_curves import (
    EnergyForecast,
    energy_revenue_eur_h,
    fcr_bid_curve,
    reserve_bid_curve,
)
from bidding.strategies.stochastic.rounding import whole_steps_mw
from bidding.strategies.stochastic.tuning import TUNING
from forecasting.acceptance import AcceptanceCurve
from forecasting.activation.shares import PRICES_EUR_MWH, ActivationForecaster
from markets.clock import DAY, QUARTER_HOUR
from tests.crafted import RULES, TUESDAY, flat_market, load, series, view_at_gate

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


def test_calls_and_their_pay_by_hand(tmp_path):
    """Bids of 100 MW at 50 and 80; the requests are 0, 50, 150 and 150 MW in turn."""
    requests = series(TUESDAY - 9 * DAY, TUESDAY, QUARTER_HOUR, pos_mw=[0, 50, 150, 150], neg_mw=0)
    data = load(flat_market(tmp_path, afrr_activation=requests), TUESDAY - 200 * DAY, TUESDAY)
    shares = (
        ActivationForecaster("afrr", "pos", None, TUNING.activation)
        .forecast(view_at_gate(data, TUESDAY), TUESDAY)
        .shares[3]
    )
    at = PRICES_EUR_MWH.searchsorted([40, 60, 90])
    assert shares[at] == pytest.approx([0.75, 0.5, 0], abs=0.01)
    assert energy_revenue_eur_h(shares, True)[at[0]] == pytest.approx(
        0.25 * 50 + 0.5 * 80, rel=0.03
    )


@given(st.lists(st.floats(0, 9), min_size=3, max_size=3), st.integers(1, 20))
def test_a_bid_curve_keeps_its_total_within_the_rules(weights, total_mw):
    offers_mw = (np.array(weights) + 0.01) * total_mw / (sum(weights) + 0.03)
    steps_mw = whole_steps_mw(offers_mw, total_mw, RULES.reserve("afrr", TUESDAY))
    used = steps_mw[steps_mw > 0]
    assert (steps_mw.sum(), *(used % 1)) == (total_mw, *(0 * used))
    assert used.min() >= min(total_mw, 5)
