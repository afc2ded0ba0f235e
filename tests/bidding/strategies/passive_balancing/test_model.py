from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from bidding.assets import Battery
from bidding.site import SiteOutput
from bidding.strategies.passive_balancing.correction import Correction
from bidding.strategies.passive_balancing.forecast_errors import ForecastErrors
from bidding.strategies.passive_balancing.model import Balancer, Horizon, site_connection
from bidding.strategies.passive_balancing.prices import intra_hour_prices, stored_energy_prices
from forecasting.imbalance import STATES, ImbalanceForecast
from markets.clock import DAY, QUARTER_HOUR
from tests.crafted import CLOCK
from tests.dutch import MONDAY

BATTERY = Battery(
    power_mw=0.32,
    charge_power_mw=0.125,
    energy_mwh=0.1,
    charge_efficiency=0.8,
    discharge_efficiency=0.8,
    min_soc=0.2,
    max_soc=0.9,
)
FEE, WEAR, LIMIT_MW = 3.0, 5.0, 0.2


def gain_eur(horizon, power_mw):
    surplus_mw = power_mw - horizon.balanced_mw
    price = np.where(surplus_mw > 0, horizon.surplus_eur_mwh, horizon.shortage_eur_mwh)
    return (price @ surplus_mw - np.where(power_mw > 0, WEAR, -FEE) @ power_mw) / 4


def best_by_enumeration(horizon, initial_mwh, target_mwh):
    """An LP in the power and the gain of each step, for each pattern of charge and discharge."""
    size, best = len(horizon.balanced_mw), -np.inf
    site_mw = -horizon.connection.load_mw
    in_mw, out_mw = np.clip([LIMIT_MW + site_mw, LIMIT_MW - site_mw], 0, [[0.125], [0.32]])
    eye, none = np.eye(size), np.zeros((size, size))
    for selling in map(np.array, product([False, True], repeat=size)):
        stored = np.c_[np.tril(none + 1) * np.where(selling, -1 / 0.8, -0.8) / 4, none]
        prices = horizon.surplus_eur_mwh, horizon.shortage_eur_mwh
        found = linprog(
            np.r_[np.where(selling, WEAR, -FEE), -np.ones(size)] / 4,
            np.vstack([stored, -stored, *(np.c_[-eye * p, eye] for p in prices)]),
            np.r_[
                np.repeat([0.09 - initial_mwh, initial_mwh - 0.02], size),
                *(-p * horizon.balanced_mw for p in prices),
            ],
            stored[-1:],
            [target_mwh - initial_mwh],
            [
                *np.c_[-in_mw * ~selling, out_mw * selling],
                *[(None, None)] * size,
            ],
        )
        best = max(best, -found.fun) if found.success else best
    return best


def test_level_2_is_the_best_plan_that_never_charges_and_discharges_at_once():
    rng, balancer = np.random.default_rng(1), Balancer(BATTERY, FEE, WEAR, "highs")
    for _ in range(25):
        surplus, initial_mwh = rng.normal(-40, 100, 4), rng.uniform(0.05, 0.09)
        shortage = surplus + rng.choice([0, 150], 4)
        connection = site_connection(rng.uniform(-0.15, 0.1, 4), LIMIT_MW)
        horizon = Horizon(surplus, shortage, rng.normal(0, 0.05, 4), connection)
        plan_mw = balancer.plan_mw(horizon, 6, 0.25, initial_mwh, 0.06)
        stored_mwh = initial_mwh + np.cumsum([BATTERY.stored_mwh(mw, 0.25) for mw in plan_mw])
        assert stored_mwh[-1] == pytest.approx(0.06)
        assert 0.02 - 1e-7 <= stored_mwh.min() <= stored_mwh.max() <= 0.09 + 1e-7
        best_eur = best_by_enumeration(horizon, initial_mwh, 0.06)
        assert gain_eur(horizon, plan_mw) == pytest.approx(best_eur, abs=1e-4)


def test_countless_equal_plans_end_the_search_with_one_that_keeps_the_limits():
    one, balancer = np.ones(48), Balancer(BATTERY, 0, 0, "highs")
    horizon = Horizon(-50 * one, -50 * one, 0 * one, site_connection(0 * one, None))
    plan_mw = balancer.plan_mw(horizon, 48, 0.25, 0.09, 0.02)
    assert not balancer.proved
    stored_mwh = 0.09 + np.cumsum([BATTERY.stored_mwh(mw, 0.25) for mw in plan_mw])
    assert np.abs(stored_mwh - 0.055).max() == pytest.approx(0.035)
    # Three charges and a discharge of 70 kWh in each hour lose 31.5 kWh. It comes near that.
    assert -plan_mw.sum() / 4 > 0.8 * (12 * 0.0315 - 0.0875)


