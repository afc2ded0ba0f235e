import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

from forecasting.history import trailing_mean
from forecasting.learners import Network, apply_linear, fit_quantiles, fit_ridge


def test_ridge_equals_scikit_learn_with_fewer_days_than_regressors():
    rng = np.random.default_rng(0)
    x, y, weights = rng.normal(size=(10, 30)), rng.normal(size=(10, 2)), rng.random(10)
    theirs = Ridge(2.0).fit(x, y, weights).predict(x + 1)
    np.testing.assert_allclose(apply_linear(fit_ridge(x, y, weights, 2.0), x + 1), theirs)


def test_quantile_regression_finds_a_spread_that_grows():
    rng, levels = np.random.default_rng(0), np.array([0.1, 0.5, 0.9])
    x = rng.random((8000, 1))
    y = 2 * x[:, 0] + (1 + x[:, 0]) * rng.normal(size=8000)
    below = y[:, None] < apply_linear(fit_quantiles(x, y, np.ones(8000), 0.01, levels), x)
    for half in (x[:, 0] < 0.5, x[:, 0] >= 0.5):
        np.testing.assert_allclose(below[half].mean(axis=0), levels, atol=0.02)


def test_a_network_learns_a_kink_and_survives_as_an_array():
    x = np.random.default_rng(0).uniform(4, 6, (500, 1))
    network = Network((16,), 0.0, 60, 50)
    parameters = network.fit(x, np.abs(x - 5), np.ones(500))
    assert np.abs(network.apply(parameters, x) - np.abs(x - 5)).mean() < 0.05


def test_trailing_means_equal_pandas_and_leave_out_their_own_row():
    values = np.array([1, 5, np.nan, 2, 8, np.nan, np.nan, np.nan, 4, 7])
    for rows in (2, 3):
        theirs = pd.Series(values).rolling(rows, min_periods=1).mean().shift()
        np.testing.assert_allclose(trailing_mean(values, rows), theirs)
