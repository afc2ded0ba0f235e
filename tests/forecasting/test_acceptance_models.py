from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting import AcceptanceCurve, acceptance_model
from forecasting.acceptance.regressors import AuctionHistory
from forecasting.auctions import Auctions
from forecasting.registry import ACCEPTANCE_MODELS
from markets.auction import Auction, Product, whole_cents
from markets.clock import DAY, HOUR, QUARTER_HOUR, days_between, epoch_s
from markets.rules import Rulebook
from markets.tables.coverage import shortfalls
from markets.tables.data import MarketData
from markets.tables.schema import DIRECTION_SIGN, SCHEMAS
from markets.tables.table import Table
from markets.view import View
from tests.crafted import CLOCK, RULES, view_at_gate

DAY_D = date(2023, 6, 6)


@pytest.fixture(autouse=True)
def short_memory(monkeypatch):
    monkeypatch.setattr("forecasting.acceptance.adaptive.RECORD_DAYS", 10)


def auctions(scores, last_day=DAY_D, table="afrr_capacity", column="marginal_eur_mw_h"):
    """`scores` is [day, product] and ends with `last_day`."""
    days = days_between(last_day - (len(scores) - 1) * DAY, last_day)
    spans = [span for day in days for span in CLOCK.products(day, 4 * HOUR)]
    edges = np.array([(epoch_s(span.start), epoch_s(span.end)) for span in spans]).T
    rows = Table(*edges, {column: np.ravel(scores) * 1.0, "direction": np.ones(len(spans))})
    tables = dict.fromkeys(SCHEMAS, Table()) | {table: rows}
    return MarketData(CLOCK, CLOCK.span(last_day - 1100 * DAY, last_day + DAY), tables)


def curves(name, data, day=DAY_D, market="afrr", direction="pos"):
    made = acceptance_model(name, market, direction).curves(view_at_gate(data, day), day)
    return made and made[0]


def noisy(days, level=20):
    return level * np.exp(np.random.default_rng(0).normal(0, 0.1, (days, 6)))


def test_the_30_day_distribution_and_its_ladder_by_hand():
    scores = np.vstack([np.full((5, 6), 999), np.arange(1, 31)[:, None] * np.arange(1, 7), [0] * 6])
    first, second, *_ = curves("empirical", auctions(scores))
    assert list(30 * first.probability(np.array([0.5, 9.9, 10, 30]))) == pytest.approx(
        [30, 21, 20, 0]
    )
    assert list(30 * second.ladder(np.array([0, 11, 41.0]))) == pytest.approx([0, 5, 15, 10])


@given(st.lists(st.floats(0, 1e4).map(round), min_size=1, max_size=30), st.integers(-1, 10**4))
def test_steps_count_the_scores_strictly_above(sample, price):
    curve = AcceptanceCurve.empirical(np.array(sample, float))
    for at in (price, sample[0]):
        assert curve.probability(np.array(float(at))) == pytest.approx(
            np.mean(np.array(sample) > at)
        )


def test_a_curve_that_rises_is_refused():
    with pytest.raises(ValueError, match="fall from 1 to 0"):
        AcceptanceCurve(np.arange(4.0), np.array([1, 0.2, 0.6, 0]))


@pytest.mark.parametrize("name", ACCEPTANCE_MODELS)
def test_the_days_own_auction_changes_nothing_and_fcr_works_alike(name):
    scores = noisy(7)
    overwritten = np.vstack([scores[:-1], np.full(6, 999)])
    fcr = auctions(scores, table="fcr_prices", column="price_eur_mw_h")
    made = [curves(name, auctions(s)) for s in (scores, overwritten)]
    for real, other in zip(*made, strict=True):
        np.testing.assert_array_equal(real.scores, other.scores)
    for curve in (*made[0], *curves(name, fcr, market="fcr", direction="both")):
        assert list(curve.probability(np.array([5, 20, 80.0]))) == pytest.approx(
            [1, 0.5, 0], abs=0.4
        )


