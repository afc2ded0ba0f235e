from datetime import date

import numpy as np
import pytest

from forecasting import ActivationForecast, DurationCurve, activation_model
from forecasting.activation.shares import (
    NEVER_MW,
    PRICES_EUR_MWH,
    damped_lists,
    expected_exceedance,
)
from markets import InputError
from markets.activation import PricedActivation
from markets.clock import DAY, HOUR, QUARTER_HOUR, Span
from tests.crafted import (
    CLOCK,
    RULES,
    TUESDAY,
    bid_lists,
    flat_market,
    load,
    market,
    series,
    view_at_gate,
)

TODAY = date(2025, 3, 4)
PRICED = PricedActivation(2000, 0.04)


def forecast(path, day=TODAY, spot=40.0, direction="pos", foresight=(), name="recent"):
    view = view_at_gate(load(path, day - 200 * DAY, day), day, foresight)
    spot_eur_mwh = np.full(CLOCK.span(day).count(QUARTER_HOUR), spot)
    return activation_model(name, "afrr", direction, PRICED).forecast(view, day, spot_eur_mwh)


def priced_market(path, prices, day=TODAY, days=30, spot=40, **tables):
    first = day - (days - 1) * DAY
    table = series(first, day, QUARTER_HOUR, pos_eur_mwh=prices, neg_eur_mwh=prices)
    return market(path, first, day, day_ahead=spot, afrr_energy_prices=table, **tables)


def per_hour(made, bids, day=TODAY):
    """The share that is activated, and the revenue of a MW, over the whole day."""
    span, bids = CLOCK.span(day), np.array(bids, float)
    curve = made.during(span)
    revenue_eur = curve.revenue_eur(bids, made.paid_as_cleared)
    return curve.hours_at(bids) / span.hours, revenue_eur / span.hours


def test_a_curve_pays_what_its_hours_paid():
    rng = np.random.default_rng(1)
    paid, hours = rng.normal(50, 80, 40).round(), rng.random(40)
    bids = np.append(paid, [-1000, 33.3, 1000])
    halves = [DurationCurve.up_to(paid[own], hours[own]) for own in (slice(20), slice(20, 40))]
    curve, reached = DurationCurve.joined(halves, 1), paid >= bids[:, None]
    assert curve.hours_at(bids) == pytest.approx(reached @ hours)
    assert curve.revenue_eur(bids, True) == pytest.approx(reached @ (hours * paid))
    assert curve.revenue_eur(bids, False) == pytest.approx(reached @ hours * bids)


def test_a_sloping_curve_pays_the_mean_of_the_prices_above_the_bid():
    uniform = DurationCurve(np.array([0.0, 100]), np.array([1.0, 0]))
    both = DurationCurve.joined([uniform, DurationCurve.up_to(np.array([70.0]), np.ones(1))], 1)
    assert both.revenue_eur(np.array([-5.0, 60, 80]), True) == pytest.approx([120, 102, 18])


def test_bid_lists_by_hand_whatever_the_stand_in(tmp_path):
    """Bids of 100 MW at 50 and 80; the requests are 0, 50, 150 and 150 MW in turn."""
    requests = series(TUESDAY - 9 * DAY, TUESDAY, QUARTER_HOUR, pos_mw=[0, 50, 150, 150], neg_mw=0)
    made = forecast(
        flat_market(tmp_path, TUESDAY - 9 * DAY, TUESDAY, afrr_activation=requests), TUESDAY
    )
    shares, revenue = per_hour(made, [40, 60, 90], TUESDAY)
    assert shares == pytest.approx([0.75, 0.5, 0], abs=0.01)
    assert revenue == pytest.approx([30, 30, 0], abs=0.5)


@pytest.mark.parametrize(("passed_on", "thin_mw", "full_mw"), [(0, 200, 600), (0.25, 250, 550)])
def test_lists_are_damped_as_far_as_the_activation_follows_them(passed_on, thin_mw, full_mw):
    """Days have 200 and 600 MW ahead in turn. Activations spread evenly over 1,000 MW."""
    ahead_mw = np.tile([200.0, 600], 7)
    usual_mw = np.tile(np.linspace(0, 1000, 96), (14, 1))
    own_days_mw = np.maximum(usual_mw + passed_on * (ahead_mw[:, None] - 400), 0)
    own_days_mw[-1, 30:] = np.nan
    lists = np.where(PRICES_EUR_MWH < 500, ahead_mw[:, None, None], NEVER_MW)
    damped = damped_lists(expected_exceedance(usual_mw, 1), own_days_mw, lists)
    assert damped[:2, 0, 0] == pytest.approx([thin_mw, full_mw])
    assert (damped[..., -1] == NEVER_MW).all()


