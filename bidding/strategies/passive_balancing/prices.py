"""The prices that Garoufalos et al. 2013 plan with. Money is never settled at them.

Their tables build on the upward, downward, mid, incentive and emergency prices. In each state
those add up to the published surplus and shortage price (Table 2.1), which are used here.
"""

import numpy as np

from forecasting.imbalance import STATES, ImbalanceForecast
from meritbid._base.arrays import Flags, Floats

_UNDIRECTED = (STATES == 0) | (STATES == 2)


def settlement_prices(forecast: ImbalanceForecast) -> tuple[Floats, Floats]:
    """The expected surplus and shortage price."""
    return forecast.expected(forecast.surplus_eur_mwh), forecast.expected(forecast.shortage_eur_mwh)


def intra_hour_prices(forecast: ImbalanceForecast) -> tuple[Floats, Floats]:
    """Table 4.1: in states 0 and 2, any imbalance is penalised."""
    return _penalised(forecast, _UNDIRECTED)


def stored_energy_prices(forecast: ImbalanceForecast) -> tuple[Floats, Floats]:
    """Table 5.1: as Table 4.1, but in state -1 energy above the reference is penalised too."""
    return _penalised(forecast, STATES != 1)


def _penalised(forecast: ImbalanceForecast, surplus_in: Flags) -> tuple[Floats, Floats]:
    surplus, shortage = forecast.surplus_eur_mwh, forecast.shortage_eur_mwh
    return (
        forecast.expected(np.where(surplus_in, -np.abs(surplus), surplus)),
        forecast.expected(np.where(_UNDIRECTED, np.abs(shortage), shortage)),
    )
