"""One direction's bid curves for a day: what each step is expected to bring, and its bids."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from bidding.bids import Bid
from bidding.strategies.rolling_horizon.inputs import Offers, Volumes
from markets.auction import Product, whole_mw
from markets.rules import ReserveRules
from meritbid._base.arrays import Floats

# Among steps that are expected to bring the same, the plan takes the lowest capacity price and the
# highest energy price. It leaves out an offer that is expected to bring nothing.
_TIE_BREAK_EUR_MW = 1e-5
_DIGITS = 6


@dataclass(frozen=True, eq=False)
class BidCurves:
    """Arrays have a row for each product.

    With a separate energy market, capacity and energy have a bid curve each. Without one, the steps
    are all pairs of the two prices, and a step earns energy only when it is awarded.
    """

    products: Sequence[Product]
    rules: ReserveRules
    capacity_prices_eur_mw_h: Floats
    energy_prices_eur_mwh: Floats
    acceptance: Floats
    """[product, capacity price, energy price]: the chance of an award."""
    level_acceptance: Floats
    """[product, capacity price]: the same at an energy price of 0."""
    duration_h: Floats
    """[product, energy price]: for how long a bid in the merit order is activated (Eq. 3)."""
    known: bool = True
    """False where the history is too short to forecast, and nothing is offered."""

    def offers(self, power_mw: Floats | float) -> Offers:
        """Eqs. 6 and 10 for one MW on each step.

        In Eq. 6 the q of all outcomes that award a step add up to its chance of an award.
        """
        hours = np.array([product.span.hours for product in self.products])
        capacity_eur = self.acceptance * np.outer(hours, self.capacity_prices_eur_mw_h)[..., None]
        capacity_eur -= _TIE_BREAK_EUR_MW * np.arange(capacity_eur.shape[1])[:, None]
        energy_eur = self.duration_h * self.energy_prices_eur_mwh
        ties_eur = _TIE_BREAK_EUR_MW * np.arange(energy_eur.shape[1], 0, -1)
        max_mw, rows = power_mw * self.known, len(hours)
        if self.rules.separate_energy_market:
            return Offers(capacity_eur[..., 0], energy_eur - ties_eur, self.duration_h, 0, max_mw)
        pair_eur = capacity_eur + self.acceptance * energy_eur[:, None] - ties_eur
        activated_h = (self.acceptance * self.duration_h[:, None]).reshape(rows, -1)
        return Offers(np.empty((rows, 0)), pair_eur.reshape(rows, -1), activated_h, 0, max_mw)

    def allowed(self, volumes: Volumes) -> Volumes:
        """The volumes, cut to bids that the rules allow. No product's total grows."""
        energy_mw = np.array([_allowed_mw(row, self.rules) for row in volumes.energy_mw])
        capacity_mw = volumes.capacity_mw
        if capacity_mw.size:
            # The best capacity price does not depend on the volume, so one step takes it all.
            best = np.eye(capacity_mw.shape[1])[capacity_mw.argmax(axis=1)]
            capacity_mw = best * energy_mw.sum(axis=1, keepdims=True)
        return Volumes(capacity_mw, energy_mw)

    def bids(self, volumes: Volumes, energy_products: Sequence[Product]) -> Iterator[Bid]:
        """Each product's bid curve of energy prices is handed in for all its `energy_products`."""
        capacity, energy = (
            self.capacity_prices_eur_mw_h.tolist(),
            self.energy_prices_eur_mwh.tolist(),
        )
        for k, i in np.argwhere(volumes.capacity_mw):
            mw, chance = float(volumes.capacity_mw[k, i]), float(self.acceptance[k, i, 0])
            yield Bid(self.products[k], mw, capacity[i], nan, chance)
        for k, step in np.argwhere(volumes.energy_mw):
            product, mw = self.products[k], float(volumes.energy_mw[k, step])
            if self.rules.separate_energy_market:
                parts = filter(product.covers, energy_products)
                yield from (Bid(part, mw, nan, energy[step]) for part in parts)
            else:
                i, j = divmod(step, len(energy))
                yield Bid(product, mw, capacity[i], energy[j], float(self.acceptance[k, i, j]))

    def activated_share(self, bid: Bid) -> float:
        """For which share of its time one of these bids is activated, once in the merit order."""
        k = next(k for k, product in enumerate(self.products) if product.covers(bid.product))
        j = self.energy_prices_eur_mwh.searchsorted(bid.energy_price_eur_mwh)
        return float(self.duration_h[k, j]) / self.products[k].span.hours


def settled_offers(offers: Offers, volumes: Volumes) -> Offers:
    """Offers that leave no choice but these volumes, to plan the trades around them."""
    total_mw = volumes.energy_mw.sum(axis=1)
    shares = volumes.energy_mw / np.where(total_mw > 0, total_mw, 1)[:, None]
    activated_h = (offers.activated_h * shares).sum(axis=1, keepdims=True) + np.zeros_like(shares)
    return Offers(offers.capacity_eur_mw, offers.energy_eur_mw, activated_h, total_mw, total_mw)


def _allowed_mw(steps_mw: Floats, rules: ReserveRules) -> Floats:
    """One bid curve. Steps that are too small to stand side by side merge into the largest."""
    steps_mw = np.floor(np.maximum(steps_mw, 0) * 10**_DIGITS + 1e-3) / 10**_DIGITS
    total_mw, used = whole_mw(steps_mw.sum(), rules), np.flatnonzero(steps_mw)
    allowed_mw = np.zeros(len(steps_mw))
    if total_mw < rules.min_total_mw:
        return allowed_mw
    for step in used:
        mw = whole_mw(steps_mw[step], rules)
        allowed_mw[step] = mw if mw >= rules.min_bid_mw else 0.0
    largest = steps_mw.argmax()
    allowed_mw[largest] = 0.0
    allowed_mw[largest] = round(total_mw - allowed_mw.sum(), _DIGITS)
    return allowed_mw