def test_a_duration_model_is_a_model_of_activation(tmp_path):
    made = forecast(flat_market(tmp_path, afrr_activation=150), TUESDAY, name="seven-day")
    start = CLOCK.at(TUESDAY) + 3 * HOUR
    across = made.during(Span(start, start + 2 * HOUR))
    assert across.hours_at(np.array([60.0, 90])) == pytest.approx([2, 0])


@pytest.mark.parametrize("day", [TODAY, date(2025, 3, 30), date(2024, 10, 27)])
def test_prices_alone_by_hand(tmp_path, day):
    priced_market(tmp_path, [np.nan, 100, 100, 200], day)
    shares, revenue = per_hour(forecast(tmp_path, day), [0, 150, 300], day)
    assert shares == pytest.approx([0.03, 0.01, 0], abs=2e-4)
    assert revenue == pytest.approx([4, 2, 0], rel=0.03)


@pytest.mark.parametrize(("direction", "sign"), [("pos", 1), ("neg", -1)])
def test_prices_move_with_the_expected_spot_price(tmp_path, direction, sign):
    spot = np.random.default_rng(0).uniform(0, 100, 30 * 24)
    priced_market(tmp_path, 90 + 0.5 * sign * spot.repeat(4), spot=spot)
    _, revenue = per_hour(forecast(tmp_path, spot=200, direction=direction), [-500])
    assert revenue / 0.04 == pytest.approx(90 + sign * 100, abs=2)


def test_a_new_level_is_learned_in_two_weeks_and_a_spike_counts_as_rare(tmp_path):
    prices = np.repeat([200.0] * 104 + [100] * 16, 96)
    prices[-3 * 96] = 12_000
    priced_market(tmp_path, prices, days=120)
    _, revenue = per_hour(forecast(tmp_path), [0])
    assert 100 < revenue / 0.04 < 110  # The last four days alone would give 131.


def test_spikes_are_forgotten_once_high_prices_have_gone(tmp_path):
    prices = np.full((120, 96), 100.0)
    prices[:90, 70] = 9_000
    priced_market(tmp_path, prices.ravel(), days=120)
    _, revenue = per_hour(forecast(tmp_path), [0])
    assert 100 < revenue / 0.04 < 110  # All days alike would give 170.


def test_large_activations_under_the_old_rules_are_no_reason_to_bid_high(tmp_path):
    """The lists have 1,000 MW at 50 EUR/MWh, then a gap up to 9,000, which only June reached."""
    day, first = date(2019, 8, 10), date(2019, 6, 1)
    activation_mw = np.full((71, 96), 200.0)
    activation_mw[:30, ::4] = 1500
    lists = bid_lists(day - 20 * DAY, day, [(5, 50, 1000), (5, 9000, 1000)])
    market(tmp_path, first, day, afrr_activation=activation_mw.ravel(), afrr_bids=lists)
    shares, _ = per_hour(forecast(tmp_path, day), [40, 8000], day)
    assert shares == pytest.approx([1, 0], abs=0.01)


@pytest.mark.parametrize(("last_day", "share"), [(TODAY, 0.1), (TODAY - 5 * DAY, 0.04)])
def test_the_share_is_that_of_the_activation_while_it_is_published(tmp_path, last_day, share):
    activation = series(TODAY - 29 * DAY, last_day, QUARTER_HOUR, pos_mw=200, neg_mw=0)
    priced_market(tmp_path, 100, afrr_activation=activation)
    assert per_hour(forecast(tmp_path), [0])[0] == pytest.approx(share)


def test_the_day_itself_counts_only_with_foresight(tmp_path):
    prices = np.full(30 * 96, 100.0)
    prices[-96 - 60 :] = 500
    priced_market(tmp_path, prices, afrr_activation=[0, 400])
    assert per_hour(forecast(tmp_path), [200])[0] == 0
    seen = forecast(tmp_path, foresight=["afrr_energy_prices", "afrr_activation"])
    assert np.array(per_hour(seen, [500, 500.01])) == pytest.approx(np.array([[0.1, 0], [50, 0]]))


def test_too_few_prices_give_no_forecast(tmp_path):
    assert forecast(priced_market(tmp_path, 100, days=3)) is None


def test_a_forecast_that_lacks_a_part_of_the_day_is_refused():
    first, *_, last = RULES.products("afrr", TODAY)
    curve = DurationCurve.up_to(np.ones(1), np.ones(1))
    with pytest.raises(InputError, match="cover the whole day"):
        ActivationForecast([first], [curve], paid_as_cleared=True).during(last)
    with pytest.raises(InputError, match="6 spans and 0 curves"):
        ActivationForecast(RULES.products("afrr", TODAY), [], paid_as_cleared=True)
