"""Grid tariffs: the Austrian ones of `tariffs.toml`, or a user's own."""

import tomllib
from collections import Counter
from functools import cache
from importlib.resources import files
from typing import Any, Literal

from pydantic import Field, field_validator

from meritbid._base.errors import suggest
from meritbid._base.settings import Settings

PlantClass = Literal["consumer", "producer", "pumped-hydro", "split", "fictitious-level"]


class Charges(Settings):
    """What is paid at one meter."""

    energy_eur_mwh: float = Field(0.0, ge=0)
    """On energy drawn from the grid."""
    feed_in_eur_mwh: float = Field(0.0, ge=0)
    """On energy fed into the grid."""
    power_eur_mw_year: float = Field(0.0, ge=0)
    """On the contracted power: the battery's charging power, or the heater's."""
    flat_eur_year: float = Field(0.0, ge=0)
    """For the meter, whatever its power."""
    one_off_eur_mw: float = Field(0.0, ge=0)
    """Paid once, on the contracted power."""


class Tariff(Settings):
    """The grid tariff. It comes on top of `costs.charging_fee_eur_mwh`."""

    classed_as: PlantClass | None = None
    """How Austrian law classes the plant. Without it, only the charges that are set apply."""
    grid_level: Literal[3, 5] = 3
    """The Austrian grid level of the connection."""
    plant: dict[str, float] = {}
    """Charges at the plant's meter: `energy_eur_mwh`, `feed_in_eur_mwh`, `power_eur_mw_year`,
    `flat_eur_year` and `one_off_eur_mw`. Each replaces the value of the class."""
    heater: dict[str, float] = {}
    """Charges at a separate meter of the heater. Without them it shares the plant's."""
    one_off_years: float = Field(20.0, gt=0, le=100)
    """The ledger spreads one-off charges evenly over this time."""

    @field_validator("plant", "heater")
    @classmethod
    def _known_charges(cls, charges: dict[str, float]) -> dict[str, float]:
        for key, value in charges.items():
            if key not in Charges.model_fields:
                raise ValueError(f"'{key}' is no charge. {suggest(key, Charges.model_fields)}")
            if value < 0:
                raise ValueError(f"{key} must be at least 0, not {value:g}.")
        return charges

    @property
    def in_use(self) -> bool:
        return bool(self.classed_as or self.plant or self.heater)

    def charges(self, meter: Literal["plant", "heater"], power_mw: float) -> Charges | None:
        """For a meter with this contracted power; None if the tariff has no such meter."""
        data, own = _data(), getattr(self, meter)
        entry = data["classes"].get(self.classed_as, {}).get(meter)
        if not entry and not own:
            return None
        sums = Counter[str]()
        for name in data["pays"][entry["pays"]] if entry else ():
            if power_mw > (part := data["parts"][name]).get("only_above_mw", -1):
                sums.update(part[str(entry.get("grid_level", self.grid_level))])
        return Charges.model_validate(dict(sums) | own)


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads(files("bidding").joinpath("tariffs.toml").read_text(encoding="utf-8"))
