"""The day's level penalty, from clusters of prices and volatility (Finhold et al. 2023, section 5).

The paper names neither its measures nor its method. It takes a low penalty when volatility is low.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits

from meritbid._base.arrays import Floats

HISTORY_DAYS = 182
_WEEK = 7
_MIN_WEEKS = 21


def weekly_measures(prices: Floats) -> Floats:
    """[day, (mean, standard deviation)] over the week up to each day, from prices [day, step].

    They are compressed by asinh, so that one spike does not get a cluster to itself. A week that
    is less than half known has none.
    """
    weeks = sliding_window_view(prices, _WEEK, axis=0).reshape(len(prices) - _WEEK + 1, -1)
    measures = np.full((len(weeks), 2), np.nan)
    known = np.isfinite(weeks).mean(axis=1) > 0.5
    measures[known] = np.transpose([f(weeks[known], axis=1) for f in (np.nanmean, np.nanstd)])
    compressed: Floats = np.arcsinh(measures)
    return compressed


def clustered_penalty(
    markets: Sequence[Floats], penalties: Sequence[float], seed: int
) -> float | None:
    """The penalty of the cluster that the last week falls into; None without enough history.

    Each of `markets` has past prices [day, step] up to the same day. k-means forms a cluster for
    each penalty, and the clusters get them in the order of their volatility.
    """
    measures = [weekly_measures(prices) for prices in markets]
    usable = [m for m in measures if (k := np.isfinite(m[:, 0]))[-1] and k.sum() >= _MIN_WEEKS]
    if not usable:
        return None
    points = np.hstack(usable)
    points = points[np.isfinite(points).all(axis=1)]
    spread = points.std(axis=0)
    points = ((points - points.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)).round(9)
    if len(np.unique(points, axis=0)) < len(penalties):
        return None
    from sklearn.cluster import KMeans  # Late, as other runs are spared its import.

    with threadpool_limits(1):  # Its OpenMP may have come after the backtest's own limit.
        clusters = KMeans(len(penalties), n_init=4, random_state=seed).fit(points)
    volatility = clusters.cluster_centers_[:, 1::2].mean(axis=1)
    return penalties[int((volatility < volatility[clusters.labels_[-1]]).sum())]
