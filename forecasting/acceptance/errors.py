"""The acceptance probability G of a bid, from a forecast of the marginal score and its errors."""

from datetime import date

import numpy as np
from scipy.special import ndtr

from forecasting.acceptance.base import AcceptanceModel
from forecasting.acceptance.curve import AcceptanceCurve
from forecasting.auctions import AuctionCalendar, AuctionDirection, AuctionMarket
from forecasting.sarima import FALLBACK, ProductSeries, SarimaSettings, recent_median
from markets.clock import DAY, days_between
from markets.view import View
from meritbid._base.arrays import Floats

_CURVE_POINTS = 400
_MIN_BANDWIDTH = 0.005


def exceedance(errors: Floats) -> tuple[Floats, Floats]:
    """Levels, and the chance that an error exceeds each, smoothed by a Gaussian kernel.

    The bandwidth is Silverman's. Unsmoothed, the search would aim at the gaps between errors.
    """
    spread = min(errors.std(), np.subtract(*np.percentile(errors, [75, 25])) / 1.34)
    bandwidth = max(0.9 * spread * len(errors) ** -0.2, _MIN_BANDWIDTH)
    levels = np.linspace(errors.min() - 4 * bandwidth, errors.max() + 4 * bandwidth, _CURVE_POINTS)
    chance = ndtr((errors - levels[:, None]) / bandwidth).mean(axis=1)
    chance[0], chance[-1] = 1.0, 0.0
    return levels, chance


class ForecastAndErrors(AcceptanceModel):
    """A SARIMA forecast of the marginal score, spread by the errors of earlier days' forecasts.

    Errors are taken on the asinh scale, where they are relative, and pooled over the products.
    """

    fallback = FALLBACK

    def __init__(
        self,
        market: AuctionMarket,
        direction: AuctionDirection,
        settings: SarimaSettings | None = None,
        error_days: int = 30,
    ) -> None:
        super().__init__(market, direction)
        settings = settings or SarimaSettings()
        self.history_days = settings.history_days + error_days
        self._error_days = error_days
        self._scores = ProductSeries(market, self._observe, recent_median, settings)

    def curves(self, view: View, day: date) -> tuple[list[AcceptanceCurve], int] | None:
        regime = AuctionCalendar(view.rulebook, self.auctions.market).regime
        misses = [
            (self._scores.observed(view, past) - self._scores.forecast(view, past).values).ravel()
            for past in days_between(day - self._error_days * DAY, day - DAY)
            if regime(past) == regime(day)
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
        return np.arcsinh([self.auctions.marginal_scores(view, view.rulebook, day)])
