"""Forecasters by name. A name like "my_models:Mine" is a user's own class in that module."""

from collections.abc import Mapping
from importlib import import_module
from inspect import isabstract
from typing import Annotated, Any, TypeVar, cast

from pydantic import AfterValidator

from forecasting.acceptance.adaptive import Adaptive
from forecasting.acceptance.base import AcceptanceModel
from forecasting.acceptance.empirical import Empirical
from forecasting.acceptance.errors import ForecastAndErrors
from forecasting.auctions import AuctionDirection, AuctionMarket
from forecasting.blocks import BlockForecaster, SmoothedBlocks, YesterdayBlocks
from forecasting.day_ahead.base import PriceForecaster
from forecasting.day_ahead.ensemble import EnsembleForecaster, LinearForecaster
from forecasting.day_ahead.finhold import FinholdForecaster
from forecasting.day_ahead.naive import Naive, NaiveWeekly
from forecasting.durations import DurationModel
from forecasting.sarima import SarimaSettings
from forecasting.seven_day import SevenDayMean
from markets.errors import InputError, suggest
from markets.rules import ReserveMarket
from markets.schema import Direction

PRICE_FORECASTERS: dict[str, type[PriceForecaster]] = {
    "ensemble": EnsembleForecaster,
    "linear": LinearForecaster,
    "finhold": FinholdForecaster,
    "naive": Naive,
    "naive-weekly": NaiveWeekly,
}
ACCEPTANCE_MODELS: dict[str, type[AcceptanceModel]] = {
    "adaptive": Adaptive,
    "empirical": Empirical,
    "forecast-errors": ForecastAndErrors,
}
DURATION_MODELS: dict[str, type[DurationModel]] = {
    "smoothed": SmoothedBlocks,
    "seven-day": SevenDayMean,
    "sarima": BlockForecaster,
    "yesterday": YesterdayBlocks,
}

T = TypeVar("T")


def price_forecaster(name: str = "ensemble") -> PriceForecaster:
    """A new forecaster of day-ahead prices."""
    return _find(name, PRICE_FORECASTERS, PriceForecaster)()


def acceptance_model(
    name: str,
    market: AuctionMarket,
    direction: AuctionDirection,
    sarima: SarimaSettings | None = None,
    error_days: int = 30,
) -> AcceptanceModel:
    """A new model of acceptance. `sarima` and `error_days` are for "forecast-errors"."""
    kind = _find(name, ACCEPTANCE_MODELS, AcceptanceModel)
    if kind is ForecastAndErrors:
        return ForecastAndErrors(market, direction, sarima, error_days)
    return kind(market, direction)


def duration_model(
    name: str, market: ReserveMarket, direction: Direction, sarima: SarimaSettings | None = None
) -> DurationModel:
    """A new model of the activation's duration. `sarima` is for the model of that name."""
    kind = _find(name, DURATION_MODELS, DurationModel)
    if kind is BlockForecaster:
        return BlockForecaster(market, direction, sarima)
    return kind(market, direction)


def _find(name: str, known: Mapping[str, type[T]], base: type[Any]) -> type[T]:
    if name in known:
        return known[name]
    module, _, attribute = name.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), attribute)):
        own = "Name your own like my_module:MyClass."
        raise InputError(f"there is no model '{name}'. {suggest(name, known)} {own}")
    try:
        found = getattr(import_module(module), attribute, None)
    except (ImportError, SyntaxError) as error:
        raise InputError(
            f"'{name}' cannot be imported ({error}). Install its module, or put its folder on "
            "PYTHONPATH."
        ) from None
    if not (isinstance(found, type) and issubclass(found, base)) or isabstract(found):
        methods = ", ".join(sorted(base.__abstractmethods__))
        raise InputError(
            f"'{name}' must be a class that derives from forecasting.{base.__name__} and "
            f"defines {methods}."
        )
    return cast(type[T], found)


def _one_of(known: Mapping[str, type[Any]], base: type[Any]) -> AfterValidator:
    def check(name: str) -> str:
        _find(name, known, base)
        return name

    return AfterValidator(check)


# The types of the scenario keys by which a strategy chooses.
PriceForecasterName = Annotated[str, _one_of(PRICE_FORECASTERS, PriceForecaster)]
AcceptanceModelName = Annotated[str, _one_of(ACCEPTANCE_MODELS, AcceptanceModel)]
DurationModelName = Annotated[str, _one_of(DURATION_MODELS, DurationModel)]
