from datetime import date

import numpy as np
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

from forecasting import sarima
from forecasting.cache import cached
from forecasting.sarima import ProductSeries, SarimaSettings, recent_median
from markets.clock import DAY
from markets.tables.data import MarketData
from tests.crafted import CLOCK, TUESDAY, view_at_gate

PATTERN = np.array([1.0, 2, 5, 4, 6, 2])


def noisy(day, trend=0.0):
    noise = np.random.default_rng(day.toordinal()).normal(0, 0.3, 6)
    return PATTERN + noise + trend * (day - TUESDAY).days


def forecast(values_of, day=TUESDAY, **settings):
    view = view_at_gate(MarketData(CLOCK, CLOCK.span(day), {}), day)
    series = ProductSeries(
        "afrr", lambda _, past: values_of(past)[None], recent_median, SarimaSettings(**settings)
    )
    return series.forecast(view, day)


def test_the_forecast_is_that_of_statsmodels_used_directly():
    history = np.concatenate([noisy(TUESDAY - i * DAY) for i in range(28, 0, -1)])
    fitted = SARIMAX(history, order=(1, 0, 0), seasonal_order=(1, 1, 0, 6)).fit(disp=False)
    found = forecast(noisy, seasonal_order=(1, 1, 0), refit_days=1)
    assert not found.fell_back.any()
    np.testing.assert_allclose(found.values[0], fitted.forecast(6), atol=0.01)


@pytest.mark.parametrize(
    "values_of",
    [
        lambda day: np.zeros(6),
        lambda day: np.full(6, 7.0),
        lambda day: np.array([7, 7, 7, 7, 7, 9000.0 if day == TUESDAY - 2 * DAY else 7]),
        lambda day: np.full(6, 7.0 if day > TUESDAY - 3 * DAY else np.nan),
    ],
    ids=["zero", "constant", "one spike", "two days"],
)
def test_hopeless_windows_fall_back_openly(values_of):
    found = forecast(values_of)
    assert found.fell_back.all()
    np.testing.assert_array_equal(found.values[0], values_of(TUESDAY))


def test_two_window_lengths_on_a_trend_give_two_forecasts():
    short, long = (forecast(lambda d: noisy(d, 0.1), window_days=n).values for n in (10, 40))
    assert np.abs(short - long).max() > 0.01


def test_days_between_fits_take_in_new_data_without_a_fit(monkeypatch):
    fits, fit = [], sarima.fit_sarima
    monkeypatch.setattr(sarima, "fit_sarima", lambda *args: fits.append(1) or fit(*args))
    sunday = date(2019, 6, 2)
    levels = [forecast(lambda d: noisy(d, 0.2), sunday + i * DAY).values.mean() for i in range(7)]
    assert len(fits) == 1
    assert levels[-1] - levels[0] == pytest.approx(1.2, abs=0.4)


def test_history_under_other_rules_is_not_used():
    assert np.isnan(forecast(noisy, date(2019, 7, 31)).values).all()


def test_a_damaged_or_unwritable_cache_only_costs_time(tmp_path, monkeypatch):
    monkeypatch.setenv("MERITBID_CACHE", str(tmp_path))
    assert cached("kind", "key", lambda: np.ones(1)) == cached("kind", "key", None) == 1
    (file,) = tmp_path.rglob("*.npz")
    file.write_bytes(file.read_bytes().replace(np.ones(1).tobytes(), np.zeros(1).tobytes()))
    assert cached("kind", "key", lambda: np.full(1, 2.0)) == 2
    monkeypatch.setenv("MERITBID_CACHE", str(file))
    assert cached("kind", "key", lambda: np.full(1, 3.0)) == 3
