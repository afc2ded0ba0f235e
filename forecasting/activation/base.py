"""What every model of activation offers."""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise

from forecasting.activation.curve import DurationCurve
from markets.activation import PricedActivation
from markets.clock import Span
from markets.rules import ReserveMarket
from markets.tables.coverage import Need
from markets.tables.schema import Direction
from markets.view import View
from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError


@dataclass(frozen=True)
class ActivationForecast:
    """What one MW in the merit order is expected to do, in one market and direction on one day."""

    spans: Sequence[Span]
    """They divide the day, in order: for instance into its energy products."""
    curves: Sequence[DurationCurve]
    """One for each span."""
    paid_as_cleared: bool
    proportional: bool = False
    """Awards are activated in proportion, whatever they bid: as the lowest price of a curve is."""
    fallbacks: int = 0
    """How many of the model's parts were replaced by a plain rule."""

    def __post_init__(self) -> None:
        joined = all(a.end == b.start for a, b in pairwise(self.spans))
        if not (self.spans and joined and len(self.spans) == len(self.curves)):
            raise InputError(
                "an ActivationForecast takes spans that follow each other without a gap, and a "
                f"curve for each. It got {len(self.spans)} spans and {len(self.curves)} curves."
            )

    @cached_property
    def _by_span(self) -> dict[Span, DurationCurve]:
        return dict(zip(self.spans, self.curves, strict=True))

    def during(self, span: Span) -> DurationCurve:
        """The curve of any part of the day, for a bid with one price throughout."""
        if (whole := self._by_span.get(span)) is not None:
            return whole
        if span.start < self.spans[0].start or span.end > self.spans[-1].end:
            raise InputError(
                f"the forecast of activation runs from {self.spans[0].start} to "
                f"{self.spans[-1].end}, and so lacks the product from {span.start}. Its spans must "
                "cover the whole day."
            )
        first = bisect_right(self.spans, span.start, key=lambda own: own.end)
        stop = bisect_left(self.spans, span.end, key=lambda own: own.start)
        parts = [
            DurationCurve(curve.prices_eur_mwh, curve.hours * _share_within(own, span))
            for own, curve in zip(self.spans[first:stop], self.curves[first:stop], strict=True)
        ]
        return parts[0] if len(parts) == 1 else DurationCurve.joined(parts, 1.0)


def _share_within(own: Span, span: Span) -> float:
    return (min(own.end, span.end) - max(own.start, span.start)) / (own.end - own.start)


class ActivationModel(ABC):
    """Forecasts the activation of one market and direction. An instance serves one data set."""

    fallback = "duration models replaced by a plain rule"
    """What a forecast's `fallbacks` counts."""
    priced: PricedActivation | None = None
    """How a product without a bid list is settled, under the stand-in "priced"."""
    proportional_mw: float | None = None
    """Under "proportional": the demand of which an award then gets its share."""

    def __init__(self, market: ReserveMarket, direction: Direction) -> None:
        self.market: ReserveMarket = market
        self.direction: Direction = direction

    def needs(self) -> list[Need]:
        """What it reads."""
        return []

    @abstractmethod
    def forecast(self, view: View, day: date, spot_eur_mwh: Floats) -> ActivationForecast | None:
        """`spot_eur_mwh` is expected in each quarter hour. None if the history is too short."""
