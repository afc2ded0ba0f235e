"""How far activation may move the store from its schedule, where no trade answers it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bidding.strategies.stochastic.tuning import TUNING
from markets.clock import DAY, HOUR, QUARTER_HOUR
from meritbid._base.arrays import Floats

_HOURS = np.arange(0, 41, 4)
_STEPS_H = HOUR // QUARTER_HOUR


@dataclass(frozen=True)
class Drift:
    """The MWh below and above the schedule for each MW held, after every four hours."""

    fall_h: Floats
    rise_h: Floats

    def between_h(self, start_h: float, end_h: float) -> Floats:
        """What these hours add to the fall and to the rise."""
        ends_h = np.maximum([start_h, end_h], 0)
        return np.array([np.ptp(np.interp(ends_h, _HOURS, h)) for h in (self.fall_h, self.rise_h)])

    def with_bias(self, drawn_mw: float) -> "Drift":
        """With a steady draw that the schedule leaves out."""
        bias_h = drawn_mw * _HOURS
        return Drift(np.maximum(self.fall_h + bias_h, 0), np.maximum(self.rise_h - bias_h, 0))


def drift_of(drawn_mw: Floats) -> Drift:
    """From a series of quarter hours: its rare sums above and below the mean."""
    level = TUNING.drift_quantile
    known = drawn_mw[~np.isnan(drawn_mw)]
    sums = np.append(0, (known - known.mean()).cumsum()) / _STEPS_H if len(known) else np.zeros(1)
    bounds = np.zeros((2, len(_HOURS)))
    for i, steps in enumerate(_HOURS[1:] * _STEPS_H, 1):
        if len(sums) < 4 * steps:  # Too few windows: go on like a random walk.
            bounds[:, i] = bounds[:, i - 1] * np.sqrt(i / max(i - 1, 1))
            continue
        windows = (sums[steps:] - sums[:-steps])[::_STEPS_H]
        tails = np.quantile(windows, [level, 1 - level]) * [1, -1]
        bounds[:, i] = (tails + ndtri(level) * windows.std()) / 2
    caution = np.sqrt(1 + TUNING.drift_prior_days * (DAY // QUARTER_HOUR) / max(len(known), 1))
    return Drift(*caution * np.maximum.accumulate(bounds, axis=1))
