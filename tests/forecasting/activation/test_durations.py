import numpy as np
import pytest

from forecasting import DurationCurve, duration_model
from forecasting.registry import DURATION_MODELS
from markets.activation import MeritOrder
from markets.clock import DAY, QUARTER_HOUR
from tests.crafted import TUESDAY, bid_lists, load, series, view_at_gate, write

FIRST = TUESDAY - 10 * DAY


def view(path, system_activation_mw):
    lists = bid_lists(FIRST, TUESDAY, [(1, 50, 100), (1, 80, 100)], ["pos"])
    write(
        path,
        afrr_bids=lists,
        afrr_activation=series(FIRST, TUESDAY, QUARTER_HOUR, pos_mw=system_activation_mw),
    )
    return view_at_gate(load(path, TUESDAY - 40 * DAY, TUESDAY), TUESDAY)


def test_a_real_curve_equals_the_settlement_of_a_tiny_bid():
    rng = np.random.default_rng(0)
    order = MeritOrder.from_bids(rng.integers(40, 60, 30) * 1.0, rng.uniform(5, 20, 30))
    requests, prices = rng.uniform(-100, 200, 16).clip(0), np.arange(38, 62, 0.5)
    settled = [order.activated_mw(requests, np.array([p]), np.array([1e-6])).mean() for p in prices]
    hours = DurationCurve.of(order, requests, 4).hours_at(prices)
    np.testing.assert_allclose(hours, 4e6 * np.array(settled), atol=1e-6)


def test_the_seven_day_mean_takes_the_last_seven_that_are_public(tmp_path):
    # Day 9, the eve of delivery, calls both bids; at 08:00 only its first product is public.
    by_day = [150, 150, 50, 50, 50, 0, 0, 0, 0, 150, 150]
    made = duration_model("seven-day", "afrr", "pos").curves(
        view(tmp_path, np.repeat(by_day, 96)), TUESDAY
    )
    hours = [list(curve.hours_at(np.array([40, 50, 80.0])) * 7 / 4) for curve in made[0]]
    assert hours[0] == pytest.approx([3, 1, 0])
    assert hours[5] == pytest.approx([3, 0, 0])


@pytest.mark.parametrize("name", DURATION_MODELS)
def test_steady_requests_are_forecast_whatever_follows_the_gate(tmp_path, name):
    requests = np.resize([0, 200.0], 11 * 96)
    requests[9 * 96 + 31 :] = 0
    curves, _ = duration_model(name, "afrr", "pos").curves(view(tmp_path, requests), TUESDAY)
    assert len(curves) == 6
    for curve in curves:
        assert list(curve.hours_at(np.array([40, 60, 90.0]))) == pytest.approx([2, 2, 0])


@pytest.mark.parametrize("name", DURATION_MODELS)
def test_no_history_gives_no_curve(tmp_path, name):
    assert duration_model(name, "afrr", "pos").curves(view(tmp_path, np.nan), TUESDAY) is None
