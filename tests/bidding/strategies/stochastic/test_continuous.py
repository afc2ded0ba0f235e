"""The value of stored energy, and the limit orders that follow from it."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from itertools import product

import numpy as np
import pytest

from bidding.assets import Battery
from bidding.strategies.stochastic.continuous.orders import Outlook, limit_orders, order_range_mw
from bidding.strategies.stochastic.continuous.values import StoredValue, TradeCosts, transitions
from bidding.strategies.stochastic.curves import curve_orders
from bidding.strategies.stochastic.limits import Limits
from bidding.strategies.stochastic.tuning import TUNING
from forecasting.intraday import BIN_EDGES
from markets.clock import QUARTER_HOUR, Span

START = datetime(2025, 3, 4, tzinfo=UTC)
SPAN = Span(START, START + QUARTER_HOUR)
BINS = len(BIN_EDGES) - 1
IDEAL = Battery(power_mw=12, energy_mwh=8, charge_efficiency=1, discharge_efficiency=1)
REAL = Battery(power_mw=10, energy_mwh=20)


def free(battery, steps):
    power_mw = np.full(steps, float(battery.power_mw))
    states_mwh = np.zeros(steps + 1), np.full(steps + 1, battery.energy_mwh * 1.0)
    return Limits(*states_mwh, power_mw, power_mw, *np.zeros((2, steps)))


def costs(battery, spread=0.0, wear=0.0):
    efficiencies = float(battery.charge_efficiency), float(battery.discharge_efficiency)
    return TradeCosts(*efficiencies, spread, 0.0, wear, 0.0, 1e6)


@pytest.mark.parametrize("cap_mwh", [np.inf, 8])
def test_the_values_equal_those_of_a_plain_recursion(cap_mwh):
    """Whole MWh, of which three move in a step, so that every state lies on the grids."""
    prices = np.sort(np.random.default_rng(0).normal(60, 50, (6, BINS)))
    chain = transitions(TUNING.price_persistence)

    @cache
    def best(t, stored, allowed, k):
        if t == len(prices):
            return 40.0 * stored
        sales = [x for x in range(-3, 4) if 0 <= stored - x <= 8 and x <= allowed]
        return max(
            x * prices[t, k] - 2 * abs(x) - 5 * max(x, 0)
            + chain[k] @ [best(t + 1, stored - x, allowed - max(x, 0), n) for n in range(BINS)]
            for x in sales
        )  # fmt: skip

    end_eur = 40.0 * np.arange(9)[:, None].repeat(BINS, axis=1)
    value = StoredValue.of(
        IDEAL, costs(IDEAL, 2.0, 5.0), free(IDEAL, 6), prices, end_eur, cap_mwh=cap_mwh
    )
    expected = np.array([[best(0, e, cap_mwh, k) for k in range(BINS)] for e in range(9)])
    assert value.start_eur == pytest.approx(expected, rel=0.003)
    assert (value.start_eur <= expected + 1e-6).all()


def test_the_chain_of_errors_keeps_each_bins_probability():
    chain = transitions(0.8)
    assert chain.sum(axis=1) == pytest.approx(1)
    assert np.diff(BIN_EDGES) @ chain == pytest.approx(np.diff(BIN_EDGES), abs=1e-3)


def test_limits_are_the_marginal_value_with_losses_and_wear():
    """A stored MWh is worth 100: a sale needs (100 + 14) / 0.95, and a purchase pays 100 * 0.95."""
    prices = np.linspace(0, 200, BINS)
    end_eur = 100 * np.linspace(0, 20, 17)[:, None].repeat(BINS, axis=1)
    own = costs(REAL, 2.0, 14.0)
    value = StoredValue.of(REAL, own, free(REAL, 1), prices[None], end_eur)
    outlook = Outlook(0, 10, 10, 10, np.inf, position_mw=4)
    keys = {"span": SPAN, "prices_eur_mwh": prices, "range_mw": (-14, 6), "step_mw": 0.1}
    orders = limit_orders(REAL, own, value, outlook, **keys)
    assert {(o.volume_mw, o.limit_eur_mwh) for o in orders} == {(-10, 95), (-4, 120), (6, 120)}


def test_whatever_is_filled_can_be_delivered():
    rng = np.random.default_rng(1)
    for _ in range(300):
        (least, most), (low, high) = np.sort(rng.uniform(0, 20, (2, 2)))
        spare_mw = rng.integers(0, 11, (2, 1)).astype(float)
        limits = Limits(np.full(2, low), np.full(2, high), *spare_mw, *(10 - spare_mw))
        outlook = Outlook(0, least, least, most, rng.uniform(-1, 4), rng.integers(-100, 101) / 10)
        range_mw = order_range_mw(REAL, limits, outlook, 0.1)
        assert range_mw[0] <= range_mw[1]
        for order_mw, stored_mwh in product(range_mw, (least, most)):
            assert order_mw * 10 == pytest.approx(round(order_mw * 10))
            power_mw = outlook.position_mw + order_mw
            assert -spare_mw[1] - 1e-9 <= power_mw <= spare_mw[0] + 1e-9
            assert -1e-6 <= stored_mwh + REAL.stored_mwh(power_mw, 0.25) <= 20 + 1e-6


def test_an_award_forces_a_trade_and_the_cap_stops_all_others():
    limits = replace(free(REAL, 1), low_mwh=np.full(2, 8.0), high_mwh=np.full(2, 12.0))

    def range_mw(stored_mwh, allowed_mwh):
        outlook = Outlook(0, stored_mwh, stored_mwh, stored_mwh, allowed_mwh, 0)
        return order_range_mw(REAL, limits, outlook, 0.1)

    assert range_mw(7.05, 9) == (-10, -4)
    assert range_mw(10, 0) == (-8.4, 0)
    assert range_mw(13, 0) == (3.8, 3.9)


def test_a_full_store_is_not_charged_for_an_award_that_it_cannot_hold():
    limits = replace(free(REAL, 1), low_mwh=np.full(2, 21.0))
    assert order_range_mw(REAL, limits, Outlook(0, 20, 20, 20, 9, 0), 0.1) == (0, 0)


def test_a_curve_becomes_a_sure_part_and_limits_in_whole_cents():
    def orders(*curve):
        return {(own.volume_mw, own.limit_eur_mwh) for own in curve_orders(SPAN, *curve)}

    assert orders([2, 5, 6], [40.001, 70]) == {(2, None), (3, 40.01), (1, 70)}
    assert orders([-3, 1], [40.005]) == {(-3, 40), (1, 40.01)}


def test_no_sale_is_offered_that_would_force_a_purchase_before_its_fill_is_known():
    limits = replace(free(REAL, 2), low_mwh=np.array([0, 8, 10.0]))
    outlook = Outlook(0, 10.5, 10.5, 10.5, np.inf, 0)
    assert order_range_mw(REAL, limits, outlook, 0.1) == (-10, 9.5)
    assert order_range_mw(REAL, limits, outlook._replace(blind_steps=1), 0.1) == (-10, 1.9)
