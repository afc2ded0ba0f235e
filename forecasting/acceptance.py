"""The acceptance probability G of a bid, from a forecast of the marginal score and its errors."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.special import ndtr

from forecasting.blocks import MIN_HISTORY_DAYS
from forecasting.sarima import ProductSeries, SarimaSettings, recent_median
from markets.arrays import Floats
from markets.auction import Auction, Product
from markets.clock import DAY, days_between
from markets.coverage import Need
from markets.rules import ReserveMarket
from markets.schema import Direction
from markets.view import View

_CURVE_POINTS = 400
_LEAST_BANDWIDTH = 0.005


@dataclass(frozen=True)
class AcceptanceCurve:
    """The probability that a bid of each score is accepted; it never rises with the score."""

    scores: Floats
    probabilities: Floats

    @classmethod
    def certain(cls, below: float) -> "AcceptanceCurve":
        """Every score a little below this one is accepted, and none from it on."""
        return cls(np.array([below - 1e-3, below - 5e-4]), np.array([1.0, 0.0]))

    def probability(self, score: Floats) -> Floats:
        """G of Merten et al. 2020, Eq. 7, for score = capacity price + factor x energy price."""
        return np.interp(score, self.scores, self.probabilities)

    def score_at(self, probability: Floats) -> Floats:
        return np.interp(-probability, -self.probabilities, self.scores)


def exceedance(errors: Floats) -> tuple[Floats, Floats]:
    """Levels, and the chance that an error exceeds each, smoothed by a Gaussian kernel.

    The bandwidth is Silverman's. Unsmoothed, the search would aim at the gaps between errors.
    """
    spread = min(errors.std(), np.subtract(*np.percentile(errors, [75, 25])) / 1.34)
    bandwidth = max(0.9 * spread * len(errors) ** -0.2, _LEAST_BANDWIDTH)
    levels = np.linspace(errors.min() - 4 * bandwidth, errors.max() + 4 * bandwidth, _CURVE_POINTS)
    chance = ndtr((errors - levels[:, None]) / bandwidth).mean(axis=1)
    chance[0], chance[-1] = 1.0, 0.0
    return levels, chance


class ForecastAndErrors:
    """A SARIMA forecast of the marginal score, spread by the errors of earlier days' forecasts.

    Errors are taken on the asinh scale, where they are relative, and pooled over the products.
    """

    def __init__(
        self,
        market: ReserveMarket,
        direction: Direction,
        settings: SarimaSettings,
        error_days: int,
    ) -> None:
        self._market: ReserveMarket = market
        self._direction: Direction = direction
        self._error_days = error_days
        self._history_days = settings.history_days + error_days
        self._scores = ProductSeries(market, self._observe, recent_median, settings)

    def needs(self) -> list[Need]:
        market, direction = self._market, self._direction
        bids = Need.history(
            f"{market}_bids",
            "capacity_price_eur_mw_h",
            self._history_days,
            MIN_HISTORY_DAYS,
            direction,
        )
        return [bids.or_else(Need(f"{market}_capacity", "marginal_eur_mw_h", direction))]

    def curves(self, view: View, day: date) -> tuple[list[AcceptanceCurve], int] | None:
        """A curve for each product and the number of models that fell back; None without errors."""
        rulebook = view.rulebook
        regime = rulebook.reserve(self._market, day).regime
        misses = [
            (self._scores.observed(view, past) - self._scores.forecast(view, past).values).ravel()
            for past in days_between(day - self._error_days * DAY, day - DAY)
            if rulebook.reserve(self._market, past).regime == regime
        ]
        errors = np.concatenate([np.empty(0), *misses])
        errors = errors[~np.isnan(errors)]
        forecast = self._scores.forecast(view, day)
        if len(errors) < forecast.values.size or np.isnan(forecast.values).any():
            return None
        levels, chance = exceedance(errors)
        curves = [AcceptanceCurve(np.sinh(mid + levels), chance) for mid in forecast.values[0]]
        return curves, int(forecast.fell_back.sum())

    def _observe(self, view: View, day: date) -> Floats:
        rules = view.rulebook.reserve(self._market, day)
        auctions = [
            Auction.of(view, Product(self._market, self._direction, span), rules)
            for span in view.rulebook.products(self._market, day)
        ]
        return np.arcsinh([[a.marginal_score if a else np.nan for a in auctions]])
