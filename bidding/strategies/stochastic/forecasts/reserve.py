"""What is expected of each reserve market on a day: bid curves, scenarios, and drift."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import takewhile
from math import isnan, nan

import numpy as np

from bidding.reserve_limits import reserved_mwh
from bidding.situation import Setup
from bidding.strategies.stochastic.energy_costs import activation_cost_eur_mwh
from bidding.strategies.stochastic.forecasts.bid_curves import (
    BidCurve,
    EnergyForecast,
    reserve_bid_curve,
    searched_bid_curve,
)
from bidding.strategies.stochastic.forecasts.drift import Drift, drift_of
from bidding.strategies.stochastic.forecasts.energy import EnergyForecasts, EnergyProduct
from bidding.strategies.stochastic.forecasts.fcr import FcrDuty
from bidding.strategies.stochastic.positions import PlannedBid
from bidding.strategies.stochastic.scope import Reserve
from bidding.strategies.stochastic.tuning import TUNING
from forecasting.acceptance import AcceptanceCurve
from forecasting.activation.past import ActivationHistory, PastDays, PricedDays
from forecasting.activation.recent import RecentActivation
from forecasting.activation.shares import PRICES_EUR_MWH
from forecasting.history import known_mean
from forecasting.registry import acceptance_model, activation_model
from markets.auction import Auction, Product
from markets.clock import QUARTER_HOUR, Span, epoch_s
from markets.fcr import FCR_PRICE, FREQUENCY
from markets.tables.coverage import Need
from markets.tables.schema import DIRECTION_SIGN
from markets.view import View
from meritbid._base.arrays import Floats, Ints, mean_of


@dataclass(frozen=True)
class ProductForecast:
    """What the bid curve of one aFRR or mFRR product is made from."""

    span: Span
    curve: AcceptanceCurve
    energy: EnergyForecast
    factor: float
    lost_eur: float
    """What a MW is worth in the next auction, or in continuous trading."""
    spot_eur_mwh: float


@dataclass(frozen=True)
class ReserveForecast:
    """The first four fields have an entry for each capacity product."""

    bid_curves: list[BidCurve]
    value_eur: Floats
    """What a MW is worth in this auction, and in the next one if its bid is lost."""
    ranks: Ints
    """[product, scenario]: the rank of the marginal price, 0 for the highest."""
    deviation_eur: Floats
    """[product, scenario, price step]: what that day's activation adds to a MW's mean result."""
    drift: Drift | None
    """None where it was not asked for."""
    energy: Mapping[datetime, EnergyForecast]
    """For each energy product, by its start. FCR has none."""
    proportional: bool = False
    """Activation and its pay follow the stand-in "proportional", whatever the bid."""
    notes: Mapping[str, int] = field(default_factory=dict)
    """The fallbacks of the activation model."""

    def place(self, number: int) -> int:
        """Of a day's product in these entries, which may be those of the day before."""
        return number % len(self.bid_curves)

    def bid(self, product: Product, number: int, step: int, mw: float) -> PlannedBid:
        curve = self.bid_curves[self.place(number)]
        probability = float(curve.probability[step])
        return PlannedBid(
            product,
            mw,
            float(curve.capacity_eur_mw_h[step]),
            float(PRICES_EUR_MWH[curve.price_index[step]]) if self.energy else nan,
            probability,
            expected_gain_eur=mw * probability * float(curve.net_eur[step]),
            expected_revenue_eur=mw * probability * float(curve.revenue_eur[step]),
            activated_share=float(curve.share[step]),
        )


