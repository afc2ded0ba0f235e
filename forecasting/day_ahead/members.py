"""The kinds of model in the ensemble. Each fits one array, and forecasts a panel's last day."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from forecasting.day_ahead.base import MAX_LEAD_DAYS
from forecasting.day_ahead.features import LOOKBACK_DAYS, MONTH, Features
from forecasting.day_ahead.panel import HOURS
from forecasting.learners import Network, apply_linear, fit_ridge
from meritbid._base.arrays import Flags, Floats

LONGEST_WINDOW_DAYS = 1456

# Days from before a driver was published still teach the calendar and the lags.
_WEIGHT_WITHOUT_DRIVERS = 0.1


@dataclass(frozen=True, kw_only=True)
class EnsembleMember(ABC):
    level_days: int = MONTH
    window_days: int = LONGEST_WINDOW_DAYS
    half_life_days: float = np.inf
    """A training day's weight halves with this age."""
    refit_days: int = MONTH
    phase: int = 0
    """Members take turns to be refitted, so that one of them is always fresh."""

    min_days: ClassVar[int] = MONTH
    """It takes this many training days."""
    last_lead: ClassVar[int] = 1

    @abstractmethod
    def fit(self, features: Features) -> Floats: ...

    @abstractmethod
    def predict(self, parameters: Floats, features: Features) -> Floats:
        """On the stabilised scale."""

    def training_rows(self, features: Features, lead: int = 1) -> tuple[Flags, Floats]:
        """The days that it learns from, and their weights."""
        age = np.arange(len(features.panel))[::-1]
        rows = np.isfinite(features.target(lead)).all(axis=1) & (age < self.window_days)
        weights = np.where(features.has_drivers, 1, _WEIGHT_WITHOUT_DRIVERS)
        return rows, (weights * 0.5 ** (age / self.half_life_days))[rows]

    @property
    def reach_days(self) -> int:
        return self.window_days + LOOKBACK_DAYS


@dataclass(frozen=True, kw_only=True)
class DayRidge(EnsembleMember):
    """One linear model from whole days to all 24 hours."""

    penalty: float

    def fit(self, features: Features) -> Floats:
        rows, weights = self.training_rows(features)
        return fit_ridge(features.by_day[rows], features.target()[rows], weights, self.penalty)

    def predict(self, parameters: Floats, features: Features) -> Floats:
        return apply_linear(parameters, features.by_day[-1])


@dataclass(frozen=True, kw_only=True)
class HourRidge(EnsembleMember):
    """A linear model for each hour."""

    penalty: float

    def fit(self, features: Features) -> Floats:
        rows, weights = self.training_rows(features)
        x, y = features.by_hour[rows], features.target()[rows]
        return np.array(
            [fit_ridge(x[:, h], y[:, [h]], weights, self.penalty) for h in range(HOURS)]
        )

    def predict(self, parameters: Floats, features: Features) -> Floats:
        return np.concatenate(list(map(apply_linear, parameters, features.by_hour[-1])))


@dataclass(frozen=True, kw_only=True)
class DayNetwork(EnsembleMember):
    """One network from whole days to all 24 hours."""

    network: Network
    min_days = 26 * 7

    def fit(self, features: Features) -> Floats:
        rows, weights = self.training_rows(features)
        return self.network.fit(features.by_day[rows], features.target()[rows], weights)

    def predict(self, parameters: Floats, features: Features) -> Floats:
        return self.network.apply(parameters, features.by_day[-1])


@dataclass(frozen=True, kw_only=True)
class HourNetwork(EnsembleMember):
    """One network for all hours, which gives one hour at a time and so has 24 samples a day."""

    network: Network
    min_days = 26 * 7

    def fit(self, features: Features) -> Floats:
        rows, weights = self.training_rows(features)
        x, y = _with_hour(features.by_hour[rows]), features.target()[rows].reshape(-1, 1)
        return self.network.fit(x, y, np.repeat(weights, HOURS))

    def predict(self, parameters: Floats, features: Features) -> Floats:
        return self.network.apply(parameters, _with_hour(features.by_hour[-1:])).ravel()


def _with_hour(by_hour: Floats) -> Floats:
    return np.hstack([np.vstack(list(by_hour)), np.tile(np.eye(HOURS), (len(by_hour), 1))])


@dataclass(frozen=True, kw_only=True)
class LaterDays(EnsembleMember):
    """A linear model for each lead day from the second on; it predicts [lead, hour]."""

    penalty: float
    last_lead = MAX_LEAD_DAYS

    def fit(self, features: Features) -> Floats:
        models = []
        for lead in range(2, MAX_LEAD_DAYS + 1):
            rows, weights = self.training_rows(features, lead)
            x, y = features.for_lead(lead)[rows], features.target(lead)[rows]
            models.append(fit_ridge(x, y, weights, self.penalty))
        return np.array(models)

    def predict(self, parameters: Floats, features: Features) -> Floats:
        return np.array(
            [
                apply_linear(model, features.for_lead(lead)[-1])
                for lead, model in enumerate(parameters, 2)
            ]
        )
