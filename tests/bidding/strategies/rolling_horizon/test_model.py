"""The LP of Finhold et al. against calculations by hand, and against the paper's own matrices."""

from datetime import date

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from bidding.assets import Battery
from bidding.bids import breaches
from bidding.strategies.rolling_horizon.bid_curves import BidCurves
from bidding.strategies.rolling_horizon.clusters import clustered_penalty
from bidding.strategies.rolling_horizon.inputs import (
    HorizonInputs,
    HorizonTerms,
    Offers,
    Pending,
    Volumes,
)
from bidding.strategies.rolling_horizon.model import HorizonPlanner
from markets.auction import Product
from markets.clock import HOUR
from markets.tables.folder import DataFolder
from tests.crafted import CLOCK, RULES

LOSSLESS = {"charge_efficiency": 1.0, "discharge_efficiency": 1.0}
SMALL = Battery(power_mw=10, energy_mwh=100, **LOSSLESS)
FREE_BIDS, MIXED = date(2021, 5, 4), date(2019, 5, 7)


def one_step(capacity_eur, energy_eur, activated_h):
    return Offers(*(np.array([[x]], float) for x in (capacity_eur, energy_eur, activated_h)), 0, 10)


def plan(terms, prices, initial_mwh, **more):
    forecast = HorizonInputs((1.0,) * len(prices), np.array(prices, float), initial_mwh, **more)
    return HorizonPlanner(terms, "highs").plan(forecast)


def test_perfect_knowledge_of_the_papers_year(real_data):
    span = CLOCK.span(date(2021, 4, 1), date(2022, 3, 31))
    data = DataFolder.open(real_data).load("de", ["day_ahead"], span)
    prices = data.series("day_ahead", "price_eur_mwh", span, HOUR)
    battery = Battery(power_mw=10, energy_mwh=2000, **LOSSLESS)
    found = plan(HorizonTerms(battery, 1000), prices, 1000)
    assert prices @ found.day_ahead_mw == pytest.approx(3_978_059, abs=1)


@pytest.mark.parametrize(("weight", "offered_mw"), [(1.0, 0), (0.1, 10)])
def test_the_scaling_makes_energy_look_cheap_to_buy_back(weight, offered_mw):
    """One hour of calls at 30 EUR/MWh, where energy costs 50."""
    offers = {"pos": one_step(0, 30, 1)}
    found = plan(HorizonTerms(SMALL, 50, weight), [50] * 8, 50, products=(0,) * 4, offers=offers)
    assert found.volumes["pos"].energy_mw.sum() == pytest.approx(offered_mw)
    assert found.objective_eur == pytest.approx(offered_mw * (30 - weight * 50), abs=0.01)


def test_pending_reserve_narrows_the_offer():
    """Of 50 MWh, the eve may take 30. The rest holds 5 MW for four hours."""
    more = {"offers": {"pos": one_step(100, 0, 0)}, "pending": {"pos": Pending(30, 0)}}
    found = plan(HorizonTerms(SMALL, 50), [50] * 8, 50, products=(0,) * 4, reserve_mw=10, **more)
    assert found.volumes["pos"].capacity_mw.sum() == pytest.approx(5)


def test_a_failed_warm_start_is_not_taken_for_infeasibility(monkeypatch):
    planner = HorizonPlanner(HorizonTerms(SMALL, 50), "highs")
    planner.plan(HorizonInputs((1.0, 1.0), np.array([20.0, 80]), 50))
    statuses = iter([highspy.HighsModelStatus.kUnknown, highspy.HighsModelStatus.kOptimal])
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: next(statuses))
    found = planner.plan(HorizonInputs((1.0, 1.0), np.array([80.0, 20]), 50))
    assert found.day_ahead_mw == pytest.approx([10, -10])


def test_an_unreachable_balance_is_approached():
    found = plan(HorizonTerms(SMALL, 100), [50, 50], 0)
    assert not found.balanced
    assert found.day_ahead_mw == pytest.approx([-10, -10])


def test_losses_fees_and_wear_decide_whether_a_spread_pays():
    """Buying 10 MWh at 100 + 10 leaves 8.1 MWh to sell at the price less 20."""
    battery = Battery(power_mw=10, energy_mwh=100, charge_efficiency=0.9, discharge_efficiency=0.9)
    terms = HorizonTerms(battery, 0, fee_eur_mwh=10, wear_eur_mwh=20)
    assert plan(terms, [100, 200], 0).objective_eur == pytest.approx(8.1 * 180 - 1100, abs=0.01)
    assert not plan(terms, [100, 155], 0).day_ahead_mw.any()


