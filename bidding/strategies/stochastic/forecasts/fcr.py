"""What holding FCR asks of the battery, from the frequency of past days."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from bidding.fcr import largest_fcr_mw
from bidding.situation import Setup
from bidding.strategies.stochastic.forecasts.bid_curves import BidCurve, fcr_bid_curve
from bidding.strategies.stochastic.tuning import TUNING
from forecasting.acceptance import AcceptanceCurve
from forecasting.history import is_settled
from markets.clock import DAY, HOUR, QUARTER_HOUR, SECOND, days_between
from markets.fcr import FREQUENCY, fcr_share
from markets.view import View
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class FcrDay:
    """What a MW of FCR did on one day."""

    drawn_mw: Floats
    """Net, by the quarter hour."""
    share: float
    """Activated each way."""
    wear_eur_h: float
    """Of its many small cycles."""


class FcrDuty:
    """Reads each day once. An instance serves one data set."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._days: dict[date, FcrDay | None] = {}

    def recent(self, view: View, day: date) -> list[FcrDay]:
        days = days_between(day - TUNING.frequency_days * DAY, day - DAY)
        self._days = {d: known for d, known in self._days.items() if d >= days[0]}
        for past in days:
            if past not in self._days and is_settled(view, past):
                self._days[past] = self.of(view, past)
        return [duty for d in days if is_settled(view, d) and (duty := self._days[d])]

    def bid_curve(
        self,
        curve: AcceptanceCurve,
        share: float,
        wear_eur_h: float,
        spot_eur_mwh: float,
        hours: float,
    ) -> BidCurve:
        battery, fee_eur_mwh = self._setup.battery, self._setup.costs.charging_fee_eur_mwh
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        usual_eur_mwh = self._setup.wear.linear.shallow_eur_mwh / battery.discharge_efficiency
        # Activations up and down cancel but for the losses. The model's flows carry the usual wear.
        cost_eur_mwh = (
            usual_eur_mwh + fee_eur_mwh / round_trip + spot_eur_mwh * (1 / round_trip - 1)
        )
        more_wear_eur_h = max(wear_eur_h - share * usual_eur_mwh, 0)
        return fcr_bid_curve(curve, share, share * cost_eur_mwh, more_wear_eur_h, hours)

    def of(self, view: View, day: date) -> FcrDay | None:
        setup, span = self._setup, view.clock.span(day)
        battery, rules = setup.battery, view.rulebook.fcr(day)
        deviation_mhz = view.series(*FREQUENCY, span, SECOND) - setup.frequency_offset_mhz
        if np.isnan(deviation_mhz).any() or not (max_mw := largest_fcr_mw(battery, rules)):
            return None
        activated = fcr_share(deviation_mhz, rules)
        share = float(np.abs(activated).mean()) / 2
        swing_mwh = max_mw * (activated.mean() - activated).cumsum() * (SECOND / HOUR)
        wear_eur = setup.wear.cyclic_cost_eur(battery.energy_mwh / 2 + swing_mwh, 1)
        wear_eur_h = wear_eur / max_mw / span.hours
        drawn_mw = activated.reshape(span.count(QUARTER_HOUR), -1).mean(axis=1)
        return FcrDay(drawn_mw, share, wear_eur_h)
