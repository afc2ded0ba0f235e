"""The figures by which an investment is judged, and what must be read with them."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyxirr
import xarray as xr

from bidding.costs import DAYS_PER_YEAR, PRESETS
from experiments.results.investment.cash_flows import Life
from experiments.results.provenance import fact
from experiments.studies.bootstrap import resampled_means
from meritbid._base.arrays import Floats

# A year from which a few days were left out still has all its seasons.
_FEWEST_DAYS_OF_A_YEAR = 335


@dataclass(frozen=True)
class Appraisal:
    investment_eur: float
    net_present_value_eur: float
    net_present_value_p90_eur: float | None
    """Exceeded in 90 % of the resampled backtests. None under two weeks, as are the next two."""
    net_present_value_p50_eur: float | None
    net_present_value_p10_eur: float | None
    annuity_eur: float
    """The even yearly gain that has the same present value."""
    internal_rate_of_return: float | None
    """None where no rate makes the present value 0."""
    payback_years: float | None
    """When the undiscounted cash turns positive for good; None if it never does."""
    break_even_cells_eur_kwh: float | None
    """The cell price at which the present value is 0, with the operation left as it was."""
    levelised_cost_eur_mwh: float | None
    """What each discharged MWh must bring for a present value of 0, after the energy is bought
    and the marketer is paid. None if the battery never discharged."""


def appraise(life: Life) -> Appraisal:
    table, discounts = life.table(), life.discounts
    flows, value_eur = table["cash_flow_eur"].to_numpy(), float(table["present_value_eur"].sum())
    p90_eur, p50_eur, p10_eur = _exceeded_eur(life, table)
    return Appraisal(
        investment_eur=float(-flows[0]) + 0.0,
        net_present_value_eur=value_eur,
        net_present_value_p90_eur=p90_eur,
        net_present_value_p50_eur=p50_eur,
        net_present_value_p10_eur=p10_eur,
        annuity_eur=value_eur / float(discounts[1:].sum()),
        internal_rate_of_return=pyxirr.irr(flows, silent=True),
        payback_years=_payback_years(flows),
        break_even_cells_eur_kwh=_break_even_cells_eur_kwh(life),
        levelised_cost_eur_mwh=_levelised_cost_eur_mwh(table, discounts),
    )


def _exceeded_eur(life: Life, table: pd.DataFrame) -> list[float | None]:
    """Each draw of weeks stands for all years. The cells fade as in the backtest itself."""
    draws = {
        name: resampled_means(life.daily[name])[:, None] for name in life.daily.filter(like="_eur")
    }
    flows_eur = life.operation_eur({str(name): means for name, means in draws.items()})
    others_eur = table["cash_flow_eur"] - table[list(flows_eur)].sum(axis=1)
    values_eur = (others_eur.to_numpy() + sum(flows_eur.values())) @ life.discounts
    if np.isnan(values_eur).any():
        return [None] * 3
    return [float(eur) for eur in np.quantile(values_eur, [0.1, 0.5, 0.9])]


def _break_even_cells_eur_kwh(life: Life) -> float | None:
    """The present value is linear in the cell price."""
    prices = (life.costs.model_copy(update={"cells_eur_kwh": price}) for price in (0, 1))
    free_eur, unit_eur = (float(life.table(own)["present_value_eur"].sum()) for own in prices)
    return free_eur / (free_eur - unit_eur) if free_eur - unit_eur > 1e-9 else None


def _levelised_cost_eur_mwh(table: pd.DataFrame, discounts: Floats) -> float | None:
    costs_eur = table["revenue_eur"] + table["marketer_eur"] - table["cash_flow_eur"]
    discharged_mwh = float(table["discharged_mwh"].to_numpy() @ discounts)
    return (
        float(costs_eur.to_numpy() @ discounts) / discharged_mwh if discharged_mwh > 1e-9 else None
    )


def _payback_years(flows: Floats) -> float | None:
    balance = np.cumsum(flows)
    if balance[-1] < 0:
        return None
    owing = np.flatnonzero(balance < 0)
    return float(owing[-1] - balance[owing[-1]] / flows[owing[-1] + 1]) if len(owing) else 0.0


def is_seasonal_sample(days: xr.DataArray) -> bool:
    """Whether these days, which rise, fall short of a year."""
    first, last = (date.fromisoformat(str(day)[:10]) for day in days.values[[0, -1]])
    return (last - first).days + 1 < DAYS_PER_YEAR or len(days) < _FEWEST_DAYS_OF_A_YEAR


def season_notes(days: xr.DataArray) -> list[str]:
    note = (
        f"A backtest of {len(days)} day{'s' * (len(days) != 1)} is a sample of its season. "
        "It takes a whole year to judge the investment."
    )
    return [note] * is_seasonal_sample(days)


def cost_notes(*runs: xr.Dataset) -> list[str]:
    """Where the VAT or the charging fee of Merten et al. 2020 is in force."""
    merten = PRESETS["2019"]
    words = {
        "tax_rate": f"VAT of {100 * merten['tax_rate']:g} %",
        "charging_fee_eur_mwh": f"charging fee of {merten['charging_fee_eur_mwh']:g} EUR/MWh",
    }
    tables = [fact(run, "scenario")["costs"] for run in runs]
    if not (keys := [key for key in words if any(own[key] == merten[key] for own in tables)]):
        return []
    some = any(own[key] != merten[key] for own in tables for key in keys)
    return [
        f"The costs{' of some cases' * some} include the "
        f"{' and the '.join(words[key] for key in keys)} of Merten et al., which a company's new "
        "grid battery in Germany does not bear. For such a battery, set "
        f"{' and '.join(f'costs.{key}' for key in keys)} to 0."
    ]
