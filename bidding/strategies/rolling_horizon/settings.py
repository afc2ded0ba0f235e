"""The scenario keys of the strategy `rolling-horizon`."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator

from bidding.strategy import StrategySettings
from forecasting.acceptance.empirical import PRICE_LEVELS_EUR_MW_H
from forecasting.day_ahead.base import MAX_LEAD_DAYS
from forecasting.registry import AcceptanceModelName, DurationModelName, PriceForecasterName
from markets.tables.schema import Direction

_MAX_STEPS = 60
_Penalty = Annotated[float, Field(ge=0, le=1000)]
_PriceSteps = Annotated[list[float], Field(min_length=1, max_length=_MAX_STEPS)]


class RollingHorizonSettings(StrategySettings):
    """Finhold et al. 2023: one LP a day splits the power between day-ahead and aFRR."""

    directions: list[Direction] = ["pos", "neg"]
    """Which aFRR is offered."""
    reserve_mw: float | None = Field(None, ge=0)
    """A fixed split: aFRR gets this power, day-ahead the rest. By default the split is free."""
    level_penalty_eur_mwh_h: _Penalty | Literal["clustered"] = 0.0
    """Planning cost of each MWh and hour away from `balanced_soc`; "clustered" picks it daily."""
    cluster_penalties_eur_mwh_h: list[_Penalty] = Field(
        [6.25, 12.5, 18.75], min_length=1, max_length=10
    )
    """For "clustered": a penalty for each cluster, from the calmest to the most volatile."""
    balanced_soc: float = Field(0.5, ge=0, le=1)
    """The state of charge at which each plan ends: the paper's level 0."""
    horizon_days: int = Field(14, ge=1, le=MAX_LEAD_DAYS)
    """How many days of day-ahead trades are planned."""
    scale_horizon: bool = True
    """Divide day-ahead profit and penalty by `horizon_days`, as the paper does."""
    capacity_prices_eur_mw_h: _PriceSteps = PRICE_LEVELS_EUR_MW_H.tolist()
    """The bid curve of capacity prices."""
    pos_energy_prices_eur_mwh: _PriceSteps = [
        *(35, 50, 65, 80, 95, 110, 130, 150, 175, 200, 250, 300, 400, 500, 1000, 2000, 5000)
    ]
    """The bid curve of energy prices for positive reserve."""
    neg_energy_prices_eur_mwh: _PriceSteps = [
        *(-200, -150, -100, -75, -50, -35, -20, -10, 0, 10, 25, 50, 100, 250, 1000, 2000, 5000)
    ]
    """The same for negative reserve, positive when the grid operator pays."""
    price_forecaster: PriceForecasterName = "finhold"
    """Forecasts the day-ahead prices (docs/forecasts.md)."""
    acceptance_model: AcceptanceModelName = "empirical"
    """Forecasts whether a capacity bid is accepted."""
    duration_model: DurationModelName = "seven-day"
    """Forecasts for how long an energy bid is activated."""

    @field_validator(
        "directions",
        "capacity_prices_eur_mw_h",
        "pos_energy_prices_eur_mwh",
        "neg_energy_prices_eur_mwh",
    )
    @classmethod
    def _each_once(cls, values: list[Any]) -> list[Any]:
        return sorted(set(values), reverse=any(isinstance(value, str) for value in values))

    @field_validator("capacity_prices_eur_mw_h")
    @classmethod
    def _not_negative(cls, prices: list[float]) -> list[float]:
        if min(prices) < 0:
            raise ValueError("a capacity price cannot be negative.")
        return prices

    @field_validator("level_penalty_eur_mwh_h", mode="wrap")
    @classmethod
    def _one_message(cls, penalty: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(penalty)
        except ValidationError:
            raise ValueError('must be a number from 0 to 1000, or "clustered".') from None

    def energy_prices_eur_mwh(self, direction: Direction) -> list[float]:
        pos, neg = self.pos_energy_prices_eur_mwh, self.neg_energy_prices_eur_mwh
        return pos if direction == "pos" else neg
