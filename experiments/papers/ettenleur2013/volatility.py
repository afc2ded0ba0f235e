"""The historical volatility of section 3.5."""

import numpy as np
import pandas as pd

MEASURES = {
    "arithmetic": "Arithmetic returns",
    "logarithmic": "Logarithmic returns",
    "absolute": "Price steps, EUR/MWh",
}


def hourly_returns(prices_eur_mwh: pd.Series) -> pd.DataFrame:
    """A column for each of `MEASURES`, from a price for each hour. NaN where it is undefined.

    The thesis has only positive prices. An arithmetic return is taken over the size of the price
    before, so that a rise is positive. The plain step in the price is defined for any price.
    """
    before = prices_eur_mwh.shift(freq="h").reindex(prices_eur_mwh.index)
    step = prices_eur_mwh - before
    ratio = (prices_eur_mwh / before).where((prices_eur_mwh > 0) & (before > 0))
    returns = step / before.abs().where(before != 0), np.log(ratio), step
    return pd.DataFrame(dict(zip(MEASURES, returns, strict=True)))


def daily_volatility(returns: pd.DataFrame) -> pd.DataFrame:
    """The sample standard deviation of each local day's defined returns."""
    return returns.groupby(returns.index.date).std()


def outlier_mass(volatility: pd.Series) -> float:
    """How far all days together lie beyond a box plot's upper whisker: size and frequency."""
    low, high = volatility.quantile([0.25, 0.75])
    return float((volatility - high - 1.5 * (high - low)).clip(lower=0).sum())
