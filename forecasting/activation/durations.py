"""For how long an energy bid is activated, against its price: what every such model offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import date

import numpy as np

from markets.activation import MeritOrder, system_activation_mw
from markets.auction import Product
from markets.clock import DAY
from markets.rules import ReserveMarket, Rulebook
from markets.tables.coverage import Need
from markets.tables.data import Source
from markets.tables.schema import Direction
from markets.view import View
from meritbid._base.arrays import Floats

_MIN_HISTORY_DAYS = 3
_MONTH_DAYS = 30


@dataclass(frozen=True)
class DurationCurve:
    """Hours of activation against the energy price (Merten et al. 2020, Fig. 4-6)."""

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

    @classmethod
    def of(cls, order: MeritOrder, activation_mw: Floats, product_h: float) -> "DurationCurve":
        """How long the activations exceed the MW offered up to each price (Finhold et al., Eq. 2).

        It has a step at each published price. A bid at that very price stands behind the tie.
        """
        prices = np.unique(order.prices_eur_mwh)
        ahead_mw = np.append(0, order.ahead_mw(prices))
        shares = 1 - np.sort(activation_mw).searchsorted(ahead_mw, side="right") / len(
            activation_mw
        )
        shares[-1] = 0  # Activation beyond the whole list must not make any price look like income.
        return cls(np.repeat(prices, 2), np.repeat(shares * product_h, 2)[1:-1])

    @classmethod
    def joined(cls, curves: "list[DurationCurve]", weight: float) -> "DurationCurve":
        """The sum of curves with steps, times `weight`."""
        prices = np.unique(np.concatenate([curve.prices_eur_mwh for curve in curves]))
        at = np.append(prices[0] - 1, prices)
        hours = weight * np.sum([curve.hours_at(at) for curve in curves], axis=0)
        return cls(np.repeat(prices, 2), np.repeat(hours, 2)[1:-1])

    def hours_at(self, price_eur_mwh: Floats) -> Floats:
        return np.interp(price_eur_mwh, self.prices_eur_mwh, self.hours)


def real_durations(
    source: Source, rulebook: Rulebook, product: Product, day: date
) -> DurationCurve | None:
    """What happened in a product, over all its energy products; None if any part is unknown."""
    curves = []
    for span in filter(product.span.overlaps, rulebook.energy_products(product.market, day)):
        part = Product(product.market, product.direction, span)
        order, activation_mw = MeritOrder.of(source, part), system_activation_mw(source, part)[0]
        if not order or np.isnan(activation_mw).any():
            return None
        curves.append(DurationCurve.of(order, activation_mw, span.hours))
    return DurationCurve.joined(curves, 1.0)


class DurationModel(ABC):
    """Forecasts the products of one market and direction. An instance serves one data set."""

    history_days = _MONTH_DAYS
    """How many days before delivery it reads; at least 30."""
    fallback = "duration models replaced by a plain rule"
    """What the number that `curves` gives counts."""

    def __init__(self, market: ReserveMarket, direction: Direction) -> None:
        self.market: ReserveMarket = market
        self.direction: Direction = direction

    def needs(self) -> list[Need]:
        """What it reads. A model that reads more adds to this."""
        market, days = self.market, max(self.history_days, _MONTH_DAYS)
        seconds = Need("afrr_setpoint", "setpoint_mw") if market == "afrr" else None
        return [
            Need.history(
                f"{market}_bids", "energy_price_eur_mwh", days, _MIN_HISTORY_DAYS, self.direction
            ),
            Need.history(
                f"{market}_activation", f"{self.direction}_mw", days, _MIN_HISTORY_DAYS
            ).or_else(seconds),
        ]

    @abstractmethod
    def curves(self, view: View, day: date) -> tuple[list[DurationCurve], int] | None:
        """A curve for each of the day's products and the number of models that fell back.

        None if the history is too short.
        """

    def highest_price_eur_mwh(self, view: View, day: date) -> float:
        """The highest energy bid of the past month under today's rules (Merten et al., 4.6.1)."""
        rulebook = view.rulebook
        regime, first = rulebook.reserve(self.market, day).regime, day - _MONTH_DAYS * DAY
        while rulebook.reserve(self.market, first).regime != regime:
            first += DAY
        column, month = "energy_price_eur_mwh", view.clock.span(first, day)
        bids = view.rows(f"{self.market}_bids", column, month, self.direction)
        return float(bids[column].max(initial=-np.inf))
