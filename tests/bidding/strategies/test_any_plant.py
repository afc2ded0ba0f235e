"""What holds for any mix of keys, in the strategies that share the trading and reserve blocks."""

import numpy as np
import pytest

from experiments import run
from markets.clock import DAY
from meritbid import AgeingModel
from tests.crafted import TUESDAY, bid_lists, market, scenario

FIRST, LAST = TUESDAY, TUESDAY + 2 * DAY
NAIVE = {"strategy.price_forecaster": "naive"}
QUICK = {"strategy.acceptance_model": "empirical", "strategy.duration_model": "yesterday"}
STRATEGIES = {
    "arbitrage": ("arbitrage", NAIVE),
    "fixed-price": ("fixed-price", {"strategy.capacity_price_eur_mw_h": 8}),
    "fixed-price-neg": (
        "fixed-price",
        {"strategy.capacity_price_eur_mw_h": 8, "strategy.direction": "neg"},
    ),
    "expected-revenue": ("expected-revenue", QUICK | {"strategy.search": "plain"}),
    "pairing": (
        "expected-revenue",
        QUICK | {"strategy.trading": "pairing", "strategy.direction": "neg"},
    ),
    "rolling-horizon": ("rolling-horizon", NAIVE | {"strategy.horizon_days": 1}),
}


class FastFade(AgeingModel):
    """The cells lose 3 % a day."""

    def calendar_rate(self, soc):
        return np.full_like(soc, 0.03 / 86_400)

    def cycle_stress(self, cycles):
        return 0 * cycles.depth

    def loss(self, stress):
        return stress.calendar


def write_market(path, activation=0):
    """Prices swing and turn negative. Reserve is dear in the first half of a day."""
    days, rng = (FIRST - 9 * DAY, LAST), np.random.default_rng(1)
    hourly = 40 - 50 * np.cos(np.arange(24) * np.pi / 6) + rng.normal(0, 8, (12, 24))
    return market(
        path,
        *days,
        day_ahead=hourly.ravel(),
        quarter_hour_prices=hourly.repeat(4) + rng.normal(0, 3, 12 * 96),
        afrr_activation={"pos_mw": activation, "neg_mw": np.roll(activation, 5)},
        site={
            "pv_mw": np.maximum(-np.cos(np.arange(96) * np.pi / 48), 0),
            "wind_mw": rng.random(30).repeat(4),
            "load_mw": rng.uniform(0.5, 1, 7).repeat(4),
            "export_limit_mw": np.repeat([9, 2, 5], 20),
        },
        afrr_bids=bid_lists(*days, lambda _, k: [(24 * (k < 3), 50, 100), (24 * (k < 3), 80, 100)]),
    )


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    return write_market(tmp_path_factory.mktemp("calm"))


def battery_keys(rng):
    low, high = rng.choice([0, 0.15]), rng.choice([0.9, 1])
    optional = {
        "battery.charge_power_mw": rng.choice([4, 14]),
        "battery.self_discharge_per_day": rng.choice([0.002, 0.1]),
        "battery.own_consumption_mw": rng.choice([0.02, 0.3]),
        "battery.charge_curve": [[0, 1], [0.7, 1], [1, rng.choice([0, 0.3])]],
        "battery.discharge_curve": [[0, rng.choice([0, 0.4])], [0.3, 1], [1, 1]],
        "ageing": {"model": f"{__name__}:FastFade", "fade": True},
    }
    return {
        "battery.energy_mwh": rng.choice([50, 200]),
        "battery.charge_efficiency": 0.95,
        "battery.discharge_efficiency": 0.9,
        "battery.min_soc": low,
        "battery.max_soc": high,
        "battery.initial_soc": rng.choice([low, 0.5, high]),
        "market.afrr": {"min_bid_mw": 1},
    } | {key: value for key, value in optional.items() if rng.random() < 0.6}


def connection_keys(rng):
    optional = {
        "site.grid_limit_mw": rng.choice([5, 12]),
        "site.export_limit_mw": [4, "series", [8] * 10 + [0] * 4 + [8] * 10][rng.integers(3)],
        "site.import_limit_mw": rng.choice([2, 6]),
        "site.reserve_limit_mw": 3,
        "site.wind_scale": 8,
        "site.load_scale": 2,
        "tariff": {"plant": {"peak_eur_mw_year": 1000}, "planned_peak_mw": 4},
        "tariff.plant.energy_eur_mwh": 10,
        "tariff.plant.feed_in_eur_mwh": 5,
    }
    return {
        "foresight": ["site"],
        "site.pv_scale": 20,
        "site.grid_charging": rng.random() < 0.7,
        "site.measure_connection_cost": False,
    } | {key: value for key, value in optional.items() if rng.random() < 0.5}


def plain(keys):
    """With Python's numbers in place of NumPy's."""
    if isinstance(keys, dict):
        return {key: plain(value) for key, value in keys.items()}
    if isinstance(keys, list):
        return list(map(plain, keys))
    return keys.item() if isinstance(keys, np.generic) else keys


