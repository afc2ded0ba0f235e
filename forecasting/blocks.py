"""How long a bid is called, from ten equal merit-order blocks (Merten et al. 2020, 4.6.2)."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from forecasting.sarima import (
    DayForecast,
    ProductSeries,
    SarimaSettings,
    recent_median,
    window_mean,
)
from markets.activation import MeritOrder, requests_mw
from markets.arrays import Floats
from markets.auction import Product
from markets.clock import DAY
from markets.coverage import Need
from markets.rules import ReserveMarket
from markets.schema import Direction
from markets.view import View

BLOCKS = 10
MIN_HISTORY_DAYS = 3
_MONTH_DAYS = 30


def _edges_mw(order: MeritOrder) -> Floats:
    return np.linspace(0, order.total_mw, BLOCKS + 1)


def block_prices_eur_mwh(order: MeritOrder) -> Floats:
    """The mean energy price in each block. A bid that straddles two blocks is split."""
    edges_mw = _edges_mw(order)
    return np.diff(order.cost_eur_h(edges_mw)) / np.diff(edges_mw)


def block_shares(order: MeritOrder, request_mw: Floats) -> Floats:
    """For each block, the share of the time for which its mean MW is called."""
    edges_mw = _edges_mw(order)
    shares: Floats = np.clip((request_mw - edges_mw[:-1, None]) / edges_mw[1], 0, 1).mean(axis=1)
    return shares


@dataclass(frozen=True)
class DurationCurve:
    """Hours of request against the energy price (Merten et al. 2020, Fig. 4-6)."""

    prices_eur_mwh: Floats
    hours: Floats

    @classmethod
    def from_blocks(
        cls, prices_eur_mwh: Floats, shares: Floats, product_h: float, highest_eur_mwh: float
    ) -> "DurationCurve":
        """Put forecast blocks in order and within bounds, as those of a real merit order are.

        The paper leaves open what lies beyond the last block. Here the duration falls to 0 at
        the highest price; held level, it would make any price there look like free money.
        """
        prices = np.sort(prices_eur_mwh)
        hours = np.sort(np.clip(shares, 0, 1))[::-1] * product_h
        end = max(highest_eur_mwh, prices[-1] + 0.01)
        return cls(np.append(prices, end), np.append(hours, 0.0))

    def hours_at(self, price_eur_mwh: Floats) -> Floats:
        return np.interp(price_eur_mwh, self.prices_eur_mwh, self.hours)


class BlockForecaster:
    """A SARIMA model for each block's price and one for its duration."""

    def __init__(
        self, market: ReserveMarket, direction: Direction, settings: SarimaSettings
    ) -> None:
        self._market: ReserveMarket = market
        self._direction: Direction = direction
        self._history_days = max(settings.history_days, _MONTH_DAYS)
        self._prices = ProductSeries(market, self._observe_prices, recent_median, settings)
        self._shares = ProductSeries(market, self._observe_shares, window_mean, settings)

    def needs(self) -> list[Need]:
        market, days = self._market, self._history_days
        seconds = Need("afrr_setpoint", "setpoint_mw") if market == "afrr" else None
        return [
            Need.history(
                f"{market}_bids", "energy_price_eur_mwh", days, MIN_HISTORY_DAYS, self._direction
            ),
            Need.history(
                f"{market}_activation", f"{self._direction}_mw", days, MIN_HISTORY_DAYS
            ).or_else(seconds),
        ]

    def highest_price_eur_mwh(self, view: View, day: date) -> float:
        """The highest energy bid of the past month under today's rules (4.6.1)."""
        rulebook = view.rulebook
        regime, first = rulebook.reserve(self._market, day).regime, day - _MONTH_DAYS * DAY
        while rulebook.reserve(self._market, first).regime != regime:
            first += DAY
        column, month = "energy_price_eur_mwh", view.clock.span(first, day)
        bids = view.rows(f"{self._market}_bids", column, month, self._direction)
        return float(bids[column].max(initial=-np.inf))

    def curves(self, view: View, day: date) -> tuple[list[DurationCurve], int] | None:
        """A curve for each product and the number of models that fell back; None without history.

        Where foresight shows the day itself, its real blocks are used.
        """
        prices, shares = (self._best(series, view, day) for series in (self._prices, self._shares))
        if np.isnan(prices.values).any() or np.isnan(shares.values).any():
            return None
        highest = self.highest_price_eur_mwh(view, day)
        curves = [
            DurationCurve.from_blocks(np.sinh(price), share, span.hours, highest)
            for price, share, span in zip(
                prices.values.T,
                shares.values.T,
                view.rulebook.products(self._market, day),
                strict=True,
            )
        ]
        return curves, int(prices.fell_back.sum() + shares.fell_back.sum())

    @staticmethod
    def _best(series: ProductSeries, view: View, day: date) -> DayForecast:
        real = series.observed(view, day)
        if np.isnan(real).any():
            return series.forecast(view, day)
        return DayForecast(real, np.zeros(BLOCKS, dtype=bool))

    def _observe_prices(self, view: View, day: date) -> Floats:
        # Prices spike by orders of magnitude; asinh tames them and, unlike log, keeps the sign.
        return np.arcsinh(self._observe(view, day, shares=False))

    def _observe_shares(self, view: View, day: date) -> Floats:
        return self._observe(view, day, shares=True)

    def _observe(self, view: View, day: date, *, shares: bool) -> Floats:
        """[block, product]. A product made of shorter energy products gets their mean."""
        parts = view.rulebook.energy_products(self._market, day)
        values = np.full((BLOCKS, len(parts)), np.nan)
        for i, span in enumerate(parts):
            product = Product(self._market, self._direction, span)
            if order := MeritOrder.of(view, product):
                values[:, i] = (
                    block_shares(order, requests_mw(view, product)[0])
                    if shares
                    else block_prices_eur_mwh(order)
                )
        return np.column_stack(
            [
                values[:, [part.overlaps(span) for part in parts]].mean(axis=1)
                for span in view.rulebook.products(self._market, day)
            ]
        )