def appendix_a_eur(prices, start_mwh, offers, penalty, weight, fixed_mw):
    """The optimum for two products of two hours, written as dense rows without any store."""
    hours, size = len(prices), 2 * len(prices) + 2 + 2 * 2 * 4
    unit = np.eye(size)
    sold, absolute, reserve = unit[:hours], unit[hours : 2 * hours], unit[2 * hours :][:2]
    steps = unit[2 * hours + 2 :].reshape(2, 2, 4, size)  # direction, product, step
    capacity, energy = steps[:, :, :2], steps[:, :, 2:]
    gain = weight * (prices @ sold - penalty * absolute.sum(axis=0))
    for d, own in enumerate(offers.values()):
        gain = gain + np.tensordot(own.capacity_eur_mw, capacity[d], 2)
        gain = gain + np.tensordot(own.energy_eur_mw, energy[d], 2)
    offered = energy.sum(axis=2)
    rows = [(offered[d, k] - reserve[k], 0) for d in range(2) for k in range(2)]
    for t in range(hours):
        traded = -sold[: t + 1].sum(axis=0)
        risk = sum(offered[:, u // 2] for u in range(min(t + 1, 4)))
        rows += [(risk[0] - traded, 50 + start_mwh), (risk[1] + traded, 50 - start_mwh)]
        level = traded + sum(
            sign * own.activated_h[k] @ energy[d, k]
            for d, (sign, own) in enumerate(zip((-1, 1), offers.values(), strict=True))
            for k in range(2)
            if 2 * k <= t
        )
        rows += [(level - absolute[t], -start_mwh), (-level - absolute[t], start_mwh)]
        rows += [(sign * sold[t] + reserve[t // 2], 10) for sign in (1, -1) if t < 4]
    equal = [level, *(capacity.sum(axis=2) - offered).reshape(4, size)]
    split = (0, 10) if fixed_mw is None else (fixed_mw, fixed_mw)
    bounds = [(-10, 10)] * hours + [(0, None)] * hours + [split] * 2 + [(0, None)] * 16
    a, b = zip(*rows, strict=True)
    return -linprog(-gain, a, b, equal, [-start_mwh, 0, 0, 0, 0], bounds).fun


@given(
    st.integers(0, 10**6),
    st.sampled_from([0.0, 2.0, 15.0]),
    st.sampled_from([1.0, 0.25]),
    st.sampled_from([None, 3.0, 10.0]),
)
def test_the_optimum_is_that_of_appendix_a(seed, penalty, weight, fixed_mw):
    rng = np.random.default_rng(seed)
    prices, start_mwh = rng.uniform(-20, 150, 12), rng.uniform(-50, 50)
    offers = {
        d: Offers(*(rng.uniform(*r, (2, 2)) for r in ((0, 40), (-50, 150), (0, 2))), 0, 10)
        for d in ("pos", "neg")
    }
    more = {"offers": offers, "penalty_eur_mwh_h": penalty, "reserve_mw": fixed_mw}
    found = plan(
        HorizonTerms(SMALL, 50, weight), prices, 50 + start_mwh, products=(0, 0, 1, 1), **more
    )
    expected_eur = appendix_a_eur(prices, start_mwh, offers, penalty, weight, fixed_mw)
    assert found.objective_eur == pytest.approx(expected_eur, abs=0.01)


def bid_curves(day, acceptance):
    """One product of four hours, with capacity prices 2 and 10 and energy prices 50 and 100."""
    product = Product("afrr", "pos", RULES.products("afrr", day)[0])
    prices, chances = (np.array([2.0, 10]), np.array([50.0, 100])), np.array([acceptance], float)
    rules = RULES.reserve("afrr", day)
    return BidCurves([product], rules, *prices, chances, chances[..., 0], np.array([[2, 0.5]]))


def test_free_bids_earn_energy_without_an_award():
    """Eq. 6 with q = (0.2, 0.5, 0.3), and Eq. 10."""
    offers = bid_curves(FREE_BIDS, [[0.8, 0.8], [0.3, 0.3]]).offers(10)
    assert offers.capacity_eur_mw[0] == pytest.approx([(0.5 + 0.3) * 8, 0.3 * 40], abs=1e-3)
    assert offers.energy_eur_mw[0] == pytest.approx([100, 50], abs=1e-3)


def test_price_pairs_earn_energy_only_when_awarded():
    offers = bid_curves(MIXED, [[1, 0.5], [0.2, 0]]).offers(10)
    assert offers.energy_eur_mw[0] == pytest.approx([108, 0.5 * 58, 0.2 * 140, 0], abs=1e-3)
    assert offers.activated_h[0] == pytest.approx([2, 0.25, 0.4, 0])


@given(st.lists(st.just(0.0) | st.floats(0, 12), min_size=4, max_size=4))
def test_any_plan_is_cut_to_allowed_bids_and_loses_less_than_a_step(steps_mw):
    own = bid_curves(MIXED, [[1, 1], [1, 1]])
    volumes = own.allowed(Volumes(np.empty((1, 0)), np.array([steps_mw])))
    bids = list(own.bids(volumes, own.products))
    assert breaches(bids, own.rules) == []
    assert -1e-6 <= sum(steps_mw) - sum(bid.volume_mw for bid in bids) < 1 + 1e-5


@pytest.mark.parametrize(
    ("spreads", "penalty"), [((1, 8, 60), 20), ((60, 8, 1), 5), ((1, 60, 8), 10)]
)
def test_the_penalty_rises_with_volatility(spreads, penalty):
    prices = 50 + np.random.default_rng(0).normal(size=(180, 24)) * np.repeat(spreads, 60)[:, None]
    unknown = np.full((180, 6), np.nan)
    assert clustered_penalty([prices, unknown], [5, 10, 20], seed=0) == penalty


@pytest.mark.parametrize("value", [50.0, np.nan])
def test_constant_or_unknown_prices_form_no_clusters(value):
    assert clustered_penalty([np.full((180, 24), value)], [5, 10, 20], seed=0) is None