class ReserveForecaster:
    """Makes the forecasts of one reserve. Scenario i takes after the day i + 2 before delivery."""

    def __init__(
        self,
        reserve: Reserve,
        setup: Setup,
        acceptance: str,
        scenarios: int,
        activation: str = "recent",
    ) -> None:
        self.reserve = reserve
        self._setup = setup
        self._scenarios = scenarios
        self._acceptance = acceptance_model(acceptance, reserve.market, reserve.direction)
        self.duty = FcrDuty(setup)
        if reserve.market != "fcr":
            stand_ins = setup.priced, setup.reserve_demand_mw
            self._activation = activation_model(activation, *reserve.pair, *stand_ins)
            self._history = ActivationHistory(*reserve.pair, *stand_ins)
            if isinstance(self._activation, RecentActivation):  # It reads the same days.
                self._history = self._activation.history

    def needs(self) -> list[Need]:
        days = max(TUNING.price_ceiling_days, self._scenarios + 2)
        prices = [
            replace(n, on_delivery=False, history_days=max(n.history_days, days))
            for n in self._acceptance.needs()
        ]
        if self.reserve.market == "fcr":
            own = [Need.history(*FREQUENCY, max(TUNING.frequency_days + 2, days), 0)]
        else:
            own = [*self._activation.needs(), *self._history.needs()]
        return [replace(need, min_history_days=0) for need in (*prices, *own)]

    def forecast(
        self,
        view: View,
        day: date,
        spot_eur_mwh: Floats,
        later: ReserveForecast | None = None,
        trading_eur_mw_h: float = 0.0,
        *,
        drifts: bool = False,
    ) -> ReserveForecast | None:
        """A lost bid moves on to the auction of `later`, or is traded. None without history."""
        if (curves := self.curves(view, day)) is None:
            return None
        if self.reserve.market == "fcr":
            return self._fcr_forecast(view, day, curves, float(spot_eur_mwh.mean()), drifts)
        activation = self._activation.forecast(view, day, spot_eur_mwh)
        if activation is None or (past := self._history.before(view, day)) is None:
            return None
        market, direction = self.reserve.pair
        rules, whole = view.rulebook.reserve(market, day), view.clock.span(day)
        parts = self._energy_products(view, day, spot_eur_mwh)
        energies = EnergyForecasts(activation, parts, rules.energy_price_cap_eur_mwh)
        factor, slots = rules.weighting_factor(direction), view.clock.slots(day, QUARTER_HOUR)
        bid_curves, values_eur, deviations_eur, drawn = [], [], [], []
        for k, span in enumerate(view.rulebook.products(market, day)):
            own = [i for i, part in enumerate(parts) if part.span.overlaps(span)]
            energy = _mean_forecast([energies[parts[i].span.start] for i in own])
            lost = (
                float(later.value_eur[later.place(k)]) if later else trading_eur_mw_h * span.hours
            )
            steps = whole.steps_of(span, QUARTER_HOUR)
            spot = float(spot_eur_mwh[steps].mean())
            product = ProductForecast(span, curves[k], energy, factor, lost, spot)
            bid_curves.append(made := self.bid_curve(view, product))
            values_eur.append(made.value_eur(lost))
            deviations_eur.append(self._deviation_eur(past, product, own[0], slots[steps], made))
            best = made.best(lost)
            drawn.append((made.share[best], own[0], int(made.price_index[best]), spot))
        drift = None
        if drifts:  # The bid that is activated most stands for the day.
            _, first, price, spot = max(drawn, key=lambda bid: bid[0])
            shares = past.shares(first, price, spot, slice(-TUNING.drift_days, None))
            per_mw = DIRECTION_SIGN[direction] * reserved_mwh(self._setup.battery, 1.0, direction)
            drift = drift_of(shares.ravel() * per_mw)
        return ReserveForecast(
            bid_curves,
            np.array(values_eur),
            self._ranks(view, day, len(bid_curves)),
            np.array(deviations_eur),
            drift,
            energies,
            activation.proportional,
            {self._activation.fallback: activation.fallbacks} if activation.fallbacks else {},
        )

    def curves(self, view: View, day: date) -> list[AcceptanceCurve] | None:
        """For each product. An auction that foresight shows is certain."""
        rulebook, products = view.rulebook, self.reserve.products(view.rulebook, day)
        if self.reserve.market == "fcr":
            scores = (float(view.series(*FCR_PRICE, p.span).mean()) for p in products)
        else:
            rules = rulebook.reserve(self.reserve.market, day)
            auctions = (Auction.of(view, product, rules) for product in products)
            scores = (auction.marginal_score if auction else nan for auction in auctions)
        if len(known := list(takewhile(lambda score: not isnan(score), scores))) == len(products):
            return [AcceptanceCurve.certain(score) for score in known]
        if (made := self._acceptance.curves(view, day)) is None:
            return None
        # The far tail of a curve is guesswork, and a bid that is paid as bid would chase it.
        past = self._acceptance.past_scores(view, day, TUNING.price_ceiling_days)
        ceiling = TUNING.price_ceiling * float(np.nanmax(past, initial=0))
        tails = [curve.score_at(np.array(TUNING.min_acceptance)).item() for curve in made[0]]
        return [
            AcceptanceCurve(np.minimum(curve.scores, min(tail, ceiling)), curve.probabilities)
            for curve, tail in zip(made[0], tails, strict=True)
        ]

    def _energy_products(self, view: View, day: date, spot_eur_mwh: Floats) -> list[EnergyProduct]:
        (market, direction), whole = self.reserve.pair, view.clock.span(day)
        spans = view.rulebook.energy_products(market, day)
        spots = (mean_of(spot_eur_mwh[whole.steps_of(span, QUARTER_HOUR)]) for span in spans)
        return [
            EnergyProduct(span, activation_cost_eur_mwh(self._setup, direction, spot))
            for span, spot in zip(spans, spots, strict=True)
        ]

    def bid_curve(self, view: View, product: ProductForecast) -> BidCurve:
        span, lost_eur = product.span, product.lost_eur
        terms = product.curve, product.energy, product.factor, span.hours, lost_eur
        bid_curve = reserve_bid_curve(*terms)
        if (
            not product.factor
            or bid_curve.value_eur(lost_eur) - lost_eur < TUNING.min_search_gain_eur
        ):
            return bid_curve
        return searched_bid_curve(bid_curve, *terms, (self._setup.seed, epoch_s(span.start)))

    def _deviation_eur(
        self, past: PastDays, product: ProductForecast, first: int, slots: Ints, bid_curve: BidCurve
    ) -> Floats:
        """`first` is the product's first energy product, and `slots` are its quarter hours."""
        days, energy, spot = (
            slice(-2, -2 - self._scenarios, -1),
            product.energy,
            product.spot_eur_mwh,
        )
        prices, step_price = np.unique(bid_curve.price_index, return_inverse=True)
        shares = np.array([past.shares(first, int(i), spot, days)[:, slots] for i in prices])
        if isinstance(past, PricedDays):
            gains_eur_mwh = past.paid_eur_mwh(spot, days)[:, slots] - energy.cost_eur_mwh
        else:
            expected = energy.net_eur_h()[prices] / np.maximum(energy.shares[prices], 1e-9)
            gains_eur_mwh = expected[:, None, None]
        net_eur = (shares * np.nan_to_num(gains_eur_mwh)).mean(axis=2).T * product.span.hours
        deviation_eur: Floats = np.nan_to_num(net_eur - known_mean(net_eur, 0))[:, step_price]
        return deviation_eur

    def _ranks(self, view: View, day: date, products: int) -> Ints:
        """Marginal prices are ordered as their changes were on the scenarios' days."""
        scores = np.arcsinh(self._acceptance.past_scores(view, day, self._scenarios + 2))
        changes = np.nan_to_num(np.diff(scores, axis=0)[-2::-1].T)
        changes = changes[np.linspace(0, len(changes), products, endpoint=False).astype(int)]
        rng = np.random.default_rng([self._setup.seed, day.toordinal()])
        ranks: Ints = (1e-9 * rng.random(changes.shape) - changes).argsort(axis=1).argsort(axis=1)
        return ranks

    def _fcr_forecast(
        self,
        view: View,
        day: date,
        curves: list[AcceptanceCurve],
        spot_eur_mwh: float,
        drifts: bool,
    ) -> ReserveForecast | None:
        known = self.duty.recent(view, day)
        if not known:
            return None
        share = float(np.mean([own.share for own in known]))
        wear_eur_h = float(np.mean([own.wear_eur_h for own in known]))
        spans = view.rulebook.fcr_products(day)
        bid_curves = [
            self.duty.bid_curve(curve, share, wear_eur_h, spot_eur_mwh, span.hours)
            for curve, span in zip(curves, spans, strict=True)
        ]
        drawn_mw = np.concatenate([own.drawn_mw for own in known])
        return ReserveForecast(
            bid_curves,
            np.array([curve.value_eur(0.0) for curve in bid_curves]),
            self._ranks(view, day, len(bid_curves)),
            np.zeros((len(bid_curves), self._scenarios, len(bid_curves[0].share))),
            drift_of(drawn_mw).with_bias(drawn_mw.mean()) if drifts else None,  # A meter's offset.
            {},
        )


def _mean_forecast(parts: list[EnergyForecast]) -> EnergyForecast:
    if len(parts) == 1:
        return parts[0]
    shares = np.mean([part.shares for part in parts], axis=0)
    revenue_eur_h = np.mean([part.revenue_eur_h for part in parts], axis=0)
    cost_eur_mwh = float(np.mean([part.cost_eur_mwh for part in parts]))
    return EnergyForecast(shares, revenue_eur_h, parts[len(parts) // 2].allowed, cost_eur_mwh)
