from datetime import date

import numpy as np
import pandas as pd
import pytest

from markets.activation import MeritOrder, system_activation_mw
from markets.auction import Product
from markets.clock import QUARTER_HOUR, SECOND, days_between
from markets.tables.folder import DataFolder
from tests.crafted import CLOCK, RULES, TUESDAY, flat_market, load, series

ORDER = MeritOrder.from_bids(np.array([80.0, -10.0, 50.0]), np.array([100.0, 20.0, 30.0]))


def test_a_bid_is_called_after_all_bids_up_to_its_price():
    activated = ORDER.activated_mw(np.array([0, 50, 52, 500.0]), np.array([50.0]), np.array([5.0]))
    assert activated.tolist() == [[0, 0, 2, 5]]


def test_own_bids_queue_behind_each_other():
    activated = ORDER.activated_mw(np.array([23, 57.0]), np.array([60, 0.0]), np.array([5, 5.0]))
    assert activated.tolist() == [[0, 2], [3, 5]]


def test_cost_and_marginal_price_of_a_request():
    assert ORDER.cost_eur_h(np.array([60.0])) == pytest.approx(-200 + 1500 + 800)
    assert list(ORDER.marginal_eur_mwh(np.array([1, 20, 21, 999.0]))) == [-10, -10, 50, 80]


def test_seconds_are_used_only_where_a_product_has_all_of_them(tmp_path):
    seconds = series(TUESDAY, TUESDAY, SECOND, setpoint_mw=[30, -10]).drop(columns="end")[:-1]
    data = load(flat_market(tmp_path, afrr_setpoint=seconds), TUESDAY)
    first, *_, last = RULES.products("afrr", TUESDAY)
    down_mw, step = system_activation_mw(data, Product("afrr", "neg", first))
    assert (list(down_mw[:2]), step) == ([0, 10], SECOND)
    assert system_activation_mw(data, Product("afrr", "neg", last))[1] == QUARTER_HOUR


@pytest.mark.parametrize(("direction", "tolerance"), [("pos", 0.0055), ("neg", 0.0345)])
def test_the_replay_gives_the_published_activation_cost(real_data, direction, tolerance):
    first, last = date(2019, 1, 1), date(2019, 7, 29)
    whole = CLOCK.span(first, last)
    data = DataFolder.open(real_data).load("de", ["afrr_bids"], whole)
    frame = pd.read_parquet(real_data / "benchmarks" / "afrr_activation_prices_2019.parquet")
    frame = frame[(frame.start >= whole.start) & (frame.start < whole.end)]
    activation_mw = frame[f"{direction}_mw"].to_numpy()
    activation_mw = np.where(activation_mw > 20, activation_mw, 0)
    replayed = sum(
        MeritOrder.of(data, Product("afrr", direction, span))
        .cost_eur_h(activation_mw[whole.steps_of(span, QUARTER_HOUR)])
        .sum()
        for day in days_between(first, last)
        for span in RULES.products("afrr", day)
    )
    published = activation_mw @ frame[f"{direction}_eur_mwh"].to_numpy()
    assert replayed == pytest.approx(published, rel=tolerance)


def test_real_seconds_give_shorter_calls_in_front_and_longer_ones_behind(real_data):
    day = date(2025, 5, 1)
    activation_mw, _ = system_activation_mw(
        load(real_data, day), Product("afrr", "pos", CLOCK.span(day))
    )
    means_mw = activation_mw.reshape(96, -1).mean(axis=1)
    assert (activation_mw > 25).sum() / 3600 == pytest.approx(1.96, abs=0.01)
    assert (activation_mw > 400).sum() / 3600 == pytest.approx(0.12, abs=0.01)
    assert ((means_mw > 25).sum() / 4, (means_mw > 400).sum()) == (2.75, 0)
