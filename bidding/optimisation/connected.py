"""A store that trades at one price series behind the connection: the two blocks, joined."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bidding.connection import Connection
from bidding.optimisation.connection import (
    OVERLOAD_EUR_MWH,
    ConnectionInputs,
    add_connection,
    generation_eur,
)
from bidding.optimisation.parameters import add_parameters, parameter
from meritbid._base.arrays import Floats

# The replay serves a load beyond the limit whatever the plan, so that comes before any target.
_OVERLOAD_EUR_MWH = 5 * OVERLOAD_EUR_MWH


def connect_store(
    model: pyo.Block, step_h: Sequence[float], reserve_mw: Sequence[tuple[Any, Any]] | None = None
) -> tuple[Any, Any]:
    """Put a model's store behind the connection, with generation sold at its `price_eur_mwh`.

    Returns what the generation earns less the tariff, and the penalty on passing a limit. Only a
    load may pass one, and never a trade.
    """
    steps = range(len(step_h))
    add_parameters(model, ConnectionInputs.shapes("given", len(steps)))
    model.excess_load_mw, model.connection = parameter(steps), (block := pyo.Block())
    flows_mw = [(model.discharge_mw[t], model.charge_mw[t]) for t in steps]
    add_connection(block, model.given, step_h, flows_mw, reserve_mw)
    for t in steps:
        block.overload_mw[t].setub(model.excess_load_mw[t])
    earned_eur = generation_eur(block, step_h, model.price_eur_mwh) - block.tariff_eur
    return earned_eur, _OVERLOAD_EUR_MWH * block.overload_mwh


def connection_parameters(connection: Connection | None) -> dict[str, Floats | float]:
    """Those of `connect_store`, from a connection with the model's steps."""
    if connection is None:
        return {}
    given = {f"given.{name}": own for name, own in ConnectionInputs.of(connection).parameters()}
    return given | {"excess_load_mw": np.maximum(connection.least_mw, 0)}


def connection_gain_eur_h(
    connection: Connection,
    prices_eur_mwh: Floats,
    battery_mw: Floats,
    reserve_mw: tuple[float, float] = (0.0, 0.0),
) -> Floats:
    """What the battery's trades, and its reserve up and down, add to generation less the tariff."""
    idle_eur_h = connection.value_eur_h(prices_eur_mwh)
    return connection.value_eur_h(prices_eur_mwh, battery_mw, *reserve_mw) - idle_eur_h
