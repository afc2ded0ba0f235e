"""What each energy product of a day is expected to bring, at each price on offer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from bidding.strategies.stochastic.forecasts.bid_curves import EnergyForecast
from forecasting.activation.base import ActivationForecast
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
        self._products = {product.span.start: product for product in products}

    def __len__(self) -> int:
        return len(self._products)

    def __iter__(self) -> Iterator[datetime]:
        return iter(self._products)

    def __getitem__(self, start: datetime) -> EnergyForecast:
        product, prices, allowed = self._products[start], PRICES_EUR_MWH, self._allowed
        curve, hours = self._activation.during(product.span), product.span.hours
        if self._activation.proportional:
            # The bid changes nothing, so it names the price that is paid.
            paid_eur_mwh = curve.prices_eur_mwh[0]
            nearest = np.nanargmin(np.abs(prices - paid_eur_mwh) * allowed)
            allowed = np.where(np.arange(len(prices)) == nearest, 1.0, np.nan)
            prices = np.full_like(prices, paid_eur_mwh - 1)
        activated_h, revenue_eur = curve.hours_and_revenue(prices, self._activation.paid_as_cleared)
        return EnergyForecast(
            activated_h / hours, revenue_eur / hours, allowed, product.cost_eur_mwh
        )
