"""The acceptance probability of Finhold et al. 2023 (section 3.1.1)."""

from datetime import date

import numpy as np

from forecasting.acceptance.base import MIN_HISTORY_DAYS, AcceptanceModel
from forecasting.acceptance.curve import AcceptanceCurve
from forecasting.auctions import AuctionCalendar
from markets.view import View

PRICE_LEVELS_EUR_MW_H = np.array([0, 10, *range(25, 226, 25)]) / 4
"""The price levels of the paper's Fig. 3, which gives them for a product of four hours."""


class Empirical(AcceptanceModel):
    """Eq. 1: each of the product's marginal scores of the past 30 days is equally likely."""

    def curves(self, view: View, day: date) -> tuple[list[AcceptanceCurve], int] | None:
        slots = AuctionCalendar(view.rulebook, self.auctions.market).slots(day)
        past = self.past_scores(view, day, self.history_days).T[slots]
        known = [scores[~np.isnan(scores)] for scores in past]
        if min(map(len, known)) < MIN_HISTORY_DAYS:
            return None
        return [AcceptanceCurve.empirical(scores) for scores in known], 0
