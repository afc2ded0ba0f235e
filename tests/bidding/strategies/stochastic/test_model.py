import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from bidding.assets import Battery
from bidding.optimisation.solver import Program
from bidding.strategies.stochastic.forecasts.bid_curves import (
    EnergyOutlook,
    energy_revenue_eur_h,
    fcr_ladder,
    reserve_ladder,
)
from bidding.strategies.stochastic.model.grid import Layout, Slot
from bidding.strategies.stochastic.model.portfolio import Shape, Terms, portfolio_model
from bidding.strategies.stochastic.planner import whole_ladder
from bidding.wear import LinearWear
from forecasting.acceptance import AcceptanceCurve
from forecasting.activation.shares import PRICES_EUR_MWH, CallForecaster
from markets.clock import DAY, QUARTER_HOUR
from tests.crafted import RULES, TUESDAY, flat_market, load, series, view_at_gate

BATTERY = Battery(power_mw=10, energy_mwh=20, charge_efficiency=1, discharge_efficiency=1)
NO_WEAR = LinearWear(0, (), 0)
UNIFORM = AcceptanceCurve(np.array([0.0, 10]), np.array([1.0, 0]))


def solve(shape, values, wear=NO_WEAR, **terms):
    model = portfolio_model(Terms(BATTERY, 0, wear, **terms), shape)
    return Program(model, "highs", "").solve(**values)


def test_deep_cycles_cost_what_rainflow_counts():
    prices = np.random.default_rng(3).normal(50, 60, 24)
    values = {"today.sell_eur_mwh": prices, "today.buy_eur_mwh": prices, "initial_mwh": 10}
    plan = solve(Shape(Layout((0.5,) * 24, ())), values, LinearWear(5, ((8.0, 20.0),), 0))
    levels = [10, *plan["today.plan[0].energy_mwh"]]
    deep = sum(max(depth - 8, 0) * n for depth, n in rainflow.count_cycles(levels))
    assert deep > 0
    sold_mwh = plan["today.plan[0].sold_mw"].sum() / 2
    assert plan["today.plan[0].cost_eur"][0] == pytest.approx(5 * sold_mwh + 20 * deep, abs=0.01)


def test_the_cap_on_cycles_holds():
    prices = np.resize([0.0, 100], 24)
    values = {"today.sell_eur_mwh": prices, "today.buy_eur_mwh": prices}
    plan = solve(Shape(Layout((1.0,) * 24, ())), values, max_cycles_per_day=1.5)
    assert plan["profit_eur"][0] == pytest.approx(30 * 100, abs=0.01)


@pytest.mark.parametrize(
    ("aversion", "later_eur", "offers_mw"), [(0, 0, [0, 5]), (1, 0, [5, 0]), (0, 25, [0, 5])]
)
def test_a_safe_rung_against_a_risky_one_whose_power_moves_on(aversion, later_eur, offers_mw):
    """A MW earns 10 for sure, or 30 in one of two scenarios. 20 MWh hold 5 MW in both auctions."""
    slots = tuple(Slot(0, 1, True, False, 4, is_open=is_open) for is_open in (True, False))
    values = {
        "won": [[1, 1], [1, 0], [1, 1]],
        "pays_eur_mw": [[10, 30], [10, 0], [0, 0]],
        "most_offer_mw": 10,
        "most_total_mw": 10,
        "today.most_mw": 10,
        "today.value_eur_mw": [0, later_eur],
        "initial_mwh": 20,
    }
    shape = Shape(Layout((4.0,), slots), rungs=2, plans=2, outcomes=2)
    plan = solve(shape, values, trades=False, risk_aversion=aversion)
    assert plan["offer_mw"] == pytest.approx(offers_mw)
    if not aversion:
        assert plan["profit_eur"] == pytest.approx([150, 5 * later_eur])


@pytest.mark.parametrize(("sold_on", "sold_mwh"), [(0, 10), (0.4, 6), (1, 0)])
def test_the_hold_shrinks_towards_the_end_of_what_was_sold(sold_on, sold_mwh):
    """5 MW must last two hours, on 10 MWh. Only what is not sold on may be traded away."""
    values = {
        "today.least_mw": 5,
        "today.most_mw": 5,
        "today.sold_on": sold_on,
        "today.sell_eur_mwh": 50,
        "today.buy_eur_mwh": 50,
        "initial_mwh": 10,
    }
    plan = solve(Shape(Layout((1.0,) * 4, (Slot(0, 4, True, False, 2),))), values)
    assert plan["today.plan[0].sold_mw"].sum() == pytest.approx(sold_mwh)
    assert plan["today.plan[0].energy_mwh"][1] == pytest.approx(10)


def test_the_best_single_bid_is_half_of_a_uniform_price():
    never = np.zeros(len(PRICES_EUR_MWH))
    ladder = reserve_ladder(UNIFORM, EnergyOutlook(never, never, never + 1, 70), 0, 4, 0)
    assert ladder.capacity_eur_mw_h[-1] == pytest.approx(5, abs=0.1)
    assert PRICES_EUR_MWH[ladder.price_index].min() >= 70
    won, _ = ladder.in_scenarios(np.array([2, 0, 1]))
    assert won.mean(axis=0) == pytest.approx(ladder.probability)


def test_fcr_is_paid_the_marginal_price_when_it_wins():
    ladder = fcr_ladder(UNIFORM, 0, 0, 0, 1)
    _, pays = ladder.in_scenarios(np.arange(4))
    assert pays.mean(axis=0) == pytest.approx((100 - ladder.capacity_eur_mw_h**2) / 20, abs=0.02)


def test_calls_and_their_pay_by_hand(tmp_path):
    """Bids of 100 MW at 50 and 80; the requests are 0, 50, 150 and 150 MW in turn."""
    requests = series(TUESDAY - 9 * DAY, TUESDAY, QUARTER_HOUR, pos_mw=[0, 50, 150, 150], neg_mw=0)
    data = load(flat_market(tmp_path, afrr_activation=requests), TUESDAY - 200 * DAY, TUESDAY)
    shares = (
        CallForecaster("afrr", "pos", None).outlook(view_at_gate(data, TUESDAY), TUESDAY).shares[3]
    )
    at = PRICES_EUR_MWH.searchsorted([40, 60, 90])
    assert shares[at] == pytest.approx([0.75, 0.5, 0], abs=0.01)
    assert energy_revenue_eur_h(shares, True)[at[0]] == pytest.approx(
        0.25 * 50 + 0.5 * 80, rel=0.03
    )


@given(st.lists(st.floats(0, 9), min_size=3, max_size=3), st.integers(1, 20))
def test_a_ladder_keeps_its_total_within_the_rules(weights, total_mw):
    offers_mw = (np.array(weights) + 0.01) * total_mw / (sum(weights) + 0.03)
    rungs_mw = whole_ladder(offers_mw, total_mw, RULES.reserve("afrr", TUESDAY))
    used = rungs_mw[rungs_mw > 0]
    assert (rungs_mw.sum(), *(used % 1)) == (total_mw, *(0 * used))
    assert len(used) == 1 or used.min() >= 5
