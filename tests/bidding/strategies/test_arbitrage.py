"""The strategy `arbitrage`: by hand, and against a mixed-integer program of its own."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from experiments import run, summarise
from markets.clock import DAY
from tests.crafted import TUESDAY, flat_market, ledger, scenario

SUN = np.maximum(-np.cos(np.arange(96) * np.pi / 48), 0)
TWO_SWINGS = np.repeat([20, 100, 10, 120], 6)
MARKET_ITEMS = ("day_ahead", "deviation", "site_energy", "tariff")


def foreseen(last_day=None, **keys):
    known = {"foresight": "all", "site.measure_connection_cost": False}
    return scenario("arbitrage", TUESDAY, last_day, **known | keys)


@pytest.mark.parametrize(
    ("cycles", "eur"), [(None, 20 * (80 + 110)), (1.5, 20 * 110 + 10 * 80), (1, 20 * 110), (0, 0)]
)
def test_a_cap_on_cycles_keeps_the_best_of_them(tmp_path, cycles, eur):
    cap = {} if cycles is None else {"strategy.max_cycles_per_day": cycles}
    results = run(
        foreseen(battery__initial_soc=0, **cap), flat_market(tmp_path, day_ahead=TWO_SWINGS)
    )
    assert ledger(results)["day_ahead"] == pytest.approx(eur, abs=0.01)


@pytest.mark.parametrize("self_discharge", [0, 0.02])
def test_a_curve_that_tapers_to_zero_leaves_it_trading_every_day(tmp_path, self_discharge):
    """It starts full, and comes back to where it still charges at a twentieth of its power."""
    last = TUESDAY + 2 * DAY
    given = foreseen(
        last,
        battery__charge_curve=[[0, 1], [0.8, 1], [1, 0]],
        battery__self_discharge_per_day=self_discharge,
    )
    results = run(given, flat_market(tmp_path, last_day=last, day_ahead=TWO_SWINGS[::-1]))
    assert results["stored_mwh"].values[95::96] == pytest.approx(19.8, abs=0.01)
    assert (results["ledger_eur"].sel(item="day_ahead") > 0.98 * 20 * (110 + 80)).all()
    assert ledger(results)["deviation"] == pytest.approx(0, abs=1e-3)


def test_it_stores_what_would_be_curtailed(tmp_path):
    """For four hours, 14 MW meet a limit of 10. At a flat price, only those 16 MWh pay."""
    data = flat_market(tmp_path, site={"pv_mw": np.repeat([0, 14, 0], [40, 16, 40])})
    keys = {"site.pv_scale": 1, "site.grid_limit_mw": 10, "battery.initial_soc": 0}
    results = run(foreseen(**keys), data)
    assert results["curtailed_mw"].sum() == pytest.approx(0, abs=1e-6)
    assert results["margin_eur"].item() == pytest.approx(16 * 40)


def test_a_target_that_no_generation_can_restore_is_counted(tmp_path):
    keys = {"site.grid_charging": False, "battery.own_consumption_mw": 0.1}
    results = run(foreseen(**keys), flat_market(tmp_path, day_ahead=TWO_SWINGS))
    assert not results["day_ahead_mw"].any()
    assert ["end away" in note for note in summarise(results)["fallbacks"]] == [True]


def best_eur(prices, pv, load, limit, drawn_fee, fed_fee, charge_power):
    """The whole plant's day.

    Columns by the hour: charge, discharge, and whether it charges. By the quarter hour: PV, drawn
    and fed.
    """
    hour, quarter, so_far = np.eye(24), np.eye(96), np.tril(np.ones((24, 24)))
    held, rest = hour.repeat(4, axis=0), np.zeros((24, 3 * 96))
    stored = np.hstack([0.9 * so_far, -so_far / 0.95, 0 * hour, rest])
    rows = [
        LinearConstraint(stored, 2 - 10, 20 - 10),
        LinearConstraint(stored[-1], 0, 0),
        LinearConstraint(
            np.hstack([-held, held, 0 * held, quarter, quarter, -quarter]), load, load
        ),
        LinearConstraint(np.hstack([hour, 0 * hour, -charge_power * hour, rest]), ub=0),
        LinearConstraint(np.hstack([0 * hour, hour, 10 * hour, rest]), ub=10),
    ]
    most = np.concatenate([np.repeat([charge_power, 10, 1], 24), pv, np.full(2 * 96, limit)])
    price = prices.repeat(4)
    cost = np.concatenate([np.zeros(72 + 96), price + drawn_fee, fed_fee - price]) / 4
    found = milp(
        cost,
        constraints=rows,
        bounds=Bounds(0, most),
        integrality=np.arange(len(cost)) // 24 == 2,
        options={"mip_rel_gap": 0},
    )
    return -found.fun


@pytest.mark.parametrize("seed", range(2))
def test_with_foresight_it_is_optimal_so_a_wider_connection_never_earns_less(tmp_path, seed):
    rng = np.random.default_rng(seed)
    prices, pv, load = rng.normal(50, 45, 24), SUN * rng.uniform(5, 40, 96), rng.uniform(0, 3, 96)
    (drawn_fee, fed_fee), charge_power = rng.uniform(0, 15, 2).tolist(), rng.uniform(4, 12)
    site = {"pv_mw": pv, "load_mw": load}
    data, earned = flat_market(tmp_path, day_ahead=prices, site=site), []
    for limit in (3, 6, 12, 40):
        given = foreseen(
            battery__charge_efficiency=0.9,
            battery__discharge_efficiency=0.95,
            battery__charge_power_mw=charge_power,
            battery__min_soc=0.1,
            battery__initial_soc=0.5,
            site__pv_scale=1,
            site__load_scale=1,
            site__grid_limit_mw=limit,
            tariff__plant={"energy_eur_mwh": drawn_fee, "feed_in_eur_mwh": fed_fee},
        )
        items = ledger(run(given, data))
        earned.append(sum(eur for item, eur in items.items() if item.startswith(MARKET_ITEMS)))
        best = best_eur(prices, pv, load, limit, drawn_fee, fed_fee, charge_power)
        assert earned[-1] == pytest.approx(best, abs=0.01)
    assert earned == sorted(earned)
