"""Does the plant pay, if every year of its life is like the backtest?

Everything is bought at the start, in constant euros and without tax on profit. Income and
maintenance fall at each year's end. Worn-out cells are replaced at today's price, and what is
left of the last set is credited at the end in proportion to its remaining life.
"""

from dataclasses import dataclass
from math import ceil
from typing import cast

import numpy as np
import pyxirr

from bidding.assets import Battery
from bidding.costs import Costs
from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class Appraisal:
    investment_eur: float
    net_present_value_eur: float
    annuity_eur: float
    """The even yearly gain that has the same present value."""
    internal_rate_of_return: float | None
    """None where no rate makes the present value 0."""
    payback_years: float | None
    """When the undiscounted cash turns positive for good; None if it never does."""
    break_even_cells_eur_kwh: float | None
    """The cell price at which the present value is 0, with the operation left as it was."""


def cash_flows_eur(
    battery: Battery, costs: Costs, income_eur_year: float, cell_sets_year: float
) -> Floats:
    """At the start and at the end of each year. `cell_sets_year` is the cell life used a year."""
    parts, life = costs.breakdown_eur(battery), costs.lifetime_years
    ends = np.minimum(np.arange(ceil(life) + 1), life)
    sets_bought = np.maximum(np.ceil(ends * cell_sets_year), 1)
    flows: Floats = np.diff(ends, prepend=0) * (income_eur_year - parts["maintenance"] / life)
    flows[0] = parts["maintenance"] - sum(parts.values())
    flows[1:] -= np.diff(sets_bought) * parts["cells"]
    flows[-1] += (sets_bought[-1] - life * cell_sets_year) * parts["cells"]
    return flows


def appraise(
    battery: Battery, costs: Costs, income_eur_year: float, cell_sets_year: float
) -> Appraisal:
    """`income_eur_year` is before ageing and before the plant's own fixed costs."""

    def flows_at(cells_eur_kwh: float) -> Floats:
        priced = costs.model_copy(update={"cells_eur_kwh": cells_eur_kwh})
        return cash_flows_eur(battery, priced, income_eur_year, cell_sets_year)

    rate, flows = costs.discount_rate, flows_at(costs.cells_eur_kwh)
    value_eur, free_eur, unit_eur = (
        _present_eur(rate, f) for f in (flows, flows_at(0), flows_at(1))
    )
    # The present value is linear in the cell price.
    slope = unit_eur - free_eur
    return Appraisal(
        investment_eur=float(-flows[0]),
        net_present_value_eur=value_eur,
        annuity_eur=value_eur / _present_eur(rate, np.append(0.0, np.ones(len(flows) - 1))),
        internal_rate_of_return=pyxirr.irr(flows, silent=True),
        payback_years=_payback_years(flows),
        break_even_cells_eur_kwh=-free_eur / slope if slope < -1e-9 else None,
    )


def _present_eur(rate: float, flows: Floats) -> float:
    return cast(float, pyxirr.npv(rate, flows))


def _payback_years(flows: Floats) -> float | None:
    balance = np.cumsum(flows)
    if balance[-1] < 0:
        return None
    owing = np.flatnonzero(balance < 0)
    return float(owing[-1] - balance[owing[-1]] / flows[owing[-1] + 1]) if len(owing) else 0.0
