"""Our acceptance model: quantile regression on recent auctions, recalibrated every day."""

from dataclasses import replace
from datetime import date, time
from itertools import chain
from typing import Any

import numpy as np
from scipy.special import ndtr

from forecasting.acceptance.base import MIN_HISTORY_DAYS, AcceptanceModel, on_products
from forecasting.acceptance.curve import AcceptanceCurve
from forecasting.acceptance.quantiles import SIGMAS, WINDOW_DAYS, fit_model, forecast_quantiles
from forecasting.acceptance.recalibration import RECORD_DAYS, missed_shift, tracked_sigmas
from forecasting.acceptance.regressors import LOOKBACK_DAYS, AuctionHistory, restored, stabilised
from forecasting.archive import Archive
from forecasting.auctions import AuctionCalendar, AuctionDirection, AuctionMarket
from forecasting.cache import Arrays
from forecasting.day_ahead.panel import bridged
from forecasting.history import DialHistory, same_time_before
from forecasting.refits import last_training_day
from markets.clock import DAY, HOUR
from markets.fcr import FCR_PRICE
from markets.tables.coverage import Need
from markets.tables.schema import DAY_AHEAD, DIRECTIONS, Direction
from markets.view import View
from meritbid._base.arrays import Floats

_REFIT_DAYS = 28
_YOUNG_DAYS = 28  # With less history than this, every new day is worth a fit of the regression.
_CURVE_SIGMAS = np.concatenate(([-np.inf], np.linspace(-3, 3, 61), [np.inf]))
_CENT_EUR_MW_H = 0.01
_OPPOSITE: dict[str, Direction] = {"pos": "neg", "neg": "pos"}
_RENEWABLES = "generation_forecast"

_Gate = tuple[int, time, frozenset[str]]
"""The days before delivery, the local time and the foresight with which a forecast is made."""


