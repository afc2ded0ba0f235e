"""The portfolio model, on cases small enough to work out by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import rainflow

from bidding.assets import Battery
from bidding.strategies.stochastic.model.grid import GridProduct, TimeGrid
from bidding.strategies.stochastic.model.inputs import (
    CurveInputs,
    DayInputs,
    DriftInputs,
    ModelSettings,
    OfferInputs,
    PlanInputs,
    ReserveInputs,
    SiteInputs,
    SpotInputs,
    StoreInputs,
)
from bidding.strategies.stochastic.model.planner import Planner
from bidding.strategies.stochastic.rounding import whole_steps_mw
from bidding.wear import LinearWear
from tests.crafted import RULES

BATTERY = Battery(power_mw=10, energy_mwh=20, charge_efficiency=1, discharge_efficiency=1)
NO_WEAR = LinearWear(0, (), 0)


def inputs(grid, prices, initial_mwh=0.0, offers=None, position_mw=0, tradable=1, **reserve):
    """`prices` are [scenario, step]. All else is 0, or a value for each step or product."""

    def each(values, count):
        return np.resize(np.asarray(values, float), count)

    swing = reserve.get("swing_eur_mwh", 0)
    prices = np.atleast_2d(np.asarray(prices, float))
    names = ("min_mw", "max_mw", "value_eur_mw", "activated_share", "sold_on")
    today = DayInputs(
        grid,
        ReserveInputs(*(each(reserve.get(name, 0), len(grid.products)) for name in names)),
        SpotInputs(
            prices,
            prices,
            each(position_mw, grid.steps),
            each(tradable, grid.steps),
            each(swing, grid.steps),
        ),
        SiteInputs(np.zeros(grid.steps)),
        DriftInputs.none(grid),
        allowed_mwh=30,
    )
    return PlanInputs(StoreInputs(0, 20, initial_mwh, 0, 0, 0, 0, 0), today, None, offers)


def solve(given, wear=NO_WEAR, **settings):
    return Planner(ModelSettings(BATTERY, 0, wear, **settings), "highs").solve(given)


def hours(count, *products):
    return TimeGrid((1.0,) * count, products)


def test_deep_cycles_cost_what_rainflow_counts():
    prices = np.random.default_rng(3).normal(50, 60, 24)
    plan = solve(inputs(TimeGrid((0.5,) * 24, ()), prices, 10), LinearWear(5, ((8.0, 20.0),), 0))
    deep = sum(max(depth - 8, 0) * n for depth, n in rainflow.count_cycles(plan.energy_mwh))
    assert deep > 0
    cost_eur = prices @ plan.schedule_mw / 2 - plan.profit_eur[0]
    assert cost_eur == pytest.approx(5 * plan.schedule_mw.clip(0).sum() / 2 + 20 * deep, abs=0.01)


def test_the_cap_on_cycles_holds():
    plan = solve(inputs(hours(24), np.resize([0, 100], 24)), capped=True)
    assert plan.profit_eur[0] == pytest.approx(30 * 100, abs=0.01)


@pytest.mark.parametrize(
    ("aversion", "later_eur", "offers_mw"), [(0, 0, [0, 5]), (1, 0, [5, 0]), (0, 25, [0, 5])]
)
def test_a_safe_price_against_a_risky_one_whose_power_moves_on(aversion, later_eur, offers_mw):
    """A MW earns 10 for sure, or 30 in one of two scenarios. 20 MWh hold 5 MW in both auctions."""
    products = tuple(GridProduct(0, 1, True, False, 4, is_open=own) for own in (True, False))
    offers = OfferInputs(
        won=np.array([[[1.0, 1]], [[1, 0]], [[1, 1]]]),
        activated=np.zeros((3, 1, 2)),
        pays_eur_mw=np.array([[[10.0, 30]], [[10, 0]], [[0, 0]]]),
        max_offer_mw=np.full((1, 2), 10.0),
        min_total_mw=np.zeros(1),
        max_total_mw=np.full(1, 10.0),
    )
    keys = {"tradable": 0, "max_mw": 10, "value_eur_mw": [0, later_eur]}
    given = inputs(TimeGrid((4.0,), products), [[0], [0]], 20, offers, **keys)
    plan = solve(given, risk_aversion=aversion)
    assert plan.offer_mw[0] == pytest.approx(offers_mw)
    if not aversion:
        assert plan.profit_eur == pytest.approx([150, 5 * later_eur])


@pytest.mark.parametrize(("sold_on", "sold_mwh"), [(0, 10), (0.4, 6), (1, 0)])
def test_the_hold_shrinks_towards_the_end_of_what_was_sold(sold_on, sold_mwh):
    """5 MW must last two hours, on 10 MWh. Only what is not sold on may be traded away."""
    grid = hours(4, GridProduct(0, 4, True, False, 2))
    plan = solve(inputs(grid, [50] * 4, 10, min_mw=5, max_mw=5, sold_on=sold_on))
    assert plan.schedule_mw.clip(0).sum() == pytest.approx(sold_mwh)
    assert plan.energy_mwh[2] == pytest.approx(10)


def test_a_position_is_traded_back_only_where_a_market_is_open():
    """4 MW are sold in each hour. The first is closed, and the second is now the cheapest."""
    plan = solve(inputs(hours(3), [1, 10, 90], 6, position_mw=4, tradable=[0, 1, 1]))
    assert plan.schedule_mw == pytest.approx([4, -8, 10])
    assert plan.orders_mw == pytest.approx([0, -12, 6])


def test_a_position_bears_no_price_risk():
    """Either hour's price may be 0 or 100. Moving a sale to the other hour would be a gamble."""
    given = inputs(hours(2), [[0, 100], [100, 2]], 10, position_mw=[10, 0])
    assert solve(given).orders_mw == pytest.approx([-10, 10])
    cautious = solve(given, risk_aversion=1)
    assert cautious.orders_mw == pytest.approx([0, 0], abs=1e-6)
    assert cautious.profit_eur == pytest.approx([500, 500], abs=0.01)


