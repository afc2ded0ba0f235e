from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from markets.auction import Auction, Product, score
from markets.clock import days_between
from markets.tables.folder import DataFolder
from tests.crafted import CLOCK, RULES, TUESDAY, flat_market, load, write

MIXED = RULES.reserve("afrr", TUESDAY)


def first_product(day):
    return Product("afrr", "pos", RULES.products("afrr", day)[0])


def award(auction, scores, offers):
    return list(auction.award_mw(np.array(scores, float), np.array(offers, float), MIXED))


def test_a_bid_displaces_only_strictly_dearer_ones_in_whole_mw():
    auction = Auction(np.array([5.0, 7.0, 9.0]), np.array([100.0, 10.0, 3.5]))
    assert [award(auction, [s], [20])[0] for s in (4, 5, 7, 8.99, 9)] == [20, 13, 3, 3, 0]
    assert [auction.full_award_below(mw) for mw in (3, 5, 20, 999)] == [9, 7, 5, 5]


bids = st.lists(st.tuples(st.integers(0, 9), st.integers(1, 9)), min_size=1, max_size=6)


@given(bids, bids)
def test_the_award_equals_clearing_the_auction_mw_by_mw(published, own):
    queue = [(s, -1) for s, mw in published for _ in range(mw)]
    demand = len(queue)
    queue += [(s, i) for i, (s, mw) in enumerate(own) for _ in range(mw)]
    winners = [who for _, who in sorted(queue)[:demand]]
    auction = Auction(*np.array(published, float).T)
    assert award(auction, *zip(*own, strict=True)) == [winners.count(i) for i in range(len(own))]


@pytest.mark.parametrize(("day", "marginal"), [(TUESDAY, 10 + 0.076 * 80), (date(2019, 8, 6), 10)])
def test_both_award_schemes(tmp_path, day, marginal):
    data = load(flat_market(tmp_path, day), day)
    auction = Auction.of(data, first_product(day), RULES.reserve("afrr", day))
    assert auction.marginal_score == pytest.approx(marginal)


def test_scores_that_tie_on_paper_tie_here():
    assert score(np.array([0.1]), np.array([2.0]), 0.1) == score(np.array([0.3]), np.zeros(1), 0.1)


@pytest.mark.parametrize(("day", "usable"), [(date(2024, 5, 1), True), (TUESDAY, False)])
def test_a_marginal_price_alone_decides_only_capacity_price_auctions(tmp_path, day, usable):
    span = first_product(day).span
    row = {"start": span.start, "end": span.end, "direction": "pos", "marginal_eur_mw_h": 8.0}
    data = load(write(tmp_path, afrr_capacity=pd.DataFrame([row])), day)
    auction = Auction.of(data, first_product(day), RULES.reserve("afrr", day))
    assert (auction is not None) == usable
    if usable:
        assert award(auction, [7.99, 8], [500, 5]) == [500, 0]


def test_real_bid_lists_give_the_published_marginal_prices(real_data):
    first, last = date(2018, 7, 12), date(2019, 12, 31)
    tables = ["afrr_bids", "afrr_capacity"]
    data = DataFolder.open(real_data).load("de", tables, CLOCK.span(first, last))
    by_capacity_price = RULES.reserve("afrr", last)
    pairs = [
        (
            Auction.of(data, product, by_capacity_price).marginal_score,
            product.rows(data, "capacity", "marginal_eur_mw_h")["marginal_eur_mw_h"].item(),
        )
        for day in days_between(first, last)
        for span in RULES.products("afrr", day)
        for product in (Product("afrr", "pos", span), Product("afrr", "neg", span))
    ]
    assert len(pairs) == 538 * 12
    np.testing.assert_allclose(*np.array(pairs).T, atol=0.005)
