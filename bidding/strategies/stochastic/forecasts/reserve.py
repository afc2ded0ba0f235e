"""What is expected of each reserve market on a day: bid curves, scenarios, and drift."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from math import nan

import numpy as np

from bidding.reserve_limits import reserved_mwh
from bidding.situation import Setup
from bidding.strategies.stochastic.energy_costs import activation_cost_eur_mwh
from bidding.strategies.stochastic.forecasts.bid_curves import (
    BidCurve,
    EnergyForecast,
    energy_revenue_eur_h,
    reserve_bid_curve,
    searched_bid_curve,
)
from bidding.strategies.stochastic.forecasts.drift import Drift, drift_of
from bidding.strategies.stochastic.forecasts.fcr import FcrDuty
from bidding.strategies.stochastic.positions import PlannedBid
from bidding.strategies.stochastic.scope import Reserve
from bidding.strategies.stochastic.tuning import TUNING
from forecasting.acceptance import AcceptanceCurve
from forecasting.activation.shares import PRICES_EUR_MWH, ActivationForecast, ActivationForecaster
from forecasting.history import known_mean
from forecasting.registry import acceptance_model
from markets.auction import Auction, Product
from markets.clock import QUARTER_HOUR, Span, epoch_s
from markets.fcr import FCR_PRICE, FREQUENCY
from markets.tables.coverage import Need
from markets.tables.schema import DIRECTION_SIGN
from markets.view import View
from meritbid._base.arrays import Floats, Ints


@dataclass(frozen=True)
class ProductForecast:
    """What the bid curve of one aFRR or mFRR product is made from."""

    span: Span
    curve: AcceptanceCurve
    energy: EnergyForecast
    factor: float
    lost_eur: float
    """What a MW is worth in the next auction."""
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
    drift: Drift
    energy: dict[datetime, EnergyForecast]
    """For each energy product, by its start. FCR has none."""
    proportional: bool = False
    """Activation and its pay follow the stand-in for missing merit orders."""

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

    def __init__(self, reserve: Reserve, setup: Setup, acceptance: str, scenarios: int) -> None:
        self.reserve = reserve
        self._setup = setup
        self._scenarios = scenarios
        self._acceptance = acceptance_model(acceptance, reserve.market, reserve.direction)
        self.duty = FcrDuty(setup)
        if reserve.market != "fcr":
            self._activations = ActivationForecaster(
                *reserve.pair, setup.reserve_demand_mw, TUNING.activation
            )

    def needs(self) -> list[Need]:
        if self.reserve.market == "fcr":
            own = [Need.history(*FREQUENCY, TUNING.frequency_days + 2, 0)]
        else:
            own = self._activations.needs()
        days = max(TUNING.price_ceiling_days, self._scenarios + 2)
        return [
            Need.history(n.table, n.column, max(n.history_days, days), 0, n.direction).or_else(
                n.otherwise
            )
            for n in (*self._acceptance.needs(), *own)
        ]

    def forecast(
        self, view: View, day: date, spot_eur_mwh: Floats, later: ReserveForecast | None = None
    ) -> ReserveForecast | None:
        """A lost bid moves on to the auction of `later`. None if the history is too short."""
        if (curves := self.curves(view, day)) is None:
            return None
        if self.reserve.market == "fcr":
            return self._fcr_forecast(view, day, curves, float(spot_eur_mwh.mean()))
        if (activation := self._activations.forecast(view, day)) is None:
            return None
        market, direction = self.reserve.pair
        rulebook = view.rulebook
        parts = self._energy_forecasts(view, day, activation, spot_eur_mwh)
        spans = rulebook.energy_products(market, day)
        factor = rulebook.reserve(market, day).weighting_factor(direction)
        bid_curves, values_eur, deviations_eur, drawn = [], [], [], []
        for k, span in enumerate(rulebook.products(market, day)):
            own = [i for i, part in enumerate(spans) if part.overlaps(span)]
            energy = _mean_forecast([parts[i] for i in own])
            lost = float(later.value_eur[later.place(k)]) if later else 0.0
            spot = float(spot_eur_mwh[view.clock.span(day).steps_of(span, QUARTER_HOUR)].mean())
            bid_curves.append(
                self.bid_curve(view, ProductForecast(span, curves[k], energy, factor, lost, spot))
            )
            values_eur.append(bid_curves[-1].value_eur(lost))
            deviations_eur.append(
                self._deviation_eur(view, span, activation, own[0], bid_curves[-1], energy)
            )
            drawn.append((own[0], bid_curves[-1].price_index[bid_curves[-1].best(lost)]))
        # The bid that is activated most stands for the day.
        product, price = max(drawn, key=lambda bid: activation.shares[bid])
        past = activation.past_shares(product, int(price))[-TUNING.drift_days :].ravel()
        per_mw = DIRECTION_SIGN[direction] * reserved_mwh(self._setup.battery, 1.0, direction)
        return ReserveForecast(
            bid_curves,
            np.array(values_eur),
            self._ranks(view, day, len(bid_curves)),
            np.array(deviations_eur),
            drift_of(past * per_mw),
            {span.start: part for span, part in zip(spans, parts, strict=True)},
            activation.ahead_mw is None,
        )

    def curves(self, view: View, day: date) -> list[AcceptanceCurve] | None:
        """For each product. An auction that foresight shows is certain."""
        rulebook, products = view.rulebook, self.reserve.products(view.rulebook, day)
        if self.reserve.market == "fcr":
            known = [float(view.series(*FCR_PRICE, p.span).mean()) for p in products]
        else:
            rules = rulebook.reserve(self.reserve.market, day)
            auctions = (Auction.of(view, product, rules) for product in products)
            known = [auction.marginal_score if auction else np.nan for auction in auctions]
        if not np.isnan(known).any():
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

    def _energy_forecasts(
        self, view: View, day: date, activation: ActivationForecast, spot_eur_mwh: Floats
    ) -> list[EnergyForecast]:
        market, direction = self.reserve.pair
        rules, whole = view.rulebook.reserve(market, day), view.clock.span(day)
        allowed = np.where(np.abs(PRICES_EUR_MWH) <= rules.energy_price_cap_eur_mwh, 1.0, np.nan)
        revenues = energy_revenue_eur_h(activation.shares, rules.energy_paid_as_cleared)
        found = []
        for span, shares, revenue in zip(
            view.rulebook.energy_products(market, day), activation.shares, revenues, strict=True
        ):
            spot, own = float(spot_eur_mwh[whole.steps_of(span, QUARTER_HOUR)].mean()), allowed
            if activation.ahead_mw is None:
                paid = spot if direction == "pos" else -spot
                revenue, own = shares * paid, np.full_like(allowed, np.nan)
                own[np.nanargmin(np.abs(PRICES_EUR_MWH - paid) * allowed)] = 1
            cost_eur_mwh = activation_cost_eur_mwh(self._setup, direction, spot)
            found.append(EnergyForecast(shares, revenue, own, cost_eur_mwh))
        return found

    def bid_curve(self, view: View, product: ProductForecast) -> BidCurve:
        span, lost_eur = product.span, product.lost_eur
        terms = product.curve, product.energy, product.factor, span.hours, lost_eur
        bid_curve = reserve_bid_curve(*terms)
        if (
            not product.factor
            or bid_curve.value_eur(lost_eur) - lost_eur < TUNING.min_search_gain_eur
        ):
            return bid_curve
        rng = np.random.default_rng([self._setup.seed, epoch_s(span.start)])
        return searched_bid_curve(bid_curve, *terms, rng)

    def _deviation_eur(
        self,
        view: View,
        span: Span,
        activation: ActivationForecast,
        product: int,
        bid_curve: BidCurve,
        energy: EnergyForecast,
    ) -> Floats:
        first = view.clock.slots(view.clock.day_of(span.start), QUARTER_HOUR)[
            view.clock.span(view.clock.day_of(span.start)).steps_of(span, QUARTER_HOUR)
        ]
        days = slice(-2, -2 - self._scenarios, -1)
        recent = replace(activation, past_mw=activation.past_mw[days][:, first])
        shares = np.array(
            [recent.past_shares(product, int(i)).mean(axis=1) for i in bid_curve.price_index]
        ).T
        net_eur_mwh = energy.net_eur_h()[bid_curve.price_index] / np.maximum(bid_curve.share, 1e-9)
        deviation_eur: Floats = np.nan_to_num(
            (shares - known_mean(shares, 0)) * net_eur_mwh * span.hours
        )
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
        self, view: View, day: date, curves: list[AcceptanceCurve], spot_eur_mwh: float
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
            drift_of(drawn_mw).with_bias(drawn_mw.mean()),  # A meter's offset.
            {},
        )


def _mean_forecast(parts: list[EnergyForecast]) -> EnergyForecast:
    if len(parts) == 1:
        return parts[0]
    shares = np.mean([part.shares for part in parts], axis=0)
    revenue_eur_h = np.mean([part.revenue_eur_h for part in parts], axis=0)
    cost_eur_mwh = float(np.mean([part.cost_eur_mwh for part in parts]))
    return EnergyForecast(shares, revenue_eur_h, parts[len(parts) // 2].allowed, cost_eur_mwh)
