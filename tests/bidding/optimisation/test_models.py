import subprocess
import sys
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidding.assets import Battery
from bidding.optimisation.backends import start_gurobi
from bidding.optimisation.matrices import Matrices
from bidding.optimisation.solver import InfeasibleError, compiled
from bidding.optimisation.trading import Trader, TradingShape, trading_model
from bidding.strategies.expected_revenue.pairing import PairingTrader
from meritbid._base.errors import InputError

LOSSY = Battery(power_mw=1, energy_mwh=1, charge_efficiency=0.9, discharge_efficiency=0.9)
LOSSLESS = Battery(power_mw=1, energy_mwh=2, charge_efficiency=1, discharge_efficiency=1)
PRICES = st.lists(st.integers(-100, 300).map(float), min_size=6, max_size=6).map(np.array)
TRADERS = {kind: kind(LOSSY, 3, 5, "highs") for kind in (Trader, PairingTrader)}
WHOLE = Trader(LOSSLESS, 3, 5, "highs")


def need_gurobi():
    """The licence that comes with the package expires."""
    try:
        start_gurobi()
    except InputError as error:
        pytest.skip(str(error))


def profit(trader, plan, step_h):
    return plan.cash_eur - trader.selling_eur_mwh * np.maximum(plan.power_mw, 0).sum() * step_h


def test_a_full_battery_earns_nothing_from_a_negative_price():
    plan = Trader(LOSSY, 0, 0, "highs").plan(np.array([-100.0]), 1, 1, 1)
    assert plan.cash_eur == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("kind", TRADERS)
def test_flat_prices_give_no_trade(kind):
    assert not kind(LOSSLESS, 0, 1, "highs").plan(np.full(8, 40.0), 1, 1, 1).power_mw.any()


@pytest.mark.parametrize("kind", TRADERS)
def test_buying_at_100_and_selling_at_200_with_81_percent(kind):
    plan = kind(LOSSY, 0, 0, "highs").plan(np.array([100.0, 200.0]), 1, 0, 0)
    assert plan.power_mw == pytest.approx([-1, 0.81])
    assert plan.cash_eur == pytest.approx(62)


@given(PRICES)
def test_the_model_equals_brute_force(prices):
    powers = np.array(list(product((-1, 0, 1), repeat=6)))
    levels = 1 - powers.cumsum(axis=1)
    powers = powers[((levels >= 0) & (levels <= 2)).all(axis=1) & (levels[:, -1] == 1)]
    best = (powers @ prices - 3 * (powers < 0).sum(axis=1) - 5 * (powers > 0).sum(axis=1)).max()
    assert profit(WHOLE, WHOLE.plan(prices, 1, 1, 1), 1) == pytest.approx(best, abs=1e-3)


@given(PRICES, st.floats(0, 1), st.floats(0, 1))
def test_pairing_is_feasible_and_never_beats_the_model(prices, initial, target):
    earned = []
    for trader in TRADERS.values():
        plan = trader.plan(prices, 0.5, initial, target)
        assert plan.energy_mwh[-1] == pytest.approx(target, abs=1e-6)
        assert -1e-6 <= plan.energy_mwh.min() <= plan.energy_mwh.max() <= 1 + 1e-6
        assert np.abs(plan.power_mw).max() <= 1 + 1e-6
        earned.append(profit(trader, plan, 0.5))
    assert earned[1] <= earned[0] + 1e-3


def test_pairing_drops_the_least_rewarding_trade_that_overfills():
    plan = PairingTrader(LOSSLESS, 0, 0, "highs").plan(np.array([20.0, 10, 90, 80]), 1, 1, 1)
    assert plan.power_mw == pytest.approx([0, -1, 1, 0])


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_warm_solves_equal_pyomos_own_interface(solver):
    if solver == "gurobi":
        need_gurobi()
    rng, trader = np.random.default_rng(0), Trader(LOSSY, 3, 5, solver)
    for _ in range(4):
        prices, (initial, target) = rng.normal(0, 120, 24), rng.random(2)
        model = trading_model(LOSSY, 3, 5, TradingShape(24, 1))
        model.price_eur_mwh.store_values(dict(enumerate(prices)))
        model.initial_mwh, model.target_mwh = initial, target
        model.lowest_mwh, model.highest_mwh = LOSSY.usable_mwh
        pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0})
        ours = profit(trader, trader.plan(prices, 1, initial, target), 1)
        assert ours == pytest.approx(pyo.value(model.profit), abs=1e-3)


