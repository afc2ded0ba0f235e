"""The one block for the balance at the grid connection. `bidding/connection.py` has its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bidding.connection import Connection
from bidding.optimisation.parameters import ModelInputs
from meritbid._base.arrays import Floats

OVERLOAD_EUR_MWH = 1e5
"""Above any price, so that a plan passes a limit only where it has no choice."""

_NO_LIMIT_MW = 1e6


@dataclass(frozen=True)
class ConnectionInputs(ModelInputs):
    """The parameters of `add_connection`: a `Connection` with the model's steps."""

    generation_mw: Floats
    metered_share: Floats
    load_mw: Floats
    export_mw: Floats
    import_mw: Floats
    drawn_eur_mwh: float
    fed_eur_mwh: float

    @classmethod
    def of(cls, connection: Connection) -> "ConnectionInputs":
        return cls(
            connection.generation_mw,
            connection.metered_share,
            connection.load_mw,
            finite_mw(connection.export_mw),
            finite_mw(connection.import_mw),
            connection.charges.energy_eur_mwh,
            connection.charges.feed_in_eur_mwh,
        )

    @classmethod
    def shapes(cls, name: str, steps: int) -> list[tuple[str, tuple[int, ...]]]:
        """For `add_parameters`, within a block of this name."""
        sample = cls(*np.zeros((5, steps)), 0.0, 0.0)  # type: ignore[call-arg]
        return [(f"{name}.{own}", np.shape(value)) for own, value in sample.parameters()]


def finite_mw(limit_mw: Floats) -> Floats:
    """A parameter cannot be infinite."""
    return np.minimum(limit_mw, _NO_LIMIT_MW)


def add_connection(
    block: pyo.Block,
    given: pyo.Block,
    step_h: Sequence[float],
    flows_mw: Sequence[tuple[Any, Any]],
    reserve_mw: Sequence[tuple[Any, Any]] | None = None,
) -> None:
    """Join the battery to generation, load and the grid. `given` holds the `ConnectionInputs`.

        0 <= g[t] <= generation[t]                                    g is `generation_mw`
        x[t] - y[t] + g[t] - load[t] + up[t]   <= export[t] + z[t]    `limits`
        y[t] - x[t] - g[t] + load[t] + down[t] <= import[t] + z[t]
        fed[t] - drawn[t] = x[t] - y[t] + share[t] g[t] - load[t]     `meter`
        tariff = sum_t (drawn price (drawn[t] - y[t]) + fed price fed[t]) dt[t]    `tariff_eur`
        overload = sum_t z[t] dt[t]                                                `overload_mwh`

    `flows_mw` has the battery's sale x and purchase y in each step, and `reserve_mw` the reserve up
    and down. A plan's fee holds the tariff on all of y already, so `tariff_eur` takes that off. The
    objective gains `generation_eur` - `tariff_eur`, and must put a price on `overload_mwh`.
    """
    steps = range(len(step_h))
    block.generation_mw = pyo.Var(steps, bounds=lambda _, t: (0, given.generation_mw[t]))
    for name in ("drawn_mw", "fed_mw", "overload_mw"):
        block.add_component(name, pyo.Var(steps, within=pyo.NonNegativeReals))
    block.limits, block.meter = pyo.ConstraintList(), pyo.ConstraintList()
    tariff_eur = 0
    for t, (sold_mw, bought_mw) in enumerate(flows_mw):
        up_mw, down_mw = reserve_mw[t] if reserve_mw else (0, 0)
        rest_mw, own_mw = sold_mw - bought_mw - given.load_mw[t], block.generation_mw[t]
        block.limits.add(rest_mw + own_mw + up_mw - block.overload_mw[t] <= given.export_mw[t])
        block.limits.add(down_mw - rest_mw - own_mw - block.overload_mw[t] <= given.import_mw[t])
        metered_mw = rest_mw + given.metered_share[t] * own_mw
        block.meter.add(block.fed_mw[t] - block.drawn_mw[t] == metered_mw)
        drawn_eur_h = given.drawn_eur_mwh * (block.drawn_mw[t] - bought_mw)
        tariff_eur += step_h[t] * (drawn_eur_h + given.fed_eur_mwh * block.fed_mw[t])
    block.tariff_eur = pyo.Expression(expr=tariff_eur)
    block.overload_mwh = pyo.Expression(expr=sum(step_h[t] * block.overload_mw[t] for t in steps))


def generation_eur(block: pyo.Block, step_h: Sequence[float], prices_eur_mwh: Sequence[Any]) -> Any:
    """What the generation of a connection block earns at these prices."""
    return sum(h * prices_eur_mwh[t] * block.generation_mw[t] for t, h in enumerate(step_h))
