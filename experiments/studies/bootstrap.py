"""How sure a daily mean is. Neighbouring days are alike, so whole weeks are resampled."""

from math import ceil, nan

import numpy as np
from numpy.typing import ArrayLike

BLOCK_DAYS = 7
_DRAWS = 4000


def mean_interval(daily: ArrayLike, level: float = 0.95) -> tuple[float, float]:
    """Percentile interval of the mean, by the circular block bootstrap. NaN under two blocks."""
    values = np.asarray(daily, np.float64)
    if (days := len(values)) < 2 * BLOCK_DAYS:
        return nan, nan
    starts = np.random.default_rng(0).integers(days, size=(_DRAWS, ceil(days / BLOCK_DAYS), 1))
    drawn = ((starts + np.arange(BLOCK_DAYS)) % days).reshape(_DRAWS, -1)[:, :days]
    low, high = np.quantile(values[drawn].mean(axis=1), [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)
