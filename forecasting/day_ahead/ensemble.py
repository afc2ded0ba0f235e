"""Our price forecaster: the mean of networks and ridge regressions over several windows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from forecasting.archive import Archive
from forecasting.cache import Arrays
from forecasting.day_ahead.base import ERROR_REACH_DAYS, DialForecast, PriceForecaster
from forecasting.day_ahead.day_types import WEEK
from forecasting.day_ahead.features import LOOKBACK_DAYS, MONTH, Features
from forecasting.day_ahead.members import (
    LONGEST_WINDOW_DAYS,
    DayNetwork,
    DayRidge,
    EnsembleMember,
    HourNetwork,
    HourRidge,
    LaterDays,
)
from forecasting.day_ahead.naive import Naive
from forecasting.day_ahead.panel import DayPanel, DayPanelReader
from forecasting.day_ahead.quarter_hours import in_quarter_hours
from forecasting.learners import Network
from forecasting.refits import last_training_day
from markets.tables.coverage import Need
from markets.view import View
from meritbid._base.arrays import Flags, Floats

# Chosen on the German benchmark's year 2015, which lies before every period that is reported.
RIDGES: tuple[EnsembleMember, ...] = (
    DayRidge(penalty=5, half_life_days=730, refit_days=WEEK),
    HourRidge(penalty=3, half_life_days=365, refit_days=WEEK),
)
NETWORKS: tuple[EnsembleMember, ...] = (
    HourNetwork(network=Network((64, 32), 0.2, 12, 256, seed=0)),
    HourNetwork(network=Network((64, 32), 0.2, 12, 256, seed=1), level_days=WEEK, phase=19),
    HourNetwork(network=Network((64, 32), 0.2, 16, 256, seed=2), window_days=728, phase=9),
    DayNetwork(network=Network((128,), 0.6, 60, 64, seed=3), phase=14),
    DayNetwork(network=Network((128,), 0.8, 60, 64, seed=4), level_days=WEEK, phase=23),
)
LATER: tuple[EnsembleMember, ...] = (LaterDays(penalty=10), LaterDays(penalty=10, level_days=WEEK))
HISTORY_DAYS = LONGEST_WINDOW_DAYS + LOOKBACK_DAYS + MONTH


@dataclass(frozen=True, eq=False)
class _Fit:
    parameters: Floats
    used: Flags
    """The drivers that had enough history."""
    driver_scales: Floats


class Ensemble:
    """Forecasts panels of one data set."""

    def __init__(self, members: Sequence[EnsembleMember]) -> None:
        self._members = members
        self._fits: dict[tuple[EnsembleMember, date, bytes], _Fit | None] = {}

    def forecast(self, panel: DayPanel) -> tuple[Floats | None, int]:
        """The mean forecast in EUR/MWh, and how many members lacked the history to join in."""
        recent, forecasts = panel.window(panel.last_day, LOOKBACK_DAYS + 1), []
        for member in self._members:
            if fit := self._fit(member, panel):
                features = _features(
                    member, recent, fit.used, fit.driver_scales, panel.drivers_ahead
                )
                forecast = features.last_prices_eur_mwh(member.predict(fit.parameters, features))
                if np.isfinite(forecast).all():
                    forecasts.append(forecast)
        mean = np.mean(forecasts, axis=0) if forecasts else None
        return mean, len(self._members) - len(forecasts)

    def _fit(self, member: EnsembleMember, panel: DayPanel) -> _Fit | None:
        last = last_training_day(panel.last_day, member.refit_days, member.phase)
        key = member, last, panel.drivers_ahead.tobytes()
        if key not in self._fits:
            training = panel.window(last, member.reach_days)
            self._fits[key] = _fit(member, training, panel.drivers_ahead)
        return self._fits[key]


def _fit(member: EnsembleMember, training: DayPanel, ahead: Flags) -> _Fit | None:
    if len(training) < member.min_days:
        return None
    complete = np.asarray(np.isfinite(training.drivers).all(axis=1))
    scales = np.array(
        [
            training.drivers[days, :, i].std() if days.sum() >= MONTH else 0.0
            for i, days in enumerate(complete.T)
        ]
    )
    used = scales > 0
    features = _features(member, training, used, scales, ahead)
    if member.training_rows(features, member.last_lead)[0].sum() < member.min_days:
        return None
    parameters = training.fitted(f"{member} {ahead & used}", lambda: member.fit(features))
    return _Fit(parameters, used, scales)


def _features(
    member: EnsembleMember, panel: DayPanel, used: Flags, scales: Floats, ahead: Flags
) -> Features:
    panel = replace(panel, drivers=panel.drivers[:, :, used])
    return Features(panel, member.level_days, scales[used], ahead[used])


class EnsembleForecaster(PriceForecaster):
    """Uses the load, wind and solar forecasts that the view shows, and does without the others."""

    members: Sequence[EnsembleMember] = (*RIDGES, *NETWORKS)

    def __init__(self) -> None:
        super().__init__()
        self._reader = DayPanelReader(HISTORY_DAYS)
        self._first, self._later = Ensemble(self.members), Ensemble(LATER)
        self._archive = Archive(self, self._reader.needs(0), self.members, LATER)

    def needs(self) -> list[Need]:
        return [*super().needs(), *self._reader.needs(ERROR_REACH_DAYS)]

    def dial(self, view: View, day: date, days: int) -> DialForecast:
        def arrays() -> Arrays:
            made = self._new_dial(view, day, days)
            return made.eur_mwh, np.array(made.notes, str)

        eur_mwh, notes = self._archive.recall(view, day, arrays, str(days))
        return DialForecast(eur_mwh, tuple(notes.tolist()))

    def _new_dial(self, view: View, day: date, days: int) -> DialForecast:
        panel = self._reader.read(view, day)
        # This also refuses a day that has no recent prices before it.
        naive = Naive().dial(view, day, days).eur_mwh
        first, absent = self._first.forecast(panel)
        later = self._later.forecast(panel)[0] if days > 1 else np.empty((0, 0))
        notes = []
        if first is None or later is None:
            notes.append("price forecasts made by the naive rule, for lack of history")
        elif absent:
            notes.append("price forecasts made without networks, for lack of history")
        if np.isnan(panel.prices_eur_mwh[-2]).any():
            notes.append("price forecasts made without the prices of the day before")
        if first is None:
            return DialForecast(naive, tuple(notes))
        hourly = np.array([first, *([] if later is None else later[: days - 1])])
        shaped = in_quarter_hours(view, day, hourly)
        return DialForecast(np.vstack([shaped, naive[len(shaped) :]]), tuple(notes))


class LinearForecaster(EnsembleForecaster):
    """The ensemble's ridge regressions alone: less exact, and much faster."""

    members = RIDGES
