"""How far calls may move the store from its mean course, where no trade answers them."""

import numpy as np
from scipy.special import ndtri

from markets.clock import DAY, HOUR, QUARTER_HOUR
from meritbid._base.arrays import Floats

DRIFT_HOURS = np.arange(0, 41, 4)
_DRIFT_LEVEL, DRIFT_DAYS, _DRIFT_PRIOR_DAYS = 0.99, 90, 14
_STEPS_H = HOUR // QUARTER_HOUR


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