class Adaptive(AcceptanceModel):
    """Quantiles of the change against the last few days, so that a new level is taken up at once.

    Each day, the levels of those quantiles are corrected by how often they came true of late.
    Forecasts of wind and solar count only where the view has foresight of them.

    FCR has neither an average price nor another direction. In their place stand the average and
    the marginal price of aFRR in both directions together, which the same MW could earn instead.
    """

    _reach_days = WINDOW_DAYS + LOOKBACK_DAYS + _REFIT_DAYS
    history_days = _reach_days + RECORD_DAYS

    def __init__(self, market: AuctionMarket, direction: AuctionDirection) -> None:
        super().__init__(market, direction)
        self._day_ahead = DialHistory(*DAY_AHEAD, HOUR)
        self._reserves = _related_prices(market, self.auctions.side)
        self._renewables = [
            DialHistory(_RENEWABLES, f"{name}_mw", HOUR)
            for name in ("wind_onshore", "wind_offshore", "solar")
        ]
        self._fits: dict[tuple[object, ...], Floats | None] = {}
        self._made: dict[tuple[date, _Gate], Floats | None] = {}
        self._placed: dict[tuple[date, _Gate, bytes], Floats] = {}
        self._archive = Archive(self, self.needs(), market, direction)

    def needs(self) -> list[Need]:
        """All but the marginal scores are optional."""
        columns = self._day_ahead, *chain(*self._reserves.values()), *self._renewables
        return [*super().needs(), *(column.need(self.history_days) for column in columns)]

    def curves(self, view: View, day: date) -> tuple[list[AcceptanceCurve], int] | None:
        if not (made := self._archive.recall(view, day, lambda: self._curve_scores(view, day))):
            return None
        slots = AuctionCalendar(view.rulebook, self.auctions.market).slots(day)
        return [AcceptanceCurve(made[0][i], ndtr(-_CURVE_SIGMAS)) for i in slots], 0

    def _curve_scores(self, view: View, day: date) -> Arrays:
        """[product on the dial, level of `_CURVE_SIGMAS`]. No array without enough history."""
        if (quantiles := self._quantiles(view, day)) is None:
            return ()
        calendar = AuctionCalendar(view.rulebook, self.auctions.market)
        past = stabilised(self.past_scores(view, day, RECORD_DAYS))
        floored = not calendar.mixed_price(day)
        outcomes = self._outcomes(view, day, past)
        quantiles = quantiles + missed_shift(outcomes, past[-1], quantiles[:, len(SIGMAS) // 2])
        tracked = tracked_sigmas(SIGMAS[1:-1], outcomes, (past <= 0) & floored)
        scores = restored(np.array(list(map(_corrected, quantiles, tracked))))
        if floored:
            # Bids are in whole cents, and one of 0 loses an auction that clears at 0.
            scores = np.where(scores < _CENT_EUR_MW_H, 0, scores)
        return [np.maximum.accumulate(np.round(scores, 9), axis=1)]

    def _outcomes(self, view: View, day: date, past: Floats) -> Floats:
        """[day, product]: where the `past` scores fell in their uncorrected forecasts, in sigmas.

        NaN where either is unknown.
        """
        outcomes, gate = np.full_like(past, np.nan), _gate(view, day)
        for row in np.flatnonzero(np.isfinite(past).any(axis=1)).tolist():
            back = len(past) - row
            if (key := (day - back * DAY, gate, past[row].tobytes())) not in self._placed:
                made = self._quantiles(same_time_before(view, back), day - back * DAY)
                if made is None or len(made) != past.shape[1]:
                    continue
                pairs = zip(past[row], made, strict=True)
                self._placed[key] = np.array([np.interp(real, own, SIGMAS) for real, own in pairs])
            outcomes[row] = self._placed[key]
        return outcomes

    def _quantiles(self, view: View, day: date) -> Floats | None:
        """[product on the dial, level of `SIGMAS`] on the stabilised scale, uncorrected."""
        if (key := (day, _gate(view, day))) not in self._made:
            self._made[key] = self._predict(view, day)
        return self._made[key]

    def _predict(self, view: View, day: date) -> Floats | None:
        recent = self._history(view, day, LOOKBACK_DAYS, _RENEWABLES in view.foresight)
        if any(np.isnan(power_mw[-1]).any() for power_mw in recent.renewables_mw):
            recent = replace(recent, renewables_mw=())
        if np.isnan(recent.level[-1]).any():
            return None
        if self._lacks_afrr(recent):
            recent = _without(recent, "average", "opposite")
        model = self._fit(view, recent, young=False)
        if model is None:
            model = self._fit(view, recent, young=True)
        return None if model is None else forecast_quantiles(model, recent)

    def _fit(self, view: View, recent: AuctionHistory, *, young: bool) -> Floats | None:
        """A model that has learned from just those inputs that `recent` has for its last day."""
        calendar, day = AuctionCalendar(view.rulebook, self.auctions.market), recent.last_day
        last = day - DAY if young else last_training_day(day, _REFIT_DAYS)
        seen = min(last, view.clock.day_of(view.now))
        with_fcr, renewables = bool(np.isfinite(recent.fcr[-1]).any()), bool(recent.renewables_mw)
        unknown = ("fcr",) * (not with_fcr) + ("average", "opposite") * self._lacks_afrr(recent)
        key = seen, young, unknown, renewables, calendar.length(day), calendar.mixed_price(day)
        if key not in self._fits:
            training = self._history(view, day, self._reach_days, renewables)
            training = _without(training.window(seen, WINDOW_DAYS + LOOKBACK_DAYS - 1), *unknown)
            days = np.isfinite(training.change[-WINDOW_DAYS:]).any(axis=1).sum()
            enough = days >= (MIN_HISTORY_DAYS - 1 if young else _YOUNG_DAYS)
            self._fits[key] = fit_model(training, with_networks=not young) if enough else None
        return self._fits[key]

    def _lacks_afrr(self, recent: AuctionHistory) -> bool:
        """Whether a model of FCR must do without the aFRR prices of the day before."""
        return self.auctions.market == "fcr" and bool(np.isnan(recent.average[-2]).all())

    def _history(self, view: View, day: date, days: int, renewables: bool) -> AuctionHistory:
        past, first = self.past_scores(view, day, days), day - days * DAY
        width = past.shape[1]
        marginal = _and_unknown_day(past)
        columns = dict.fromkeys(("average", "opposite", "fcr"), np.full_like(marginal, np.nan))
        for name, parts in self._reserves.items():
            last = day if name == "fcr" else day - DAY
            hourly = np.sum([part.read(view, first, last) for part in parts], axis=0)
            hourly = hourly if last == day else _and_unknown_day(hourly)
            columns[name] = on_products(hourly, width)
        renewables_mw: tuple[Floats, ...] = ()
        if renewables:
            onshore, offshore, solar = (bridged(c.read(view, first, day)) for c in self._renewables)
            renewables_mw = on_products(onshore + offshore, width), on_products(solar, width)
        hourly = _and_unknown_day(self._day_ahead.read(view, first, day - DAY))
        return AuctionHistory(
            view.clock.area, day, marginal, day_ahead=hourly, renewables_mw=renewables_mw, **columns
        )


def _related_prices(market: AuctionMarket, side: Direction | None) -> dict[str, list[DialHistory]]:
    """For each of these fields of an `AuctionHistory`, the columns whose sum it is."""
    table = f"{market}_capacity" if side else "afrr_capacity"
    own, others = ([side], [_OPPOSITE[side]]) if side else (DIRECTIONS, DIRECTIONS)
    return {
        "average": [DialHistory(table, "average_eur_mw_h", HOUR, way) for way in own],
        "opposite": [DialHistory(table, "marginal_eur_mw_h", HOUR, way) for way in others],
    } | ({"fcr": [DialHistory(*FCR_PRICE, HOUR)]} if side else {})


def _without(history: AuctionHistory, *fields: str) -> AuctionHistory:
    unknown: dict[str, Any] = dict.fromkeys(fields, np.full_like(history.marginal, np.nan))
    return replace(history, **unknown)


def _and_unknown_day(past: Floats) -> Floats:
    return np.vstack([past, np.full(past.shape[1], np.nan)])


def _gate(view: View, day: date) -> _Gate:
    local = view.now.astimezone(view.clock.zone)
    return (day - local.date()).days, local.time(), view.foresight


def _corrected(quantiles: Floats, tracked: Floats) -> Floats:
    """One product's forecast at `_CURVE_SIGMAS`, read at the places that tracking has found."""
    places = np.interp(_CURVE_SIGMAS, SIGMAS, [SIGMAS[0], *tracked, SIGMAS[-1]])
    scores: Floats = np.interp(places, SIGMAS, quantiles)
    return scores
