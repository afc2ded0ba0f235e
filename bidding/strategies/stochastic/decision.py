"""The portfolio model's inputs at a gate: awards so far, outlooks, prices and the store's state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from math import isnan, nan

import numpy as np

from bidding.bids import Bid
from bidding.book import Book
from bidding.situation import Setup, Situation
from bidding.strategies.stochastic.energy_costs import LATE_TRADE_EUR_MWH, stored_prices_eur_mwh
from bidding.strategies.stochastic.forecasts.drift import DRIFT_HOURS
from bidding.strategies.stochastic.forecasts.reserve import (
    ReserveForecaster,
    ReserveOutlook,
    first_look,
)
from bidding.strategies.stochastic.forecasts.spot import SpotOutlook
from bidding.strategies.stochastic.model.portfolio import Shape, Terms
from bidding.strategies.stochastic.planner import Frame, Planner, Values, most_mw
from bidding.strategies.stochastic.schedule import LEEWAY, Course
from bidding.strategies.stochastic.settings import RESERVES, MultiMarketSettings, Reserve
from forecasting.activation.shares import PRICES_EUR_MWH
from markets.auction import Product
from markets.clock import DAY, HOUR, QUARTER_HOUR
from markets.rules import ReserveMarket
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Floats

_RECHARGE_SHARE = 0.25  # As FCR asks of storage.
_DRIFT_PENALTY_SHARE = 0.1  # Of the fine on undelivered energy, for each hour of too little room.

_Outlooks = dict[Reserve, ReserveOutlook]


@dataclass(frozen=True)
class _Held:
    """The awards in one product."""

    mw: float = 0.0
    called_mw: float = 0.0


class Decisions:
    """Remembers each day's outlooks and its course."""

    count_fallback: Callable[[str], None]

    def __init__(
        self,
        settings: MultiMarketSettings,
        setup: Setup,
        forecasters: Sequence[ReserveForecaster],
        scenarios: int,
        risk_aversion: float,
    ) -> None:
        self._setup, self._forecasters, self._scenarios = setup, forecasters, scenarios
        self._reserves = [forecaster.reserve for forecaster in forecasters]
        self._intraday = intraday = "intraday" in settings.markets
        self._spot = SpotOutlook(setup, settings)
        self._notice = setup.notice if intraday else None
        self._pooled = intraday and bool(setup.pool.installed_mw)
        drifts = bool(forecasters) and not intraday
        terms = Terms(
            setup.battery,
            setup.costs.charging_fee_eur_mwh,
            setup.wear.linear,
            trades=intraday or "day-ahead" in settings.markets,
            recharge_share=_RECHARGE_SHARE * intraday,
            drift_eur_mwh=_DRIFT_PENALTY_SHARE * max(setup.undelivered_eur_mwh, 1000) * drifts,
            max_cycles_per_day=settings.max_cycles_per_day,
            risk_aversion=risk_aversion,
        )
        self._planner = Planner(setup, terms)
        self._outlooks: dict[tuple[date, datetime], _Outlooks] = {}
        self._starts: dict[tuple[str, date], dict[datetime, int]] = {}
        self._shares: dict[Bid, float] = {}
        self.courses: dict[date, Course] = {}

    def needs(self) -> list[Need]:
        return [*self._spot.needs(), *(need for f in self._forecasters for need in f.needs())]

    def latest_outlook(self, reserve: Reserve, day: date) -> ReserveOutlook | None:
        made = [outlooks for (own, _), outlooks in self._outlooks.items() if own == day]
        return made[-1].get(reserve) if made else None

    def energy_starts(self, market: ReserveMarket, day: date) -> dict[datetime, int]:
        if (market, day) not in self._starts:
            self._starts = {key: v for key, v in self._starts.items() if key[1] >= day - DAY}
            spans = self._setup.rulebook.energy_products(market, day)
            self._starts[market, day] = {span.start: i for i, span in enumerate(spans)}
        return self._starts[market, day]

    def expected_mwh(self, situation: Situation, at: datetime) -> float:
        """The stored energy at a later instant, if all goes as planned from now on."""
        now, battery = situation.view.now, self._setup.battery
        change_mwh = sum(c.expected_mwh(at) - c.expected_mwh(now) for c in self.courses.values())
        return min(max(situation.energy_mwh + change_mwh, battery.lowest_mwh), battery.highest_mwh)

    def bids(self, market: str, situation: Situation) -> list[Bid]:
        outlooks, day = self._outlooks_at(situation.view, situation.day), situation.day
        for reserve in self._reserves:
            if reserve.market == market and reserve not in outlooks:
                self.count_fallback("auctions without bids, for lack of like history")
        if not any(reserve.market == market for reserve in outlooks):
            return []
        if any(isnan(o.marginal_score) and not o.bid.energy_only for o in situation.book.outcomes):
            self.count_fallback("gates at which earlier bids without a known result counted as won")
        frame = Frame.of(self._setup, self._reserves, [day], None, [market], self._notice)
        prices = self._spot.expected(situation.view, day)[None]
        plans = self._scenarios
        values = self._values(situation, frame, outlooks, prices.repeat(plans, 0), market)
        places = [place for place in frame.places if place[0].market == market]
        values |= self._offer_values(places, outlooks, day)
        rungs = np.shape(values["most_offer_mw"])[1]
        shape = Shape(frame.layout, self._tomorrow(day).layout, rungs, plans, plans)
        offers_mw = self._planner.whole_offers(shape, values, frame)
        self._shares = {
            b: s for b, s in self._shares.items() if b.product.span.end > situation.view.now
        }
        return [
            self._bid(product, outlooks[reserve], k, int(rung), float(row_mw[rung]))
            for (reserve, k, product), row_mw in zip(places, offers_mw, strict=True)
            for rung in np.flatnonzero(row_mw)
        ]

    def set_course(self, situation: Situation, step: timedelta, *, auction: bool = False) -> Course:
        """Plan the day's trades around its awards."""
        day, view, battery = situation.day, situation.view, self._setup.battery
        outlooks = self._outlooks_at(view, day)
        frame = Frame.of(self._setup, self._reserves, [day], step, (), self._notice)
        prices = self._spot.auction(view, day) if auction else self._spot.expected(view, day)
        paths = prices[None]
        if self._planner.terms.risk_aversion and not auction:
            paths = self._spot.scenarios(view, day, self._scenarios)
        values = self._values(situation, frame, outlooks, paths, None)
        shape = Shape(frame.layout, self._tomorrow(day).layout, outcomes=len(paths))
        plan = self._planner.solve(shape, values)

        def quarters(name: str) -> Floats:
            return plan[f"today.plan[0].{name}"].repeat(frame.widths)

        start_mwh = values["initial_mwh"] + plan["raised_mwh"] - plan["lowered_mwh"]
        levels_mwh = np.append(start_mwh, plan["today.plan[0].energy_mwh"])
        edges = np.cumsum([0, *frame.widths])
        fine = Frame.of(self._setup, self._reserves, [day], QUARTER_HOUR, (), self._notice).layout
        held_mw, covered_mw = np.asarray(values["today.least_mw"]), quarters("covered_mw")
        sold_on = np.asarray(values["today.sold_on"])
        low_mwh, high_mwh = fine.band_mwh(battery, held_mw, sold_on, covered_mw)
        self.courses = {d: course for d, course in self.courses.items() if d in situation.books}
        self.courses[day] = Course(
            situation.book,
            (quarters("sold_mw") - quarters("bought_mw")).round(9),
            np.interp(np.arange(edges[-1] + 1), edges, levels_mwh),
            _on_edges(low_mwh, np.maximum).clip(battery.lowest_mwh),
            _on_edges(high_mwh, np.minimum),
            battery.power_mw - held_mw @ fine.up,
            battery.max_charge_mw - held_mw @ fine.down,
            prices,
        )
        return self.courses[day]

    def _outlooks_at(self, view: View, day: date) -> _Outlooks:
        like, now = key = first_look(view, day)
        if key not in self._outlooks:
            self._outlooks = {k: v for k, v in self._outlooks.items() if k[0] >= like - DAY}
            view, made = view.earlier(now), _Outlooks()
            prices = self._spot.expected(view, like, self.count_fallback)
            # Backwards, since what a lost bid is worth depends on the auction after it.
            for forecaster in reversed(self._forecasters):
                lost_eur = _values_eur(made, Reserve("mfrr", forecaster.reserve.direction))
                if outlook := forecaster.outlook(view, like, prices, lost_eur):
                    made[forecaster.reserve] = outlook
            self._outlooks[key] = made
        return self._outlooks[key]

    def _tomorrow(self, day: date) -> Frame:
        """The day itself stands for the one after it."""
        return Frame.of(self._setup, self._reserves, [day], None, (), self._notice)

    def _values(
        self,
        situation: Situation,
        frame: Frame,
        outlooks: _Outlooks,
        prices: Floats,
        market: str | None,
    ) -> Values:
        """`market` is that of the gate, or None once all reserve auctions are over."""
        setup, book, battery = self._setup, situation.book, self._setup.battery
        order = list(dict.fromkeys(str(reserve.market) for reserve in RESERVES))
        later = order[order.index(market) + 1 :] if market else []
        tomorrow = self._tomorrow(book.day)
        support_mw = np.zeros(book.steps)
        if self._pooled:
            like, _ = first_look(situation.view, book.day)
            support_mw = np.resize(setup.pool_support_mw(situation.view, like), book.steps)
        values: Values = {}
        for name, own, paths, known, free in (
            ("today", frame, prices, book, later),
            ("tomorrow", tomorrow, prices.mean(axis=0, keepdims=True), None, order),
        ):
            slots = self._slot_values(own, outlooks, known, free)
            slots |= {"sell_eur_mwh": own.means(paths), "buy_eur_mwh": own.means(paths)}
            slots |= {"support_mw": own.least(support_mw)} | self._drift_values(situation, outlooks)
            values |= {f"{name}.{key}": value for key, value in slots.items()}
        start_mwh = self.expected_mwh(situation, book.span.start)
        movable_mwh = (
            LEEWAY * battery.energy_mwh * (self._intraday and book.day - DAY in situation.books)
        )
        buy_eur_mwh, sell_eur_mwh = stored_prices_eur_mwh(setup, float(prices[:, 0].mean()))
        return values | {
            "initial_mwh": start_mwh,
            "most_raised_mwh": min(movable_mwh, battery.highest_mwh - start_mwh),
            "most_lowered_mwh": min(movable_mwh, start_mwh - battery.lowest_mwh),
            "raise_eur_mwh": max(buy_eur_mwh, sell_eur_mwh) + LATE_TRADE_EUR_MWH,
            "lower_eur_mwh": min(buy_eur_mwh, sell_eur_mwh) - LATE_TRADE_EUR_MWH,
            "final_eur_mwh": float(np.mean(stored_prices_eur_mwh(setup, float(prices.mean())))),
        }

    def _slot_values(
        self, frame: Frame, outlooks: _Outlooks, book: Book | None, free: Sequence[str]
    ) -> Values:
        """Products of the `free` markets are still to come, and those in the book are settled."""
        names = ("least_mw", "most_mw", "value_eur_mw", "share", "fall_h", "rise_h")
        columns = {name: np.zeros(len(frame.places)) for name in names}
        held = self._held(book) if book else {}
        worth = {reserve: _values_eur(outlooks, reserve) for reserve in outlooks}
        for j, (reserve, k, product) in enumerate(frame.places):
            outlook = outlooks.get(reserve)
            if frame.layout.slots[j].is_open:
                columns["most_mw"][j] = (
                    self._setup.battery.power_mw + self._setup.battery.max_charge_mw
                )
            elif reserve.market in free and (eur := worth.get(reserve)) is not None:
                columns["most_mw"][j] = self._most_mw(reserve, product)
                columns["value_eur_mw"][j] = eur[k % len(eur)]
            elif own := held.get(product):
                columns["least_mw"][j] = columns["most_mw"][j] = own.mw
                # Calls are lumpy. Where they can be made up for afterwards, none is bought ahead.
                columns["share"][j] = 0.0 if self._intraday else own.called_mw / own.mw
            if outlook:
                columns["fall_h"][j], columns["rise_h"][j] = self._drift_h(outlook, product, 12)
        slots = zip(frame.layout.slots, frame.places, strict=True)
        settled = np.array([not s.is_open and place[0].market not in free for s, place in slots])
        sold_on = frame.sold_on(columns["least_mw"], settled)
        return {**columns, "sold_on": sold_on, "relief_h": frame.layout.relief_h(sold_on)}

    def _drift_h(
        self, outlook: ReserveOutlook, product: Product, before_h: float
    ) -> tuple[float, float]:
        """What the product adds to the drift since `before_h` before its day's midnight."""
        clock = self._setup.rulebook.clock
        since_h = (
            before_h + (product.span.start - clock.at(clock.day_of(product.span.start))) / HOUR
        )
        ends_h = np.maximum([since_h, since_h + product.span.hours], 0)
        fall_h, rise_h = (
            np.ptp(np.interp(ends_h, DRIFT_HOURS, h)) for h in (outlook.fall_h, outlook.rise_h)
        )
        return float(fall_h), float(rise_h)

    def _drift_values(self, situation: Situation, outlooks: _Outlooks) -> Values:
        """The drift from the awards of the eve's afternoon, after the day-ahead gate."""
        drift_mwh = np.zeros(2)
        if self._planner.terms.drift_eur_mwh and (eve := situation.books.get(situation.day - DAY)):
            for product, own in self._held(eve).items():
                if outlook := outlooks.get(Reserve(product.market, product.direction)):
                    drift_mwh += own.mw * np.array(self._drift_h(outlook, product, -12))
        return {"fall_mwh": drift_mwh[0], "rise_mwh": drift_mwh[1]}

    def _held(self, book: Book) -> dict[Product, _Held]:
        """A bid whose result is not known counts as won, so that it can always be delivered."""
        held: dict[Product, _Held] = {}
        for outcome in book.outcomes:
            bid = outcome.bid
            mw = bid.volume_mw if isnan(outcome.marginal_score) else outcome.awarded_mw
            if mw and not bid.energy_only:
                own = held.get(bid.product, _Held())
                held[bid.product] = _Held(
                    own.mw + mw, own.called_mw + mw * self._shares.get(bid, 0)
                )
        return held

    def _most_mw(self, reserve: Reserve, product: Product) -> float:
        return most_mw(self._setup, reserve, product, pooled=self._pooled)

    def _offer_values(
        self, places: list[tuple[Reserve, int, Product]], outlooks: _Outlooks, day: date
    ) -> Values:
        rungs = len(
            next(o for r, o in outlooks.items() if r.market == places[0][0].market).ladders[0].share
        )
        won, called, pays = np.zeros((3, self._scenarios + 1, len(places), rungs))
        limits_mw = np.zeros((len(places), rungs))
        for i, (reserve, k, product) in enumerate(places):
            if (outlook := outlooks.get(reserve)) is None:
                continue
            k %= len(outlook.ladders)
            ladder = outlook.ladders[k]
            won[:-1, i], pays[:-1, i] = ladder.in_scenarios(outlook.ranks[k])
            luck_eur = won[:-1, i] * outlook.luck_eur[k]
            pays[:-1, i] += luck_eur - luck_eur.mean(axis=0)
            won[-1, i] = 1
            called[:, i] = won[:, i] * ladder.share
            if self._intraday:
                # Making up for calls cannot wait for a cheap hour, so the ladder's own cost holds.
                called[:, i] = 0
                pays[:-1, i] -= won[:-1, i] * ladder.call_cost_eur
            limits_mw[i] = self._most_mw(reserve, product) * (ladder.probability > 0)
        return {
            "won": won,
            "called": called,
            "pays_eur_mw": pays,
            "most_offer_mw": limits_mw,
            "most_total_mw": limits_mw.max(axis=1),
        }

    def _bid(self, product: Product, outlook: ReserveOutlook, k: int, rung: int, mw: float) -> Bid:
        ladder = outlook.ladders[k % len(outlook.ladders)]
        probability = float(ladder.probability[rung])
        bid = Bid(
            product,
            mw,
            float(ladder.capacity_eur_mw_h[rung]),
            float(PRICES_EUR_MWH[ladder.price_index[rung]]) if outlook.energy else nan,
            probability,
            expected_gain_eur=mw * probability * float(ladder.net_eur[rung]),
            expected_revenue_eur=mw * probability * float(ladder.revenue_eur[rung]),
        )
        self._shares[bid] = float(ladder.share[rung])
        return bid


def _values_eur(outlooks: _Outlooks, reserve: Reserve) -> Floats | None:
    """What a MW is worth in each product, if it moves on to mFRR when its aFRR bid is lost."""
    if (outlook := outlooks.get(reserve)) is None:
        return None
    lost_eur = None
    if reserve.market == "afrr":
        lost_eur = _values_eur(outlooks, replace(reserve, market="mfrr"))
    ladders = outlook.ladders
    losses = np.zeros(len(ladders)) if lost_eur is None else np.resize(lost_eur, len(ladders))
    return np.array([ladder.value_eur(eur) for ladder, eur in zip(ladders, losses, strict=True)])


def _on_edges(ends: Floats, stricter: np.ufunc) -> Floats:
    """From [step, start or end]: at each edge between steps, the stricter of its two limits."""
    edges: Floats = stricter(np.append(ends[:, 0], ends[-1, 1]), np.append(ends[0, 0], ends[:, 1]))
    return edges
