"""Forecasts that repeat an earlier day."""

from datetime import date

from forecasting.day_ahead.base import DialForecast, PriceForecaster
from forecasting.prices import naive_dials
from markets.view import View


class Naive(PriceForecaster):
    """Yesterday's prices for a first day from Tuesday to Friday, else the latest same weekday's."""

    weekly = False

    def dial(self, view: View, day: date, days: int) -> DialForecast:
        return DialForecast(naive_dials(view, day, days, weekly=self.weekly))


class NaiveWeekly(Naive):
    """The latest same weekday's prices, against which relative errors are measured."""

    weekly = True
