"""Each cell of docs/keys.md is true: the key changes the plan, is refused, or is named."""

import shutil
from datetime import date

import numpy as np
import pytest

from bidding.assets import Battery
from bidding.pool import POOL_KEYS, Pool
from bidding.site import GRID_LIMIT, SITE_PARTS, Site
from bidding.situation import SPREAD
from bidding.tariff import Charges
from bidding.wear import FADE
from docs import keys_page
from docs.keys_page import AT_A_LIMIT, NAMES, NO_MARKET, PLANS, REFUSES, SAMPLES, entry
from experiments import load_scenario
from experiments.backtest import Backtest
from experiments.inputs.loading import Loader
from markets.clock import DAY, QUARTER_HOUR
from meritbid import InputError
from meritbid._base.packages import ROOT
from tests import austria, dutch
from tests.bidding.strategies.test_any_plant import FastFade
from tests.crafted import market, series

TODAY = date(2019, 4, 3)
COMMON = {
    "period": {"first_day": TODAY, "last_day": TODAY},
    "battery": {"power_mw": 10, "energy_mwh": 38, "charge_efficiency": 1},
    "costs": {"charging_fee_eur_mwh": 0},
    "ageing": {"model": "none"},
    "market": {"afrr": {"min_bid_mw": 1}},
}
NAIVE = {"strategy.price_forecaster": "naive"}
QUICK = NAIVE | {"strategy.acceptance_model": "empirical"}
DAY_AHEAD = {"strategy.markets": ["day-ahead"], "strategy.intraday_auction": False}
HALF_FULL = {"battery.initial_soc": 0.5}
SETTINGS = {
    "stochastic": QUICK | DAY_AHEAD | {"strategy.scenarios": 2},
    "index-rule": NAIVE | DAY_AHEAD,
    "expected-revenue": QUICK | {"strategy.duration_model": "yesterday"},
    "fixed-price": {"strategy.capacity_price_eur_mw_h": 1000},
    "rolling-horizon": NAIVE
    | HALF_FULL
    | {
        "battery.energy_mwh": 100,
        "market.afrr.min_bid_mw": 0,
        "market.afrr.bid_step_mw": 0,
        "strategy.horizon_days": 1,
        "strategy.directions": ["pos"],
        "strategy.capacity_prices_eur_mw_h": [2],
        "strategy.pos_energy_prices_eur_mwh": [60],
    },
    "arbitrage": NAIVE,
    "fcr-hybrid": HALF_FULL
    | {
        "period.first_day": austria.FIRST,
        "period.last_day": austria.FIRST,
        "site.heat_eur_mwh": 99,
    },
    "passive-balancing": {"market.area": "nl", "strategy.control": "none"},
    "control-blocks": austria.AT_ONCE
    | {
        "battery.energy_mwh": 148,
        "battery.initial_soc": 0.25,
        "period": dict.fromkeys(("first_day", "last_day"), TODAY - DAY),
    },
}
# The store of a run's third day is the first that has faded.
FADING = {"ageing.model": f"{FastFade.__module__}:FastFade", "period.first_day": TODAY - 2 * DAY}
WITH_RESERVE = {"strategy.markets": ["afrr-pos", "intraday"]}
LOADS = {"site.load_scale", "site.household_mwh_year"}
WITHOUT_A_ROW = {
    "every plan has it": "power_mw energy_mwh charge_efficiency discharge_efficiency initial_soc",
    "it refines a row": "pv_from performance_ratio heat_eur_mwh lignite_cost_eur_mwh "
    "national_solar_mw national_wind_onshore_mw national_lignite_mw",
    "it is the same for every plan": "power_eur_mw_year flat_eur_year one_off_eur_mw",
    "no plan can know it": "minute_noise measure_connection_cost",
}


def with_plant(path, last_day, area="de", generation=True):
    sun = np.maximum(-np.cos(np.arange(96) * np.pi / 48), 0)
    wind, days = np.random.default_rng(0).random(96), (last_day - 30 * DAY, last_day)
    site = {"load_mw": 0.5 + wind / 2, "pv_mw": sun, "wind_mw": wind}
    national = {"solar_mw": 4e4 * sun, "wind_onshore_mw": 4e4 * wind, "lignite_mw": 1e4}
    more = {"generation": series(*days, QUARTER_HOUR, **national)} if generation else {}
    return market(path, *days, area, site=site, weather=1000 * sun[::4], **more)


