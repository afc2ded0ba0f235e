"""A user's own strategy that balances during delivery."""

from datetime import timedelta

import numpy as np
import pytest

from meritbid import DayAheadOrders, InputError, Strategy, run
from tests.crafted import ledger, scenario
from tests.dutch import MONDAY, quiet_market


class Steady(Strategy):
    """It sells 2 MW for the first quarter hour, and then runs at 0.5 MW all day."""

    balancing_interval = timedelta(minutes=15)

    def day_ahead(self, situation):
        return DayAheadOrders(np.append(2.0, np.zeros(95)))

    def balance(self, situation, surplus_mwh):
        return 0.5


def steady(path):
    changes = {"market.area": "nl", "market.spot.day_ahead_minutes": 15}
    return run(scenario(f"{__name__}:Steady", MONDAY, **changes), quiet_market(path))


@pytest.mark.parametrize("seconds", [90, 900, 3600])
def test_the_battery_runs_at_the_power_that_it_is_given(tmp_path, monkeypatch, seconds):
    """12 MWh flow at 40 EUR/MWh, of which 0.5 were sold a day ahead."""
    monkeypatch.setattr(Steady, "balancing_interval", timedelta(seconds=seconds))
    results = steady(tmp_path)
    assert results["discharge_mw"].values == pytest.approx(0.5)
    money = ledger(results)
    assert (money["day_ahead"], money["imbalance"]) == pytest.approx((20, 460))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("balancing_interval", 5, "must be a timedelta"),
        ("balance", lambda *_: float("nan"), "as one number"),
        ("balance", lambda *_: None, "as one number"),
    ],
)
def test_answers_that_cannot_be_followed_are_refused(tmp_path, monkeypatch, name, value, message):
    monkeypatch.setattr(Steady, name, value)
    with pytest.raises(InputError, match=message):
        steady(tmp_path)
