"""What is expected of each reserve market on a day: ladders, scenarios, and the drift of calls."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from bidding.situation import Setup
from bidding.strategies.stochastic.energy_costs import call_cost_eur_mwh
from bidding.strategies.stochastic.forecasts.bid_curves import (
    EnergyOutlook,
    Ladder,
    energy_revenue_eur_h,
    reserve_ladder,
    searched_ladder,
)
from bidding.strategies.stochastic.forecasts.drift import DRIFT_DAYS, DRIFT_HOURS, drift_envelope
from bidding.strategies.stochastic.forecasts.fcr import FREQUENCY_DAYS, FcrDuty
from bidding.strategies.stochastic.settings import Reserve
from forecasting.acceptance import AcceptanceCurve
from forecasting.activation.shares import PRICES_EUR_MWH, CallForecaster, CallOutlook
from forecasting.history import known_mean
from forecasting.registry import acceptance_model
from markets.auction import Auction
from markets.clock import DAY, QUARTER_HOUR, Span, epoch_s
from markets.fcr import FCR_PRICE, FREQUENCY
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Floats, Ints

_LEAST_CHANCE = 0.03
_CEILING, _CEILING_DAYS = 1.5, 30  # No bid lies that far above the month's highest marginal score.


@dataclass(frozen=True)
class ProductOutlook:
    """What the ladder of one aFRR or mFRR product is made from."""

    span: Span
    curve: AcceptanceCurve
    energy: EnergyOutlook
    factor: float
    lost_eur: float
    """What a MW is worth in the next auction."""
    spot_eur_mwh: float


@dataclass(frozen=True)
class ReserveOutlook:
    """The lists have an entry for each capacity product."""

    ladders: list[Ladder]
    ranks: Ints
    """[product, scenario]: the rank of the marginal price, 0 for the dearest."""
    luck_eur: Floats
    """[product, scenario, rung]: what that day's calls would have added to a MW's mean result."""
    fall_h: Floats
    rise_h: Floats
    """At `DRIFT_HOURS`: how far calls on a MW may move the store from its mean course, in MWh."""
    energy: list[EnergyOutlook]
    """An entry for each energy product."""
    proportional: bool = False
    """Calls and their pay follow the stand-in for missing merit orders."""


class ReserveForecaster:
    """Makes the outlooks of one reserve. Scenario i takes after the day i + 2 before delivery."""

    def __init__(self, reserve: Reserve, setup: Setup, acceptance: str, scenarios: int) -> None:
        self.reserve = reserve
        self._setup = setup
        self._scenarios = scenarios
        self._acceptance = acceptance_model(acceptance, reserve.market, reserve.direction)
        self.duty = FcrDuty(setup)
        if reserve.market != "fcr":
            self._calls = CallForecaster(*reserve.pair, setup.reserve_demand_mw)

    def needs(self) -> list[Need]:
        if self.reserve.market == "fcr":
            own = [Need.history(*FREQUENCY, FREQUENCY_DAYS + 2, 0)]
        else:
            own = self._calls.needs()
        # A FCR gate two days ahead looks at the day before delivery, so all reach a day further.
        return [
            Need.history(
                n.table,
                n.column,
                max(n.history_days, _CEILING_DAYS, self._scenarios + 2) + 1,
                0,
                n.direction,
            ).or_else(n.otherwise)
            for n in (*self._acceptance.needs(), *own)
        ]

    def outlook(
        self, view: View, day: date, spot_eur_mwh: Floats, lost_eur: Floats | None = None
    ) -> ReserveOutlook | None:
        """`lost_eur` is each product's worth in the next auction. None if history is too short."""
        if (curves := self.curves(view, day)) is None:
            return None
        if self.reserve.market == "fcr":
            return self._fcr_outlook(view, day, curves, float(spot_eur_mwh.mean()))
        if (calls := self._calls.outlook(view, day)) is None:
            return None
        market, direction = self.reserve.pair
        rulebook = view.rulebook
        parts = self.energy_outlooks(view, day, calls, spot_eur_mwh)
        spans = rulebook.energy_products(market, day)
        factor = rulebook.reserve(market, day).weighting_factor(direction)
        ladders, luck, drawn = [], [], []
        for k, span in enumerate(rulebook.products(market, day)):
            own = [i for i, part in enumerate(spans) if part.overlaps(span)]
            energy = _mean_outlook([parts[i] for i in own])
            lost = 0.0 if lost_eur is None else float(lost_eur[k % len(lost_eur)])
            spot = float(spot_eur_mwh[view.clock.span(day).steps_of(span, QUARTER_HOUR)].mean())
            ladders.append(
                self.ladder(view, ProductOutlook(span, curves[k], energy, factor, lost, spot))
            )
            luck.append(self._luck_eur(view, span, calls, own[0], ladders[-1], energy))
            drawn.append((own[0], ladders[-1].price_index[ladders[-1].best(lost)]))
        # The bid that is called most stands for the day.
        product, price = max(drawn, key=lambda bid: calls.shares[bid])
        past = calls.past_shares(product, int(price))[-DRIFT_DAYS:].ravel()
        battery = self._setup.battery
        per_mw = (
            1 / battery.discharge_efficiency if direction == "pos" else -battery.charge_efficiency
        )
        return ReserveOutlook(
            ladders,
            self._ranks(view, day, len(ladders)),
            np.array(luck),
            *drift_envelope(past * per_mw),
            parts,
            calls.ahead_mw is None,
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
        highest = float(
            np.nanmax(self._acceptance.past_scores(view, day, _CEILING_DAYS), initial=0)
        )
        return [
            AcceptanceCurve(
                np.minimum(
                    curve.scores,
                    min(curve.score_at(np.array(_LEAST_CHANCE)).item(), _CEILING * highest),
                ),
                curve.probabilities,
            )
            for curve in made[0]
        ]

    def energy_outlooks(
        self, view: View, day: date, calls: CallOutlook, spot_eur_mwh: Floats
    ) -> list[EnergyOutlook]:
        market, direction = self.reserve.pair
        rules, whole = view.rulebook.reserve(market, day), view.clock.span(day)
        allowed = np.where(np.abs(PRICES_EUR_MWH) <= rules.energy_price_cap_eur_mwh, 1.0, np.nan)
        revenues = energy_revenue_eur_h(calls.shares, rules.energy_paid_as_cleared)
        found = []
        for span, shares, revenue in zip(
            view.rulebook.energy_products(market, day), calls.shares, revenues, strict=True
        ):
            spot, own = float(spot_eur_mwh[whole.steps_of(span, QUARTER_HOUR)].mean()), allowed
            if calls.ahead_mw is None:
                paid = spot if direction == "pos" else -spot
                revenue, own = shares * paid, np.full_like(allowed, np.nan)
                own[np.nanargmin(np.abs(PRICES_EUR_MWH - paid) * allowed)] = 1
            cost_eur_mwh = call_cost_eur_mwh(self._setup, direction, spot)
            found.append(EnergyOutlook(shares, revenue, own, cost_eur_mwh))
        return found

    def ladder(self, view: View, product: ProductOutlook) -> Ladder:
        span, lost_eur = product.span, product.lost_eur
        terms = product.curve, product.energy, product.factor, span.hours, lost_eur
        ladder = reserve_ladder(*terms)
        if not product.factor or ladder.value_eur(lost_eur) - lost_eur < 1:
            return ladder
        rng = np.random.default_rng([self._setup.seed, epoch_s(span.start)])
        return searched_ladder(ladder, *terms, rng)

    def _luck_eur(
        self,
        view: View,
        span: Span,
        calls: CallOutlook,
        product: int,
        ladder: Ladder,
        energy: EnergyOutlook,
    ) -> Floats:
        first = view.clock.slots(view.clock.day_of(span.start), QUARTER_HOUR)[
            view.clock.span(view.clock.day_of(span.start)).steps_of(span, QUARTER_HOUR)
        ]
        days = slice(-2, -2 - self._scenarios, -1)
        recent = CallOutlook(
            calls.shares, calls.ahead_mw, calls.past_mw[days][:, first], calls.demand_mw
        )
        shares = np.array(
            [recent.past_shares(product, int(i)).mean(axis=1) for i in ladder.price_index]
        ).T
        net_eur_mwh = energy.net_eur_h()[ladder.price_index] / np.maximum(ladder.share, 1e-9)
        luck_eur: Floats = np.nan_to_num(
            (shares - known_mean(shares, 0)) * net_eur_mwh * span.hours
        )
        return luck_eur

    def _ranks(self, view: View, day: date, products: int) -> Ints:
        """Marginal prices are ordered as their changes were on the scenarios' days."""
        scores = np.arcsinh(self._acceptance.past_scores(view, day, self._scenarios + 2))
        changes = np.nan_to_num(np.diff(scores, axis=0)[-2::-1].T)
        changes = changes[np.linspace(0, len(changes), products, endpoint=False).astype(int)]
        rng = np.random.default_rng([self._setup.seed, day.toordinal()])
        ranks: Ints = (1e-9 * rng.random(changes.shape) - changes).argsort(axis=1).argsort(axis=1)
        return ranks

    def _fcr_outlook(
        self, view: View, day: date, curves: list[AcceptanceCurve], spot_eur_mwh: float
    ) -> ReserveOutlook | None:
        known = self.duty.recent(view, day)
        if not known:
            return None
        drawn, shares, wears = zip(*known, strict=True)
        share, wear_eur_h = float(np.mean(shares)), float(np.mean(wears))
        spans = view.rulebook.fcr_products(day)
        ladders = [
            self.duty.ladder(curve, share, wear_eur_h, spot_eur_mwh, span.hours)
            for curve, span in zip(curves, spans, strict=True)
        ]
        fall_h, rise_h = drift_envelope(series := np.concatenate(drawn))
        bias_h = series.mean() * DRIFT_HOURS  # A meter's offset, which the mean flows leave out.
        return ReserveOutlook(
            ladders,
            self._ranks(view, day, len(ladders)),
            np.zeros((len(ladders), self._scenarios, len(ladders[0].share))),
            np.maximum(fall_h + bias_h, 0),
            np.maximum(rise_h - bias_h, 0),
            [],
        )


def _mean_outlook(parts: list[EnergyOutlook]) -> EnergyOutlook:
    if len(parts) == 1:
        return parts[0]
    shares = np.mean([part.shares for part in parts], axis=0)
    revenue_eur_h = np.mean([part.revenue_eur_h for part in parts], axis=0)
    cost_eur_mwh = float(np.mean([part.cost_eur_mwh for part in parts]))
    return EnergyOutlook(shares, revenue_eur_h, parts[len(parts) // 2].allowed, cost_eur_mwh)


def first_look(view: View, day: date) -> tuple[date, datetime]:
    """The day whose outlook serves `day` at this instant, and when that outlook is made.

    No forecast reaches two days ahead, so the eve of delivery then stands in. Outlooks are made
    at the aFRR gate at the latest, and the later gates reuse them.
    """
    like = min(day, view.clock.day_of(view.now) + DAY)
    return like, min(view.now, view.rulebook.gate("afrr", like))