def test_a_target_out_of_reach_is_approached():
    one = np.ones(2)
    horizon = Horizon(40 * one, 40 * one, 0 * one, site_connection(-0.19 * one, LIMIT_MW))
    plan_mw = Balancer(BATTERY, 0, 0, "highs").plan_mw(horizon, 4, 0.25, 0.02, 0.09)
    assert plan_mw == pytest.approx([-0.01, -0.01])


def test_level_3_beats_every_power_on_a_fine_grid():
    rng, grid_mw = np.random.default_rng(2), np.linspace(-0.1, 0.3, 4001)
    for _ in range(200):
        (energy, reference), hours = rng.uniform(0.02, 0.09, 2), rng.integers(1, 16) / 60
        imbalance_mwh, (now, then) = rng.normal(0, 0.01), rng.normal(0, 80, (2, 2))
        correction = Correction(BATTERY, tuple(now), tuple(then), reference, (0.1, 0.3), FEE, WEAR)
        mw = np.r_[correction.power_mw(energy, float(imbalance_mwh), float(hours)), grid_mw]
        end_mwh = energy - mw * hours * np.where(mw > 0, 1 / 0.8, 0.8)
        surplus_mwh, above_mwh = imbalance_mwh + mw * hours, end_mwh - reference
        eur = surplus_mwh * np.where(surplus_mwh > 0, *now) + above_mwh * np.where(
            above_mwh > 0, *then
        )
        eur -= np.where(mw > 0, WEAR, -FEE) * mw * hours
        allowed = (np.abs(end_mwh - 0.055) <= 0.035 + 1e-12) & (mw >= -0.1) & (mw <= 0.3)
        assert allowed[0]
        assert eur[0] >= eur[allowed].max() - 1e-8


@pytest.mark.parametrize(
    ("state", "real", "table_4_1", "table_5_1"),
    [
        (0, (38, 42), (-38, 42), (-38, 42)),
        (0, (-12, -8), (-12, 8), (-12, 8)),
        (2, (20, 90), (-20, 90), (-20, 90)),
        (-1, (18, 22), (18, 22), (-18, 22)),
        (-1, (-52, -48), (-52, -48), (-52, -48)),
        (1, (198, 202), (198, 202), (198, 202)),
    ],
)
def test_planning_prices(state, real, table_4_1, table_5_1):
    forecast = ImbalanceForecast.certain(*np.array([state, *real], float)[:, None])
    assert tuple(np.ravel(intra_hour_prices(forecast))) == table_4_1
    assert tuple(np.ravel(stored_energy_prices(forecast))) == table_5_1


def test_blurred_states_have_their_accuracy_and_keep_it_as_the_horizon_moves():
    real = ImbalanceForecast.certain(np.ones(48), np.full(48, 99.0), np.full(48, 99.0))
    forecast = ImbalanceForecast.certain(np.zeros(48), np.full(48, 7.0), np.full(48, 7.0))
    errors, frequency = ForecastErrors(state_accuracy=0.7), np.array([0.4, 0.1, 0.5, 0.0])

    def at(later):
        return errors.blurred(real, forecast, frequency, CLOCK.at(MONDAY) + later, 1)

    found = [at(i * DAY) for i in range(100)]
    states = np.concatenate([forecast.state for forecast in found])
    assert (states[:, None] == STATES).mean(axis=0) == pytest.approx([0.24, 0.06, 0.7, 0], abs=0.02)
    prices = np.concatenate([forecast.expected(forecast.surplus_eur_mwh) for forecast in found])
    assert (prices == np.where(states == 1, 99, 7)).all()
    assert (at(10 * QUARTER_HOUR).state[:-10] == found[0].state[10:]).all()


@pytest.mark.parametrize(("key", "sign"), [("load_mw", -1), ("pv_mw", 1)])
def test_site_errors_have_their_size_and_sign(key, sign):
    site = SiteOutput(np.array([0.1, 0.3, 0.2]), np.array([0, 0.15, 0.05]), np.zeros(3))
    error_mw = site.net_mw - ForecastErrors(**{key: 0.04}).day_ahead_mw(site)
    assert np.sqrt(np.mean(error_mw**2)) == pytest.approx(0.04)
    assert (sign * error_mw >= 0).all()
