"""The reserve that a book holds, as the model counts it."""

from dataclasses import dataclass
from math import isnan

import numpy as np

from bidding.bids import Bid
from bidding.book import Book
from markets.auction import Product
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class PlannedBid(Bid):
    activated_share: float = 0.0
    """The share of an award that is expected to be activated."""


@dataclass(frozen=True)
class Holding:
    """The awards in one product."""

    mw: float = 0.0
    activated_mw: float = 0.0


NOTHING = Holding()


def holdings(book: Book) -> dict[Product, Holding]:
    """A bid whose result is not known counts as won, so that it can always be delivered."""
    held: dict[Product, Holding] = {}
    for outcome in [o for o in book.outcomes if not isnan(o.bid.capacity_price_eur_mw_h)]:
        bid = outcome.bid
        mw = bid.volume_mw if isnan(outcome.marginal_score) else outcome.awarded_mw
        if mw:
            own = held.get(bid.product, NOTHING)
            share = bid.activated_share if isinstance(bid, PlannedBid) else 0.0
            held[bid.product] = Holding(own.mw + mw, own.activated_mw + mw * share)
    return held


def expected_activation_mw(book: Book) -> Floats:
    """By the quarter hour, what the awards are expected to draw from the store.

    Negative reserve counts too, as far as it exceeds positive: that energy has to be sold.
    """
    up_mw, down_mw = np.zeros((2, book.steps))
    for product, own in holdings(book).items():
        steps = book.steps_of(product.span)
        up_mw[steps] += own.activated_mw * (product.direction != "neg")
        down_mw[steps] += own.activated_mw * (product.direction != "pos")
    larger_mw: Floats = np.maximum(up_mw, down_mw)
    return larger_mw
