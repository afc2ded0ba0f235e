"""The bids that could be made in one product: a price step for each acceptance probability."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bidding.optimisation.bid_search import BidProblem, search
from bidding.strategies.stochastic.tuning import TUNING
from forecasting.acceptance import AcceptanceCurve
from forecasting.activation.curve import DurationCurve
from forecasting.activation.shares import PRICES_EUR_MWH
from forecasting.cache import Arrays, cached_arrays, content_key, source_digest
from markets.auction import whole_cents
from meritbid._base.arrays import Floats, Ints
from meritbid._base.errors import InputError
from meritbid._base.kernels import kernel
from meritbid._base.packages import ROOT

PROBABILITIES = np.array(TUNING.step_probabilities)
PRICE_STEPS = len(PROBABILITIES) + 1
"""The last is the best single bid, with continuous prices."""
_FINE = (np.arange(400) + 0.5) / 400
_STORED_SEARCHES = 2**14


@dataclass(frozen=True)
class EnergyForecast:
    """For one MW in the merit order, at each of `PRICES_EUR_MWH`."""

    shares: Floats
    revenue_eur_h: Floats
    allowed: Floats
    """1 at the prices within the cap, and NaN beyond it."""
    cost_eur_mwh: float
    """Of making up for a MWh that is activated, wear included."""

    def at_cost(self, cost_eur_mwh: float) -> "EnergyForecast":
        return EnergyForecast(self.shares, self.revenue_eur_h, self.allowed, cost_eur_mwh)

    def net_eur_h(self, extra_eur_mwh: Floats | float = 0.0) -> Floats:
        return (
            self.revenue_eur_h - self.shares * (self.cost_eur_mwh + extra_eur_mwh)
        ) * self.allowed

    @property
    def best(self) -> int:
        """The price that earns most; of equal ones the lowest that covers its cost."""
        arrays = PRICES_EUR_MWH, self.shares, self.revenue_eur_h, self.allowed
        if (best := _best_price(*arrays, float(self.cost_eur_mwh))) < 0:
            raise InputError("the forecast of activation is NaN at every price. Check its model.")
        return best


@kernel
def _best_price(
    prices: Floats, shares: Floats, revenue: Floats, allowed: Floats, cost: float
) -> int:
    best, most = -1, -np.inf
    for i in range(len(prices)):
        net = (revenue[i] - shares[i] * cost) * allowed[i] - 1e-9 * (cost > prices[i])
        if net > most:
            best, most = i, net
    return best


@dataclass(frozen=True)
class BidCurve:
    """A value for each price step. Money is for a MW that is won, over the whole product."""

    probability: Floats
    capacity_eur_mw_h: Floats
    price_index: Ints
    """The energy price, as its place in `PRICES_EUR_MWH`."""
    share: Floats
    revenue_eur: Floats
    activation_cost_eur: Floats
    """Of making up for the activations, with their usual wear."""
    wear_eur: float = 0.0
    """Wear beyond the usual, from many small cycles."""
    cleared_eur: Floats | None = None
    """Where the marginal price is paid: the revenue at 400 equally likely ones, highest first."""

    @property
    def net_eur(self) -> Floats:
        return self.revenue_eur - self.activation_cost_eur - self.wear_eur

    def value_eur(self, lost_eur: float) -> float:
        """What a MW is worth here, if it is worth `lost_eur` to keep it or to lose the bid."""
        return lost_eur + float(np.max(self.probability * (self.net_eur - lost_eur), initial=0))

    def best(self, lost_eur: float = 0.0) -> int:
        return int(np.argmax(self.probability * (self.net_eur - lost_eur)))

    def in_scenarios(self, ranks: Ints) -> tuple[Floats, Floats]:
        """[scenario, price step]: the share that is won, and what a MW offered pays.

        Each scenario stands for an equal slice of the marginal price's distribution, and rank 0
        is the most expensive. So every price step is won exactly as often as its probability says.
        """
        count = len(ranks)
        won = np.clip(self.probability * count - ranks[:, None], 0, 1)
        if self.cleared_eur is None:
            return won, won * self.revenue_eur
        sums = np.append(0, self.cleared_eur.cumsum()) / len(self.cleared_eur)
        edges = np.linspace(0, 1, len(sums))
        low, high = (
            np.interp(x / count, edges, sums) for x in (ranks[:, None], ranks[:, None] + won)
        )
        return won, (high - low) * count - won * self.wear_eur


def priced_bid_curve(
    curve: AcceptanceCurve,
    scores: Floats,
    energy: EnergyForecast,
    factor: float,
    hours: float,
    extra_eur_mwh: Floats | float = 0.0,
) -> BidCurve:
    """Split each score into the capacity price and the energy price that earn most."""
    capacity = np.maximum(scores, -np.inf if factor else 0)[:, None] - factor * PRICES_EUR_MWH
    net = capacity + energy.net_eur_h(np.reshape(extra_eur_mwh, (-1, 1)))
    net = np.where((capacity >= 0) & ~np.isnan(net), net, -np.inf)
    index = (net - 1e-9 * (energy.cost_eur_mwh > PRICES_EUR_MWH)).argmax(axis=1)
    price = np.maximum(whole_cents(capacity[np.arange(len(scores)), index]), 0)
    return fixed_bid_curve(curve, price, index, energy, factor, hours)


def fixed_bid_curve(
    curve: AcceptanceCurve,
    capacity_eur_mw_h: Floats,
    index: Ints,
    energy: EnergyForecast,
    factor: float,
    hours: float,
) -> BidCurve:
    probability = curve.probability(capacity_eur_mw_h + factor * PRICES_EUR_MWH[index])
    share = energy.shares[index]
    revenue_eur = hours * (capacity_eur_mw_h + energy.revenue_eur_h[index])
    cost_eur = hours * share * energy.cost_eur_mwh
    return BidCurve(probability, capacity_eur_mw_h, index, share, revenue_eur, cost_eur)


def reserve_bid_curve(
    curve: AcceptanceCurve, energy: EnergyForecast, factor: float, hours: float, lost_eur: float
) -> BidCurve:
    """The last price step is the best of a scan, for a MW that is worth `lost_eur` otherwise."""
    scan = curve.score_at(_FINE[::4])
    scanned = priced_bid_curve(curve, scan[:1], energy, factor, hours)
    # Each euro more of score is a euro more of capacity price.
    gains = _FINE[::4] * (scanned.net_eur[0] + hours * (scan - scan[0]) - lost_eur)
    scores = np.append(curve.score_at(PROBABILITIES), scan[gains.argmax()])
    return priced_bid_curve(curve, scores, energy, factor, hours)


def searched_bid_curve(
    bid_curve: BidCurve,
    curve: AcceptanceCurve,
    energy: EnergyForecast,
    factor: float,
    hours: float,
    lost_eur: float,
    seed: Sequence[int],
) -> BidCurve:
    """Under the mixed price the two prices are coupled, and CMA-ES finds the last price step."""
    prices = PRICES_EUR_MWH[~np.isnan(energy.allowed)]
    shares = energy.shares[~np.isnan(energy.allowed)]
    problem = BidProblem(
        volume_mw=1.0,
        product_h=hours,
        weighting_factor=factor,
        acceptance=curve,
        durations=DurationCurve(prices, hours * shares),
        awarded_eur=lambda activated_h: -energy.cost_eur_mwh * activated_h,
        free_eur=lost_eur,
        max_capacity_eur_mw_h=np.inf,
        min_energy_eur_mwh=prices[0],
        max_energy_eur_mwh=prices[-1],
    )

    def best_score() -> Arrays:
        best = search(problem, np.random.default_rng(seed))
        return [np.array([best.capacity_eur_mw_h + factor * best.energy_eur_mwh])] if best else []

    terms = np.array([*seed, hours, factor, energy.cost_eur_mwh, lost_eur], float)
    code = source_digest(ROOT / "bidding", ROOT / "forecasting", ROOT / "markets")
    key = content_key(code, terms, curve.scores, curve.probabilities, prices, shares)
    if not (scores := cached_arrays("searches", key, best_score, most=_STORED_SEARCHES)):
        return bid_curve
    found = priced_bid_curve(curve, scores[0], energy, factor, hours)
    if (
        found.value_eur(lost_eur)
        <= bid_curve.probability[-1] * (bid_curve.net_eur[-1] - lost_eur) + lost_eur
    ):
        return bid_curve
    capacity = np.append(bid_curve.capacity_eur_mw_h[:-1], found.capacity_eur_mw_h)
    index = np.append(bid_curve.price_index[:-1], found.price_index)
    return fixed_bid_curve(curve, capacity, index, energy, factor, hours)


def fcr_bid_curve(
    curve: AcceptanceCurve, share: float, activation_eur_h: float, wear_eur_h: float, hours: float
) -> BidCurve:
    """FCR is paid the marginal price, so a bid's price only says when it wants to win."""
    prices = np.append(whole_cents(np.maximum(curve.score_at(PROBABILITIES), 0)), 0)
    probability = curve.probability(prices)
    cleared_eur = hours * curve.score_at(_FINE)
    means = cleared_eur.cumsum() / np.arange(1, len(_FINE) + 1)
    flat = np.ones(PRICE_STEPS)
    return BidCurve(
        probability,
        prices,
        np.zeros(PRICE_STEPS, np.int64),
        share * flat,
        np.interp(probability, _FINE, means),
        hours * activation_eur_h * flat,
        hours * wear_eur_h,
        cleared_eur,
    )
