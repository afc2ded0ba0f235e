"""The connection's numbers and its Pyomo block, against each other and against brute force."""

import numpy as np
import pyomo.environ as pyo
import pytest

from bidding.connection import Connection
from bidding.optimisation.connection import ConnectionInputs, add_connection, generation_eur
from bidding.optimisation.parameters import add_parameters, parameter
from bidding.optimisation.solver import Programs
from bidding.tariff import Charges

STEPS = 200


def random_case(seed):
    """Whole MW, so that the best generation is whole too. The battery's power always fits."""
    rng = np.random.default_rng(seed)
    site, pool, load, export, imports = rng.integers(0, 7, (5, STEPS)).astype(float)
    charges = Charges(energy_eur_mwh=30, feed_in_eur_mwh=8)
    peak = [np.inf, 4.0][seed % 2]
    connection = Connection(site, pool, 0 * site, load, export, imports, charges, peak_mw=peak)
    up, down = np.minimum(rng.integers(0, 3, (2, STEPS)), [export, imports])
    battery = rng.integers(connection.least_mw + down, connection.most_mw - up + 1).astype(float)
    return connection, rng.normal(0, 40, STEPS), battery, up, down


def brute_force_eur_h(connection, price, battery, up, down):
    site, pool = np.mgrid[:7, :7].reshape(2, -1, 1)
    metered = battery + site - connection.load_mw
    allowed = (
        (site <= connection.site_mw)
        & (pool <= connection.pool_mw)
        & (metered + pool + up <= connection.export_mw)
        & (down - metered - pool <= connection.import_mw)
        & (down - metered <= connection.peak_mw)
    )
    tariff = 30 * (np.maximum(-metered, 0) - np.maximum(-battery, 0)) + 8 * np.maximum(metered, 0)
    return np.where(allowed, price * (site + pool) - tariff, -np.inf).max(axis=0)


def block_model():
    model, steps = pyo.ConcreteModel(), range(STEPS)
    add_parameters(model, ConnectionInputs.shapes("given", STEPS))
    for name in ("price", "sold_mw", "bought_mw", "up", "down"):
        model.add_component(name, parameter(steps))
    model.sold = pyo.Var(steps, bounds=lambda m, t: (m.sold_mw[t],) * 2)
    model.bought = pyo.Var(steps, bounds=lambda m, t: (m.bought_mw[t],) * 2)
    model.block = block = pyo.Block()
    flows = [(model.sold[t], model.bought[t]) for t in steps]
    add_connection(
        block, model.given, [1] * STEPS, flows, [(model.up[t], model.down[t]) for t in steps]
    )
    earned = generation_eur(block, [1] * STEPS, [model.price[t] for t in steps]) - block.tariff_eur
    model.gain = pyo.Objective(expr=earned - 1e5 * block.overload_mwh, sense=pyo.maximize)
    return model


@pytest.mark.parametrize("seed", range(4))
def test_numbers_and_block_find_the_best_generation(seed):
    connection, price, battery, up, down = case = random_case(seed)
    best_eur_h = brute_force_eur_h(*case)
    assert connection.value_eur_h(price, battery, up, down) == pytest.approx(best_eur_h)
    given = {f"given.{name}": own for name, own in ConnectionInputs.of(connection).parameters()}
    solution = (
        Programs(block_model, solver="highs", infeasible="")
        .of()
        .solve(
            price=price,
            sold_mw=battery.clip(0),
            bought_mw=(-battery).clip(0),
            up=up,
            down=down,
            **given,
        )
    )
    assert solution.objective == pytest.approx(best_eur_h.sum())
