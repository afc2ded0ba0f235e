"""An mFRR auction, worked out by hand."""

from datetime import date, time

import pytest

from meritbid import Bid, Product, Strategy, run, summarise
from tests.crafted import CLOCK, bid_lists, market, scenario

DAY = date(2019, 5, 7)
FACTOR = 0.0158  # Of positive mFRR in that quarter.


class MinuteReserve(Strategy):
    reserves = (("mfrr", "pos"),)

    def bid(self, market, situation):
        assert situation.view.now == CLOCK.at(date(2019, 5, 6), time(10))
        spans = situation.view.rulebook.products(market, situation.day)
        return [
            Bid(Product(market, "pos", spans[0]), 5, 11, 150),
            Bid(Product(market, "pos", spans[1]), 5, 14, 150),
            Bid(Product(market, "pos", spans[2]), 5, 10, 300),
        ]


def test_awards_activation_and_pay(tmp_path):
    """The published scores are 11.58 and 15.16. Ours are 13.37, 16.37 and 14.74.

    103 MW are activated from 0:00 to 1:00 and from 8:00 to 9:00. The first award has 100 MW ahead
    of it and gives 3 MW. The other has 200 MW ahead, and by then only 17 MWh to hold its 5 MW.
    """
    data = market(
        tmp_path,
        DAY,
        day_ahead=40,
        mfrr_bids=bid_lists(DAY, DAY, [(10, 100, 100), (12, 200, 100)]),
        mfrr_activation={"pos_mw": [103] * 4 + [0] * 28, "neg_mw": 0},
    )
    results = run(scenario(f"{__name__}:MinuteReserve", DAY), data)
    assert list(results["market"]) == ["mfrr"] * 3
    assert results["score_eur_mw_h"].values == pytest.approx([13.37, 16.37, 14.74])
    assert results["marginal_score_eur_mw_h"].values == pytest.approx(12 + FACTOR * 200)
    assert list(results["awarded_mw"]) == [5, 0, 5]
    assert results["activated_mwh"].values == pytest.approx([3, 0, 0])
    ledger = summarise(results)["ledger_eur"]
    assert ledger["mfrr_capacity"] == pytest.approx(5 * 4 * (11 + 10))
    assert ledger["mfrr_energy"] == pytest.approx(3 * 150)
    # 17 MWh hold 17 / 4, 17 / 3.75 and 17 / 3.5 MW to the product's end, and then all 5.
    lacking_mw = [5 - 17 / hours for hours in (4, 3.75, 3.5)]
    assert ledger["withheld_pay"] == pytest.approx(-sum(lacking_mw) / 4 * 10)
    assert results["stored_mwh"][-1] == pytest.approx(17)
    assert "afrr_capacity" not in ledger
