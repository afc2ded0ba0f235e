"""`stochastic` with any mix of the battery's and the connection's keys."""

from itertools import pairwise

import numpy as np
import pytest

from experiments import hindsight, run, summarise
from meritbid import InputError
from tests.bidding.strategies.test_any_plant import (
    FIRST,
    LAST,
    NAIVE,
    battery_keys,
    check,
    check_connection,
    connection_keys,
    plain,
    write_market,
)
from tests.crafted import scenario

QUICK = NAIVE | {"strategy.acceptance_model": "empirical", "strategy.scenarios": 2}
MARKETS = (
    ["afrr-pos", "afrr-neg", "day-ahead", "intraday"],
    ["afrr-pos", "afrr-neg", "day-ahead"],
    ["intraday"],
)


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    return write_market(tmp_path_factory.mktemp("calm"))


def mixed(seed):
    rng = np.random.default_rng(seed)
    keys = plain(battery_keys(rng) | connection_keys(rng)) | QUICK
    more = {"strategy.markets": MARKETS[seed % 3], "market.spot.volume_step_mw": 0}
    return scenario("stochastic", FIRST, LAST, strategy__intraday_auction=False, **keys | more)


@pytest.mark.parametrize("seed", [1, 2, 27])
def test_energy_balances_limits_hold_and_trades_are_delivered(calm, seed):
    results = run(given := mixed(seed), calm, jobs=1)
    check(results, given)
    check_connection(results, given)


def test_in_hindsight_a_wider_connection_never_earns_less(calm):
    keys = QUICK | {"strategy.markets": ["afrr-pos", "day-ahead"], "foresight": "all"}
    given = scenario("stochastic", FIRST, site={"pv_scale": 20, "load_scale": 1}, **keys)
    totals_eur = []
    for limit_mw in (2, 6, 15, 40):
        limit = {"site.grid_limit_mw": limit_mw, "site.measure_connection_cost": False}
        summary = summarise(run(given, calm, overrides=limit, jobs=1))
        bound_eur = float(hindsight(given, calm, overrides=limit)["margin_eur"].sum())
        assert bound_eur >= summary["margin_eur"] - 1e-3
        totals_eur.append(bound_eur + summary["pool_alone_eur"])
    assert all(narrow < wide for narrow, wide in pairwise(totals_eur))


def test_the_bound_refuses_a_tariff_on_the_peak(calm):
    given = scenario("stochastic", FIRST, tariff={"plant": {"peak_eur_mw_year": 1}}, **QUICK)
    with pytest.raises(InputError, match="peak_eur_mw_year: the hindsight bound"):
        hindsight(given, calm, overrides={"strategy.markets": ["day-ahead"]})
