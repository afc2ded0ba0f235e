import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidding.assets import Battery
from bidding.book import Book, Trade
from bidding.optimisation.trading import Trader
from bidding.replay import Replay
from bidding.site import Site
from experiments.results.provenance import fact
from experiments.runs import run
from markets.clock import DAY, HOUR, MINUTE, QUARTER_HOUR
from meritbid._base.errors import InputError
from tests.crafted import CLOCK, TUESDAY, flat_market, load, scenario, series, view_at_gate

DETAILED = {
    "power_mw": 2,
    "charge_power_mw": 1,
    "energy_mwh": 10,
    "min_soc": 0.1,
    "max_soc": 0.9,
    "initial_soc": 0.5,
    "self_discharge_per_day": 0.05,
    "own_consumption_mw": 0.02,
    "charge_curve": [[0.1, 1], [0.6, 1], [0.9, 0.2]],
    "discharge_curve": [[0.1, 0.5], [0.3, 1], [0.9, 1]],
}
LOSSLESS = {"power_mw": 1, "energy_mwh": 10, "charge_efficiency": 1, "discharge_efficiency": 1}


def replayed(battery, planned_mw, least_mw=-np.inf):
    book = Book(TUESDAY, CLOCK.span(TUESDAY))
    book.enter(Trade("battery", "day-ahead", planned_mw))
    replay = Replay(battery, book, MINUTE)
    replay.connect(*np.outer([np.inf, least_mw, least_mw, np.inf], np.ones(1440)))
    replay.advance(battery.initial_mwh, book.span.end)
    return replay


@given(st.integers(0, 1000))
def test_the_replay_can_follow_every_plan_of_the_storage_block(seed):
    battery = Battery(**DETAILED)
    prices = np.random.default_rng(seed).normal(40, 60, 24)
    plan = Trader(battery, 0, 0, "highs").plan(prices, 1.0, 5.0, 5.0)
    replay = replayed(battery, np.repeat(plan.power_mw, 4))
    assert replay.traded_mw == pytest.approx(np.repeat(plan.power_mw, 60), abs=2e-3)
    assert replay.energy_mwh[::60] == pytest.approx(plan.energy_mwh, abs=1e-4)
    assert 1 - 1e-6 <= plan.energy_mwh.min() <= plan.energy_mwh.max() <= 9 + 1e-6


@given(st.floats(-1, 1), st.floats(3, 7))
def test_the_scalar_equation_agrees_with_the_replay_and_has_an_inverse(power_mw, start_mwh):
    battery = Battery(**DETAILED | {"charge_curve": [], "initial_soc": start_mwh / 10})
    after_mwh = battery.after_mwh(start_mwh, power_mw, 1)
    assert replayed(battery, power_mw).energy_mwh[60] == pytest.approx(after_mwh)
    assert battery.path_mwh(start_mwh, np.full(4, power_mw), 0.25)[-1] == pytest.approx(after_mwh)
    assert battery.before_mwh(after_mwh, power_mw, 1) == pytest.approx(start_mwh)


def test_an_idle_day_loses_the_self_discharge():
    replay = replayed(Battery(**LOSSLESS, self_discharge_per_day=0.1), 0.0)
    assert replay.energy_mwh[-1] == pytest.approx(9.0)


def test_at_the_lowest_state_own_consumption_comes_from_the_grid():
    battery = Battery(**LOSSLESS, own_consumption_mw=0.1, min_soc=0.2, initial_soc=0.3)
    replay = replayed(battery, 0.0)
    assert replay.energy_mwh[-1] == pytest.approx(2.0)
    assert replay.charge_mw.sum() / 60 == pytest.approx(2.4 - 1.0)


def test_charging_slows_down_along_the_curve():
    battery = Battery(**LOSSLESS, initial_soc=0, charge_curve=[[0, 1], [1, 0]])
    # de/dt = 1 - e / 10
    assert replayed(battery, -1.0).energy_mwh[600] == pytest.approx(10 * (1 - np.exp(-1)), rel=1e-3)


def test_the_battery_keeps_the_grid_limit_until_it_is_empty():
    replay = replayed(Battery(**LOSSLESS), -1.0, least_mw=0.5)
    assert replay.traded_mw[: 20 * 60] == pytest.approx(0.5)
    assert replay.traded_mw[-1] == pytest.approx(0)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"min_soc": 0.9, "max_soc": 0.5}, "below max_soc"),
        ({"max_soc": 0.8, "initial_soc": 0.9}, "initial_soc"),
        ({"own_consumption_mw": 155}, "in MW"),
        ({"charge_curve": [[0.5, 1], [1, 0.2]]}, "from min_soc to max_soc"),
        ({"charge_curve": [[0, 1], [0.5, 0.2], [1, 1]]}, "bend"),
    ],
)
def test_a_battery_that_cannot_be_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        scenario(battery=LOSSLESS | keys)


def test_a_strategy_refuses_what_it_cannot_plan_with(tmp_path):
    tables = scenario("fcr-hybrid", battery__charge_curve=[[0, 1], [1, 0.5]], site__grid_limit_mw=1)
    with pytest.raises(InputError, match=r"(?s)battery\.charge_curve.*site\.grid_limit_mw"):
        run(tables, flat_market(tmp_path))


def test_a_site_changes_the_cash_flow_and_not_the_margin(tmp_path):
    flat_market(
        tmp_path,
        site=series(TUESDAY, TUESDAY, QUARTER_HOUR, load_mw=0.5),
        weather=series(TUESDAY, TUESDAY, HOUR, irradiance_w_m2=100),
    )
    site = {"load_scale": 2, "pv_mw": 5, "performance_ratio": 0.8}
    alone, sited = (run(scenario("arbitrage", site=keys), tmp_path) for keys in ({}, site))
    assert sited["ledger_eur"].sel(item="site_energy").item() == pytest.approx(-0.6 * 24 * 40)
    assert sited["margin_eur"].item() == pytest.approx(alone["margin_eur"].item())


def test_the_standard_profile_is_labelled_and_peaks_in_the_evening(tmp_path):
    results = run(scenario("arbitrage", site={"household_mwh_year": 365}), flat_market(tmp_path))
    assert "H25" in fact(results, "stand_ins")[0]
    assert 1.0 < results["load_mw"].sum() / 4 < 1.3  # A winter day is above the mean.
    assert 18 <= results["load_mw"].values.argmax() / 4 <= 20


def test_the_expected_site_is_last_week_s_mean_and_not_the_day_s_own(tmp_path):
    first = TUESDAY - 7 * DAY
    flat_market(tmp_path, site=series(first, TUESDAY, DAY, load_mw=[1, 2, 3, 4, 5, 6, 99, 99]))
    view = view_at_gate(load(tmp_path, first, TUESDAY), TUESDAY)
    assert Site(load_scale=2).expected(view, TUESDAY).load_mw == pytest.approx(7.0)
