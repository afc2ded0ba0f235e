"""Baseline: a rule like those behind the public indices of battery revenue."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from bidding.bids import Bid
from bidding.situation import Setup, Situation
from bidding.strategies.stochastic.decision import Decisions
from bidding.strategies.stochastic.forecasts.bid_curves import Ladder, fixed_ladder
from bidding.strategies.stochastic.forecasts.reserve import ProductOutlook, ReserveForecaster
from bidding.strategies.stochastic.settings import IndexRuleSettings, Reserve
from bidding.strategies.stochastic.strategy import MultiMarket
from forecasting.activation.shares import PRICES_EUR_MWH
from forecasting.history import by_day
from markets.auction import Product, whole_cents, whole_mw
from markets.clock import DAY, QUARTER_HOUR
from markets.rules import ReserveMarket
from markets.tables.coverage import Need
from markets.view import View

_MARKUP = 0.5
_AVERAGE = ("afrr_capacity", "average_eur_mw_h")
# The split is fixed, so bids are made to look worth more than usual trades, and less than safety.
_MUST_BID_EUR_MW_H = 20.0


class _Yesterday(ReserveForecaster):
    def needs(self) -> list[Need]:
        return [*super().needs(), Need.history(*_AVERAGE, 2, 0, self.reserve.pair[1])]

    def ladder(self, view: View, product: ProductOutlook) -> Ladder:
        span, energy, spot = product.span, product.energy, product.spot_eur_mwh
        day, direction = view.clock.day_of(span.start), self.reserve.pair[1]
        steps = view.clock.span(day).steps_of(span, QUARTER_HOUR)
        averages = by_day(view, *_AVERAGE, day - DAY, day - DAY, direction=direction)[0]
        average = averages[view.clock.slots(day, QUARTER_HOUR)[steps.start]]
        price = (spot if direction == "pos" else -spot) + _MARKUP * abs(spot)
        index = np.array([np.nanargmin(np.abs(PRICES_EUR_MWH - price) * energy.allowed)])
        capacity = whole_cents(np.nan_to_num([average]))
        ladder = fixed_ladder(product.curve, capacity, index, energy, product.factor, span.hours)
        return replace(
            ladder,
            probability=np.maximum(ladder.probability, 0.5) * np.isfinite(average),
            revenue_eur=ladder.revenue_eur + _MUST_BID_EUR_MW_H * span.hours,
        )


class _FixedSplit(Decisions):
    def _most_mw(self, reserve: Reserve, product: Product) -> float:
        """The most that can be held in all chosen directions at once."""
        battery, rulebook = self._setup.battery, self._setup.rulebook
        rules = rulebook.reserve("afrr", rulebook.clock.day_of(product.span.start))
        signs = [1 if other.direction == "pos" else -1 for other in self._reserves]
        mwh_per_mw = sum(abs(battery.stored_mwh(sign, rules.hold_hours)) for sign in signs)
        by_energy_mw = whole_mw((battery.highest_mwh - battery.lowest_mwh) / mwh_per_mw, rules)
        return min(by_energy_mw, super()._most_mw(reserve, product))


class IndexRule(MultiMarket[IndexRuleSettings]):
    """It is operated like `stochastic`, so the two differ in their bids alone."""

    settings_type = IndexRuleSettings

    def __init__(self, settings: IndexRuleSettings, setup: Setup) -> None:
        reserves = [reserve for reserve in settings.reserves if reserve.market == "afrr"]
        forecasters = [_Yesterday(reserve, setup, "empirical", 2) for reserve in reserves]
        super().__init__(settings, setup, _FixedSplit(settings, setup, forecasters, 2, 0.0))

    def problems(self, days: Sequence[date]) -> list[str]:
        others = [reserve.name for reserve in self.settings.reserves if reserve.market != "afrr"]
        return [
            f"strategy.markets: index-rule bids only aFRR. Leave out {name}." for name in others
        ]

    def bid(self, market: ReserveMarket, situation: Situation) -> list[Bid]:
        """The rule expects nothing, so its bids carry no expectation."""
        bids = super().bid(market, situation)
        return [
            Bid(b.product, b.volume_mw, b.capacity_price_eur_mw_h, b.energy_price_eur_mwh)
            for b in bids
        ]
