import numpy as np
import pytest
import scoringrules
import statsmodels.api as sm
from scipy.stats import binomtest, kstest, norm

from forecasting import AcceptanceCurve
from forecasting.scores import (
    brier,
    calibration_error,
    crps,
    diebold_mariano,
    pinball,
    pit,
    share_interval,
)


@pytest.mark.parametrize("outcome", [-5.0, 0.0, 0.7, 1.0, 2.0, 9.0])
def test_crps_equals_that_of_scoringrules(outcome):
    sample = np.array([0, 0, 0.5, 1, 1, 1, 3.5])
    steps = scoringrules.crps_ensemble(outcome, sample, estimator="nrg", backend="numpy")
    assert crps(AcceptanceCurve.empirical(sample), outcome) == pytest.approx(steps)
    line = AcceptanceCurve(np.array([0.5, 2.0]), np.array([1.0, 0.0]))
    uniform = scoringrules.crps_uniform(outcome, 0.5, 2.0, backend="numpy")
    assert crps(line, outcome) == pytest.approx(uniform)
    levels = np.linspace(0, 1, 4001)
    bell = AcceptanceCurve(norm.ppf(levels.clip(1e-5, 1 - 1e-5), 1, 2), 1 - levels)
    normal = scoringrules.crps_normal(outcome, 1, 2, backend="numpy")
    assert crps(bell, outcome) == pytest.approx(normal, rel=1e-3)


def test_pinball_and_brier_equal_those_of_scoringrules():
    rng = np.random.default_rng(0)
    real, quantiles, levels = rng.normal(size=9), rng.normal(size=(9, 2)), np.array([0.1, 0.7])
    theirs = scoringrules.quantile_score(real[:, None], quantiles, levels, backend="numpy")
    np.testing.assert_allclose(pinball(real, quantiles, levels), theirs)
    happened, chances = real > 0, rng.random(9)
    theirs = scoringrules.brier_score(happened * 1.0, chances, backend="numpy")
    np.testing.assert_allclose(brier(happened, chances), theirs)


def test_the_pit_of_a_true_forecast_with_steps_is_uniform():
    rng, sample = np.random.default_rng(0), np.array([0, 0, 0, 1, 5.0])
    curve = AcceptanceCurve.empirical(sample)
    values = [pit(curve, outcome, rng.random()) for outcome in rng.choice(sample, 1000)]
    assert kstest(values, "uniform").pvalue > 0.05


def test_the_calibration_error_by_hand():
    happened = np.array([[1, 1], [0, 1], [0, 1], [0, 0]], bool)
    assert calibration_error(happened, np.tile([0.05, 0.85], (4, 1))) == pytest.approx(0.15)


def test_auctions_that_go_together_count_as_one():
    hits = (np.arange(50) < 15)[:, None] * 1.0
    wilson = binomtest(15, 50).proportion_ci(method="wilson")
    for copies in (1, 6):
        interval = share_interval(copies * hits, np.full((50, 1), float(copies)))
        assert np.ravel(interval) == pytest.approx(wilson)


@pytest.mark.parametrize(("lead", "lags"), [(1, 5), (14, 13)])
def test_diebold_mariano_equals_a_robust_regression_on_a_constant(lead, lags):
    own, rival = np.random.default_rng(0).gamma(2, size=(2, 200)) * [[1], [1.2]]
    fit = sm.OLS(rival - own, np.ones(200)).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    statistic, p_value = diebold_mariano(own, rival, lead)
    assert statistic == pytest.approx(fit.tvalues[0])
    assert p_value == pytest.approx(fit.pvalues[0] / 2, abs=0.005)
    assert np.isnan(diebold_mariano(own, own)).all()
