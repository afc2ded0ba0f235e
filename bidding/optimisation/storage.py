"""The one storage block behind every operating model."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

from bidding.assets import Battery, Line
from bidding.optimisation.matrices import EitherOr
from bidding.optimisation.modelling import pyo

UNSERVED_EUR_MWH = 1e6
"""Above all other penalties, so that a plan leaves losses unserved only if it has no choice."""


def add_storage(
    block: pyo.Block,
    battery: Battery,
    step_h: Sequence[float],
    initial_mwh: Any,
    *,
    exclusive: bool = True,
    inflow_mw: Sequence[Any] | None = None,
    usable_mwh: tuple[Any, Any] | None = None,
) -> None:
    """Give the block a store, with a step for each length in `step_h`.

        e[t] = k[t] e[t-1] + (eta_c c[t] - d[t] / eta_d - own + f[t]) dt[t]  `balance`
        E_min <= e[t] <= E_max,  0 <= c[t] <= P_c u[t],  0 <= d[t] <= P_d (1 - u[t])
        c[t] <= charge curve, d[t] <= discharge curve, at e[t-1] and at e[t]      `curves`

    e is `energy_mwh` at the end of a step, c is `charge_mw` and d is `discharge_mw` at the grid,
    and u is `charging`. Without `exclusive` there is no u, for steps within which c and d take
    turns. Self-discharge gives k and shortens dt a little; see `Battery.decay`. f is
    `inflow_mw`, what else reaches the store after its losses. `usable_mwh` gives E_min and E_max,
    where they are parameters and not the battery's; the curves then shrink with E_max.
    """
    steps, power_mw, charge_mw = range(len(step_h)), battery.power_mw, battery.max_charge_mw
    block.charge_mw = pyo.Var(steps, bounds=(0, charge_mw))
    block.discharge_mw = pyo.Var(steps, bounds=(0, power_mw))
    block.energy_mwh = pyo.Var(steps, bounds=usable_mwh or battery.usable_mwh)
    levels_mwh = [initial_mwh, *block.energy_mwh.values()]

    def balance(b: pyo.Block, t: int) -> Any:
        kept, effective_h = battery.decay(step_h[t])
        stored_mw = battery.charge_efficiency * b.charge_mw[t] + (inflow_mw[t] if inflow_mw else 0)
        drawn_mw = b.discharge_mw[t] / battery.discharge_efficiency + battery.own_consumption_mw
        return b.energy_mwh[t] == kept * levels_mwh[t] + (stored_mw - drawn_mw) * effective_h

    block.curves = pyo.ConstraintList()
    for flow_mw, lines in (
        (block.charge_mw, battery.charge_lines),
        (block.discharge_mw, battery.discharge_lines),
    ):
        for t, line, end in product(steps, lines, (0, 1)):
            block.curves.add(
                curve_limit(battery, flow_mw[t], line, levels_mwh[t + end], usable_mwh)
            )
    block.balance = pyo.Constraint(steps, rule=balance)
    # Without losses, doing both at once gains nothing.
    if exclusive and battery.charge_efficiency * battery.discharge_efficiency < 1:
        block.charging = pyo.Var(steps, within=pyo.Binary)
        block.charge_limit = pyo.Constraint(
            steps, rule=lambda b, t: b.charge_mw[t] <= charge_mw * b.charging[t]
        )
        block.discharge_limit = pyo.Constraint(
            steps, rule=lambda b, t: b.discharge_mw[t] <= power_mw * (1 - b.charging[t])
        )
        block.either_or = EitherOr(
            block.charge_mw.name, block.discharge_mw.name, block.charging.name
        )


def curve_limit(
    battery: Battery, flow_mw: Any, line: Line, level_mwh: Any, usable_mwh: tuple[Any, Any] | None
) -> Any:
    """The constraint that keeps a flow below a line of a curve, in a store that may have faded."""
    empty_mw, slope = line
    size = usable_mwh[1] / battery.highest_mwh if usable_mwh else 1
    return size * flow_mw - slope * level_mwh <= size * empty_mw


def add_unserved_losses(block: pyo.Block, battery: Battery, step_h: Sequence[float]) -> list[Any]:
    """An `inflow_mw` that keeps a model feasible where it cannot buy its standing losses.

    At its lowest state the battery draws them from the grid, outside any plan. The objective must
    take off the block's `unserved_eur`. A battery without such losses gets no variables.
    """
    most_mw = battery.standing_loss_mw(battery.highest_mwh)
    steps = range(len(step_h) if most_mw else 0)
    block.unserved_mw = pyo.Var(steps, bounds=(0, most_mw))
    unserved_mwh = sum(step_h[t] * block.unserved_mw[t] for t in steps)
    block.unserved_eur = pyo.Expression(expr=UNSERVED_EUR_MWH * unserved_mwh)
    return list(block.unserved_mw.values())
