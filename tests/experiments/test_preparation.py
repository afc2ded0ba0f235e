import os
from dataclasses import dataclass
from datetime import datetime, time
from time import sleep

import pytest

from bidding.registry import STRATEGIES
from bidding.strategy import Preparation
from forecasting.day_ahead.naive import Naive
from markets.clock import DAY, days_between
from meritbid import IntradayOrders, Strategy, run, summarise
from meritbid._base.errors import InputError
from tests.crafted import CLOCK, TUESDAY, flat_market, market, scenario


@dataclass(frozen=True, kw_only=True)
class Stamp(Preparation):
    at: datetime


def test_a_preparation_arrives_at_the_time_of_its_view_and_no_sooner(tmp_path, monkeypatch):
    seen = set()

    class Repreparing(Strategy):
        trades_intraday = True

        def preparation_times(self, day):
            return [CLOCK.at(day, time(9, 55)), CLOCK.at(day - 5 * DAY)]

        def prepare(self, view, day):
            return Stamp(at=view.now)

        def intraday(self, situation, step):
            seen.add((step, self.prepared[situation.day].at))
            return IntradayOrders()

    monkeypatch.setitem(STRATEGIES, "repreparing", Repreparing)
    run(scenario("repreparing"), flat_market(tmp_path))
    # The quarter hour from 10:30, number 42, is decided at 9:55.
    gate, later = CLOCK.at(TUESDAY - DAY, time(12)), CLOCK.at(TUESDAY, time(9, 55))
    assert seen == {(step, gate if step < 42 else later) for step in range(96)}


@pytest.fixture
def sixty_days(tmp_path, monkeypatch):
    """Runs a strategy that calls `visit(day, in_worker)` as it prepares. Tells where it did."""
    last, main, marker = TUESDAY + 59 * DAY, os.getpid(), tmp_path / "worker has begun"
    data = market(tmp_path, TUESDAY, last, day_ahead=40)

    def handed(visit):
        class Visiting(Strategy):
            def prepare(self, view, day):
                if in_worker := os.getpid() != main:
                    marker.touch()
                for _ in range(600):
                    sleep(0 if marker.exists() else 0.1)
                visit(day, in_worker)
                return Preparation(notes={f"{day} {in_worker}": 1})

        monkeypatch.setitem(STRATEGIES, "visiting", Visiting)
        results = run(scenario("visiting", TUESDAY, last), data, jobs=2)
        days, places = zip(*map(str.split, summarise(results)["fallbacks"]), strict=True)
        assert list(days) == list(map(str, days_between(TUESDAY, last)))
        return set(places)

    return handed


def test_days_are_prepared_here_and_in_a_worker_and_handed_over_in_order(sixty_days):
    assert sixty_days(lambda day, in_worker: None) == {"True", "False"}


def test_the_days_of_a_killed_worker_are_prepared_here(sixty_days):
    assert sixty_days(lambda day, in_worker: in_worker and os._exit(9)) == {"False"}


def test_of_two_faults_the_earlier_is_named_whichever_is_found_first(sixty_days):
    def visit(day, in_worker):
        sleep(0.05 * in_worker)
        if day in (TUESDAY + 29 * DAY, TUESDAY + 30 * DAY):
            raise InputError("no forecast.")

    with pytest.raises(InputError, match=str(TUESDAY + 29 * DAY)):
        sixty_days(visit)


def test_a_forecaster_from_a_notebook_serves_with_two_jobs(tmp_path, monkeypatch, apart):
    monkeypatch.setattr("__main__.Own", type("Own", (Naive,), {}), raising=False)
    own = scenario(
        "arbitrage", TUESDAY, TUESDAY + 9 * DAY, strategy__price_forecaster="__main__:Own"
    )
    data = market(tmp_path / "data", TUESDAY - 9 * DAY, TUESDAY + 9 * DAY, day_ahead=[10, 50])
    assert (apart(own, data, 2)["margin_eur"] > 0).all()
