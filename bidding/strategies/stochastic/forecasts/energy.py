"""What each energy product of a day is expected to bring, at each price on offer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from bidding.strategies.stochastic.forecasts.bid_curves import EnergyForecast
from forecasting.activation.base import ActivationForecast
from forecasting.activation.curve import DurationCurve
from forecasting.activation.shares import PRICES_EUR_MWH
from markets.clock import Span


@dataclass(frozen=True)
class EnergyProduct:
    span: Span
    cost_eur_mwh: float


class EnergyForecasts(Mapping[datetime, EnergyForecast]):
    """By the product's start. Each is made when asked for, since all would take 1.5 MB a day."""

    def __init__(
        self, activation: ActivationForecast, products: Sequence[EnergyProduct], cap_eur_mwh: float
    ) -> None:
        self._activation = activation
        self._allowed = np.where(np.abs(PRICES_EUR_MWH) <= cap_eur_mwh, 1.0, np.nan)
        self._within_cap_eur_mwh = np.where(self._allowed == 1, PRICES_EUR_MWH, np.inf)
        self._products = {product.span.start: product for product in products}

    def __len__(self) -> int:
        return len(self._products)

    def __iter__(self) -> Iterator[datetime]:
        return iter(self._products)

    def __getitem__(self, start: datetime) -> EnergyForecast:
        product, allowed = self._products[start], self._allowed
        whole = self._activation.during(product.span)
        curve = DurationCurve(whole.prices_eur_mwh, whole.hours / product.span.hours)
        as_cleared = self._activation.paid_as_cleared
        if not self._activation.proportional:
            shares, revenue_eur_h = curve.hours_and_revenue(PRICES_EUR_MWH, as_cleared)
        else:  # The bid changes nothing, so it names the price that is paid.
            paid_eur_mwh = curve.prices_eur_mwh[:1]
            any_bid = curve.hours_and_revenue(paid_eur_mwh - 1, as_cleared)
            shares, revenue_eur_h = (own.repeat(len(allowed)) for own in any_bid)
            allowed = np.full(len(allowed), np.nan)
            allowed[np.abs(self._within_cap_eur_mwh - paid_eur_mwh).argmin()] = 1
        return EnergyForecast(shares, revenue_eur_h, allowed, product.cost_eur_mwh)
