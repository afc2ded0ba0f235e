"""The pool's sales in the spot markets."""

from bidding.pool import PoolSales, PoolTrade
from experiments.venues.base import Delivery, Venue
from experiments.venues.deviation import deviation_eur
from experiments.venues.spot import AUCTION_ITEMS, ContinuousMarket
from markets.clock import STEP_H
from markets.spot import DAY_AHEAD_AUCTION
from markets.tables.schema import DAY_AHEAD
from meritbid._base.arrays import Floats


def pool_trade(
    venue: Venue, delivery: Delivery, generation_mw: Floats, expected_mw: Floats
) -> PoolTrade:
    product_mw = venue.setup.product_means(expected_mw, delivery.book.day)
    # An imbalance price is not known in time to curtail by it, so the spot price decides.
    market = venue.scenario.market
    return PoolTrade(
        generation_mw,
        expected_mw if venue.strategy.trades_intraday else product_mw,
        product_mw,
        delivery.read(*DAY_AHEAD),
        delivery.read(*venue.last_spot_price),
        market.deviation_eur_mwh if market.deviation_price == "spot" else 0.0,
        venue.last_spread_eur_mwh,
    )


def pool_eur(venue: Venue, delivery: Delivery, sales: PoolSales) -> dict[str, float]:
    """What its sales earn, by the ledger's item."""
    day_ahead_eur = float(delivery.read(*DAY_AHEAD) @ sales.day_ahead_mw) * STEP_H
    return {
        AUCTION_ITEMS[DAY_AHEAD_AUCTION]: day_ahead_eur,
        ContinuousMarket.item: venue.last_spot_eur(delivery, sales.intraday_mw),
    }


def unsold_eur(venue: Venue, delivery: Delivery, sales: PoolSales) -> float:
    """Without a battery: what it produced beyond its sales, or fell short of them."""
    return deviation_eur(venue, delivery, sales.unsold_mw)