def mixed(case, seed, **more):
    name, own = STRATEGIES[case]
    rng = np.random.default_rng(seed)
    keys = plain(battery_keys(rng) | connection_keys(rng)) | own | more
    return scenario(name, FIRST, LAST, **keys)


def check(results, given):
    battery = given.battery
    stored, charge, discharge = (
        results[name].values for name in ("stored_mwh", "charge_mw", "discharge_mw")
    )
    capacity = results["capacity_mwh"].values if given.ageing.fade else [battery.energy_mwh] * 3
    lowest, highest = np.outer([battery.min_soc, battery.max_soc], np.repeat(capacity, 96))
    assert (stored >= lowest - 1e-6).all()
    assert (stored <= highest + 1e-6).all()

    before = np.minimum(np.append(battery.initial_mwh, stored[:-1]), highest)
    rate = -np.log(1 - battery.self_discharge_per_day) / 24
    lost = battery.own_consumption_mw + rate * (before + stored) / 2
    flow = charge * battery.charge_efficiency - discharge / battery.discharge_efficiency - lost
    assert stored - before == pytest.approx(flow / 4, abs=1e-4)

    # At its lowest state, the battery draws its standing losses from the grid.
    traded = results["day_ahead_mw"].values + results["intraday_mw"].values
    upkeep = np.where(stored < lowest + 1e-6, lost / battery.charge_efficiency, 0)
    assert (abs(discharge - charge - traded) <= upkeep + 1e-3).all()
    # Eq. 15 of Finhold et al. counts on trades still to come, which back no award.
    if "unbacked_mw" in results and given.strategy.name != "rolling-horizon":
        assert np.nanmax(results["unbacked_mw"]) < 1e-3
    assert traded.any()


def check_connection(results, given):
    site, hours = given.site, results["time"].dt.hour.values
    generation, load = results["pv_mw"].values, results.get("load_mw", 0 * results["pv_mw"]).values
    generation = generation + (results["wind_mw"].values if site.wind_scale else 0)
    battery = (results["discharge_mw"] - results["charge_mw"]).values
    grid = results["grid_mw"].values
    assert grid == pytest.approx(
        battery + generation - results["curtailed_mw"].values - load, abs=1e-6
    )

    export = np.inf if site.export_limit_mw is None else site.export_limit_mw
    if export == "series":
        export = np.resize(np.repeat([9, 2, 5], 20), 12 * 96)[-len(grid) :]
    elif isinstance(export, list):
        export = np.array(export)[(hours + 1) % 24]
    up, down = (
        np.nan_to_num(results[name].values)
        if (name := f"reserve_{way}_mw") in results
        else 0 * grid
        for way in ("pos", "neg")
    )
    both = site.grid_limit_mw or np.inf
    assert (grid + up <= np.minimum(export, both) + 1e-5).all()
    upkeep = given.battery.standing_loss_mw(given.battery.lowest_mwh) / 0.95
    drawn = np.maximum(down - upkeep, 0) - grid
    assert (drawn <= min(site.import_limit_mw or np.inf, both) + 1e-5).all()
    assert (-grid <= (given.tariff.planned_peak_mw or np.inf) + upkeep + 1e-5).all()
    assert max(up.max(), down.max()) <= (site.reserve_limit_mw or np.inf)
    if not site.grid_charging:
        assert (-battery <= np.maximum(generation - load, 0) + upkeep + 1e-5).all()


@pytest.mark.parametrize("case", STRATEGIES)
@pytest.mark.parametrize("seed", range(2))
def test_energy_balances_trades_are_delivered_and_awards_are_backed(calm, case, seed):
    given = mixed(case, (seed, list(STRATEGIES).index(case)))
    results = run(given, calm, jobs=1)
    check(results, given)
    check_connection(results, given)


@pytest.mark.parametrize(
    ("keys", "offer_mw"),
    [
        ({}, 5),
        ({"battery.min_soc": 0.2}, 4),
        ({"battery.own_consumption_mw": 0.5}, 4.5),
        # After four hours at P, the curve allows (20 - 4 P) / 2.
        ({"battery.discharge_curve": [[0, 0], [1, 1]]}, 10 / 3),
        # The rules ask for an hour. Recharging begins after 50 minutes: 4 P - 2 (4 - 5/6) = 20.
        ({"market.afrr.hold_hours": 1, "site.import_limit_mw": 2}, 79 / 12),
        ({"market.afrr.hold_hours": 1, "battery.charge_power_mw": 2}, 79 / 12),
    ],
)
def test_the_largest_offer_of_10_mw_and_20_mwh_by_hand(calm, keys, offer_mw):
    any_size = {"market.afrr": {"min_bid_mw": 0, "bid_step_mw": 0}}
    given = scenario(site__measure_connection_cost=False, **any_size | keys)
    assert run(given, calm)["volume_mw"].values == pytest.approx(offer_mw, abs=1e-3)
