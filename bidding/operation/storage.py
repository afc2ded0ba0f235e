"""The one storage block behind every operating model."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from bidding.assets import Battery
from bidding.operation.solver import EitherOr


def parameter(*index: Any, default: float = 0.0) -> pyo.Param:
    """A value that is given anew for each solve."""
    return pyo.Param(*index, mutable=True, initialize=default, within=pyo.Reals)


def add_storage(
    block: pyo.Block,
    battery: Battery,
    step_h: Sequence[float],
    initial_mwh: Any,
    *,
    exclusive: bool = True,
) -> None:
    """Give the block a store, with a step for each length in `step_h`.

        e[t] = e[t-1] + (eta_c c[t] - d[t] / eta_d) dt[t]      `balance`
        0 <= e[t] <= E,  0 <= c[t] <= P u[t],  0 <= d[t] <= P (1 - u[t])

    e is `energy_mwh` at the end of a step, c is `charge_mw` and d is `discharge_mw` at the grid,
    and u is `charging`. Without `exclusive` there is no u, for steps within which c and d take
    turns.
    """
    steps, power_mw = range(len(step_h)), battery.power_mw
    block.charge_mw = pyo.Var(steps, bounds=(0, power_mw))
    block.discharge_mw = pyo.Var(steps, bounds=(0, power_mw))
    block.energy_mwh = pyo.Var(steps, bounds=(0, battery.energy_mwh))

    def balance(b: pyo.Block, t: int) -> Any:
        before_mwh = b.energy_mwh[t - 1] if t else initial_mwh
        stored_mw = battery.charge_efficiency * b.charge_mw[t]
        drawn_mw = b.discharge_mw[t] / battery.discharge_efficiency
        return b.energy_mwh[t] == before_mwh + (stored_mw - drawn_mw) * step_h[t]

    block.balance = pyo.Constraint(steps, rule=balance)
    # Without losses, doing both at once gains nothing.
    if exclusive and battery.charge_efficiency * battery.discharge_efficiency < 1:
        block.charging = pyo.Var(steps, within=pyo.Binary)
        block.charge_limit = pyo.Constraint(
            steps, rule=lambda b, t: b.charge_mw[t] <= power_mw * b.charging[t]
        )
        block.discharge_limit = pyo.Constraint(
            steps, rule=lambda b, t: b.discharge_mw[t] <= power_mw * (1 - b.charging[t])
        )
        block.either_or = EitherOr(
            block.charge_mw.name, block.discharge_mw.name, block.charging.name
        )
