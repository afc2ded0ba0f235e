from datetime import date, time

import numpy as np
import pytest

from markets.auction import Product
from markets.clock import DAY, HOUR, MINUTE
from markets.publication import public_until
from markets.rules import Rulebook
from markets.view import View
from tests.crafted import CLOCK, RULES, TUESDAY, flat_market, load, view_at_gate

MONDAY = TUESDAY - DAY


@pytest.fixture
def data(tmp_path):
    return load(flat_market(tmp_path), MONDAY, TUESDAY)


def known_hours(view, table, column):
    return np.isfinite(view.series(table, column, CLOCK.span(MONDAY, TUESDAY))).sum() / 4


def test_at_the_reserve_gate(data):
    view = view_at_gate(data, TUESDAY)
    assert known_hours(view, "day_ahead", "price_eur_mwh") == 24
    assert known_hours(view, "afrr_activation", "pos_mw") == 7.5
    assert known_hours(view, "quarter_hour_prices", "continuous_eur_mwh") == 7.5
    assert len(view.rows("afrr_bids", "energy_price_eur_mwh", CLOCK.span(MONDAY), "pos")) == 12
    assert len(view.rows("afrr_bids", "energy_price_eur_mwh", CLOCK.span(TUESDAY), "pos")) == 0


@pytest.mark.parametrize(("local", "hours"), [(time(12), 24), (time(13), 24), (time(13, 1), 48)])
def test_day_ahead_prices_come_out_after_their_auction(data, local, hours):
    view = View(data, RULES, CLOCK.at(MONDAY, local))
    assert known_hours(view, "day_ahead", "price_eur_mwh") == hours


def test_foresight_opens_only_the_tables_that_it_names(data):
    view = view_at_gate(data, TUESDAY, ["day_ahead"])
    assert known_hours(view, "day_ahead", "price_eur_mwh") == 48
    assert known_hours(view, "afrr_activation", "pos_mw") == 7.5


def test_energy_bids_of_the_separate_market_stay_hidden_after_the_capacity_auction(tmp_path):
    day = date(2021, 5, 5)
    view = View(load(flat_market(tmp_path, day), day), RULES, CLOCK.at(day - DAY, time(12)))
    product = Product("afrr", "pos", RULES.products("afrr", day)[0])
    capacity = product.rows(view, "bids", "capacity_price_eur_mw_h")
    assert len(capacity) == 2
    assert np.isnan(capacity["energy_price_eur_mwh"]).all()
    assert len(product.rows(view, "bids", "energy_price_eur_mwh")) == 0


def test_a_view_can_go_back_but_not_forward(data):
    view = view_at_gate(data, TUESDAY)
    assert known_hours(view.earlier(view.now - HOUR), "afrr_activation", "pos_mw") == 6.5
    with pytest.raises(ValueError, match="cannot show"):
        view.earlier(view.now + HOUR)


@pytest.mark.parametrize(
    ("market", "key", "table", "column"),
    [
        ("spot", "day_ahead_gate", "day_ahead", "price_eur_mwh"),
        ("spot", "intraday_auction_gate", "quarter_hour_prices", "auction_eur_mwh"),
        ("afrr", "gate", "afrr_bids", "capacity_price_eur_mw_h"),
        ("mfrr", "gate", "mfrr_capacity", "marginal_eur_mw_h"),
        ("fcr", "gate", "fcr_prices", "price_eur_mw_h"),
    ],
)
def test_a_gate_that_is_moved_late_does_not_show_its_own_results(market, key, table, column):
    day, rules = date(2021, 5, 5), Rulebook.of("de", {market: {key: "17:00"}})
    gate = CLOCK.at(day - DAY, time(17))
    assert public_until(RULES, table, column, gate) == CLOCK.at(day + DAY)
    assert public_until(rules, table, column, gate) == CLOCK.at(day)
    assert public_until(rules, table, column, gate + MINUTE) == CLOCK.at(day + DAY)
