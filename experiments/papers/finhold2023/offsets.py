"""The paper's two networks when they disagree on the price level, to show what that costs."""

from dataclasses import replace
from datetime import date
from typing import ClassVar

from forecasting.day_ahead.base import DialForecast
from forecasting.day_ahead.finhold import FinholdForecaster
from markets.view import View


class FirstDayPlus10(FinholdForecaster):
    offset_eur_mwh: ClassVar[float] = 10.0

    def dial(self, view: View, day: date, days: int) -> DialForecast:
        made = super().dial(view, day, days)
        prices = made.eur_mwh.copy()
        prices[0] += self.offset_eur_mwh
        return replace(made, eur_mwh=prices)


class FirstDayPlus20(FirstDayPlus10):
    offset_eur_mwh = 20.0
