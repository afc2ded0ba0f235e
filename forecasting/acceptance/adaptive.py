"""Our acceptance model: quantile regression on recent auctions, recalibrated every day."""

from dataclasses import replace
from datetime import date, time
from pathlib import Path

import numpy as np
from scipy.special import ndtr, ndtri

from forecasting.acceptance.base import MIN_HISTORY_DAYS, AcceptanceModel, on_products
from forecasting.acceptance.curve import AcceptanceCurve
from forecasting.acceptance.regressors import LOOKBACK_DAYS, AuctionHistory, restored, stabilised
from forecasting.auctions import AuctionCalendar, AuctionDirection, AuctionMarket
from forecasting.history import DialHistory, same_time_before
from forecasting.learners import apply_linear, fit_quantiles
from forecasting.refits import fitted, last_training_day
from markets.clock import DAY, HOUR
from markets.fcr import FCR_PRICE
from markets.tables.coverage import Need
from markets.tables.schema import DAY_AHEAD, Direction
from markets.view import View
from meritbid._base.arrays import Floats

# Chosen on German aFRR of 2021 and 2022.
_WINDOW_DAYS, _HALF_LIFE_DAYS, _REFIT_DAYS, _PENALTY = 728, 180, 28, 30
_RECALIBRATION_DAYS, _PRIOR_AUCTIONS = 120, 300

_SHIFT_DAYS, _SHIFT_RANK = 3, 0.97
_YOUNG_DAYS = 28  # With less history than this, every new day is worth a fit.
_FITTED_SIGMAS = ndtri([0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.99])
_TAIL_SIGMAS = 3.5
_SIGMAS = np.concatenate(([-_TAIL_SIGMAS], _FITTED_SIGMAS, [_TAIL_SIGMAS]))
_CURVE_LEVELS = np.concatenate(([0], ndtr(np.linspace(-3, 3, 61)), [1]))
_OPPOSITE: dict[str, Direction] = {"pos": "neg", "neg": "pos"}
_SOURCES = (Path(__file__).parent, Path(__file__).parents[1] / "day_ahead" / "day_types.py")


