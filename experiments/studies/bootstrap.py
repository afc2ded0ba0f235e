"""How sure a daily mean is. Neighbouring days are alike, so whole weeks are resampled."""

from math import ceil, nan

import numpy as np
from numpy.typing import ArrayLike

from meritbid._base.arrays import Floats

BLOCK_DAYS = 7
_DRAWS = 4000


def mean_interval(daily: ArrayLike, level: float = 0.95) -> tuple[float, float]:
    """Percentile interval of the mean, by the circular block bootstrap. NaN under two blocks."""
    return _interval(resampled_means(daily), level)


def ratio_interval(daily: ArrayLike, other: ArrayLike, level: float = 0.95) -> tuple[float, float]:
    """The same for a ratio of means on the same days. NaN if `other` may well not be positive."""
    own, others = resampled_means(daily), resampled_means(other)
    if not _interval(others, level)[0] > 0:
        return nan, nan
    return _interval(own / np.maximum(others, 1e-12), level)


def difference_interval(
    daily: ArrayLike, other: ArrayLike, level: float = 0.95
) -> tuple[float, float]:
    """The same for a difference of the means of two periods, which are resampled independently."""
    return _interval(resampled_means(daily) - resampled_means(other, seed=1), level)


def resampled_means(daily: ArrayLike, seed: int = 0) -> Floats:
    """Series of one length are resampled alike."""
    values = np.asarray(daily, np.float64)
    if (days := len(values)) < 2 * BLOCK_DAYS:
        return np.full(1, nan)
    starts = np.random.default_rng(seed).integers(days, size=(_DRAWS, ceil(days / BLOCK_DAYS)))
    blocks = values[(np.arange(days)[:, None] + np.arange(BLOCK_DAYS)) % days]
    # The last block is cut short, so that each draw has as many days as the series.
    last = blocks[:, : (days - 1) % BLOCK_DAYS + 1].sum(axis=1)[starts[:, -1]]
    means: Floats = (blocks.sum(axis=1)[starts[:, :-1]].sum(axis=1) + last) / days
    return means


def _interval(draws: Floats, level: float) -> tuple[float, float]:
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)
