"""Planning from the middle of a day, with the awards and trades that are in the book."""

from dataclasses import replace
from datetime import time

import numpy as np
import pytest

from bidding.bids import Bid, Outcome
from bidding.book import Book, Trade
from bidding.situation import Situation
from bidding.strategies.stochastic.forecasts.day import DayForecast
from bidding.strategies.stochastic.forecasts.spot import SpotForecast
from bidding.strategies.stochastic.gate import Gate
from bidding.strategies.stochastic.model.inputs import ModelSettings
from bidding.strategies.stochastic.model.planner import Planner
from bidding.strategies.stochastic.schedule import Schedule, managed_mw
from markets.auction import Product
from markets.clock import QUARTER_HOUR
from markets.view import View
from tests.crafted import CLOCK, RULES, TUESDAY, flat_market, load, scenario

PRICES = np.repeat([50.0] * 22 + [90, 50], 4)


@pytest.fixture
def gate(tmp_path):
    """At 17:50, with 12 MWh stored, 2 MW of aFRR from 16:00 to 20:00, and 1 MW sold all day."""
    given = scenario("stochastic", strategy__markets=["afrr-pos", "intraday"])
    book, setup = Book(TUESDAY, CLOCK.span(TUESDAY)), given.setup()
    product = Product("afrr", "pos", RULES.products("afrr", TUESDAY)[4])
    book.outcomes.append(Outcome(Bid(product, 2, 1, 100), marginal_score=5))
    book.award(book.outcomes[0], 2)
    book.enter(Trade("battery", "day-ahead", 1.0))
    view = View(load(flat_market(tmp_path), TUESDAY), RULES, CLOCK.at(TUESDAY, time(17, 50)))
    forecast = DayForecast(
        reserves={},
        day_ahead_eur_mwh=PRICES,
        auctions={"late": SpotForecast(PRICES, PRICES[None])},
        generation_mw=np.zeros(96),
        support_mw=np.zeros(96),
    )
    situation = Situation(view, setup.battery, 12, book, {TUESDAY: book})
    return Gate(given.strategy.scope(setup), situation, forecast, [])


def planned(gate):
    inputs, setup = replace(gate.spot_inputs("late", QUARTER_HOUR), tomorrow=None), gate.scope.setup
    result = Planner(ModelSettings(setup.battery, 0, setup.wear.linear), "highs").solve(inputs)
    fine = gate.grid(QUARTER_HOUR)
    return result, Schedule.of(setup.battery, gate.span, inputs.today, result, fine, PRICES)


def test_the_grid_starts_now_and_cuts_the_product_under_way(gate):
    assert gate.span.start == CLOCK.at(TUESDAY, time(18))
    assert gate.grid(None).step_h == (2, 2, 2)
    today = gate.spot_inputs("late", QUARTER_HOUR).today
    assert [(own.first, own.stop) for own in today.grid.products] == [(0, 8), (8, 24)]
    assert list(today.reserve.min_mw) == [2, 0]
    assert list(today.spot.position_mw) == [1] * 24
    # With 35 minutes of lead time, 18:30 is the first quarter hour that can still be traded.
    assert list(today.spot.tradable) == [0, 0] + [1] * 22


def test_the_rest_of_the_day_is_planned_from_its_positions(gate):
    result, schedule = planned(gate)
    assert result.orders_mw[:2] == pytest.approx([0, 0])
    assert result.orders_mw[16:20] == pytest.approx([9] * 4)
    assert schedule.low_mwh[0] == 2 * 2
    assert list(schedule.spare_up_mw) == [8] * 8 + [10] * 16
    assert (schedule.energy_mwh >= schedule.low_mwh - 1e-6).all()


def test_a_free_bid_gives_a_new_schedule_and_leaves_the_old_one(gate):
    _, schedule = planned(gate)
    later = schedule.setting_aside(RULES.products("afrr", TUESDAY)[5], "pos", 3, 12)
    assert list(schedule.spare_up_mw - later.spare_up_mw) == [0] * 8 + [3] * 16
    assert (later.low_mwh - schedule.low_mwh)[7:9] == pytest.approx([0, 12])


@pytest.mark.xfail(
    reason="It aims at the middle of the limits, which lies above full.", strict=True
)
def test_a_full_store_is_not_charged_for_an_award_that_it_cannot_hold(gate):
    battery, (_, schedule) = gate.situation.battery, planned(gate)
    beyond_mwh = np.full_like(schedule.low_mwh, battery.highest_mwh + 1)
    ahead = [(replace(schedule, low_mwh=beyond_mwh), 2)]
    assert managed_mw(battery, ahead, battery.highest_mwh) >= 0
