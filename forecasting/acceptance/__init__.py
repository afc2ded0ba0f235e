"""The probability that a capacity bid is accepted, against its price."""

from forecasting.acceptance.base import AcceptanceModel
from forecasting.acceptance.curve import AcceptanceCurve
from forecasting.acceptance.errors import ForecastAndErrors

__all__ = ["AcceptanceCurve", "AcceptanceModel", "ForecastAndErrors"]
