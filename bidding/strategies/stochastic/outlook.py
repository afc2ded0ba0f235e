"""What is expected of each reserve market on a day: ladders, scenarios, and the drift of calls."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from scipy.special import ndtri

from bidding.fcr import largest_fcr_mw
from bidding.situation import Setup
from bidding.strategies.stochastic.ladder import (
    EnergyOutlook,
    Ladder,
    energy_revenue_eur_h,
    fcr_ladder,
    reserve_ladder,
    searched_ladder,
)
from bidding.strategies.stochastic.settings import Reserve
from forecasting.acceptance import AcceptanceCurve
from forecasting.calls import PRICES_EUR_MWH, CallForecaster, CallOutlook
from forecasting.history import is_settled, known_mean
from forecasting.registry import acceptance_model
from markets.arrays import Floats, Ints
from markets.auction import Auction
from markets.clock import DAY, HOUR, QUARTER_HOUR, SECOND, Span, days_between, epoch_s
from markets.coverage import Need
from markets.fcr import FCR_PRICE, FREQUENCY, fcr_share
from markets.view import View

DRIFT_HOURS = np.arange(0, 41, 4)
_DRIFT_LEVEL, _DRIFT_DAYS, _DRIFT_PRIOR_DAYS = 0.99, 90, 14
_FREQUENCY_DAYS = 28
_LEAST_CHANCE = 0.03
_CEILING, _CEILING_DAYS = 1.5, 30  # No bid lies that far above the month's highest marginal score.
LATE_TRADE_EUR_MWH = 20.0
"""How much worse than the forecast a forced trade is: calls come when the whole system is short."""
_STEPS_H = HOUR // QUARTER_HOUR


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


def drift_envelope(drawn_mw: Floats) -> tuple[Floats, Floats]:
    """From a series of quarter hours: rare sums above and below the mean, over `DRIFT_HOURS`."""
    known = drawn_mw[~np.isnan(drawn_mw)]
    sums = np.append(0, (known - known.mean()).cumsum()) / _STEPS_H if len(known) else np.zeros(1)
    bounds = np.zeros((2, len(DRIFT_HOURS)))
    for i, steps in enumerate(DRIFT_HOURS[1:] * _STEPS_H, 1):
        if len(sums) < 4 * steps:  # Too few windows: go on like a random walk.
            bounds[:, i] = bounds[:, i - 1] * np.sqrt(i / max(i - 1, 1))
            continue
        windows = (sums[steps:] - sums[:-steps])[::_STEPS_H]
        tails = np.quantile(windows, [_DRIFT_LEVEL, 1 - _DRIFT_LEVEL]) * [1, -1]
        bounds[:, i] = (tails + ndtri(_DRIFT_LEVEL) * windows.std()) / 2
    # A few days show few rare calls.
    caution = np.sqrt(1 + _DRIFT_PRIOR_DAYS * (DAY // QUARTER_HOUR) / max(len(known), 1))
    fall_h, rise_h = caution * np.maximum.accumulate(bounds, axis=1)
    return fall_h, rise_h


def call_cost_eur_mwh(setup: Setup, direction: str, spot_eur_mwh: float) -> float:
    """Of a MWh called: buying it back or, negated, selling it on, with losses, fees and wear."""
    battery, fee = setup.battery, setup.costs.charging_fee_eur_mwh
    wear_eur_mwh = setup.wear.linear.shallow_eur_mwh
    if direction == "pos":
        refill_eur_mwh = (spot_eur_mwh + LATE_TRADE_EUR_MWH + fee) / battery.charge_efficiency
        return (refill_eur_mwh + wear_eur_mwh) / battery.discharge_efficiency
    resale_eur_mwh = (spot_eur_mwh - LATE_TRADE_EUR_MWH) * battery.discharge_efficiency
    return fee + (wear_eur_mwh - resale_eur_mwh) * battery.charge_efficiency


class ReserveForecaster:
    """Makes the outlooks of one reserve. Scenario i takes after the day i + 2 before delivery."""

    def __init__(self, reserve: Reserve, setup: Setup, acceptance: str, scenarios: int) -> None:
        self.reserve = reserve
        self._setup = setup
        self._scenarios = scenarios
        self._acceptance = acceptance_model(acceptance, reserve.market, reserve.direction)
        self._frequency: dict[date, tuple[Floats, float, float] | None] = {}
        if reserve.market != "fcr":
            self._calls = CallForecaster(*reserve.pair, setup.reserve_demand_mw)

    def needs(self) -> list[Need]:
        if self.reserve.market == "fcr":
            own = [Need.history(*FREQUENCY, _FREQUENCY_DAYS + 2, 0)]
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
            ladders.append(self.ladder(view, span, curves[k], energy, factor, lost, spot_eur_mwh))
            luck.append(self._luck_eur(view, span, calls, own[0], ladders[-1], energy))
            drawn.append((own[0], ladders[-1].price_index[ladders[-1].best(lost)]))
        # The bid that is called most stands for the day.
        product, price = max(drawn, key=lambda bid: calls.shares[bid])
        past = calls.past_shares(product, int(price))[-_DRIFT_DAYS:].ravel()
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

    def ladder(
        self,
        view: View,
        span: Span,
        curve: AcceptanceCurve,
        energy: EnergyOutlook,
        factor: float,
        lost_eur: float,
        spot_eur_mwh: Floats,
    ) -> Ladder:
        ladder = reserve_ladder(curve, energy, factor, span.hours, lost_eur)
        if not factor or ladder.value_eur(lost_eur) - lost_eur < 1:
            return ladder
        rng = np.random.default_rng([self._setup.seed, epoch_s(span.start)])
        return searched_ladder(ladder, curve, energy, factor, span.hours, lost_eur, rng)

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
        days = days_between(day - _FREQUENCY_DAYS * DAY, day - DAY)
        self._frequency = {d: known for d, known in self._frequency.items() if d >= days[0]}
        for past in days:
            if past not in self._frequency and is_settled(view, past):
                self._frequency[past] = self.fcr_duty(view, past)
        known = [duty for d in days if is_settled(view, d) and (duty := self._frequency[d])]
        if not known:
            return None
        drawn, shares, wears = zip(*known, strict=True)
        share, wear_eur_h = float(np.mean(shares)), float(np.mean(wears))
        spans = view.rulebook.fcr_products(day)
        ladders = [
            self.fcr_ladder(curve, share, wear_eur_h, spot_eur_mwh, span.hours)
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

    def fcr_ladder(
        self,
        curve: AcceptanceCurve,
        share: float,
        wear_eur_h: float,
        spot_eur_mwh: float,
        hours: float,
    ) -> Ladder:
        battery, fee_eur_mwh = self._setup.battery, self._setup.costs.charging_fee_eur_mwh
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        usual_eur_mwh = self._setup.wear.linear.shallow_eur_mwh / battery.discharge_efficiency
        # Calls up and down cancel but for the losses. The model's flows carry the usual wear.
        cost_eur_mwh = (
            usual_eur_mwh + fee_eur_mwh / round_trip + spot_eur_mwh * (1 / round_trip - 1)
        )
        more_wear_eur_h = max(wear_eur_h - share * usual_eur_mwh, 0)
        return fcr_ladder(curve, share, share * cost_eur_mwh, more_wear_eur_h, hours)

    def fcr_duty(self, view: View, day: date) -> tuple[Floats, float, float] | None:
        """What a MW of FCR did that day: net MW by quarter hour, the share called each way, and
        the hourly wear of its many small cycles."""
        setup, span = self._setup, view.clock.span(day)
        battery, rules = setup.battery, view.rulebook.fcr(day)
        deviation_mhz = view.series(*FREQUENCY, span, SECOND) - setup.frequency_offset_mhz
        if np.isnan(deviation_mhz).any() or not (most_mw := largest_fcr_mw(battery, rules)):
            return None
        called = fcr_share(deviation_mhz, rules)
        share = float(np.abs(called).mean()) / 2
        swing_mwh = most_mw * (called.mean() - called).cumsum() * (SECOND / HOUR)
        wear_eur = setup.wear.cyclic_cost_eur(battery.energy_mwh / 2 + swing_mwh, 1)
        wear_eur_h = wear_eur / most_mw / span.hours
        return called.reshape(span.count(QUARTER_HOUR), -1).mean(axis=1), share, wear_eur_h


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