@pytest.mark.parametrize("name", ACCEPTANCE_MODELS)
def test_no_history_gives_no_curve_and_a_constant_one_a_sharp_curve(name):
    assert curves(name, auctions(noisy(1))) is None
    for level in (0, 20):
        curve = curves(name, auctions(np.full((7, 6), level)))[0]
        chances = curve.probability(np.array([0.9 * level - 1, 1.1 * level + 1]))
        assert list(chances) == pytest.approx([1, 0], abs=0.01)


def test_ours_takes_up_a_new_level_within_days():
    scores = noisy(70)
    scores[-6:] *= 3
    ours, usual = (curves(name, auctions(scores))[0] for name in ("adaptive", "empirical"))
    assert usual.score_at(np.array(0.5)) < 25 < 50 < ours.score_at(np.array(0.5)) < 75


def test_ours_is_the_same_in_any_period():
    data, model = auctions(noisy(9)), acceptance_model("adaptive", "afrr", "pos")
    for day in (DAY_D - 3 * DAY, DAY_D):
        walked, _ = model.curves(view_at_gate(data, day), day)
    np.testing.assert_array_equal(walked[3].scores, curves("adaptive", data)[3].scores)


def test_ours_knows_that_a_bid_of_0_loses_where_auctions_clear_at_0(monkeypatch):
    monkeypatch.setattr("forecasting.acceptance.adaptive.RECORD_DAYS", 60)
    scores = np.maximum(np.random.default_rng(0).normal(0, 3, (130, 6)), 0)
    made = curves("adaptive", auctions(scores))
    bids = [whole_cents(curve.score_at(np.array(0.9))) for curve in made]
    assert bids == [0] * 6
    assert np.mean([c.probability(np.array(0.0)) for c in made]) == pytest.approx(0.5, abs=0.12)


def with_weather(data, wind_mw):
    """`wind_mw` has a value for each day, and ends with `DAY_D`."""
    spans = map(CLOCK.span, days_between(DAY_D - (len(wind_mw) - 1) * DAY, DAY_D))
    edges = np.array([(epoch_s(span.start), epoch_s(span.end)) for span in spans]).T
    columns = {"wind_onshore_mw": wind_mw, "wind_offshore_mw": 0 * wind_mw, "solar_mw": 0 * wind_mw}
    return replace(data, tables={**data.tables, "generation_forecast": Table(*edges, columns)})


def medians(model, data, foresight=()):
    view = View(data, RULES, RULES.gate("afrr", DAY_D), frozenset(foresight))
    return [float(curve.score_at(np.array(0.5))) for curve in model.curves(view, DAY_D)[0]]


@pytest.fixture
def wind_mw():
    return np.random.default_rng(1).uniform(5_000, 35_000, 90)


@pytest.mark.parametrize("today_mw", [8_000, 32_000])
def test_ours_follows_the_wind_where_foresight_shows_it(wind_mw, today_mw):
    wind_mw[-1] = today_mw
    data = with_weather(auctions(noisy(90, 1) * wind_mw[:, None] / 1000), wind_mw)
    model = acceptance_model("adaptive", "afrr", "pos")
    seen = medians(model, data, ["generation_forecast"])
    assert seen == pytest.approx([today_mw / 1000] * 6, rel=0.2)
    # What it has seen leaves no trace in a forecast without foresight.
    assert medians(model, data) == medians(acceptance_model("adaptive", "afrr", "pos"), data)


def test_ours_neither_reads_nor_requires_the_wind_without_foresight(wind_mw):
    bare = auctions(noisy(90, 1) * wind_mw[:, None] / 1000)
    unloaded = replace(bare, tables=dict(bare.tables))
    del unloaded.tables["generation_forecast"]  # Reading it would be an error.
    cases = [
        (unloaded, ["generation"]),
        (with_weather(bare, wind_mw), []),
        (bare, ["generation_forecast"]),
    ]
    first, *others = (medians(acceptance_model("adaptive", "afrr", "pos"), *c) for c in cases)
    assert others == [first, first]
    needs = acceptance_model("adaptive", "afrr", "pos").needs()
    assert not [found for need in needs for found in shortfalls(bare, need, [DAY_D])]


