"""The scenario's keys for `expected-revenue`."""

from typing import Literal

from pydantic import Field

from bidding.strategy import StrategySettings
from forecasting.registry import AcceptanceModelName, DurationModelName, PriceForecasterName
from forecasting.sarima import SarimaSettings
from markets.tables.schema import Direction


class ExpectedRevenueSettings(StrategySettings):
    """Merten et al. 2020: for each aFRR product of one direction, the bid that maximises Eq. 7."""

    direction: Direction = "pos"
    """Which reserve is offered."""
    max_capacity_price_eur_mw_h: float = Field(25.0, ge=0)
    """Upper bound of the search. The paper's is 100 EUR/MW for four hours, which is low today."""
    target_soc: float = Field(
        default_factory=lambda given: 1.0 if given["direction"] == "pos" else 0.0, ge=0, le=1
    )
    """State of charge at the start of an awarded product and at the end of each day. By default 1
    for positive reserve, and 0 for negative. It is kept within the states that the battery can
    come back to."""
    price_forecaster: PriceForecasterName = "naive"
    """Forecasts the day-ahead prices that the bids count on (docs/forecasts.md)."""
    acceptance_model: AcceptanceModelName = "forecast-errors"
    """Gives the probability that a bid is accepted."""
    duration_model: DurationModelName = "sarima"
    """Gives the time for which a bid is activated, where there are bid lists."""
    error_days: int = Field(30, ge=2, le=365)
    """Days whose forecast errors give the probability of "forecast-errors"."""
    trading: Literal["model", "pairing"] = "model"
    """Intraday arbitrage by the Pyomo model, or by the paper's pairing of quarter hours."""
    search: Literal["rescaled", "plain"] = "rescaled"
    """CMA-ES along the merit order and the acceptance probability, or the paper's in euros."""
    sarima: SarimaSettings = SarimaSettings()
    """The models of the merit-order blocks and of the marginal score."""
