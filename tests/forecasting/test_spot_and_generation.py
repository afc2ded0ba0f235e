from datetime import date

import numpy as np
import pytest

from forecasting.generation import expected_generation_mw, firm_generation_mw
from markets.clock import DAY, HOUR
from meritbid import price_forecaster
from tests.crafted import TUESDAY, load, series, view_at_gate, write


@pytest.mark.parametrize(("day", "days_back"), [(TUESDAY, 1), (TUESDAY - DAY, 7)])
def test_the_naive_forecast_repeats_a_like_day(tmp_path, day, days_back):
    ago = np.repeat(np.arange(14, -1, -1) + 100, 24)
    write(tmp_path, day_ahead=series(day - 14 * DAY, day, HOUR, price_eur_mwh=ago))
    view = view_at_gate(load(tmp_path, day - 14 * DAY, day), day)
    assert set(price_forecaster("naive").expected(view, day).eur_mwh) == {100 + days_back}


@pytest.mark.parametrize(("day", "hours"), [(date(2019, 3, 31), 23), (date(2019, 10, 27), 25)])
def test_the_naive_forecast_follows_the_dial_over_a_clock_change(tmp_path, day, hours):
    write(tmp_path, day_ahead=series(day - 14 * DAY, day - DAY, HOUR, price_eur_mwh=range(24)))
    view = view_at_gate(load(tmp_path, day - 14 * DAY, day), day)
    forecast = price_forecaster("naive").expected(view, day).eur_mwh
    assert (len(forecast), forecast[-1], forecast[-4 * 12]) == (4 * hours, 23, 12)


@pytest.mark.parametrize(
    ("foresight", "expected", "firm"),
    [([], 14, 3), (["generation_forecast"], 500, 500), (["generation"], 29, 29)],
)
def test_a_pool_plans_on_what_foresight_allows(tmp_path, foresight, expected, firm):
    first = TUESDAY - 28 * DAY
    write(
        tmp_path,
        generation=series(first, TUESDAY, HOUR, solar_mw=np.repeat(range(1, 30), 24)),
        generation_forecast=series(first, TUESDAY, HOUR, solar_mw=500),
    )
    view = view_at_gate(load(tmp_path, first, TUESDAY), TUESDAY, foresight)
    assert expected_generation_mw(view, "solar_mw", TUESDAY)[-1] == expected
    assert set(firm_generation_mw(view, "solar_mw", TUESDAY)) == {firm}


def test_the_wind_of_the_eves_published_forecast_fades_towards_the_mean(tmp_path):
    first, column = TUESDAY - 28 * DAY, "wind_onshore_mw"
    write(tmp_path, generation=series(first, TUESDAY, HOUR, wind_onshore_mw=100))
    view = view_at_gate(load(tmp_path, first, TUESDAY), TUESDAY)
    assert set(expected_generation_mw(view, column, TUESDAY)) == {100}
    # The day's own forecast is not public yet.
    published = series(TUESDAY - DAY, TUESDAY, HOUR, wind_onshore_mw=[500] * 24 + [9999] * 24)
    write(tmp_path, generation_forecast=published)
    view = view_at_gate(load(tmp_path, first, TUESDAY), TUESDAY)
    assert expected_generation_mw(view, column, TUESDAY)[-1] == pytest.approx(100 + 400 / 2**0.5)
    assert set(firm_generation_mw(view, column, TUESDAY)) == {100}
