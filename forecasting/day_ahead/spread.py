"""A forecast's distribution, from the errors of the forecasts before it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.history import known_mean, lagged, trailing_mean
from meritbid._base.arrays import Floats

ERROR_DAYS = 91
VOLATILITY_DAYS = 28
MIN_ERROR_DAYS = 7
_HALF_LIFE_DAYS = 7
_INDEPENDENT_ERRORS_A_DAY = 5.5  # On lead day 1; later days overlap. Chosen on Germany in 2020.
_MIN_VOLATILITY_EUR_MWH = 0.01


@dataclass(frozen=True, eq=False)
class Spread:
    """Past errors, each scaled from the volatility of its day to that of today."""

    forecast_eur_mwh: Floats
    """[lead day, step of the dial]"""
    volatility_eur_mwh: Floats
    """[step]"""
    errors: Floats
    """[past forecast, lead day, step], in units of volatility; NaN where not yet known."""

    @classmethod
    def of(cls, forecasts_eur_mwh: Floats, prices_eur_mwh: Floats) -> "Spread | None":
        """None with too few errors.

        `forecasts_eur_mwh` is [day, lead day, step] and ends with today's. `prices_eur_mwh` is
        [day, step]; it begins `VOLATILITY_DAYS` + 1 days earlier and ends a day earlier.
        """
        count, leads, steps = forecasts_eur_mwh.shape
        prices = np.vstack([prices_eur_mwh, np.full(steps, np.nan)])
        volatility = _volatility(prices)[-count:]
        real = np.stack([lagged(prices, -lead)[-count:] for lead in range(leads)], axis=1)
        errors = ((real - forecasts_eur_mwh) / volatility[:, None])[:-1]
        # Spring's skipped hour takes the day's mean. A day with a longer gap is unknown.
        means = np.where(np.isnan(errors).mean(axis=2) < 0.1, known_mean(errors, 2), np.nan)
        errors = np.where(np.isnan(errors), means[:, :, None], errors)
        spread = cls(forecasts_eur_mwh[-1], volatility[-1], errors)
        enough = len(spread.scenarios()) >= MIN_ERROR_DAYS
        return spread if enough and np.isfinite(volatility[-1]).all() else None

    def scenarios(self) -> Floats:
        """[scenario, lead day, step], from the past forecasts whose every day is known."""
        errors = self.errors[np.isfinite(self.errors).all(axis=(1, 2))]
        paths: Floats = self.forecast_eur_mwh + self.volatility_eur_mwh * errors
        return paths

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """[level, lead day, step]. The steps of a lead day pool their latest errors."""
        by_lead = []
        for lead, errors in enumerate(self.errors.swapaxes(0, 1)):
            latest = errors[-ERROR_DAYS - lead :]
            latest = latest[np.isfinite(latest).all(axis=1)]
            # n independent errors span (n - 1) / (n + 1) of the next one's chances, not all.
            cases = _INDEPENDENT_ERRORS_A_DAY * len(latest) / (lead + 1)
            wider = 0.5 + (np.asarray(levels) - 0.5) * (cases + 1) / (cases - 1)
            by_lead.append(np.quantile(latest, np.clip(wider, 0, 1)))
        pooled = np.array(by_lead).T[:, :, None]
        quantiles: Floats = self.forecast_eur_mwh + self.volatility_eur_mwh * pooled
        return quantiles


def _volatility(prices: Floats) -> Floats:
    """The recent change from day to day: half that of the step, half that of all steps."""
    change = trailing_mean(np.abs(prices - lagged(prices, 1)), VOLATILITY_DAYS, _HALF_LIFE_DAYS)
    overall = known_mean(change, 1)[:, None]
    blend = np.where(np.isnan(change), overall, (change + overall) / 2)
    return np.maximum(blend, _MIN_VOLATILITY_EUR_MWH)
