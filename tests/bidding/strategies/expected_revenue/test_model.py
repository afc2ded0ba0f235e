import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidding.strategies.expected_revenue.model import AwardedOperation, activation_profile
from tests.crafted import scenario


@given(st.floats(0, 4))
def test_a_request_comes_whole_for_an_hour_and_then_in_small_parts(hours):
    shares = activation_profile(hours, 16)
    assert shares.sum() / 4 == pytest.approx(hours)
    assert shares[:4].sum() / 4 == pytest.approx(min(hours, 1))
    assert np.ptp(shares[4:]) == 0


@pytest.mark.parametrize("pool", [{}, {"wind_onshore_mw": 100, "lignite_mw": 400}])
def test_an_hour_of_request_is_recharged_at_the_intraday_price_whatever_the_pool(pool):
    setup = scenario(costs__charging_fee_eur_mwh=10, pool=pool).setup()
    plan = AwardedOperation(setup).plan(np.full(16, 50.0), 5, 1, 20)
    assert plan.cash_eur == pytest.approx(-5 * (50 + 10))
    # Nothing can be decided in time for the first three quarter hours.
    assert plan.energy_mwh[:7:2] == pytest.approx([20, 18.75, 17.5, 16.25])
