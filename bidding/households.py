"""The standard load profile H25 of the BDEW."""

import warnings
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
from demandlib.bdew import H25

from markets.clock import DAY, HOUR, QUARTER_HOUR, Clock
from meritbid._base.arrays import Floats


def household_mw(clock: Clock, day: date) -> Floats:
    """By the quarter hour, for 1 MWh in the year."""
    dial = _year_mw(day.year)[day.timetuple().tm_yday - 1]
    profile: Floats = dial[clock.slots(day, QUARTER_HOUR)]
    return profile


@cache
def _year_mw(year: int) -> Floats:
    """A row for each day, and a column for each quarter hour of the dial."""
    dial = pd.date_range(f"{year}", f"{year + 1}", freq="15min", inclusive="left")
    # The library calls pandas in deprecated ways, which a user cannot act on.
    with warnings.catch_warnings(action="ignore"):
        shares = np.asarray(H25(dial), float)
    profile: Floats = shares.reshape(-1, DAY // QUARTER_HOUR) / shares.sum() * (HOUR / QUARTER_HOUR)
    return profile