def test_the_usable_capacity_is_a_parameter():
    """4 MW of negative reserve for two hours need 8 MWh below the top, wherever that is."""
    planner = Planner(ModelSettings(BATTERY, 0, NO_WEAR), "highs")
    grid = hours(3, GridProduct(2, 3, False, True, 2))
    given = inputs(grid, [-10, -10, 0], min_mw=4, max_mw=4, sold_on=1)
    for highest_mwh in (20, 15):
        plan = planner.solve(replace(given, store=replace(given.store, highest_mwh=highest_mwh)))
        assert plan.energy_mwh[2] == pytest.approx(highest_mwh - 8)


def test_a_curve_offers_only_what_the_store_can_deliver_on_top_of_the_schedule():
    """6 MWh can be sold at 90 later. A sale at a limit before must be expected to gain more."""
    for gain_eur_mwh, sale_mw in ((40, 0), (100, 6)):
        curves = CurveInputs(np.array([gain_eur_mwh, -1.0]), np.array([-1.0, 1]))
        given = inputs(hours(2), [200, 90], 6, tradable=[0, 1])
        plan = solve(replace(given, curves=curves))
        assert plan.sale_mw == pytest.approx([sale_mw, 0])
        assert plan.schedule_mw == pytest.approx([0, 6 - sale_mw])
        assert plan.purchase_mw == pytest.approx([0, 16 - sale_mw])


@pytest.mark.parametrize(("value_eur_mw", "held_mw"), [(19, 0), (21, 10)])
def test_reserve_must_pay_more_than_the_swings_that_it_rules_out(value_eur_mw, held_mw):
    """A free MW sells and buys a quarter of the time, each 40 EUR/MWh better than the mean."""
    grid = hours(1, GridProduct(0, 1, True, True, 0.25))
    given = inputs(grid, [0], 10, max_mw=10, value_eur_mw=value_eur_mw, swing_eur_mwh=40)
    assert solve(replace(given, relaxed=True), swings=True).profit_eur[0] == pytest.approx(
        held_mw * value_eur_mw + (10 - held_mw) * 20, abs=0.01
    )


def test_an_unknown_input_is_an_error():
    with pytest.raises(ValueError, match=r"today\.reserve\.max_mw"):
        solve(inputs(hours(1, GridProduct(0, 1, True, False, 1)), [0], max_mw=np.nan))


@pytest.mark.parametrize("noise", [-1e-12, 0, 1e-12])
def test_the_solvers_noise_does_not_decide_how_a_half_is_rounded(noise):
    rules = RULES.reserve("afrr", date(2025, 9, 12))
    assert whole_steps_mw(np.array([7.5 + noise, 0.5 - noise]), 8, rules).tolist() == [8, 0]