@pytest.fixture(scope="module")
def loaders(synthetic_data, tmp_path_factory):
    german = shutil.copytree(synthetic_data, tmp_path_factory.mktemp("keys") / "de")
    fcr = austria.noisy_market(german.with_name("fcr"))
    imbalance = dutch.lively_market(german.with_name("nl"), TODAY - 3 * DAY, TODAY)
    return dict.fromkeys(SETTINGS, Loader(with_plant(german, TODAY, generation=False))) | {
        "fcr-hybrid": Loader(with_plant(fcr, austria.FIRST)),
        "passive-balancing": Loader(with_plant(imbalance, TODAY, "nl")),
    }


def at_auctions(inputs):
    """The first day's decisions before delivery, which cost little to ask for."""
    backtest = Backtest(inputs)
    book, events = backtest.open_auctions()
    for event in events:
        backtest.happen(event, book.day)
    return decisions(book)


def to_the_end(inputs):
    *_, last = Backtest(inputs).settled_days(1)
    return decisions(last.book)


def decisions(book):
    """Orders and bids as they were handed in, without their results or what was expected."""
    orders, bids = (own.order for own in book.orders), (own.bid for own in book.outcomes)
    rows = [
        *((o.span, o.volume_mw, o.limit_eur_mwh or 0) for o in orders if abs(o.volume_mw) > 1e-4),
        *(
            (b.product, b.volume_mw, b.capacity_price_eur_mw_h, b.energy_price_eur_mwh)
            for b in bids
        ),
        *((asset, *book.position_mw(asset)) for asset in ("site", "heater")),
    ]
    return [(what, *(f"{number:z.4f}" for number in numbers)) for what, *numbers in rows]


def beside(name, key):
    """What a scenario needs for the key to matter."""
    if key == FADE:
        return FADING
    if key in SITE_PARTS and entry(name, GRID_LIMIT) != PLANS:
        return {"tariff.plant.energy_eur_mwh": 50} | ({"site.pv_scale": 3} if key in LOADS else {})
    if key in SITE_PARTS or entry(name, key) == AT_A_LIMIT:
        return {GRID_LIMIT: SAMPLES[GRID_LIMIT]}
    needs_reserve = key in {*POOL_KEYS, SPREAD, "site.reserve_limit_mw"}
    return WITH_RESERVE if needs_reserve and "strategy.markets" in SETTINGS[name] else {}


@pytest.mark.parametrize("name", keys_page.COLUMNS)
def test_each_cell_is_true(name, loaders):
    baselines, untrue = {}, []

    def inputs(keys):
        own = {"strategy.name": name} | SETTINGS[name] | keys
        return loaders[name].inputs(load_scenario(COMMON, own))

    def differs(stage, keys, changed):
        if (case := (stage, repr(keys))) not in baselines:
            baselines[case] = stage(inputs(keys))
        return stage(changed) != baselines[case]

    for key, value in SAMPLES.items():
        said, keys = entry(name, key), beside(name, key)
        if said == REFUSES:
            with pytest.raises(InputError, match=rf"{key}: .* cannot plan .* one that can: \w"):
                inputs({key: value})
        elif said == NAMES:
            assert inputs(keys | {key: value}).not_planned_with[key]
        else:
            assert said != AT_A_LIMIT or inputs({key: value}).not_planned_with[key]
            changed = inputs(keys | {key: value})
            assert not changed.not_planned_with
            stages = [to_the_end] if key == FADE else [at_auctions, to_the_end]
            if any(differs(stage, keys, changed) for stage in stages) == (said == NO_MARKET):
                untrue.append(key)
    assert not untrue, ", ".join(untrue)


def test_every_key_of_the_plant_has_a_row_or_a_reason():
    keys = {key for table in (Battery, Site, Pool, Charges) for key in table.model_fields}
    rows = {key.rpartition(".")[2] for key in SAMPLES}
    assert keys - rows == set(" ".join(WITHOUT_A_ROW.values()).split())


def test_the_page_is_current():
    text = (ROOT / "docs" / "keys.md").read_text(encoding="utf-8")
    assert text == keys_page.page(), "Run `make reference`."
