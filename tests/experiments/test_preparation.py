from dataclasses import dataclass
from datetime import datetime, time

from bidding.registry import STRATEGIES
from bidding.strategy import Preparation
from markets.clock import DAY
from meritbid import IntradayOrders, Strategy, run
from tests.crafted import CLOCK, TUESDAY, flat_market, scenario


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
