import numpy as np
import pytest
from scipy.stats import norm

from forecasting.acceptance.errors import ForecastAndErrors, exceedance
from forecasting.sarima import SarimaSettings
from markets.clock import DAY
from tests.crafted import TUESDAY, bid_lists, load, view_at_gate, write


def test_smoothed_errors_recover_a_known_distribution():
    levels, chance = exceedance(np.random.default_rng(0).normal(0.1, 0.3, 5000))
    np.testing.assert_allclose(chance, norm.sf(levels, 0.1, 0.3), atol=0.02)
    assert (np.diff(chance) <= 0).all()


def test_the_curve_follows_the_marginal_mixed_price(tmp_path):
    rng = np.random.default_rng(1)
    first = TUESDAY - 65 * DAY
    lists = bid_lists(first, TUESDAY, lambda *_: [(rng.normal(12.4, 1), 100, 50)], ["pos"])
    view = view_at_gate(load(write(tmp_path, afrr_bids=lists), first, TUESDAY), TUESDAY)
    curves, _ = ForecastAndErrors("afrr", "pos", SarimaSettings(), 30).curves(view, TUESDAY)
    chances = np.mean([c.probability(np.array([15, 19, 20, 21, 26.0])) for c in curves], axis=0)
    assert chances == pytest.approx([1, 0.84, 0.5, 0.16, 0], abs=0.1)
