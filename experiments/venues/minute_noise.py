"""Synthetic swings of a site from minute to minute, for data that has only quarter hours."""

from datetime import date

import numpy as np

from bidding.site import SiteOutput
from markets.clock import MINUTE, QUARTER_HOUR
from meritbid._base.arrays import Floats

_MEMORY = 0.7  # From one minute to the next. An assumption.


def minute_noise_mw(site: SiteOutput, share: float, seed: int, day: date) -> Floats:
    """For a day by the minute. It leaves the energy of each quarter hour as it is.

    Load and PV swing independently, each with a root mean square of `share` of its own power.
    """
    from scipy.signal import lfilter  # Late, as other runs are spared its import.

    shape = -1, QUARTER_HOUR // MINUTE
    shocks = np.random.default_rng([seed, day.toordinal()]).standard_normal(len(site.load_mw))
    noise = lfilter([1], [1, -_MEMORY], shocks).reshape(shape)
    noise -= noise.mean(axis=1, keepdims=True)
    size_mw = np.hypot(site.load_mw, site.pv_mw).reshape(shape).mean(axis=1, keepdims=True)
    noise_mw: Floats = (share * size_mw * noise / noise.std()).ravel()
    return noise_mw
