"""The cells over the plant's life: how they fade, and when new ones are bought."""

from dataclasses import dataclass
from math import inf, isclose, log

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from ageing.model import AgeingModel, Stress, repeats_until
from ageing.registry import MODELS
from bidding.assets import Battery
from bidding.costs import DAYS_PER_YEAR, Costs
from bidding.wear import Ageing
from experiments.results.provenance import fact
from experiments.scenario.investment import Investment
from markets.clock import QUARTER_HOUR, SECOND
from meritbid._base.arrays import Floats

# Dense at first, where cells fade fastest.
LIFE_SHARES = np.linspace(0, 1, 41) ** 2

# Bounds the number of purchases, whatever a user's ageing model says.
_SHORTEST_LIFE_YEARS = 1 / DAYS_PER_YEAR


@dataclass(frozen=True)
class Fade:
    """How cells lose capacity if they go on being used as in the backtest."""

    life_years: float
    losses: Floats
    """The share of their capacity that is gone at each of `LIFE_SHARES`."""

    def health(self, age_years: Floats | float) -> Floats:
        """The share of their capacity that is left."""
        return np.asarray(1 - np.interp(age_years / self.life_years, LIFE_SHARES, self.losses))


@dataclass(frozen=True)
class CellSet:
    """Cells that were bought together. Times are years since the start."""

    size: float
    """Their capacity when new, as a share of the battery's first."""
    bought: float
    retired: float


def fade_of(results: xr.Dataset, battery: Battery, costs: Costs) -> Fade:
    """The run's loss, extended by the ageing model's own law to the life that the ledger takes."""
    life_used, loss = (float(results[name][-1]) for name in ("cell_life_used", "capacity_loss"))
    if life_used <= 0:
        return Fade(inf, np.zeros_like(LIFE_SHARES))
    life_years = max(results.sizes["day"] / DAYS_PER_YEAR / life_used, _SHORTEST_LIFE_YEARS)
    table, last_loss = fact(results, "scenario")["ageing"], 1 - costs.end_of_life_capacity
    if table["model"] not in MODELS:
        # Opening a result must not import the module of a user's model.
        return Fade(life_years, last_loss * LIFE_SHARES ** _exponent(loss / last_loss, life_used))
    ageing = Ageing.model_validate(table)
    model, soc = ageing.new_model(), _soc(results, battery)
    stress = _stress(model, _calendar_stress(model, soc) * ageing.calendar, loss)
    repeats = repeats_until(model, stress, last_loss) * LIFE_SHARES
    losses = [model.loss(Stress(stress.calendar * n, stress.cyclic * n)) for n in repeats]
    return Fade(life_years, np.array(losses))


def _exponent(loss_share: float, life_used: float) -> float:
    """Of the power law that passes through the run's loss and the end of life."""
    if loss_share <= 0 or isclose(life_used, 1):
        return 1.0
    exponent = log(loss_share) / log(life_used)
    return exponent if exponent > 0 else 1.0


def mean_health(results: xr.Dataset, battery: Battery) -> float:
    """The store that the backtest had, as a share of the first. It is 1 without `ageing.fade`."""
    if "capacity_mwh" not in results:
        return 1.0
    return float(results["capacity_mwh"].mean()) / battery.energy_mwh


def _soc(results: xr.Dataset, battery: Battery) -> Floats:
    store_mwh = battery.energy_mwh * mean_health(results, battery)
    return np.asarray(results["stored_mwh"].values / store_mwh).clip(0, 1)


def _calendar_stress(model: AgeingModel, soc: Floats) -> float:
    step_s = QUARTER_HOUR / SECOND
    return model.calendar_stress(float(model.calendar_rate(soc).sum()) * step_s, len(soc) * step_s)


def _stress(model: AgeingModel, calendar: float, loss: float) -> Stress:
    """A result keeps no cycles, so their stress is what explains the rest of the loss."""

    def excess(log_cyclic: float) -> float:
        return model.loss(Stress(calendar, float(np.exp(log_cyclic)))) - loss

    if excess(-200.0) >= 0:
        return Stress(calendar, 0.0)
    return Stress(calendar, float(np.exp(brentq(excess, -200.0, 30.0))))


def cell_sets(fade: Fade, plan: Investment, lifetime_years: float) -> list[CellSet]:
    """In the order of purchase. Each purchase brings the store back to its first capacity."""
    sets: list[CellSet] = []
    working: list[CellSet] = []
    now = 0.0
    # Cells that wear out together with the plant are not replaced for a rounding error.
    while now < lifetime_years * (1 - 1e-9):
        working = [own for own in working if own.retired > now]
        missing = 1 - sum(own.size * float(fade.health(now - own.bought)) for own in working)
        retired = min([now + fade.life_years, *(year for year in plan.replace_years if year > now)])
        working.append(CellSet(missing, now, retired))
        sets.append(working[-1])
        now = min([working[0].retired, *(year for year in plan.augment_years if year > now)])
    return sets


def store_health(fade: Fade, sets: list[CellSet], years: Floats) -> Floats:
    """The store at these rising times, as a share of the first."""
    health = np.zeros_like(years)
    for own in sets:
        working = slice(*np.searchsorted(years, [own.bought, own.retired]))
        health[working] += own.size * fade.health(years[working] - own.bought)
    return health


def life_left(fade: Fade, sets: list[CellSet], year: float) -> float:
    """What the cells that work at this time are worth, in whole new sets."""
    working = [own for own in sets if own.retired > year]
    return sum(own.size * (1 - (year - own.bought) / fade.life_years) for own in working)
