"""The bid with the highest expected revenue (Merten et al. 2020, section 4.6.3)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from forecasting.acceptance import AcceptanceCurve
from forecasting.durations import DurationCurve
from markets.arrays import Floats

_TAIL_SIGMAS = 4.0
_SCAN = np.stack(np.meshgrid(np.linspace(0, 1, 45), np.linspace(0, 1, 33)), axis=-1).reshape(-1, 2)
_FIRST_STEP = 0.02
_POPULATION, _GENERATIONS = 16, 12
LEAST_GAIN_EUR = 0.01


@dataclass(frozen=True)
class BidProblem:
    """One product. Prices come as arrays, so that a whole population is valued at once."""

    volume_mw: float
    product_h: float
    weighting_factor: float
    acceptance: AcceptanceCurve
    durations: DurationCurve
    awarded_eur: Callable[[Floats], Floats]
    """For request durations: E_DA + E_ID - C_IdleGen - C_BESSAge."""
    free_eur: float
    """E_DANoaFRR + E_Arbitrage - C_BESSAgeNoaFRR."""
    max_capacity_eur_mw_h: float
    min_energy_eur_mwh: float
    max_energy_eur_mwh: float

    def probability(self, capacity_eur_mw_h: Floats, energy_eur_mwh: Floats) -> Floats:
        return self.acceptance.probability(
            capacity_eur_mw_h + self.weighting_factor * energy_eur_mwh
        )

    def reserve_eur(
        self, capacity_eur_mw_h: Floats, energy_eur_mwh: Floats, hours: Floats
    ) -> Floats:
        """E_CaFRR + E_EaFRR."""
        return self.volume_mw * (self.product_h * capacity_eur_mw_h + hours * energy_eur_mwh)

    def gain_eur(self, capacity_eur_mw_h: Floats, energy_eur_mwh: Floats) -> Floats:
        """Eq. 7, less the revenue of not bidding, which no price changes."""
        hours = self.durations.hours_at(energy_eur_mwh)
        reserve_eur = self.reserve_eur(capacity_eur_mw_h, energy_eur_mwh, hours)
        award_eur = reserve_eur + self.awarded_eur(hours) - self.free_eur
        return self.probability(capacity_eur_mw_h, energy_eur_mwh) * award_eur

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        low, high = self.min_energy_eur_mwh, self.max_energy_eur_mwh
        prices = np.unique(
            np.append(np.clip(self.durations.prices_eur_mwh, low, high), [low, high])
        )
        return np.linspace(0, 1, len(prices)), prices

    def prices(self, points: Floats) -> tuple[Floats, Floats]:
        """The prices at points of the unit square, in which the search moves.

        In euros the objective is flat almost everywhere: the bounds are wide, and a bid a little
        too dear is never accepted. So one axis gives each merit-order block the same room, and
        the other runs through the acceptance probability.
        """
        energy = np.interp(points[:, 0], *self._knots)
        scores = self.acceptance.score_at(ndtr(_TAIL_SIGMAS * (1 - 2 * points[:, 1])))
        capacity = scores - self.weighting_factor * energy
        return np.clip(capacity, 0, self.max_capacity_eur_mw_h), energy


@dataclass(frozen=True)
class BestBid:
    capacity_eur_mw_h: float
    energy_eur_mwh: float
    probability: float
    gain_eur: float
    revenue_eur: float


def search(problem: BidProblem, rng: np.random.Generator) -> BestBid | None:
    """CMA-ES from the best point of a coarse scan. None if no bid is expected to gain."""
    gains = problem.gain_eur(*problem.prices(_SCAN))
    best, best_gain = _SCAN[gains.argmax()], gains.max()
    if best_gain <= 0:
        return None
    # Imported late, since cma loads matplotlib. In two dimensions its plain CMAES is several times
    # faster than its full one, and it leaves numpy's global generator alone.
    from cma import purecma

    draws = iter(rng.standard_normal(_GENERATIONS * _POPULATION * len(best)).tolist())
    evolution = purecma.CMAES(best.tolist(), _FIRST_STEP, _POPULATION, randn=lambda *_: next(draws))
    for _ in range(_GENERATIONS):
        samples = evolution.ask()
        points = np.clip(samples, 0, 1)
        gains = problem.gain_eur(*problem.prices(points))
        if gains.max() > best_gain:
            best, best_gain = points[gains.argmax()], gains.max()
        outside = np.abs(samples - points).sum(axis=1)
        evolution.tell(samples, (outside - gains / best_gain).tolist())
    capacity, energy = problem.prices(best[None])
    # Whole cents for energy. The capacity price takes up the rounding, so the score never rises.
    cents = np.clip(energy.round(2), problem.min_energy_eur_mwh, problem.max_energy_eur_mwh)
    capacity -= problem.weighting_factor * np.maximum(cents - energy, 0)
    capacity = np.maximum(np.floor(capacity * 1e4 + 1e-6) / 1e4, 0)
    gain_eur = problem.gain_eur(capacity, cents).item()
    if gain_eur < LEAST_GAIN_EUR:
        return None
    probability = problem.probability(capacity, cents).item()
    won_eur = problem.reserve_eur(capacity, cents, problem.durations.hours_at(cents)).item()
    return BestBid(capacity.item(), cents.item(), probability, gain_eur, probability * won_eur)