class Adaptive(AcceptanceModel):
    """Quantiles of the change against the last few days, so that a new level is taken up at once.

    Each day, the levels of those quantiles are corrected by where the marginal scores of the past
    120 days fell in their own forecasts.
    """

    _reach_days = _WINDOW_DAYS + LOOKBACK_DAYS + _REFIT_DAYS
    history_days = _reach_days + _RECALIBRATION_DAYS

    def __init__(self, market: AuctionMarket, direction: AuctionDirection) -> None:
        super().__init__(market, direction)
        self._columns = {"day_ahead": DialHistory(*DAY_AHEAD, HOUR)}
        if side := self.auctions.side:
            table = f"{market}_capacity"
            self._columns |= {
                "average": DialHistory(table, "average_eur_mw_h", HOUR, side),
                "opposite": DialHistory(table, "marginal_eur_mw_h", HOUR, _OPPOSITE[side]),
                "fcr": DialHistory(*FCR_PRICE, HOUR),
            }
        self._fits: dict[tuple[object, ...], Floats | None] = {}
        self._made: dict[tuple[date, int, time, frozenset[str]], Floats | None] = {}

    def needs(self) -> list[Need]:
        """All but the marginal scores are optional."""
        return [*super().needs(), *(c.need(self.history_days) for c in self._columns.values())]

    def curves(self, view: View, day: date) -> tuple[list[AcceptanceCurve], int] | None:
        if (quantiles := self._quantiles(view, day)) is None:
            return None
        calendar = AuctionCalendar(view.rulebook, self.auctions.market)
        ranks, errors = self._record(view, day)
        quantiles = quantiles + _missed_shift(ranks[-_SHIFT_DAYS:], errors[-_SHIFT_DAYS:])
        sigmas = ndtri(recalibrated(_CURVE_LEVELS, ranks[~np.isnan(ranks)]))
        scores = restored(np.array([np.interp(sigmas, _SIGMAS, row) for row in quantiles]))
        if not calendar.mixed_price(day):
            scores = np.maximum(scores, 0)
        scores = np.maximum.accumulate(np.round(scores, 9), axis=1)
        return [AcceptanceCurve(scores[i], 1 - _CURVE_LEVELS) for i in calendar.slots(day)], 0

    def _record(self, view: View, day: date) -> tuple[Floats, Floats]:
        """[day, product]: the ranks of recent marginal scores in their uncorrected forecasts,
        from 0 to 1, and their stabilised distances from the medians. NaN where unknown."""
        past = stabilised(self.past_scores(view, day, _RECALIBRATION_DAYS))
        ranks, errors = np.full((2, *past.shape), np.nan)
        for row in np.flatnonzero(np.isfinite(past).any(axis=1)).tolist():
            back = _RECALIBRATION_DAYS - row
            made = self._quantiles(same_time_before(view, back), day - back * DAY)
            if made is not None and len(made) == past.shape[1]:
                pairs = zip(past[row], made, strict=True)
                ranks[row] = ndtr([np.interp(real, own, _SIGMAS) for real, own in pairs])
                errors[row] = past[row] - made[:, len(_SIGMAS) // 2]
        return ranks, errors

    def _quantiles(self, view: View, day: date) -> Floats | None:
        """[product on the dial, level of `_SIGMAS`] on the stabilised scale, uncorrected."""
        local = view.now.astimezone(view.clock.zone)
        key = day, (day - local.date()).days, local.time(), view.foresight
        if key not in self._made:
            self._made[key] = self._predict(view, day)
        return self._made[key]

    def _predict(self, view: View, day: date) -> Floats | None:
        recent = self._history(view, day, LOOKBACK_DAYS)
        if np.isnan(level := recent.level()[-1]).any():
            return None
        with_fcr = bool(np.isfinite(recent.fcr[-1]).any())
        model = self._fit(view, day, last_training_day(day, _REFIT_DAYS), with_fcr, _YOUNG_DAYS)
        if model is None:
            model = self._fit(view, day, day - DAY, with_fcr, MIN_HISTORY_DAYS - 1)
        if model is None:
            return None
        inner = np.sort(apply_linear(model, recent.regressors()[-1]), axis=1)
        # The tails go on as they end, in standard deviations.
        slopes = np.diff(inner) / np.diff(_FITTED_SIGMAS)
        beyond = _TAIL_SIGMAS - _FITTED_SIGMAS[-1]
        low, high = inner[:, 0] - beyond * slopes[:, 0], inner[:, -1] + beyond * slopes[:, -1]
        quantiles: Floats = level[:, None] + np.column_stack([low, inner, high])
        return quantiles

    def _fit(
        self, view: View, day: date, last: date, with_fcr: bool, min_days: int
    ) -> Floats | None:
        calendar = AuctionCalendar(view.rulebook, self.auctions.market)
        seen = min(last, view.clock.day_of(view.now))
        key = last, seen, with_fcr, min_days, calendar.length(day), calendar.mixed_price(day)
        if key not in self._fits:
            training = self._history(view, day, self._reach_days)
            training = training.window(seen, _WINDOW_DAYS + LOOKBACK_DAYS - 1)
            if not with_fcr:
                training = replace(training, fcr=np.full_like(training.fcr, np.nan))
            self._fits[key] = None
            if np.isfinite(training.change()[-_WINDOW_DAYS:]).any(axis=1).sum() >= min_days:
                about = repr(("adaptive", training.country, seen))
                self._fits[key] = fitted(about, _SOURCES, training.arrays, lambda: _fit(training))
        return self._fits[key]

    def _history(self, view: View, day: date, days: int) -> AuctionHistory:
        past = self.past_scores(view, day, days)
        marginal = np.vstack([past, np.full(past.shape[1], np.nan)])
        columns = dict.fromkeys(("average", "opposite", "fcr"), np.full_like(marginal, np.nan))
        for name, column in self._columns.items():
            columns[name] = on_products(column.read(view, day - days * DAY, day), past.shape[1])
        return AuctionHistory(view.clock.area, day, marginal, **columns)


def recalibrated(levels: Floats, ranks: Floats) -> Floats:
    """The forecast's levels below which these shares of outcomes really fell.

    Few `ranks` move them little: a calibrated past of `_PRIOR_AUCTIONS` auctions counts too.
    """
    grid = np.linspace(0, 1, 401)
    below = np.sort(ranks).searchsorted(grid, side="right") * (grid > 0)
    shares = (below + _PRIOR_AUCTIONS * grid) / (len(ranks) + _PRIOR_AUCTIONS)
    return np.interp(levels, shares, grid)


def _missed_shift(ranks: Floats, errors: Floats) -> float:
    """The latest day's error, if on every day most auctions ended far out on one side.

    A regression that has never seen a lasting shift would keep expecting the way back.
    """
    for far in (ranks > _SHIFT_RANK, ranks < 1 - _SHIFT_RANK):
        if (far.mean(axis=1) > 0.5).all():
            return float(np.nanmedian(errors[-1]))
    return 0.0


def _fit(training: AuctionHistory) -> Floats:
    since = np.isfinite(training.marginal).any(axis=1).argmax()
    training = training.window(
        training.last_day, len(training.marginal) - int(since) + LOOKBACK_DAYS
    )
    change = training.change()[-_WINDOW_DAYS:]
    age = np.arange(len(change))[::-1, None]
    known = ~np.isnan(change)
    weights = np.broadcast_to(0.5 ** (age / _HALF_LIFE_DAYS), change.shape)[known]
    x = training.regressors()[-_WINDOW_DAYS:][known]
    return fit_quantiles(x, change[known], weights, _PENALTY, ndtr(_FITTED_SIGMAS))
