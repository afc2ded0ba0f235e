"""The one block for the balance at the grid connection. `bidding/connection.py` has its numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bidding.connection import Connection
from bidding.optimisation.modelling import pyo
from bidding.optimisation.parameters import ModelInputs
from meritbid._base.arrays import Floats

OVERLOAD_EUR_MWH = 1e5
"""Above any price, so that a plan passes a limit only where it has no choice."""
NO_LIMIT_MW = 1e6


@dataclass(frozen=True)
class ConnectionInputs(ModelInputs):
    """The parameters of `add_connection`: a `Connection` with the model's steps."""

    site_mw: Floats
    pool_mw: Floats
    load_mw: Floats
    export_mw: Floats
    import_mw: Floats
    peak_mw: float
    drawn_eur_mwh: float
    fed_eur_mwh: float

    @classmethod
    def of(cls, connection: Connection) -> ConnectionInputs:
        return cls(
            connection.site_mw,
            connection.pool_mw,
            connection.load_mw,
            finite_mw(connection.export_mw),
            finite_mw(connection.import_mw),
            min(connection.peak_mw, NO_LIMIT_MW),
            connection.charges.energy_eur_mwh,
            connection.charges.feed_in_eur_mwh,
        )

    @classmethod
    def shapes(cls, name: str, steps: int) -> list[tuple[str, tuple[int, ...]]]:
        """For `add_parameters`, within a block of this name."""
        sample = cls(*np.zeros((5, steps)), 0.0, 0.0, 0.0)  # type: ignore[call-arg]
        return [(f"{name}.{own}", np.shape(value)) for own, value in sample.parameters()]


def finite_mw(limit_mw: Floats) -> Floats:
    """A parameter cannot be infinite."""
    return np.minimum(limit_mw, NO_LIMIT_MW)


def add_connection(
    block: pyo.Block,
    given: pyo.Block,
    step_h: Sequence[float],
    flows_mw: Sequence[tuple[Any, Any]],
    reserve_mw: Sequence[tuple[Any, Any]] | None = None,
) -> None:
    """Join the battery to generation, load and the grid. `given` holds the `ConnectionInputs`.

        g[t] = s[t] + p[t],  0 <= s[t] <= site[t],  0 <= p[t] <= pool[t]    `site_mw`, `pool_mw`
        x[t] - y[t] + g[t] - load[t] + up[t]   <= export[t] + z[t]    `limits`
        y[t] - x[t] - g[t] + load[t] + down[t] <= import[t] + z[t]
        fed[t] - drawn[t] = x[t] - y[t] + s[t] - load[t]              `meter`
        drawn[t] - fed[t] + down[t] <= peak + z[t]
        tariff = sum_t (drawn price (drawn[t] - y[t]) + fed price fed[t]) dt[t]    `tariff_eur`
        overload = sum_t z[t] dt[t]                                                `overload_mwh`

    `flows_mw` has the battery's sale x and purchase y in each step, and `reserve_mw` the reserve up
    and down. A plan's fee holds the tariff on all of y already, so `tariff_eur` takes that off. The
    objective gains `generation_eur` - `tariff_eur`, and must put a price on `overload_mwh`.
    """
    steps = range(len(step_h))
    block.site_mw = pyo.Var(steps, bounds=lambda _, t: (0, given.site_mw[t]))
    block.pool_mw = pyo.Var(steps, bounds=lambda _, t: (0, given.pool_mw[t]))
    for name in ("drawn_mw", "fed_mw", "overload_mw"):
        block.add_component(name, pyo.Var(steps, within=pyo.NonNegativeReals))
    block.limits, block.meter = pyo.ConstraintList(), pyo.ConstraintList()
    tariff_eur = 0
    for t, (sold_mw, bought_mw) in enumerate(flows_mw):
        up_mw, down_mw = reserve_mw[t] if reserve_mw else (0, 0)
        metered_mw = sold_mw - bought_mw + block.site_mw[t] - given.load_mw[t]
        grid_mw = metered_mw + block.pool_mw[t]
        block.limits.add(grid_mw + up_mw - block.overload_mw[t] <= given.export_mw[t])
        block.limits.add(down_mw - grid_mw - block.overload_mw[t] <= given.import_mw[t])
        block.meter.add(down_mw - metered_mw - block.overload_mw[t] <= given.peak_mw)
        block.meter.add(block.fed_mw[t] - block.drawn_mw[t] == metered_mw)
        drawn_eur_h = given.drawn_eur_mwh * (block.drawn_mw[t] - bought_mw)
        tariff_eur += step_h[t] * (drawn_eur_h + given.fed_eur_mwh * block.fed_mw[t])
    block.tariff_eur = pyo.Expression(expr=tariff_eur)
    block.overload_mwh = pyo.Expression(expr=sum(step_h[t] * block.overload_mw[t] for t in steps))


def generation_eur(block: pyo.Block, step_h: Sequence[float], prices_eur_mwh: Sequence[Any]) -> Any:
    """What the generation of a connection block earns at these prices."""
    return sum(
        h * prices_eur_mwh[t] * (block.site_mw[t] + block.pool_mw[t]) for t, h in enumerate(step_h)
    )
