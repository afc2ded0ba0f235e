from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidding.assets import Battery
from bidding.book import Book, Trade
from bidding.replay import Replay
from bidding.situation import Situation
from markets.clock import HOUR, MINUTE
from tests.crafted import CLOCK, TUESDAY

BATTERY = Battery(power_mw=10, energy_mwh=20, charge_efficiency=0.9, discharge_efficiency=0.8)
DAY = CLOCK.span(TUESDAY)


def replay_of(plan_mw, up_mw, down_mw):
    book = Book(TUESDAY, DAY)
    book.enter(Trade("battery", "day-ahead", plan_mw))
    replay = Replay(BATTERY, book, MINUTE)
    replay.requested_mw["pos"] += up_mw
    replay.requested_mw["neg"] += down_mw
    return replay


@given(st.integers(0, 1000))
def test_energy_balances_and_limits_hold_whatever_is_asked(seed):
    rng = np.random.default_rng(seed)
    replay = replay_of(rng.normal(0, 8, 96), *np.maximum(rng.normal(0, 6, (2, 1440)), 0))
    middle = replay.advance(10, DAY.start + 7 * HOUR)
    end = replay.advance(middle, DAY.end)
    stored = (0.9 * replay.charge_mw.sum() - replay.discharge_mw.sum() / 0.8) / 60
    assert end - 10 == pytest.approx(stored, abs=1e-6)
    assert 0 <= replay.energy_mwh.min() <= replay.energy_mwh.max() <= 20
    assert max(replay.charge_mw.max(), replay.discharge_mw.max()) <= 10
    for direction in ("pos", "neg"):
        assert (replay.delivered_mw[direction] <= replay.requested_mw[direction] + 1e-9).all()


def test_an_empty_battery_stops_delivering():
    replay = replay_of(0, 1, 0)
    assert replay.advance(20, DAY.end) == 0
    assert replay.undelivered_mwh == pytest.approx(24 - 16)


def test_the_plan_gives_way_to_the_reserve():
    replay = replay_of(8, 6, 0)
    replay.advance(20, DAY.start + HOUR)
    assert replay.delivered_mw["pos"][:60] == pytest.approx(6)
    assert replay.traded_mw[:60] == pytest.approx(4)


@given(st.integers(0, 2**32), st.integers(-30, 1500), st.integers(0, 400))
def test_the_projected_state_is_what_the_replay_comes_to(seed, from_minute, minutes):
    rng, span = np.random.default_rng(seed), CLOCK.span(TUESDAY)
    battery = Battery(power_mw=10, energy_mwh=20, self_discharge_per_day=0.1, min_soc=0.1)
    book, now = Book(TUESDAY, span, battery), span.start + from_minute * MINUTE
    book.enter(Trade("battery", "day-ahead", rng.choice([-9.0, 0, 4], 48).repeat(2)))
    replay, at = Replay(battery, book, MINUTE), now + minutes * MINUTE
    stored_mwh = replay.advance(12.0, now)
    situation = Situation(SimpleNamespace(now=now), battery, stored_mwh, book, {TUESDAY: book})
    assert situation.projected_mwh(at) == pytest.approx(replay.advance(stored_mwh, at))