def test_a_missing_gurobi_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(InputError, match=r'not installed.*solver = "highs"'):
        Trader(LOSSY, 0, 0, "gurobi").plan(np.zeros(2), 1, 0, 0)


def test_a_size_limited_licence_is_explained():
    need_gurobi()
    try:
        Trader(LOSSY, 0, 0, "gurobi").plan(np.zeros(600), 1, 0, 0)
    except InputError as error:
        message = str(error)
    else:
        pytest.skip("this Gurobi licence has no size limit")
    assert "size-limited" in message


def test_a_missing_parameter_is_an_error():
    program = Trader(LOSSY, 0, 0, "highs").programs.of(TradingShape(2, 1.0))
    given = {"price_eur_mwh": np.zeros(2), "initial_mwh": 0, "lowest_mwh": 0, "highest_mwh": 1}
    program.solve(**given, target_mwh=0)
    with pytest.raises(ValueError, match="no value, or NaN, for target_mwh"):
        program.solve(**given)


def test_planners_share_a_compiled_model_and_not_a_solver():
    compiled.cache_clear()
    first, second = (
        Trader(LOSSY, 1, 2, "highs").programs.of(TradingShape(3, 1.0)) for _ in range(2)
    )
    assert first is not second
    assert (compiled.cache_info().misses, compiled.cache_info().hits) == (1, 1)


def test_an_infeasible_model_names_its_cause():
    program = Trader(LOSSY, 0, 0, "highs").programs.of(TradingShape(1, 0.25))
    with pytest.raises(InfeasibleError, match="cannot keep its state of charge"):
        program.solve(price_eur_mwh=0, initial_mwh=0, target_mwh=1, lowest_mwh=0, highest_mwh=1)


@pytest.mark.parametrize("kind", TRADERS)
def test_a_target_out_of_reach_is_approached(kind):
    assert kind(LOSSY, 0, 0, "highs").plan(np.zeros(1), 0.25, 0, 1).power_mw == pytest.approx([-1])


def test_a_stored_model_equals_the_one_that_was_built():
    arguments = LOSSY, 1, 2, TradingShape(3, 1.0, capped=True)
    built = Matrices.of(trading_model(*arguments))
    for _ in range(2):
        compiled.cache_clear()
        stored = compiled(trading_model, *arguments, stored=True)
        given = {name: np.arange(at.start, at.stop) + 1.0 for name, at in built.parameters.items()}
        np.testing.assert_equal(vars(stored.numbers(given)), vars(built.numbers(given)))
        assert (stored.variables, stored.either_or) == (built.variables, built.either_or)


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads as Linux lists them")
@pytest.mark.parametrize("own_threads", [0, 3])
def test_highs_starts_no_thread_and_gets_on_with_those_of_a_users_own_models(own_threads):
    script = f"""
import os, highspy, numpy as np
from bidding.assets import Battery
from bidding.optimisation.trading import Trader, TradingShape
if {own_threads}:
    own = highspy.Highs()
    own.silent(), own.setOptionValue("threads", {own_threads}), own.addVariable(0, 1), own.run()
trader = Trader(Battery(power_mw=1, energy_mwh=1, discharge_efficiency=1), 0, 0, "highs")
program = trader.programs.of(TradingShape(2, 1))
before = len(os.listdir("/proc/self/task"))
cash_eur = trader.plan(np.array([0.0, 100]), 1, 0, 0).cash_eur
print(round(cash_eur), len(os.listdir("/proc/self/task")) - before)
print(program._backend._highs.getOptions().threads)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.split() == ["95", "0", "0" if own_threads else "1"]
