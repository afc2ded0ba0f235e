"""Models of activation, walked forward: what each expects of its best bid, and what that gets."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import xarray as xr

from experiments.scenario.schema import Scenario
from experiments.studies.forecasts.walk import walk_forward
from forecasting.activation.base import ActivationForecast, ActivationModel
from forecasting.activation.real import real_listed, real_priced
from forecasting.activation.shares import PRICES_EUR_MWH
from forecasting.day_ahead.base import PriceForecaster
from forecasting.registry import activation_model, price_forecaster
from markets.activation import PricedActivation, energy_price_column
from markets.clock import QUARTER_HOUR
from markets.rules import ReserveMarket
from markets.tables.coverage import Need
from markets.tables.data import MarketData
from markets.tables.schema import DIRECTION_SIGN, Direction
from markets.view import View
from meritbid._base.arrays import Floats
from meritbid._base.errors import InputError

COST_EUR_MWH = 50.0
"""What an activated MWh is taken to cost beyond the spot price: losses, wear and a late trade."""
MEASURES = (
    "expected_share",
    "realised_share",
    "expected_revenue_eur_mw_h",
    "realised_revenue_eur_mw_h",
    "expected_gain_eur_mw_h",
    "realised_gain_eur_mw_h",
    "share_mse",
)
DIMS = ("activation_day", "activation_direction", "activation_model")
NOTHING_SCORED = (
    "no day of the period has day-ahead prices and either bid lists with their activation, or "
    'afrr_energy_prices under data.energy_stand_in = "priced", with enough of them before it'
)
_PROBES_EUR_MWH = np.array([-50, -25, 0, 50, 200.0])  # Around the cost, and so known beforehand.


@dataclass(frozen=True)
class _Day:
    scores: Floats
    """[direction, model, `MEASURES`], NaN in a direction that was not scored."""
    priced: bool
    notes: Counter[str]


@dataclass(frozen=True)
class ActivationStudy:
    """The spot price is expected as the scenario's strategy expects it."""

    scenario: Scenario
    market: ReserveMarket
    directions: Sequence[Direction]
    names: Sequence[str]
    foresight: frozenset[str]

    def needs(self) -> list[Need]:
        needs, seconds = self._forecaster().needs(), Need("afrr_setpoint", "setpoint_mw")
        for way in self.directions:
            needs += [need for model in self._models(way) for need in model.needs()]
            needs += [
                Need(f"{self.market}_bids", "energy_price_eur_mwh", way),
                Need(f"{self.market}_activation", f"{way}_mw").or_else(seconds),
                Need(*energy_price_column(way)),
            ][: 3 if self._priced else 2]
        return needs

    def scores(
        self, data: MarketData, days: list[date], jobs: int
    ) -> tuple[xr.Dataset, Counter[str]]:
        """Each day's means. The dataset is empty if no day could be scored."""
        walked = walk_forward(partial(self._walk, data), days, jobs, "Activation")
        values = np.array([day.scores for day in walked])
        if np.isnan(values).all():
            return xr.Dataset(), Counter()
        labels = np.array(days, "datetime64[ns]"), list(self.directions), list(self.names)
        scores = xr.Dataset(
            {f"activation_{name}": (DIMS, values[..., i]) for i, name in enumerate(MEASURES)},
            coords=dict(zip(DIMS, labels, strict=True)),
            attrs={"stand_ins": self._stand_ins(sum(day.priced for day in walked))},
        )
        return scores, sum((day.notes for day in walked), Counter[str]())

    @property
    def _priced(self) -> PricedActivation | None:
        return self.scenario.setup().priced if self.market == "afrr" else None

    def _models(self, direction: Direction) -> list[ActivationModel]:
        return [activation_model(name, self.market, direction, self._priced) for name in self.names]

    def _forecaster(self) -> PriceForecaster:
        return price_forecaster(getattr(self.scenario.strategy, "price_forecaster", "naive"))

    def _stand_ins(self, days: int) -> list[str]:
        if not (days and (priced := self._priced)):
            return []
        return [f"on {days:,} days without energy bids, {priced.label}"]

    def _walk(self, data: MarketData, days: Sequence[date]) -> Iterator[_Day]:
        """A direction is left out on a day on which any model lacks history."""
        rulebook, priced = self.scenario.market.rulebook, self._priced
        forecaster, models = self._forecaster(), {d: self._models(d) for d in self.directions}
        for day in days:
            view = View(data, rulebook, rulebook.gate(self.market, day), self.foresight)
            scores = np.full((len(models), len(self.names), len(MEASURES)), np.nan)
            notes, stood_in = Counter[str](), False
            for row, (way, own) in zip(scores, models.items(), strict=True):
                real = listed = real_listed(data, rulebook, self.market, way, day)
                if priced and not listed:
                    real = real_priced(data, rulebook, way, day, priced)
                if real is None or (spot := _expected(forecaster, view, day)) is None:
                    continue
                made = [found for model in own if (found := model.forecast(view, day, spot))]
                if len(made) == len(own):
                    row[:] = [self._best_bids(view, day, way, spot, one, real) for one in made]
                    stood_in |= not listed
                    for model, found in zip(own, made, strict=True):
                        notes[model.fallback] += found.fallbacks
            yield _Day(scores, stood_in, notes)

    def _best_bids(
        self,
        view: View,
        day: date,
        direction: Direction,
        spot_eur_mwh: Floats,
        made: ActivationForecast,
        real: ActivationForecast,
    ) -> Floats:
        """`MEASURES` of 1 MW that is bid in each energy product at the highest expected gain."""
        rules, whole = view.rulebook.reserve(self.market, day), view.clock.span(day)
        prices = PRICES_EUR_MWH[np.abs(PRICES_EUR_MWH) <= rules.energy_price_cap_eur_mwh]
        factor, sums = rules.weighting_factor(direction), np.zeros(len(MEASURES))
        for span, happened in zip(real.spans, real.curves, strict=True):
            curve, spot = made.during(span), spot_eur_mwh[whole.steps_of(span, QUARTER_HOUR)].mean()
            cost = DIRECTION_SIGN[direction] * spot + COST_EUR_MWH
            gains = curve.revenue_eur(prices, made.paid_as_cleared) - cost * curve.hours_at(prices)
            # Under the mixed price, a higher energy price leaves less of the score for capacity.
            worth = gains - factor * span.hours * prices - 1e-9 * (prices < cost)
            bid, probes = prices[[worth.argmax()]], cost + _PROBES_EUR_MWH
            sides = (curve, made.paid_as_cleared), (happened, real.paid_as_cleared)
            hours = np.concatenate([own.hours_at(bid) for own, _ in sides])
            revenues = np.concatenate([own.revenue_eur(bid, cleared) for own, cleared in sides])
            error = np.square(curve.hours_at(probes) - happened.hours_at(probes)).mean()
            sums += [*hours, *revenues, *(revenues - cost * hours), error / span.hours]
        return sums / whole.hours


def _expected(forecaster: PriceForecaster, view: View, day: date) -> Floats | None:
    try:
        return forecaster.expected(view, day).eur_mwh
    except InputError:
        return None
