"""A further spot market needs a venue, and no change to the book or to any other venue."""

from datetime import time

import numpy as np
import pytest

from bidding.book import Trade
from experiments.venues import registry
from experiments.venues.base import Event
from experiments.venues.spot import SpotMarket
from markets.clock import DAY
from meritbid import DayAheadOrders, InputError, Strategy, run
from tests.crafted import CLOCK, flat_market, ledger, scenario


class Seller(Strategy):
    def day_ahead(self, situation):
        return DayAheadOrders(battery_mw=np.repeat([4.0] + [0] * 23, 4))

    def evening_auction(self, situation):
        return -situation.book.planned_mw / 4


class EveningAuction(SpotMarket):
    market, item, price = "evening", "evening_auction", ("quarter_hour_prices", "id1_eur_mwh")

    def first_gate(self, day):
        return CLOCK.at(day - DAY, time(22))

    def events(self, delivery):
        yield Event(self.first_gate(delivery.book.day), self._gate)

    def _gate(self, situation):
        sold_mw = self.strategy.evening_auction(situation)
        situation.book.enter(Trade("battery", self.market, sold_mw))


def test_a_later_market_trades_a_position_back(tmp_path, monkeypatch):
    """4 MWh are sold at 40, and one of them is bought back at 25."""
    monkeypatch.setattr(registry, "VENUES", [*registry.VENUES, EveningAuction])
    data = flat_market(tmp_path / "data", quarter_hour_prices={"id1_eur_mwh": 25})
    results = run(scenario(f"{__name__}:Seller"), data, tmp_path / "out")
    money = ledger(results)
    assert (money["day_ahead"], money["evening_auction"]) == (160, -25)
    assert money["deviation"] == pytest.approx(0, abs=1e-9)
    assert results["stored_mwh"][-1] == pytest.approx(17)
    assert "Evening auction" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("orders_mw", "message"),
    [(np.ones(24), "have 24 values.* 96 quarter hours"), (np.full(96, np.nan), "hold NaN")],
)
def test_orders_that_cannot_be_settled_are_refused(tmp_path, monkeypatch, orders_mw, message):
    monkeypatch.setattr(Seller, "day_ahead", lambda *_: DayAheadOrders(orders_mw))
    with pytest.raises(InputError, match=f"2019-02-05.*day-ahead orders {message}"):
        run(scenario(f"{__name__}:Seller"), flat_market(tmp_path))