def fcr_beside_afrr(fcr, afrr):
    """Both are [day, product] and end with `DAY_D`. Each direction has half of `afrr`."""
    data = auctions(fcr, table="fcr_prices", column="price_eur_mw_h")
    rows, half = data.tables["fcr_prices"], np.ravel(afrr).repeat(2) / 2
    columns = {"average_eur_mw_h": half, "marginal_eur_mw_h": half}
    columns["direction"] = np.tile(list(DIRECTION_SIGN.values()), len(rows))
    both = Table(rows.start_s.repeat(2), rows.end_s.repeat(2), columns)
    return replace(data, tables={**data.tables, "afrr_capacity": both})


def fcr_medians(data):
    view = View(data, RULES, RULES.fcr_gate(DAY_D), frozenset())
    made, _ = acceptance_model("adaptive", "fcr", "both").curves(view, DAY_D)
    return [float(curve.score_at(np.array(0.5))) for curve in made]


@pytest.mark.parametrize("yesterday", [12, 28])
def test_ours_learns_that_fcr_follows_the_afrr_price_of_the_day_before(yesterday):
    afrr = np.random.default_rng(1).uniform(10, 30, (90, 1)).repeat(6, axis=1)
    afrr[-2:] = [[yesterday], [999]]
    data = fcr_beside_afrr(noisy(90, 1) * np.roll(afrr, 1, axis=0).clip(0, 30), afrr)
    assert fcr_medians(data) == pytest.approx([yesterday] * 6, rel=0.2)


def test_ours_forecasts_fcr_as_without_afrr_prices_once_they_have_stopped():
    afrr = noisy(40, 60)[::-1].copy()
    afrr[-14:] = np.nan
    bare = auctions(noisy(40), table="fcr_prices", column="price_eur_mw_h")
    assert fcr_medians(fcr_beside_afrr(noisy(40), afrr)) == fcr_medians(bare)


def test_the_regressors_of_a_day_know_only_its_fcr_price_and_its_weather():
    rng = np.random.default_rng(2)
    marginal, average, opposite, fcr, wind, solar = rng.uniform(1, 50, (6, 90, 6))
    spot = rng.uniform(1, 50, (90, 24))
    whole = AuctionHistory("de", DAY_D, marginal, average, opposite, spot, fcr, (wind, solar))
    cut = whole.window(DAY_D - 9 * DAY, 81)
    hidden = {
        name: np.vstack([getattr(cut, name)[:-1], np.nan * getattr(cut, name)[-1]])
        for name in ("marginal", "average", "opposite", "day_ahead")
    }
    for inputs in (AuctionHistory.regressors, AuctionHistory.by_day_part):
        np.testing.assert_allclose(inputs(replace(cut, **hidden))[-1], inputs(whole)[80])


def test_a_days_marginal_prices_are_those_of_its_single_auctions():
    day = date(2023, 3, 26)  # The clocks change.
    scores = noisy(3)
    scores[1, 2] = np.nan
    data, rules = auctions(scores, day + DAY), RULES.reserve("afrr", day)
    single = [
        Auction.of(data, Product("afrr", "pos", s), rules) for s in RULES.products("afrr", day)
    ]
    np.testing.assert_array_equal(
        Auctions("afrr", "pos").marginal_scores(data, RULES, day),
        [auction.marginal_score if auction else np.nan for auction in single],
    )


@pytest.mark.parametrize("name", ["adaptive", "empirical"])
def test_blocks_carry_over_to_quarter_hour_products(name, monkeypatch):
    day = date(2026, 10, 28)
    data = auctions(noisy(5) * np.arange(1, 7), day - DAY)
    usual = RULES.reserve("afrr", day)
    shorter = usual.model_copy(update={"product_minutes": 15})
    monkeypatch.setattr(Rulebook, "reserve", lambda _, __, on: shorter if on >= day else usual)
    made = curves(name, data, day)
    assert len(made) == DAY // QUARTER_HOUR
    medians = [curve.score_at(np.array(0.5)) for curve in made[::16]]
    assert medians == pytest.approx(20 * np.arange(1, 7), rel=0.25)
