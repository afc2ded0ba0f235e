"""A store that trades at one price series behind the connection: the two blocks, joined."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bidding.connection import Connection
from bidding.optimisation.connection import (
    OVERLOAD_EUR_MWH,
    ConnectionInputs,
    add_connection,
    generation_eur,
)
from bidding.optimisation.modelling import pyo
from bidding.optimisation.parameters import add_parameters, parameter
from meritbid._base.arrays import Floats

# The replay serves a load beyond the limit whatever the plan, so that comes before any target.
_OVERLOAD_EUR_MWH = 5 * OVERLOAD_EUR_MWH


def connect_store(
    model: pyo.Block,
    step_h: Sequence[float],
    parts: Sequence[int],
    reserve_mw: Sequence[tuple[Any, Any]] | None = None,
) -> tuple[Any, Any]:
    """Put a model's store behind the connection, with generation sold at its `price_eur_mwh`.

    Each step of the store has so many `parts` at the connection, since generation moves within a
    product and a trade does not. Returns what the generation earns less the tariff, and the penalty
    on passing a limit. No trade may pass one further than an idle battery leaves it passed.
    """
    steps = np.repeat(np.arange(len(step_h)), parts).tolist()
    part_h = [step_h[t] / parts[t] for t in steps]
    add_parameters(model, ConnectionInputs.shapes("given", len(steps)))
    model.idle_overload_mw = parameter(range(len(steps)))
    model.connection = block = pyo.Block()
    flows_mw = [(model.discharge_mw[t], model.charge_mw[t]) for t in steps]
    add_connection(
        block, model.given, part_h, flows_mw, reserve_mw and [reserve_mw[t] for t in steps]
    )
    for part, overload_mw in block.overload_mw.items():
        overload_mw.setub(model.idle_overload_mw[part])
    sold_eur = generation_eur(block, part_h, [model.price_eur_mwh[t] for t in steps])
    return sold_eur - block.tariff_eur, _OVERLOAD_EUR_MWH * block.overload_mwh


def connection_parameters(connection: Connection | None) -> dict[str, Floats | float]:
    """Those of `connect_store`, from a connection with a step for each part."""
    if connection is None:
        return {}
    given = {f"given.{name}": own for name, own in ConnectionInputs.of(connection).parameters()}
    return given | {"idle_overload_mw": connection.least_mw.clip(0)}


def connection_gain_eur_h(
    connection: Connection,
    prices_eur_mwh: Floats,
    battery_mw: Floats,
    reserve_mw: tuple[float, float] = (0.0, 0.0),
) -> Floats:
    """What the battery's trades, and its reserve up and down, add to generation less the tariff."""
    idle_eur_h = connection.value_eur_h(prices_eur_mwh)
    return connection.value_eur_h(prices_eur_mwh, battery_mw, *reserve_mw) - idle_eur_h
