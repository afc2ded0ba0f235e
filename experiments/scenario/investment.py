"""The scenario's table `investment`."""

from typing import Annotated

from pydantic import Field

from meritbid._base.settings import Settings

_Factor = Annotated[float, Field(ge=0, le=100)]
_Year = Annotated[int, Field(ge=1)]


class Investment(Settings):
    """How the plant's life differs from the backtest. These keys change only the investment view.
    A path has a factor for each year from the first on, and its last factor holds from then on."""

    availability: float = Field(1.0, gt=0, le=1)
    """Share of the time in which the battery works."""
    marketer_share: float = Field(0.0, ge=0, lt=1)
    """Share of each year's revenue that goes to whoever trades the battery."""
    revenue_path: list[_Factor] = []
    """Factors on all revenue, such as [1, 0.9, 0.8]."""
    reserve_path: list[_Factor] = []
    """Further factors on the pay for reserve capacity alone."""
    cell_price_path: list[_Factor] = []
    """Factors on the price of cells that are bought after the start."""
    replace_years: list[_Year] = []
    """Years at whose end all cells are replaced. Worn-out cells are replaced in any case."""
    augment_years: list[_Year] = []
    """Years at whose end cells are added, until the store has its first capacity again."""
